"""A link whose ends share no clock or carrier, and its Cramér-Rao bounds, in plain NumPy."""

import numpy as np
import scipy.fft
import scipy.signal

from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.format2.reports import ReceivedFrame
from gnuradio.tgp.modem.plan import parameters_of
from gnuradio.tgp.sensing.bistatic import BistaticOptions, BistaticRadar

from format2_support import sent_frames
from support import gaussian

CARRIER_OFFSET, CLOCK_OFFSET = 20e3, 10e-6
_QUIET = 1000


class Link:
    """`paths` are (gain, delay, Doppler), the direct one first. `snr_db` is that one's, in band."""

    def __init__(self, plan, frames, paths, snr_db, seed=0, mode=6, **options):
        self.plan, self.paths, rate = plan, paths, plan.sample_rate
        self._air = AirInterface(parameters_of(plan))
        self.data, sent, self.frames = sent_frames(plan, frames, mode, seed, **options)
        # The receiver gets one more sample in each 1 / CLOCK_OFFSET, by a longer inverse FFT.
        size = round(np.ceil((len(sent) + 2 * _QUIET) * CLOCK_OFFSET) / CLOCK_OFFSET)
        padded = np.concatenate([np.zeros(_QUIET, np.complex64), sent])
        longer = scipy.signal.resample(
            np.pad(padded, (0, size - len(padded))), size + round(size * CLOCK_OFFSET)
        )
        self.sent = longer[: len(sent) + 2 * _QUIET]
        spectrum = scipy.fft.fft(self.sent, scipy.fft.next_fast_len(len(self.sent)))
        turns = -2j * np.pi * np.fft.fftfreq(len(spectrum), 1 / rate)
        self.times = np.arange(len(self.sent)) / rate
        # Each path's echo, and its derivative in delay.
        self.echoes = []
        for gain, delay, doppler in paths:
            shifted = spectrum * np.exp(turns * delay).astype(np.complex64)
            both = scipy.fft.ifft([shifted, shifted * turns.astype(np.complex64)])
            phasor = gain * np.exp(2j * np.pi * (doppler + CARRIER_OFFSET) * self.times)
            self.echoes.append(both[:, : len(phasor)] * phasor.astype(np.complex64))
        power = abs(paths[0][0]) ** 2 * np.mean(np.abs(sent) ** 2)
        self.noise_power = power * rate / plan.bandwidth / 10 ** (snr_db / 10)
        noise = np.sqrt(self.noise_power) * gaussian(len(self.sent), seed)
        self.heard = (sum(echo for echo, _ in self.echoes) + noise).astype(np.complex64)

    def span(self, number):
        """A frame's period in `heard`."""
        _, start, length = self.frames[number]
        start = _QUIET + round(start * (1 + CLOCK_OFFSET))
        return slice(start, start + length)

    def estimates(self, chunk=1 << 16, with_maps=False, **options):
        receiver = TrainReceiver(parameters_of(self.plan), threads=1)
        radar, found = BistaticRadar(self.plan, BistaticOptions(**options), with_maps), []
        for start in [*range(0, len(self.heard), chunk), None]:
            if start is not None:
                radar.append(samples := self.heard[start : start + chunk])
            for report in receiver.flush() if start is None else receiver.process(samples):
                if isinstance(report, ReceivedFrame):
                    radar.add(report)
            found += radar.estimates(has_ended=start is None)
        return found

    def sensed(self, **options):
        return [estimate.record for estimate in self.estimates(**options)]

    def bounds(self, span):
        """On the last path's delay and Doppler minus the first's, from the samples in `span`.

        Every path's gain, delay and Doppler is unknown.
        """
        times, columns = self.times[span] - self.times[span].mean(), []
        for echo, slope in (each[:, span].astype(complex) for each in self.echoes):
            columns += [slope * 1e-6, 2j * np.pi * times * echo * 1e2, echo, 1j * echo]
        jacobian = np.array(columns)
        covariance = np.linalg.inv(2 * (jacobian.conj() @ jacobian.T).real / self.noise_power)
        difference = np.eye(len(columns))[-4:-2] - np.eye(len(columns))[:2]
        return np.diag(difference @ covariance @ difference.T) * [1e-12, 1e4]

    def whole_span(self, number):
        """The frame's period. A train's first frame also has the head, and its last the end."""
        span, plan = self.span(number), parameters_of(self.plan)
        layout = self._air.planned.layout
        ramp = round(layout.period_start(0) * plan.samples_per_symbol)
        head = round(self._air.head_symbols * plan.samples_per_symbol)
        is_first = number % plan.train_frames == 0
        is_last = (number + 1) % plan.train_frames == 0 or number + 1 == len(self.frames)
        return slice(span.start - is_first * (ramp + head), span.stop + is_last * ramp)


def _misses(link, record):
    """[target, path, delay or Doppler], and whether each target lies in each path's bin."""
    truth = np.array([path[1:] for path in link.paths]) - link.paths[0][1:]
    errors = np.array([record["delay"], record["doppler"]]).T[:, None] - truth[1:]
    bin_size = [1 / link.plan.bandwidth, 1 / link.plan.frame_period]
    return errors, (np.abs(errors) < bin_size).all(axis=2)


def errors_of(link, records):
    """For the frames that found the last path: its errors, their bounds, and the stated bounds."""
    rows = []
    for record in records:
        errors, is_near = _misses(link, record)
        for k in np.flatnonzero(is_near[:, -1])[:1]:
            stated = record["delay_crlb"][k], record["doppler_crlb"][k]
            rows.append(
                (errors[k, -1], link.bounds(link.whole_span(record["frame_number"])), stated)
            )
    return np.reshape(rows, (-1, 3, 2)).transpose(1, 0, 2)


def other_targets(link, records):
    return sum(len(r["delay"]) - _misses(link, r)[1].any(axis=0).sum() for r in records)
