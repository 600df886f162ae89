"""The tables that `tgp radar` prints."""

from collections.abc import Mapping
from typing import Any

from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY
from gnuradio.tgp.cli.output import note, print_table
from gnuradio.tgp.sensing.summary import RunSummary

_MAX_ROWS = 40
_TRACK_COLUMNS = {
    "id": "Track",
    "first": "From frame",
    "last": "To frame",
    "range": "Last range, m",
    "velocity": "Last speed, m/s",
}


def print_tables(summary: RunSummary, title: str) -> None:
    headings = ["Frame", "Delay, µs", "Doppler, Hz", "Range, m", "±", "Speed, m/s", "±"]
    rows = [_cells(target) for target in summary.detections[:_MAX_ROWS]]
    if rows:
        print_table(title, [*headings, "Power, dB", "SNR, dB"], rows)
    if summary.detection_count > len(rows):
        total = summary.detection_count
        note(f"These are the first {len(rows)} of {total:,}; --json gives them all.")
    if summary.tracks:
        rows = [[track[key] for key in _TRACK_COLUMNS] for track in summary.tracks.values()]
        print_table("Tracks", [*_TRACK_COLUMNS.values()], rows)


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
