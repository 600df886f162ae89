"""For a request that cannot be met, the nearest ones that can."""

import math

from gnuradio.tgp.modem.format2.parameters import MAX_OVERSAMPLING, MIN_OVERSAMPLING, AirParameters
from gnuradio.tgp.modem.planning.design import CannotBeMet, Request, design
from gnuradio.tgp.rounding import to_three_figures

_HALVINGS = 16
_LARGEST_CHANGE = 1e12


def design_or_advise(request: Request) -> AirParameters:
    """Raises a ValueError that gives the reason, and the nearest values that work."""
    try:
        return design(request)
    except CannotBeMet as reason:
        raise ValueError(f"no plan meets this request: {reason}. {_advice(request)}") from None


def _advice(request: Request) -> str:
    bandwidth, rate = request.bandwidth, request.sample_rate
    least, most = MIN_OVERSAMPLING * bandwidth, MAX_OVERSAMPLING * bandwidth
    changes = []
    if not least <= rate <= most:
        rate = (
            to_three_figures(least, math.ceil)
            if rate < least
            else to_three_figures(most, math.floor)
        )
        changes.append(f"`sample_rate` {rate:g}")
    request, given_rate = request._replace(sample_rate=rate), request.sample_rate
    if _works(request):
        if given_rate < least:
            narrower = to_three_figures(given_rate / MIN_OVERSAMPLING, math.floor)
            if _works(request._replace(bandwidth=narrower, sample_rate=given_rate)):
                return f"A plan is possible with {changes[0]}, or `bandwidth` {narrower:g}"
        return f"A plan is possible with {changes[0]}"

    options = [_reduced(request, name) for name in ("max_delay", "max_doppler")]
    if not any(options):
        options = [_reduced(request, "max_delay", "max_doppler")]
    spreads = ", or ".join(filter(None, options))
    return f"A plan is possible with {' and '.join([*changes, spreads])}"


def _reduced(request: Request, *names: str) -> str | None:
    """The largest values that work, when only `names` are scaled down, all by one factor."""

    def scaled(factor: float) -> dict[str, float]:
        return {
            name: to_three_figures(getattr(request, name) / factor, math.floor) for name in names
        }

    def works(factor: float) -> bool:
        return _works(request._replace(**scaled(factor)))  # type: ignore[arg-type]

    low, high = 1.0, _LARGEST_CHANGE
    if not works(high):
        return None if len(names) == 1 else " and ".join(f"`{name}` 0" for name in names)
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if works(middle) else (middle, high)
    return " and ".join(f"`{name}` {value:g}" for name, value in scaled(high).items())


def _works(request: Request) -> bool:
    try:
        design(request)
    except CannotBeMet:
        return False
    return True
