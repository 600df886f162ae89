"""One target on arrays: the estimator's error beside its bound."""

from collections.abc import Sequence

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.channel.noise import add_noise, generators, noise_power_at
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.channel.radios import FrameRadios
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.sensing.ambiguity import checked_limits
from gnuradio.tgp.sensing.estimator import Estimator
from gnuradio.tgp.sensing.likelihood import Likelihood
from gnuradio.tgp.sensing.quality import SensingTally
from gnuradio.tgp.waveform.waveform import Waveform


def search_limits(waveform: Waveform, delay: float, doppler: float) -> tuple[float, float]:
    """The estimator's usual limits, or wider ones if a simulated target lies beyond them."""
    checks.within("delay", delay, 0, waveform.frame_duration / 2)
    checks.within("doppler", doppler, -waveform.sample_rate / 4, waveform.sample_rate / 4)
    max_delay, max_doppler = checked_limits(waveform, None, None)
    return max(max_delay, 1.25 * delay), max(max_doppler, 1.25 * abs(doppler))


class SensingTrial:
    """Set up once for a target at `delay` s and `doppler` Hz; `run` at any frame SNR.

    The estimator knows the frame before the amplifier, and the bound is that of perfect radios.
    """

    def __init__(
        self,
        waveform: Waveform,
        delay: float,
        doppler: float,
        impairments: Impairments | None = None,
    ) -> None:
        self._radios = FrameRadios(waveform, impairments)
        self._waveform = waveform
        self._estimator = Estimator(waveform, *search_limits(waveform, delay, doppler))
        self._likelihood = Likelihood(waveform)
        self._delay, self._doppler = delay, doppler

    def run(self, frame_snr_db: float, frames: int, seed: int | Sequence[int]) -> SensingTally:
        """Each frame has new QPSK data and a new phase. Its bound is taken at the truth."""
        waveform, delay, doppler = self._waveform, self._delay, self._doppler
        noise_power = noise_power_at("frame_snr", frame_snr_db, waveform.symbols_per_frame)
        data_rng, phase_rng, noise_rng, radio_rng = generators(seed, 4)
        qpsk, tally = Modulation("qpsk"), SensingTally()
        for _ in range(checks.whole("frames", frames, 0)):
            sent = waveform.modulate(qpsk.random(data_rng, waveform.symbols_per_frame))
            path = Paths.of([(np.exp(2j * np.pi * phase_rng.random()), delay, doppler)])
            echo = path.apply(sent, waveform.sample_rate, self._likelihood.filter_length)
            truth = self._likelihood.fit(sent, echo, 0, delay, doppler)
            if (amplified := self._radios.transmit(sent)) is not sent:
                echo = path.apply(amplified, waveform.sample_rate, self._likelihood.filter_length)
            received = self._radios.receive(add_noise(echo, noise_power, noise_rng), radio_rng)
            targets = self._estimator.estimate(sent, received)
            if truth and targets:
                per_snr = noise_power / truth.energy
                tally += SensingTally.of_frame(
                    targets[0].delay - delay,
                    targets[0].doppler - doppler,
                    truth.delay_crlb * per_snr,
                    truth.doppler_crlb * per_snr,
                )
        return tally
