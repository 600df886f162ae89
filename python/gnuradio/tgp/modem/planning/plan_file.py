"""The plan file: every derived value, so that later releases need not derive them alike."""

import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gnuradio.tgp import checks
from gnuradio.tgp.coding.qam import checked_bits_per_symbol
from gnuradio.tgp.coding.transport import MAX_RATE
from gnuradio.tgp.files.atomic import replacing
from gnuradio.tgp.files.versioned import check_format, checksum, read_document
from gnuradio.tgp.link.frame_layout import StripGrid
from gnuradio.tgp.modem.format2 import header
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.parameters import (
    MAX_OVERSAMPLING,
    MIN_OVERSAMPLING,
    AirParameters,
    ModeParameters,
)
from gnuradio.tgp.modem.format2.preamble import REPEATS
from gnuradio.tgp.modem.format2.preamble_search import STEPS_PER_PERIOD
from gnuradio.tgp.modem.format2.segmenter import MIN_PAYLOAD_BYTES
from gnuradio.tgp.modem.planning.design import MAX_BANDWIDTH, MAX_SPREAD, MIN_BANDWIDTH
from gnuradio.tgp.waveform.pulses import pulse_from_settings, pulse_settings

FORMAT = "gr-tgp-plan"
VERSION = 1
_MAX_BYTES = 1 << 16
# Limits far beyond any design. They bound what a file can cost in time and memory.
_MAX_SYMBOLS, _MAX_ROWS, _MAX_PERIOD = 1 << 17, 256, 2048

Name = str | os.PathLike[str]


def to_document(parameters: AirParameters) -> dict[str, Any]:
    values = dataclasses.asdict(parameters) | {
        "pulse": pulse_settings(parameters.pulse),
        "modes": [mode._asdict() for mode in parameters.modes],
    }
    body = {"format": FORMAT, "version": VERSION, "air_format": header.VERSION, **values}
    return body | {"checksum": checksum(body)}


def from_document(name: Name, document: dict[str, Any] | None) -> AirParameters:
    """`name` says where the document came from. Raises ValueError for anything but a good plan."""
    body = dict(check_format(name, document, FORMAT, VERSION))
    try:
        if body.pop("checksum", None) != checksum(body):
            raise ValueError(
                "its checksum does not match, so it is damaged or was edited; "
                "make a new one with `tgp plan`"
            )
        return _parameters(body)
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"{name} cannot be used as a plan: {error}") from None


def read_plan(path: Name) -> AirParameters:
    return from_document(path, read_document(path, FORMAT, VERSION, _MAX_BYTES))


def write_plan(path: Name, parameters: AirParameters) -> None:
    """A plan replaces only another plan."""
    if Path(path).is_file() and Path(path).stat().st_size:
        read_document(path, FORMAT, VERSION, _MAX_BYTES)
    document = to_document(parameters)
    modes = ",\n".join(f"    {json.dumps(mode)}" for mode in document["modes"])
    texts = {key: json.dumps(value) for key, value in document.items()}
    texts["modes"] = f"[\n{modes}\n  ]"
    lines = ",\n".join(f'  "{key}": {text}' for key, text in texts.items())
    with replacing(path) as scratch:
        scratch.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


def _parameters(body: Mapping[str, Any]) -> AirParameters:
    if body.get("air_format") != header.VERSION:
        raise ValueError(f"it is for air format {body.get('air_format')!r}, not {header.VERSION}")

    def number(key: str, low: float, high: float) -> float:
        return checks.within(key, body.get(key), low, high)

    def whole(key: str, low: int, high: float) -> int:
        return checks.whole(key, body.get(key), low, high)

    bandwidth = number("bandwidth", MIN_BANDWIDTH, MAX_BANDWIDTH)
    rate = number("sample_rate", MIN_OVERSAMPLING * bandwidth, MAX_OVERSAMPLING * bandwidth)
    frame, modes = _grid("frame", body), body.get("modes")
    if not (isinstance(modes, list) and 0 < len(modes) <= header.MAX_MODES):
        raise ValueError(f"modes must be a list of 1 to {header.MAX_MODES}")
    # The symbol rate lies within a factor of 2 of the bandwidth.
    row_samples = frame.delay_bins * rate / bandwidth
    parameters = AirParameters(
        bandwidth,
        number("max_delay", 0, 2 * MAX_SPREAD / bandwidth),
        number("max_doppler", 0, bandwidth),
        rate,
        pulse_from_settings(_object("pulse", body.get("pulse"))),
        whole("row_samples", max(round(row_samples / 2), frame.delay_bins), 1.6 * row_samples),
        frame,
        whole("pitch", frame.doppler_bins, 2 * frame.doppler_bins),
        whole("train_frames", 1, header.MAX_TRAIN_FRAMES),
        _grid("header", body),
        whole("preamble_period", 2 * STEPS_PER_PERIOD, _MAX_PERIOD),
        whole("preamble_repeats", 1, REPEATS[-1]),
        tuple(_mode(_object("a mode", each)) for each in modes),
    )
    _check_consistent(parameters)
    return parameters


def _check_consistent(parameters: AirParameters) -> None:
    if parameters.preamble_repeats not in REPEATS:
        raise ValueError(f"preamble_repeats must be one of {', '.join(map(str, REPEATS))}")
    if parameters.preamble_period % STEPS_PER_PERIOD:
        raise ValueError(f"preamble_period must be a multiple of {STEPS_PER_PERIOD}")
    if parameters.spread > min(parameters.frame.guard, parameters.header.guard) + 1:
        raise ValueError("max_delay is longer than the pilot's guard")
    if header.tuned_pulse(parameters.pulse, header.tuning_of(parameters.pulse)) != parameters.pulse:
        raise ValueError("the header cannot hold its pulse exactly")
    AirInterface(parameters)
    least = min(mode.bits_per_symbol * mode.code_rate for mode in parameters.modes)
    if least * parameters.frame.data_symbols < 8 * (MIN_PAYLOAD_BYTES + 5):
        raise ValueError("a mode leaves no room for data")


def _grid(key: str, body: Mapping[str, Any]) -> StripGrid:
    fields = _object(key, body.get(key))

    def whole(name: str, low: int, high: float) -> int:
        return checks.whole(f"{key}: {name}", fields.get(name), low, high)

    doppler_bins = whole("doppler_bins", 2, _MAX_ROWS)
    if doppler_bins % 2:
        raise ValueError(f"{key}: doppler_bins must be even")
    delay_bins = whole("delay_bins", 4, _MAX_SYMBOLS // doppler_bins)
    guard = whole("guard", 1, min((delay_bins - 2) // 2, 2 * MAX_SPREAD))
    pilot_bins = whole("pilot_bins", 1, min(delay_bins - 2 * guard - 1, MAX_SPREAD))
    energy = checks.within(f"{key}: pilot_energy", fields.get("pilot_energy"), 0.1, 32 * pilot_bins)
    return StripGrid(delay_bins, doppler_bins, guard, pilot_bins, energy)


def _mode(fields: Mapping[str, Any]) -> ModeParameters:
    return ModeParameters(
        checked_bits_per_symbol(fields.get("bits_per_symbol")),
        checks.within("code_rate", fields.get("code_rate"), 0.01, MAX_RATE),
        checks.within("shaping", fields.get("shaping"), 0, 2),
        checks.within("snr_db", fields.get("snr_db"), -100, 100),
    )


def _object(name: str, value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be an object")
    return value
