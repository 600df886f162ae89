"""A pilot or a detector as a plain value, from which each worker makes its own."""

import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple


class StageChoice(NamedTuple):
    """`source` is the name of one of ours, "file.py:Class" or "module:Class"."""

    label: str  # as the user wrote it
    source: str
    parameters: tuple[tuple[str, float], ...] = ()
    modified: int = 0  # the file's time, so that a cluster's workers do not reuse an old trial

    @classmethod
    def named(
        cls, name: str, parameters: Mapping[str, float] | None = None, label: str | None = None
    ) -> "StageChoice":
        """A file gets its full path, since a worker may run in another folder."""
        file, _, member = name.rpartition(":")
        source, modified = name, 0
        if file.endswith(".py") and (path := Path(file).expanduser().resolve()).is_file():
            source, modified = f"{path}:{member}", path.stat().st_mtime_ns
        return cls(label or name, source, tuple((parameters or {}).items()), modified)

    def make(self, chosen: Callable[[str], Any]) -> Any:
        """`chosen` is `chosen_pilot` or `chosen_detector`."""
        return with_parameters(chosen(self.source), dict(self.parameters), self.label)


def with_parameters(stage: Any, parameters: Mapping[str, float], label: str) -> Any:
    """A copy of a pulse, a pilot or a detector with other values in its dataclass fields."""
    known = dataclasses.fields(stage) if dataclasses.is_dataclass(stage) else ()
    names = [field.name for field in known if field.init]
    if unknown := [name for name in parameters if name not in names]:
        choice = f"it has {', '.join(names)}" if names else "it has no dataclass fields"
        raise ValueError(f"{label}: {type(stage).__name__} has no parameter {unknown[0]}; {choice}")
    return dataclasses.replace(stage, **parameters) if parameters else stage
