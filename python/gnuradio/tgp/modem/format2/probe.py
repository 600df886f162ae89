"""What a diagnosis needs of air format 2: headers and the sample rate, from raw samples."""

import functools
import math

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.resampling import MAX_RATIO, Resampler
from gnuradio.tgp.modem.diagnosis import Diagnosis
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.preamble_search import search_band
from gnuradio.tgp.modem.format2.receiver import Report, TrainReceiver
from gnuradio.tgp.modem.format2.reports import ReceivedFrame
from gnuradio.tgp.modem.format2.spread_check import SpreadCheck
from gnuradio.tgp.modem.front_end.spans import cell_spectra, cells_of
from gnuradio.tgp.waveform.occupancy import Spread

_SPECTRUM_BINS = 512
# The noise floor is this quantile of the spectrum, and a signal has at least as much power again
# as this share of the noise.
_FLOOR_QUANTILE, _LEAST_SIGNAL = 0.05, 0.5
# How far fading and noise move the measured width of a spectrum.
_WIDTH_ERROR = 0.15
_MOST_UPSAMPLING = 16


def impairment_of(diagnosis: Diagnosis, spreads: SpreadCheck, failure: Report | None) -> str | None:
    """Clipping and interference come first, since they can also look like too wide a spread."""
    found = failure.interference if isinstance(failure, ReceivedFrame) else None
    return diagnosis.clipping() or diagnosis.interference(found) or spreads.excess()


class TrainProbe:
    """A `HeadProbe`."""

    unit = "train"
    rate_settings = "the transmitter's `plan`"

    def __init__(self, parameters: AirParameters) -> None:
        self._parameters, self.sample_rate = parameters, parameters.sample_rate
        self.band, header = search_band(parameters), parameters.header
        preamble = parameters.preamble_period * parameters.preamble_repeats
        head = preamble + header.delay_bins * header.doppler_bins
        self.head_samples = math.ceil(head * parameters.samples_per_symbol)
        train = (parameters.train_frames + 1) * parameters.pitch * parameters.row_samples
        self.piece_samples = train + 3 * self.head_samples

    @functools.cached_property
    def _receiver(self) -> TrainReceiver:
        return TrainReceiver(self._parameters)

    def carrier(self, samples: ComplexArray, rate: float) -> float | None:
        if not 1 / _MOST_UPSAMPLING <= rate / self.sample_rate <= MAX_RATIO:
            return None
        if rate != self.sample_rate:
            resampler = Resampler(rate, self.sample_rate)
            samples = np.concatenate([resampler.process(samples), resampler.flush()])
        return self._receiver.first_carrier(samples[: 2 * self.piece_samples])

    def rough_rate(self, samples: ComplexArray) -> tuple[float, float] | None:
        """From the width of the spectrum that holds 99% of the power above the noise."""
        if len(samples) < 4 * _SPECTRUM_BINS:
            return None
        cells = cells_of(samples - samples.mean(), _SPECTRUM_BINS)
        densities = scipy.fft.fftshift(cell_spectra(cells).mean(axis=0, dtype=float))
        floor = float(np.quantile(densities, _FLOOR_QUANTILE))
        signal = np.where(densities > 2 * floor, densities - floor, 0)
        if not signal.mean() > _LEAST_SIGNAL * floor:
            return None
        width = Spread.of(signal, -0.5, 1 / _SPECTRUM_BINS).occupied()
        return self._parameters.bandwidth / width, _WIDTH_ERROR
