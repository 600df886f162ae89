"""The properties of one waveform: ambiguity, spectrum, peaks and bounds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.sensing.bounds import crlb
from gnuradio.tgp.theory import Cut
from gnuradio.tgp.waveform.pulses import bound_kernel
from gnuradio.tgp.waveform.sampling import sampled_shape
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth, tables_of

#: Power counts as out of band beyond this many occupied bandwidths.
CHANNEL_WIDTH = 1.25
#: Kernels are cut off 80 dB down, so nothing under this is the pulse's own.
FLOOR_DB = -80.0

# The ambiguity function is taken this many resolution cells either side of its peak.
_CELLS = 6
_STEPS_PER_CELL = 12
_MAX_LATTICE_POINTS = 192
_MAX_TIME_STEPS = 2048
_PEAK_SAMPLES = 4_000_000
_MAX_PEAK_FRAMES = 400


@dataclass(frozen=True)
class Ambiguity:
    """The magnitude [Doppler, delay] of the mean frame's ambiguity function, peak one.

    One frame's random data adds a floor about 1 / (symbols per frame) down in power.
    """

    delays: RealArray
    dopplers: RealArray
    magnitude: RealArray

    @property
    def cuts(self) -> tuple[Cut, Cut]:
        """Along delay and along Doppler."""
        peak = len(self.delays) // 2
        return (
            Cut(self.delays[peak:].astype(float), self.magnitude[peak, peak:].astype(float)),
            Cut(self.dopplers[peak:].astype(float), self.magnitude[peak:, peak].astype(float)),
        )


@dataclass(frozen=True)
class Survey:
    waveform: Waveform
    ambiguity: Ambiguity
    #: Peak over mean power of each of many QPSK frames, the mean taken over the whole frame.
    papr_db: RealArray

    @classmethod
    def of(cls, waveform: Waveform, seed: int = 0) -> "Survey":
        return cls(waveform, mean_ambiguity(waveform), _papr_db(waveform, seed))

    def summary(self, frame_snr_db: float) -> dict[str, Any]:
        """A sidelobe or an out-of-band power under `FLOOR_DB` is None."""
        waveform, (delay, doppler) = self.waveform, self.ambiguity.cuts
        delay_crlb, doppler_crlb = crlb(waveform, frame_snr_db)
        outside = 1 - tables_of(waveform).spectrum.within(
            CHANNEL_WIDTH * waveform.occupied_bandwidth
        )
        _, taps = sampled_shape(
            tables_of(waveform).support, waveform.bandwidth, waveform.sample_rate
        )
        return {
            **waveform.settings(),
            "occupied_bandwidth": waveform.occupied_bandwidth,
            "occupied_duration": waveform.occupied_duration,
            "out_of_band_db": _above_floor(10 * math.log10(max(outside, 1e-30))),
            "papr_db": float(np.median(self.papr_db)),
            "papr_99_db": float(np.quantile(self.papr_db, 0.99)),
            "filter_samples": taps,
            "delay_resolution": _width(delay),
            "doppler_resolution": _width(doppler),
            "delay_sidelobe_db": _above_floor(delay.sidelobe_db),
            "doppler_sidelobe_db": _above_floor(doppler.sidelobe_db),
            "frame_snr_db": frame_snr_db,
            "delay_crlb": delay_crlb,
            "doppler_crlb": doppler_crlb,
        }


def mean_ambiguity(waveform: Waveform) -> Ambiguity:
    """The sum over lattice points s of the ambiguity of K(t, s): independent data leaves that."""
    cells = np.linspace(-_CELLS, _CELLS, 2 * _CELLS * _STEPS_PER_CELL + 1)
    delays, dopplers = cells / waveform.occupied_bandwidth, cells / waveform.occupied_duration
    support = tables_of(waveform).support
    kernel = bound_kernel(waveform.pulse, waveform.bandwidth, waveform.duration)

    # K changes slowly from one lattice point to the next, so a selection represents them all.
    last = math.floor(support.extent * waveform.bandwidth)
    count = min(2 * last + 1, _MAX_LATTICE_POINTS)
    s = ((np.arange(count) + 0.5) * (2 * last + 1) / count - last - 0.5)[
        :, None
    ] / waveform.bandwidth
    rate = 1.5 * signal_bandwidth(waveform) + dopplers[-1]
    steps = min(max(math.ceil(2 * support.reach * rate), 32), _MAX_TIME_STEPS)
    offsets = np.linspace(-support.reach, support.reach, steps)
    t = support.slope * s + offsets

    pulses = kernel(t, s)
    by_point = np.exp(-2j * np.pi * dopplers[:, None] * support.slope * s.T)
    by_offset = np.exp(-2j * np.pi * dopplers[:, None] * offsets)
    columns = [
        ((by_point @ (pulses * kernel(t - delay, s).conj())) * by_offset).sum(axis=1)
        for delay in delays
    ]
    magnitude = np.abs(columns).T
    return Ambiguity(delays, dopplers, magnitude / magnitude.max())


def _papr_db(waveform: Waveform, seed: int) -> RealArray:
    rng, qpsk = np.random.default_rng(seed), Modulation("qpsk")
    ratios = []
    for _ in range(min(max(_PEAK_SAMPLES // waveform.frame_samples, 10), _MAX_PEAK_FRAMES)):
        power = np.abs(waveform.modulate(qpsk.random(rng, waveform.symbols_per_frame))) ** 2
        ratios.append(power.max() / power.mean())
    return 10 * np.log10(ratios)


def _width(cut: Cut) -> float | None:
    """None if the main lobe is wider than the cut, as for a pulse that is all tails."""
    return cut.main_lobe_width if cut.magnitude.min() < cut.magnitude[0] / math.sqrt(2) else None


def _above_floor(decibels: float) -> float | None:
    return decibels if decibels > FLOOR_DB else None
