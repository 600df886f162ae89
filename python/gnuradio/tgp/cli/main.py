"""Entry point: finds the commands, and turns failures into messages and exit statuses."""

import importlib
import os
import pkgutil
import signal
import sys
import warnings
from types import FrameType
from typing import Any, NoReturn

import click

from gnuradio.tgp import __version__
from gnuradio.tgp.cli import commands
from gnuradio.tgp.cli.flags import with_flags

RAN_BUT_FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
_GNU_RADIO_MODULES = ("pmt", "gnuradio")


class _Commands(click.Group):
    """Imports a command's module only when it is asked for."""

    #: The command that was asked for. Errors are reported after its context has closed.
    chosen: click.Command | None = None

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, _Commands.chosen, rest = super().resolve_command(ctx, args)
        return name, self.chosen, rest

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{commands.__name__}.{cmd_name}").command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # Click would exit without a word, and Python would complain again as it flushed.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            raise RuntimeError("the output pipe was closed") from None


@click.group(
    cls=_Commands,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
)
@click.version_option(__version__, prog_name="gr-tgp")
def tgp() -> None:
    """Zak-OTFS with Tunable Gaussian Pulse shaping: link and radar on one waveform.

    Start with `tgp demo`. Units are seconds, hertz and samples per second.
    """


def main() -> None:
    # The kernels work a frame at a time, where a BLAS thread pool only spins.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, _interrupt)
    warnings.showwarning = _show_warning
    try:
        sys.exit(tgp.main(prog_name="tgp", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted", INTERRUPTED)
    except ValueError as error:
        _fail(str(error), BAD_INPUT)
    except OSError as error:
        _fail(*_explain(error))
    except MemoryError:
        _fail("out of memory; try a smaller lattice or a narrower search", RAN_BUT_FAILED)
    except RuntimeError as error:
        _fail(str(error), RAN_BUT_FAILED)
    except ImportError as error:
        missing = "GNU Radio" if error.name in _GNU_RADIO_MODULES else error.name
        _fail(f"this command needs {missing} ({error}); `tgp doctor` says what to do", BAD_INPUT)


def _explain(error: OSError) -> tuple[str, int]:
    """A path that cannot be opened is bad input; a disk that fills up is not."""
    message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    wrong_path = (
        FileNotFoundError,
        FileExistsError,
        IsADirectoryError,
        NotADirectoryError,
        PermissionError,
    )
    return message, BAD_INPUT if isinstance(error, wrong_path) else RAN_BUT_FAILED


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise KeyboardInterrupt


def _show_warning(message: Warning | str, *_where: object, **_more: object) -> None:
    click.echo(f"Warning: {with_flags(str(message), _Commands.chosen)}", err=True)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(f"Error: {with_flags(message, _Commands.chosen)}", err=True)
    sys.exit(status)
