"""The work of `tgp radar`: its records, its tables, and why it found nothing."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY
from gnuradio.tgp.cli.output import note, print_table
from gnuradio.tgp.files.recordings import SampleReader
from gnuradio.tgp.sensing.estimator import Estimator, Map
from gnuradio.tgp.sensing.integration import Integrator, Pair, mean_time, sense
from gnuradio.tgp.sensing.summary import RunSummary
from gnuradio.tgp.sensing.target import target_columns
from gnuradio.tgp.sensing.track_report import TrackReport
from gnuradio.tgp.sensing.tracking import Tracker

_MOST_ROWS = 40
# Seconds by which a direct path may miss the search without remark.
_SLACK = 0.5e-6
_TRACK_COLUMNS = {
    "id": "Track",
    "first": "From frame",
    "last": "To frame",
    "range": "Last range, m",
    "velocity": "Last speed, m/s",
}


def agree_on_rate(sent: SampleReader, echo: SampleReader, sample_rate: float) -> None:
    """Read both at the waveform's rate, which is also that of a file that states none."""
    rates = [each.recorded_rate or sample_rate for each in (sent, echo)]
    if abs(rates[0] / rates[1] - 1) > 1e-9:
        is_guess = not (sent.recorded_rate and echo.recorded_rate)
        raise ValueError(
            f"the recordings have different sample rates: {sent.name} {rates[0]:.9g} and "
            f"{echo.name} {rates[1]:.9g} samples a second"
            + "; a raw file is taken to be at --sample-rate"
            * is_guess
        )
    sent.sample_rate = echo.sample_rate = sample_rate


def records(
    pairs: Iterable[Pair],
    estimator: Estimator,
    integrator: Integrator,
    carrier_frequency: float | None,
    with_map: bool,
) -> Iterator[tuple[dict[str, Any], Map | None]]:
    tracker = TrackReport(Tracker())
    for group in _groups(pairs, integrator):
        targets, found = sense(estimator, group, with_map)
        columns = target_columns(targets, carrier_frequency)
        columns.setdefault("range", [RANGE_PER_DELAY * delay for delay in columns["delay"]])
        record = {
            "frame": group[0].note,
            "time": mean_time(group),
            "integrated": len(group),
            "spoiled": sum(pair.is_spoiled for pair in group),
            "targets": _rows(columns),
        }
        if carrier_frequency is not None:
            record["tracks"] = _rows(tracker.record(record | columns))
        yield record, found


def print_tables(summary: RunSummary, title: str) -> None:
    headings = ["Frame", "Delay, µs", "Doppler, Hz", "Range, m", "±", "Speed, m/s", "±"]
    rows = [_cells(target) for target in summary.detections[:_MOST_ROWS]]
    if rows:
        print_table(title, [*headings, "Power, dB", "SNR, dB"], rows)
    if summary.found > len(rows):
        note(f"These are the first {len(rows)} of {summary.found:,}; --json gives them all.")
    if summary.tracks:
        rows = [[track[key] for key in _TRACK_COLUMNS] for track in summary.tracks.values()]
        print_table("Tracks", [*_TRACK_COLUMNS.values()], rows)


def judge(summary: RunSummary, rate: float, direct_path: float | None, max_delay: float) -> None:
    """Raise a RuntimeError if nothing was found, and warn if what was found is in doubt.

    `rate` is of false alarms. `direct_path` is the delay of the strongest echo at rest, if any.
    """
    is_astray = direct_path is not None and not -_SLACK <= direct_path <= max_delay + _SLACK
    if direct_path is None:
        cause = (
            "the echo has nothing of the sent signal in it that rises above the noise. Check that "
            "the recordings belong together, and their format and rate; for a weak target try "
            "--integrate, and for a fast or far one --max-doppler or --max-delay"
        )
    elif is_astray:
        cause = (
            f"the sent signal shows at a delay of {direct_path:.6g} s, outside the search; if that "
            "is the direct path, use --calibration auto"
        )
    else:
        cause = "no moving target was found, only leakage or clutter"
    if not summary.found:
        raise RuntimeError(cause)
    if is_astray or summary.could_be_noise(rate):
        note(f"Warning: these may all be false alarms: {cause}")


def _groups(pairs: Iterable[Pair], integrator: Integrator) -> Iterator[list[Pair]]:
    yield from filter(None, map(integrator.add, pairs))
    yield from filter(None, [integrator.flush()])


def _rows(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    vectors = {key: values for key, values in columns.items() if isinstance(values, list)}
    return [dict(zip(vectors, row, strict=True)) for row in zip(*vectors.values(), strict=True)]


def _cells(target: Mapping[str, Any]) -> list[object]:
    return [
        target["frame"],
        f"{1e6 * target['delay']:.3f}",
        f"{target['doppler']:.1f}",
        f"{target['range']:.1f}",
        f"{RANGE_PER_DELAY * target['delay_crlb'] ** 0.5:.2g}",
        f"{target['velocity']:.2f}" if "velocity" in target else None,
        f"{target['velocity_crlb'] ** 0.5:.2g}" if "velocity" in target else None,
        f"{target['power_db']:.1f}",
        f"{target['snr_db']:.1f}",
    ]
