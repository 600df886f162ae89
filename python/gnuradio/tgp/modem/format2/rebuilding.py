"""Rebuilds what was sent around a frame that has passed, on the receiver's own sample clock."""

import functools
import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.resampling import FilterBank
from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.header import frame_seed, pack
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.reports import Train
from gnuradio.tgp.modem.format2.settled_frames import SettledFrame
from gnuradio.tgp.modem.format2.train_modulator import pulse_bank

_KEPT = 4  # pulses, and frames: each frame is needed for both its neighbours too


class SymbolRun(NamedTuple):
    symbols: ComplexArray
    first: int  # counted from the symbol at `RebuiltSpan.anchor`
    pulse: FilterBank


class RebuiltSpan(NamedTuple):
    """The stream's samples from `start` to `stop` hold a signal that is known.

    A train's spans lie back to back, from its head to its end, unless a frame has failed.
    """

    start: int
    stop: int
    anchor: int  # a sample in the middle of the frame
    runs: list[SymbolRun]

    def samples(self, first: int, count: int, step: float) -> ComplexArray:
        """The signal as sent, from stream sample `first` on, at `step` samples per symbol."""
        parts = (
            run.pulse.resample(run.symbols, run.first, 1 / step, first - self.anchor, count)
            for run in self.runs
        )
        return functools.reduce(np.add, parts)


class FrameRebuilder:
    """Encodes a frame again, with its pilots, its neighbours and the head before it."""

    def __init__(self, parameters: AirParameters) -> None:
        self._air = air = AirInterface(parameters)
        self._bank = functools.lru_cache(_KEPT)(lambda pulse: pulse_bank(air.shape(pulse).pulse))
        self._data_rows = functools.lru_cache(_KEPT)(self._encoded)
        # Symbols at each end of a train that a signal next to it may reach.
        self._guard = math.ceil(parameters.spread + air.planned.pulse.reach)

    def rebuild(self, settled: SettledFrame) -> RebuiltSpan:
        """For a frame that has passed."""
        (frame, payloads), air = settled, self._air
        train, index, layout = frame.train, frame.index, air.shape(frame.train.pulse).layout
        columns, pitch = layout.grid.delay_bins, layout.pitch
        near = range(max(index - 1, 0), min(index + 2, train.frames))
        first_row = near[0] * pitch
        gains = layout.pilot_gains(train.frames)[first_row : near[-1] * pitch + layout.rows + 1]
        rows, unknown = layout.pilot_rows(gains), np.zeros(len(gains))
        for each in near:
            place = slice(each * pitch - first_row, each * pitch - first_row + layout.rows)
            if each in payloads:
                rows[place] += self._data_rows(train, each, payloads[each])
            else:
                unknown[place] += layout.data_powers.mean(axis=1)

        anchor = round(layout.period_start(index + 0.5))
        runs = [SymbolRun(rows.ravel(), first_row * columns - anchor, self._bank(train.pulse))]
        start, stop = layout.period_start(index), layout.period_start(index + 1)
        if unknown.any():
            own = round(start / columns) - first_row
            noise = layout.mean_power * 10 ** (-(frame.measurement.snr_db or 0) / 10)
            known = np.mean(np.abs(rows[own : own + pitch]) ** 2, axis=1)
            begin, end = _best_rows(known, noise + unknown[own : own + pitch])
            start, stop = start + begin * columns, start + end * columns
        if index == 0:
            start = self._guard
            if frame.header is not None and train.start > 0:
                head, start = air.head(pack(frame.header)), start - train.start
                runs.append(
                    SymbolRun(head, -train.start - anchor, self._bank(air.parameters.pulse))
                )
        if index == train.frames - 1:
            stop = layout.train_symbols(train.frames) - self._guard
        return self._in_samples(
            frame.measurement.sample, layout, index, (start, stop, anchor), runs
        )

    def _in_samples(
        self,
        period_start: int,
        layout: FrameLayout,
        index: int,
        symbols: tuple[float, float, float],
        runs: list[SymbolRun],
    ) -> RebuiltSpan:
        step, origin = self._air.parameters.samples_per_symbol, layout.period_start(index)
        start, stop, anchor = (period_start + round((each - origin) * step) for each in symbols)
        return RebuiltSpan(start, stop, anchor, runs)

    def _encoded(self, train: Train, index: int, payload: bytes) -> ComplexArray:
        seed = frame_seed(train.sender, train.first_frame + index)
        symbols = self._air.coder(train.mode).encode(payload, seed, train.redundancy_version)
        return self._air.shape(train.pulse).layout.data_rows(symbols)


def _best_rows(signal: RealArray, noise: RealArray) -> tuple[int, int]:
    """The run of rows in which a matched filter has the highest SNR, from each row's powers."""
    energies, errors = (np.append(0, np.cumsum(each)) for each in (signal, signal * noise))
    begins, ends = np.triu_indices(len(energies), 1)
    snrs = (energies[ends] - energies[begins]) ** 2 / (errors[ends] - errors[begins])
    best = np.nanargmax(snrs)
    return int(begins[best]), int(ends[best])
