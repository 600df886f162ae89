"""Impairments applied to a stream, or to one frame at a time.

This is array code, so that workers need no GNU Radio. It matches the stock `rotator_cc`,
`iqbal_gen` and, within full scale, `quantizer`. Other stock models do not serve: `mmse_resampler`
errs by -22 dB at 0.35 of the sample rate, `phase_noise_gen` has a fixed seed and a phase that does
not wander, and `distortion_3_gen` never saturates.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel import impairments as effects
from gnuradio.tgp.channel.impairments import (
    REACH,
    Impairments,
    checked_impairments,
    with_signal_power,
)
from gnuradio.tgp.channel.noise import generators
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.waveform.waveform import Waveform

# The interpolator's reach, and the most that jitter moves it.
_MARGIN = REACH + 2
_HISTORY = 3 * _MARGIN
# Keeps these draws apart from an emulator's with the same seed.
_OWN_STREAM = 1


class StreamRadios:
    """Both ends of a link. The output does not depend on how the stream is cut into chunks."""

    def __init__(self, sample_rate: float, impairments: Impairments | None, seed: int = 0) -> None:
        self._rate = checks.positive("sample_rate", sample_rate)
        self._radio = checked_impairments(impairments, self._rate)
        seeds = checks.whole("seed", seed, 0), _OWN_STREAM
        self._jitter_rng, self._phase_rng = generators(seeds, 2)
        self._turns = 0.0
        self.restart()

    def restart(self) -> None:
        """Forget the input, and count samples from 0 again."""
        self._input = SampleBuffer()
        self._given = 0  # output samples so far
        self._anchor = 0, 0.0  # an output sample, and its place in the input

    def set_impairments(self, impairments: Impairments | None) -> None:
        """From the next sample on, with no jump in phase or in time."""
        radio = checked_impairments(impairments, self._rate)
        if radio.clock_offset_ppm != self._radio.clock_offset_ppm:
            self._anchor = self._given, self.position
        self._radio = radio

    @property
    def position(self) -> float:
        """Where in the input the next output sample lies."""
        return self._anchor[1] + (self._given - self._anchor[0]) * self._step

    def output_offset(self, offset: int) -> int:
        """The output sample that is nearest to input sample `offset`."""
        return self._anchor[0] + round((offset - self._anchor[1]) / self._step)

    def transmit(self, samples: ArrayLike) -> ComplexArray:
        return effects.amplified(np.asarray(samples, np.complex64).ravel(), self._radio)

    def receive(self, samples: ComplexArray) -> ComplexArray:
        """A clock offset or jitter keeps the output 18 samples behind; `flush` gives those."""
        if self.position == self._input.end and not self._is_resampling:
            # Keep only the history that the interpolator needs if it is switched on later.
            skipped = max(len(samples) - _HISTORY, 0)
            if skipped:
                self._input = SampleBuffer(start=self._input.end + skipped)
            self._input.append(samples[skipped:])
            return self._converted(samples)
        self._input.append(samples)
        return self._run_to(self._input.end - (_MARGIN if self._is_resampling else 0))

    def flush(self) -> ComplexArray:
        """The rest of the output, as if silence followed the input."""
        return self._run_to(self._input.end)

    @property
    def _step(self) -> float:
        return 1 + 1e-6 * self._radio.clock_offset_ppm

    @property
    def _is_resampling(self) -> bool:
        return bool(self._radio.clock_offset_ppm or self._radio.jitter or self._anchor[1] % 1)

    def _run_to(self, end: int) -> ComplexArray:
        held, (output_index, input_time) = self._input, self._anchor
        count = max(math.ceil((end - self.position) / self._step), 0)
        shifts = input_time + effects.timing_errors(
            count, self._radio, self._rate, self._jitter_rng
        )
        output = effects.clock_interpolator().resample(
            held.samples, held.start, self._step, self._given - output_index, count, shifts
        )
        return self._converted(output)

    def _converted(self, output: ComplexArray) -> ComplexArray:
        radio, count = self._radio, len(output)
        self._given += count
        self._input.discard_before(self._input.end - _HISTORY)
        if count and (radio.carrier_offset or radio.linewidth or self._turns):
            steps = effects.phase_steps(count, radio, self._rate, self._phase_rng)
            turns = self._turns + steps.cumsum()
            output, self._turns = effects.rotated(output, turns - steps), turns[-1] % 1
        return effects.digitised(output, radio)


class FrameRadios:
    """For trials. The receiver's timing and phase are right in the middle of each frame.

    The signal's power is the frame's energy over its occupied duration.
    """

    def __init__(self, waveform: Waveform, impairments: Impairments | None) -> None:
        self._rate = waveform.sample_rate
        power = waveform.symbols_per_frame / (waveform.occupied_duration * self._rate)
        self._radio = checked_impairments(
            impairments and with_signal_power(impairments, power), self._rate
        )

    def transmit(self, frame: ComplexArray) -> ComplexArray:
        return effects.amplified(frame, self._radio)

    def receive(self, frame: ComplexArray, rng: np.random.Generator) -> ComplexArray:
        radio, count, middle = self._radio, len(frame), len(frame) // 2
        if radio.clock_offset_ppm or radio.jitter:
            step = 1 + 1e-6 * radio.clock_offset_ppm
            shifts = effects.timing_errors(count, radio, self._rate, rng)
            frame = effects.clock_interpolator().resample(
                frame, -middle, step, -middle, count, shifts
            )
        if radio.carrier_offset or radio.linewidth:
            turns = effects.phase_steps(count, radio, self._rate, rng).cumsum()
            frame = effects.rotated(frame, turns - turns[middle])
        return effects.digitised(frame, radio)
