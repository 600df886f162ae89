"""`tgp grc`: GNU Radio Companion with these blocks."""

import os
import sys
from pathlib import Path

import click

from gnuradio.tgp.cli import installation
from gnuradio.tgp.cli.output import note


@click.command()
@click.argument("flowgraphs", nargs=-1)
@click.option(
    "--install",
    is_flag=True,
    help="Instead, link the blocks into your home folder, so that any GRC finds them.",
)
def command(flowgraphs: tuple[str, ...], install: bool) -> None:
    """Open GNU Radio Companion with the TGP blocks.

    Each of FLOWGRAPHS is a .grc file, or the name of an example, such as isac_live.
    """
    if install:
        links = installation.link_for_user()
        folders = sorted({str(link.parent) for link in links})
        note(f"Linked into {' and '.join(folders)}" if links else "The links were already there")
        return
    files = [_find(name) for name in flowgraphs]
    companion = installation.companion()
    if companion is None:
        raise ValueError("gnuradio-companion was not found; install GNU Radio Companion")
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
        raise ValueError("GRC needs a screen, and DISPLAY is not set")
    note(f"The blocks are under TGP, and the examples in {installation.EXAMPLES}")
    # GRC runs flowgraphs with its own interpreter, so it must be this one.
    arguments = [sys.executable, companion, *files]
    os.execve(sys.executable, arguments, installation.environment_with_blocks())


def _find(name: str) -> str:
    examples = {path.stem: path for path in sorted(installation.EXAMPLES.glob("*.grc"))}
    path = Path(name) if Path(name).is_file() else examples.get(name.removesuffix(".grc"))
    if path is None:
        raise ValueError(f"{name} is neither a file nor an example: {', '.join(examples)}")
    return str(path)
