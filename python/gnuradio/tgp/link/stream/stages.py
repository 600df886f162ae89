"""Finding a stage by name: one of ours, or a user's class in a file or a module."""

import functools
import importlib
import importlib.util
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any


def chosen_stage(kind: str, choice: Any, base: type, ours: Mapping[str, Callable[[], Any]]) -> Any:
    """An instance of `base`, from an instance, a class, a name among `ours`, "file.py:Class" or
    "module:Class". `kind` is the argument's name, for messages."""
    stage = choice
    if isinstance(choice, str):
        stage = ours.get(choice.lower()) or _users_class(kind, choice, ours)
    if isinstance(stage, type) and issubclass(stage, base):
        try:
            stage = stage()
        except TypeError as error:
            raise ValueError(f"the {kind} {stage.__name__} cannot be made: {error}") from None
    if not isinstance(stage, base):
        raise ValueError(f"{kind} must be a tgp.{base.__name__}, and {choice!r} is not one")
    return stage


def _users_class(kind: str, name: str, ours: Mapping[str, Any]) -> Any:
    source, _, member = name.rpartition(":")
    if not source:
        raise ValueError(
            f"{kind} must be one of {', '.join(ours)}, or your own as file.py:Class, not {name!r}"
        )
    try:
        if source.endswith(".py"):
            path = Path(source).expanduser().resolve()
            module = _module_in(path, path.stat().st_mtime_ns)
        else:
            module = importlib.import_module(source)
    except Exception as error:
        raise ValueError(f"the {kind} {name} cannot be loaded: {error!r}") from error
    if not hasattr(module, member):
        raise ValueError(f"{source} has no {kind} named {member!r}")
    return getattr(module, member)


@functools.cache
def _module_in(path: Path, modified: int) -> ModuleType:
    """Each version of a file runs once."""
    spec = importlib.util.spec_from_file_location(f"tgp_stage_{abs(hash(path))}", path)
    assert spec is not None and spec.loader is not None
    # Dataclasses look their module up by name.
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
