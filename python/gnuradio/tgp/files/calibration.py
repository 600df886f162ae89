"""The calibration file: a radio's own delay, and the sample rate at which it was measured."""

import json
import math
import os
from pathlib import Path

from gnuradio.tgp import checks
from gnuradio.tgp.files.atomic import check_folder, replacing
from gnuradio.tgp.files.versioned import read_document

FORMAT = "gr-tgp-calibration"
VERSION = 1
#: In samples, early or late.
MAX_HARDWARE_DELAY = 1 << 20
MAX_BYTES = 1 << 16
AUTO = "auto"

Name = str | os.PathLike[str]


def hardware_delay(calibration: float | Name | None, sample_rate: float) -> float | None:
    """Seconds, from a number, a calibration file or None. "auto" leaves it to be found: None."""
    if isinstance(calibration, str) and calibration.lower() == AUTO:
        return None
    if isinstance(calibration, str | os.PathLike):
        return read_calibration(calibration, sample_rate)
    return _checked("calibration", 0 if calibration is None else calibration, sample_rate)


def read_calibration(path: Name, sample_rate: float) -> float:
    """The delay in seconds. A radio's filters change with its rate, so another one is refused."""
    if not Path(path).is_file():
        raise ValueError(
            f"calibration must be a delay in seconds, '{AUTO}' or a file; there is no file {path}"
        )
    document = _document(path)
    rate = checks.positive(f"{path}: sample_rate", document.get("sample_rate"))
    if not math.isclose(rate, sample_rate, rel_tol=1e-6):
        raise ValueError(
            f"{path} was measured at {rate:.9g} samples per second, not {sample_rate:.9g}; "
            "calibrate again at this rate"
        )
    return _checked(f"{path}: delay", document.get("delay"), sample_rate)


def check_replaceable(path: Name) -> None:
    """A calibration file may replace only another calibration file."""
    check_folder(path)
    if Path(path).exists():
        _document(path)


def write_calibration(path: Name, delay: float, sample_rate: float) -> None:
    check_replaceable(path)
    document = {"format": FORMAT, "version": VERSION, "delay": delay, "sample_rate": sample_rate}
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


def _document(path: Name) -> dict[str, object]:
    return read_document(path, FORMAT, VERSION, MAX_BYTES)


def _checked(name: str, delay: object, sample_rate: float) -> float:
    longest = MAX_HARDWARE_DELAY / sample_rate
    return checks.within(name, delay, -longest, longest)
