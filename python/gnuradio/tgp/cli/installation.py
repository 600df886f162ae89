"""Where this package, its GRC blocks and GNU Radio Companion are."""

import os
import shutil
import site
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
_INSTALLED = PACKAGE / "share"
_SHARE = _INSTALLED if _INSTALLED.is_dir() else PACKAGE.parents[2]
BLOCKS = _SHARE / "grc"
EXAMPLES = _SHARE / "examples"
_A_BLOCK = "tgp_zak_modulator.block.yml"


def companion() -> str | None:
    """The gnuradio-companion script: that of this Python's GNU Radio before any other."""
    from gnuradio import gr

    return shutil.which("gnuradio-companion", path=f"{gr.prefix()}/bin") or shutil.which(
        "gnuradio-companion"
    )


def environment_with_blocks() -> dict[str, str]:
    """This process's environment, such that GRC finds the blocks and its flowgraphs the package."""
    environment = dict(os.environ)
    for name, folder in (("PYTHONPATH", PACKAGE.parents[1]), ("GRC_BLOCKS_PATH", BLOCKS)):
        environment[name] = os.pathsep.join(filter(None, [str(folder), environment.get(name)]))
    return environment


def grc_finds_blocks() -> bool:
    """Whether a GRC that is started by itself sees the blocks of this very release."""
    ours = (BLOCKS / _A_BLOCK).read_bytes()
    found = (Path(folder, _A_BLOCK) for folder in _grc_config().block_paths)
    return any(path.is_file() and path.read_bytes() == ours for path in found)


def link_for_user() -> list[Path]:
    """Link the blocks into GRC's folder for this user, and the package into Python's."""
    links = {
        Path(_grc_config().hier_block_lib_dir, each.name): each for each in BLOCKS.glob("*.yml")
    }
    links[Path(site.getusersitepackages(), "gnuradio", "tgp")] = PACKAGE
    links = {link: target for link, target in links.items() if link.resolve() != target.resolve()}
    for link in links:
        if link.exists() and not link.is_symlink():
            raise ValueError(f"{link} is in the way; move it, and try again")
    for link, target in links.items():
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        link.symlink_to(target)
    return list(links)


def _grc_config() -> Any:
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    return Config(version=gr.version(), prefs=gr.prefs())
