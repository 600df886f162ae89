"""The look-up table of pulses over delay spread, Doppler spread, SNR and objective."""

import itertools
import json
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

from gnuradio.tgp import checks
from gnuradio.tgp.files.atomic import replacing
from gnuradio.tgp.files.json_lines import plain, to_json
from gnuradio.tgp.files.versioned import checksum, read_document
from gnuradio.tgp.waveform.pulses import TunableGaussian

FORMAT = "gr-tgp pulse table"
VERSION = 1
OBJECTIVES = ("capacity", "rate", "delay", "doppler", "joint")

_AXES = ("delay_spread", "doppler_spread", "snr_db")
_MAX_BYTES = 64 << 20

Entry = Mapping[str, Any]


class PulseTable:
    """One entry for every combination of the values on its axes.

    An entry has `delay_spread` (RMS, s), `doppler_spread` (the largest Doppler, Hz), `snr_db`
    (per symbol) and `objective`; the pulse as `gamma`, `alpha` and `beta`; and what it achieves.
    `settings` holds the lattice, the channel and the limits that the table was made for. If
    it has a `plan`, SNRs are in band, and each entry has a measured `goodput` in bit/s.
    """

    def __init__(self, settings: Mapping[str, Any], entries: Sequence[Entry]) -> None:
        self.settings, self.entries = dict(settings), list(entries)
        self._by_place = {_checked_place(entry): entry for entry in self.entries}
        axes = [sorted({place[axis] for place in self._by_place}) for axis in range(4)]
        self.delay_spreads, self.doppler_spreads, self.snrs_db, self.objectives = axes
        if not 0 < len(self.entries) == len(self._by_place) == math.prod(map(len, axes)):
            raise ValueError("it must have one entry for every combination of its axes' values")

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "PulseTable":
        """Raises ValueError, naming the file, if that is of another format or damaged."""
        document = read_document(path, FORMAT, VERSION, _MAX_BYTES)
        settings, entries = document.get("settings"), document.get("entries")
        try:
            if not isinstance(settings, dict) or not isinstance(entries, list):
                raise ValueError("it lacks its settings or its entries")
            if "crc" in document and document["crc"] != checksum([settings, entries]):
                raise ValueError('its values do not match its "crc"; delete that if you edited it')
            return cls(settings, entries)
        except ValueError as cause:
            raise ValueError(f"{path} is a damaged pulse table: {cause}") from None

    def write(self, path: str | os.PathLike[str]) -> None:
        """JSON, with one entry per line so that tables read and compare well."""
        crc = checksum(plain([self.settings, self.entries]))
        lines = [
            f'{{"format": {json.dumps(FORMAT)}, "version": {VERSION}, "crc": {crc},',
            f' "settings": {to_json(self.settings)},',
            ' "entries": [',
            ",\n".join(f"  {to_json(entry)}" for entry in self.entries),
            "]}\n",
        ]
        with replacing(path) as scratch:
            scratch.write_text("\n".join(lines), "utf-8")

    def entry(
        self, delay_spread: float, doppler_spread: float, snr_db: float, objective: str
    ) -> Entry:
        """The nearest on each axis, by ratio for the spreads. Beyond an end, that end."""
        return self._by_place[
            _nearest(self.delay_spreads, checks.within("delay_spread", delay_spread, 0), True),
            _nearest(
                self.doppler_spreads, checks.within("doppler_spread", doppler_spread, 0), True
            ),
            _nearest(self.snrs_db, checks.finite("snr_db", snr_db), False),
            checks.one_of("objective", objective, self.objectives),
        ]

    def pulse(
        self, delay_spread: float, doppler_spread: float, snr_db: float, objective: str
    ) -> TunableGaussian:
        """The pulse of the nearest `entry`."""
        return pulse_of(self.entry(delay_spread, doppler_spread, snr_db, objective))


def pulse_of(entry: Any) -> TunableGaussian:
    return TunableGaussian(entry.get("gamma"), entry.get("alpha"), entry.get("beta"))


def _checked_place(entry: Any) -> tuple[Any, ...]:
    if not isinstance(entry, Mapping):
        raise ValueError("an entry must be a JSON object")
    pulse_of(entry)
    lowest = (0, 0, -math.inf)
    return (
        *(
            checks.within(axis, entry.get(axis), low)
            for axis, low in zip(_AXES, lowest, strict=True)
        ),
        checks.one_of("objective", entry.get("objective"), OBJECTIVES),
    )


def _nearest(axis: Sequence[float], value: float, by_ratio: bool) -> float:
    for low, high in itertools.pairwise(axis):
        if value <= (math.sqrt(low * high) if by_ratio and low else (low + high) / 2):
            return low
    return axis[-1]
