"""Picks the pulse from a table, by what a receiver measures and an application demands."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import columns_of
from gnuradio.tgp.files.pulse_table import PulseTable
from gnuradio.tgp.tuning.demand import best_entry, merits, weights_of
from gnuradio.tgp.waveform.lattice import Lattice
from gnuradio.tgp.waveform.pulses import TunableGaussian
from gnuradio.tgp.waveform.waveform import Waveform, lattice_of

DEFAULT_TABLE = Path(__file__).with_name("default_table.json")
#: Frames in an estimate. A change is seen within one window and measured in the next, so more
#: would be steadier in slow fading, and slower to settle.
WINDOW = 22

# One frame shows about this share of a profile's delay spread: it misses the weakest paths, and
# the drift of their mean.
_DELAY_SHOWN = 0.85
# A false lock gives an outlying frequency offset, so this share at each end is clipped.
_OUTLIERS = 0.1
# For each field of a `LinkMeasurement`: far beyond any channel, and short of overflow.
_LIMITS = {
    "snr_db": (-1000, 1000),
    "delay_spread": (0, 1e15),
    "doppler_spread": (0, 1e15),
    "frequency_offset": (-1e15, 1e15),
}


class Margins(NamedTuple):
    """How far an estimate may lie outside the table's cell, and still count as within it."""

    spread: float  # as a ratio
    snr_db: float


# The first starts a new measurement, and the second judges it. The gap between them lets a
# channel that is near an edge settle on one side and stay.
_ALARM, _VERDICT = Margins(1.25, 2.5), Margins(1.1, 1.5)


class Conditions(NamedTuple):
    """As the table has them: RMS delay spread in s, the largest Doppler in Hz, dB per symbol."""

    delay_spread: float
    doppler_spread: float
    snr_db: float


class LinkMeasurement(NamedTuple):
    """One frame's, as the receiver reports them. Both spreads are RMS."""

    snr_db: float
    delay_spread: float
    doppler_spread: float
    frequency_offset: float = 0.0


def measurement_of(record: Mapping[str, Any]) -> LinkMeasurement | None:
    """From a receiver's metrics. None if nothing was measured, as for a burst with no header."""
    record = {"frequency_offset": 0.0, **record}
    if missing := _LIMITS.keys() - record.keys():
        raise ValueError(f"it has no {min(missing)}, so it is not from a packet receiver")
    if record["snr_db"] is None:
        return None
    return LinkMeasurement(
        *(checks.within(key, record[key], *_LIMITS[key]) for key in LinkMeasurement._fields)
    )


class Tuner:
    """`observe` and `set_demand` each give the pulse to change to, or None to stay.

    On another lattice than the table's, a spread counts by the bins that it covers.
    """

    def __init__(self, waveform: Waveform, table: PulseTable, demand: object) -> None:
        for entry in table.entries:
            merits(entry)
        ours, tables = lattice_of(waveform), _lattice_of_table(table)
        #: Whether the table was made for the lattice of `waveform`, at any sample rate.
        self.is_on_its_lattice = replace(tables, sample_rate=ours.sample_rate) == replace(
            ours, frame_samples=None
        )
        self._scales = ours.bandwidth / tables.bandwidth, ours.duration / tables.duration
        self._table, self._weights = table, weights_of(demand)
        self._measurements: deque[LinkMeasurement] = deque(maxlen=WINDOW)
        self._is_measuring = True
        self._cell: Conditions | None = None
        self._pulse: TunableGaussian | None = None
        #: The mean over the latest full window.
        self.conditions: Conditions | None = None

    def set_demand(self, demand: object) -> TunableGaussian | None:
        self._weights = weights_of(demand)
        return self._choose()

    def observe_metrics(self, record: Mapping[str, Any]) -> TunableGaussian | None:
        measurement = measurement_of(record)
        return None if measurement is None else self.observe(measurement)

    def observe(self, measurement: LinkMeasurement) -> TunableGaussian | None:
        self._measurements.append(measurement)
        if len(self._measurements) < WINDOW:
            return None
        self.conditions = now = _mean_conditions(self._measurements)
        seen = Conditions(now[0] * self._scales[0], now[1] * self._scales[1], now.snr_db)
        if self._is_measuring:
            self._is_measuring = False
            if not self._is_within_cell(seen, _VERDICT):
                self._cell = self._cell_of(seen)
            return self._choose()
        if not self._is_within_cell(seen, _ALARM):
            # This window may hold the old channel and the new, so it decides nothing.
            self._is_measuring = True
            self._measurements.clear()
        return None

    def _cell_of(self, conditions: Conditions) -> Conditions:
        entry = self._table.entry(*conditions, self._table.objectives[0])
        return Conditions(*(entry[axis] for axis in Conditions._fields))

    def _is_within_cell(self, seen: Conditions, margins: Margins) -> bool:
        low, high = (
            self._cell_of(Conditions(seen[0] * ratio, seen[1] * ratio, seen.snr_db + decibels))
            for ratio, decibels in ((1 / margins.spread, -margins.snr_db), margins)
        )
        return self._cell is not None and all(
            least <= value <= most for least, value, most in zip(low, self._cell, high, strict=True)
        )

    def _choose(self) -> TunableGaussian | None:
        before, self._pulse = self._pulse, None
        if self._cell is None or self._weights is None:
            return None
        entries = [self._table.entry(*self._cell, each) for each in self._table.objectives]
        objective = best_entry(entries, self._weights)["objective"]
        self._pulse = self._table.pulse(*self._cell, objective)
        return None if self._pulse == before else self._pulse


def _lattice_of_table(table: PulseTable) -> Lattice:
    try:
        return Lattice(**{key: table.settings.get(key) for key in Lattice().settings()})  # type: ignore[arg-type]
    except ValueError as error:
        raise ValueError(f"the table's {error}") from None


def _mean_conditions(measurements: Sequence[LinkMeasurement]) -> Conditions:
    """Frames count by their power, since one in a fade says little about the spreads."""
    snrs_db, delays, dopplers, offsets = columns_of(measurements, len(LinkMeasurement._fields))
    powers = 10 ** (snrs_db / 10)
    shares = powers / powers.sum()
    # Fading that is too slow to spread one frame shows as a drift from frame to frame.
    ranks = np.linspace(0, 1, len(offsets))  # np.quantile would take most of the tuner's time
    offsets = np.clip(offsets, *np.interp([_OUTLIERS, 1 - _OUTLIERS], ranks, np.sort(offsets)))
    wander = offsets - shares @ offsets
    return Conditions(
        math.sqrt(shares @ delays**2) / _DELAY_SHOWN,
        math.sqrt(2 * shares @ (dopplers**2 + wander**2)),  # a Jakes spectrum's edge
        10 * math.log10(powers.mean()),
    )
