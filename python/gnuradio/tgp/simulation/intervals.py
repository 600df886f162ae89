"""95% confidence intervals from sums over frames. Frames are independent; bits in one are not."""

import math

from scipy import special

Interval = tuple[float | None, float | None]

_TAIL = 0.025
# The share of its bits that the frame of a typical error has wrong, E[p^2] / E[p], in flat Rayleigh
# fading at high SNR. Diversity makes it smaller, so this errs on the safe side.
_DEEP_FADE_SHARE = 0.5 - 1 / math.pi


def mean_interval(count: int, total: float, squares: float) -> Interval:
    """Student's interval on the mean of `count` values, from their sum and sum of squares."""
    if count < 2:
        return None, None
    half_width = _student(count) * math.sqrt(_variance_of_mean(count, total, squares))
    return total / count - half_width, total / count + half_width


def mean_square_interval(count: int, squares: float, fourths: float) -> Interval:
    """On a mean squared error: a chi-square with the spread that the errors show."""
    if count < 2 or not (variance := _variance_of_mean(count, squares, fourths)):
        return None, None
    mean = squares / count
    freedom = 2 * mean**2 / variance
    low, high = (mean * freedom / special.chdtri(freedom, tail) for tail in (_TAIL, 1 - _TAIL))
    return float(low), float(high)


def error_rate_interval(
    frames: int, bits: int, errors: int, errors_squared: int, fades: bool = False
) -> Interval:
    """The Clopper-Pearson interval, on the effective number of independent bits.

    That number comes from the variance between frames, since errors come in bursts. If the channel
    `fades`, a few deep fades cause most errors, and a run may have met none. The upper end then
    allows for one more, as in the gamma interval of Fay and Feuer for weighted Poisson counts.
    """
    if not bits:
        return None, None
    rate, effective = errors / bits, float(bits)
    if frames > 1 and (variance := _variance_of_mean(frames, errors, errors_squared)):
        widening = (_student(frames) / special.ndtri(1 - _TAIL)) ** 2
        effective = min(effective, rate * (1 - rate) / (variance * widening) * (bits / frames) ** 2)
    low, high = _clopper_pearson(effective * rate, effective * (1 - rate))
    if fades:
        burst = _DEEP_FADE_SHARE * bits / frames
        spread = frames**2 * _variance_of_mean(frames, errors, errors_squared) if frames > 1 else 0
        mean, scale = errors + burst, (spread + burst**2) / (errors + burst)
        high = min(max(high, special.gammaincinv(mean / scale, 1 - _TAIL) * scale / bits), 1)
    return float(low), float(high)


def share_interval(count: int, hits: int) -> tuple[float, float]:
    """The Clopper-Pearson interval on the probability of an event, such as a block error."""
    return _clopper_pearson(hits, count - hits)


def ends(name: str, interval: Interval) -> dict[str, float | None]:
    """An interval's keys in a record."""
    return {f"{name}_low": interval[0], f"{name}_high": interval[1]}


def _clopper_pearson(wrong: float, right: float) -> tuple[float, float]:
    low = special.betaincinv(wrong, right + 1, _TAIL) if wrong else 0.0
    high = special.betaincinv(wrong + 1, right, 1 - _TAIL) if right else 1.0
    return float(low), float(high)


def _variance_of_mean(count: int, total: float, squares: float) -> float:
    return max(squares - total**2 / count, 0.0) / (count * (count - 1))


def _student(count: int) -> float:
    return float(special.stdtrit(count - 1, 1 - _TAIL))
