"""`tgp doctor`: what is wrong with an install, and how to fix it."""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import click

from gnuradio.tgp import __version__
from gnuradio.tgp.cli import installation
from gnuradio.tgp.cli.options import json_option
from gnuradio.tgp.cli.output import print_json, print_table, private_stdout

_SAME_NUMPY = "install it with apt or conda, so that it matches GNU Radio's NumPy"


class _Check(NamedTuple):
    name: str
    probe: Callable[[], str]  # says what it found, or raises
    remedy: str
    required: bool = True


@click.command()
@json_option
def command(as_json: bool) -> None:
    """Check the install, and say how to fix it."""
    with private_stdout():
        findings = [_examine(check) for check in _checks()]
    if as_json:
        for finding in findings:
            print_json(finding)
    else:
        rows = [(f["check"], _verdict(f), f["found"], f["remedy"] or "") for f in findings]
        print_table(f"gr-tgp {__version__} on {sys.executable}", ("", "", "", ""), rows)
    if any(finding["required"] and not finding["ok"] for finding in findings):
        sys.exit(1)


def _checks() -> list[_Check]:
    return [
        _Check(
            "GNU Radio",
            _gnu_radio,
            "install GNU Radio 3.10, and gr-tgp in a --system-site-packages venv of its Python",
        ),
        _Check("NumPy", _numpy, "pip uninstall numpy, to use the one GNU Radio was built with"),
        _Check("SciPy", partial(_version, "scipy.fft"), _SAME_NUMPY),
        _Check("Matplotlib", partial(_version, "matplotlib.figure"), _SAME_NUMPY),
        _Check("Kernels", _kernels, "build them: ./run setup, or install gr-tgp again"),
        _Check("Flowgraph", _loopback, "fix the lines above first"),
        _Check("GRC", _companion, "start it with `tgp grc`, or run `tgp grc --install`", False),
        _Check("Live plots", partial(_version, "pyqtgraph"), "install pyqtgraph and PyQt5", False),
        _Check("SigMF", partial(_version, "sigmf"), "pip install sigmf", False),
        _Check("Sweeps", partial(_version, "distributed"), "pip install distributed", False),
    ]


def _examine(check: _Check) -> dict[str, object]:
    try:
        found, remedy = check.probe(), None
    except Exception as error:
        found, remedy = str(error).strip().partition("\n")[0] or repr(error), check.remedy
    finding = {"check": check.name, "ok": remedy is None, "required": check.required}
    return finding | {"found": found, "remedy": remedy}


def _verdict(finding: dict[str, object]) -> str:
    return "ok" if finding["ok"] else "FAILED" if finding["required"] else "optional"


def _version(module: str) -> str:
    importlib.import_module(module)
    return importlib.import_module(module.partition(".")[0]).__version__


def _gnu_radio() -> str:
    from gnuradio import gr

    if int(gr.api_version()) < 10:
        raise RuntimeError(f"{gr.version()} is too old")
    return gr.version()


def _numpy() -> str:
    import numpy

    try:
        import pmt
    except ModuleNotFoundError:
        return numpy.__version__
    if list(pmt.to_python(pmt.to_pmt(numpy.ones(2, numpy.float32)))) != [1, 1]:
        raise RuntimeError(f"GNU Radio misreads the arrays of NumPy {numpy.__version__}")
    return numpy.__version__


def _kernels() -> str:
    from gnuradio.tgp import kernels

    return f"{kernels.INSTRUCTION_SET}, of {', '.join(kernels.INSTRUCTION_SETS)}"


def _loopback() -> str:
    from gnuradio.tgp.flowgraphs.isac import IsacGraph, IsacSettings
    from gnuradio.tgp.flowgraphs.running import run
    from gnuradio.tgp.waveform.waveform import Waveform

    graph = IsacGraph(Waveform(), IsacSettings(frames=3, profile="awgn", snr_db=30))
    run(graph)
    summary = graph.metrics.summary()
    found = f"{summary['frames']} of 3 frames came through, with {summary['bit_errors']} errors"
    if summary["frames"] != 3 or summary["bit_errors"]:
        raise RuntimeError(found)
    return found


def _companion() -> str:
    if installation.companion() is None:
        raise RuntimeError("gnuradio-companion was not found")
    if not installation.grc_finds_blocks():
        raise RuntimeError("by itself it does not see the blocks")
    return "it sees the blocks"
