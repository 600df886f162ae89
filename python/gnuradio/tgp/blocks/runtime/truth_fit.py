"""Decides whether a `channel` tag describes the frame that it is on."""

import functools

import numpy as np
import scipy.special

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.blocks.runtime.tags import PARTIAL, Mismatch, Truth
from gnuradio.tgp.waveform.waveform import Waveform

ADVICE = (
    "Over any channel but the Doubly Dispersive Channel alone, estimate it: put a Pilot Inserter "
    "(tgp.pilot_inserter) before the modulator, a Frame Synchronizer (tgp.frame_synchronizer) "
    "before the demodulator, a DD Channel Estimator (tgp.dd_channel_estimator) before this block, "
    "and a Pilot Remover (tgp.pilot_remover) after it"
)
# A change under this share of the noise costs under 1 dB, and is let pass.
_SHARE_OF_NOISE = 0.25
# So is one under this share of the signal, which is the emulator's own accuracy.
_SHARE_OF_SIGNAL = 1e-6
# How often noise that the user has declared may be taken for a wrong channel, per frame.
_FALSE_ALARMS = 1e-9
# How far a frame's power may lie outside its bounds. Less would catch smaller gains, and also
# symbols whose mean power is not quite 1.
_POWER_MARGIN = 10.0
_POWER_ITERATIONS = 12


def misfit(truth: Truth, grid: ComplexArray, waveform: Waveform, noise_power: float) -> str | None:
    """Why `truth` cannot be the channel of the demodulated `grid`, or None if it can.

    `noise_power` is what the equaliser uses, which may allow for noise added after the emulator.
    """
    if truth.mismatch == PARTIAL:
        return "it describes only the last of several emulators"
    if truth.mismatch is not None:
        if is_changed(truth.mismatch, noise_power, noise_power - truth.noise_power):
            return "the samples were changed or moved after the emulator tagged them"
        return None
    # Symbols may be silent, or gather where the channel is strongest or weakest. So the bounds
    # are the noise alone, and all paths in phase on the pulse's strongest direction.
    power, gain = energy(grid) / len(grid), _largest_gain(waveform)
    most = (gain * float(np.abs(truth.paths.gains).sum())) ** 2
    most += gain * (noise_power + truth.error_power)
    if power > _POWER_MARGIN * most:
        return f"the frame's power is {power:.3g}, where symbols of power 1 give at most {most:.3g}"
    least = min(noise_power, truth.noise_power)
    if 0 < power < least / _POWER_MARGIN**2:
        return f"the frame's power is {power:.3g}, where the noise alone gives {least:.3g}"
    return None


def is_changed(mismatch: Mismatch, noise_power: float, added_noise: float = 0.0) -> bool:
    allowed = max(added_noise, 0) * _largest_mean(mismatch.samples)
    allowed += _SHARE_OF_NOISE * noise_power + _SHARE_OF_SIGNAL * mismatch.signal_power
    return mismatch.error_power > allowed


@functools.lru_cache(maxsize=128)
def _largest_mean(count: float) -> float:
    """What the mean power of `count` samples of unit Gaussian noise all but never exceeds."""
    count = max(count, 1)
    return float(scipy.special.gammainccinv(count, _FALSE_ALARMS)) / count


@functools.lru_cache(maxsize=4)
def _largest_gain(waveform: Waveform) -> float:
    """The largest eigenvalue of the pulse's Gram matrix, by power iteration."""
    grid = np.random.default_rng(0).normal(size=waveform.symbols_per_frame).astype(np.complex64)
    for _ in range(_POWER_ITERATIONS):
        grid = waveform.demodulate(waveform.modulate(grid / np.sqrt(energy(grid))))
    return float(np.sqrt(energy(grid)))
