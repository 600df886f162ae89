"""Whether a pulse fits a sample rate and a frame, and which values would work if it does not."""

import math

from gnuradio.tgp.waveform.lattice import MAX_FRAME_SAMPLES
from gnuradio.tgp.waveform.occupancy import Spread
from gnuradio.tgp.waveform.sampling import sampled_shape
from gnuradio.tgp.waveform.support import Support

MAX_COEFFICIENTS = 150_000_000
GUARD_SAMPLES = 64
_LEAST_HELD = 0.99
_DEFAULT_HELD = 0.9999


class PulseDoesNotFit(ValueError):
    """The sample rate or the frame holds under 99% of the pulse's energy."""


class FewSymbolsWarning(UserWarning):
    """With this pulse, few of the frame's symbols are independent."""


def check_sample_rate(spectrum: Spread, sample_rate: float) -> None:
    held = spectrum.within(sample_rate)
    if held < _LEAST_HELD:
        raise PulseDoesNotFit(
            f"the pulse does not fit the sample rate: sample_rate = {sample_rate:.0f} holds "
            f"{_percent(held)} of its energy; "
            f"{_round(spectrum.centred_width(_LEAST_HELD), up=True):.0f} or more would work"
        )


def check_size(support: Support, bandwidth: float, sample_rate: float) -> None:
    """Refuse a pulse too long to compute, before any memory is spent on it."""
    count, length = sampled_shape(support, bandwidth, sample_rate)
    samples = 2 * (abs(support.slope) * support.extent + support.reach) * sample_rate
    excess = max(
        (samples + 2 * GUARD_SAMPLES) / MAX_FRAME_SAMPLES, count * length / MAX_COEFFICIENTS
    )
    if excess > 1:
        raise PulseDoesNotFit(
            f"the frame is too large: the pulse spans {samples:.3g} samples (limit "
            f"{MAX_FRAME_SAMPLES}) and has {count * length:.3g} coefficients (limit "
            f"{MAX_COEFFICIENTS:.3g}); a lattice {_round(excess, up=True):g} times smaller would "
            f"work, or a sample_rate of {_round(sample_rate / excess, up=False):g} if it holds "
            "the pulse"
        )


def fitted_frame_samples(envelope: Spread, wanted: int | None) -> int:
    """`wanted` if it holds the pulse, whose `envelope` is over samples. None picks a length."""
    if wanted is None:
        return math.ceil(envelope.centred_width(_DEFAULT_HELD)) + 2 * GUARD_SAMPLES
    held = envelope.within(wanted)
    if held < _LEAST_HELD:
        raise PulseDoesNotFit(
            f"the pulse does not fit the frame: frame_samples = {wanted} holds {_percent(held)} "
            f"of its energy; {math.ceil(envelope.centred_width(_LEAST_HELD))} or more would work"
        )
    return wanted


def _percent(share: float) -> str:
    return f"{math.floor(1000 * share) / 10}%"


def _round(value: float, up: bool) -> float:
    """To three figures, away from the limit."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return (math.ceil(value / unit) if up else math.floor(value / unit)) * unit
