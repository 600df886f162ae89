"""The rival's best subcarrier spacing, prefix, pilots and mode on one channel."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.coding.transport import MIN_FRAME_BITS, TransportCode
from gnuradio.tgp.simulation.best_mode import BestMode, best_mode, screening_seeds
from gnuradio.tgp.simulation.ofdm.link import Layout, OfdmLink, OfdmProblem, random_qpsk
from gnuradio.tgp.simulation.ofdm.numerology import OVERSAMPLING

# Every row of the MCS tables 5.1.3.1-1 to -3 of 3GPP TS 38.214: code rates times 1,024, by bits
# per symbol.
_MCS_RATES = {
    2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
    4: (340, 378, 434, 490, 553, 616, 658),
    6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
}
MCS_TABLE = [(bits, rate / 1024) for bits, rates in _MCS_RATES.items() for rate in rates]

_MIN_CARRIERS, _MAX_CARRIERS = 6, 4096
# With fewer symbols, a whole number of them would miss the block's duration by over an eighth.
_MIN_SYMBOLS = 4
# The most pilots along one axis, which bounds the cost of the estimator's eigenvectors.
_MAX_PILOTS = 1024
# Prefix samples that may be spent on the transmit filter's ringing, beyond the channel's delay.
_RINGING_SAMPLES = 8
# Layouts are ranked by capacity, less this gap, on a few draws. The best few are then decoded.
_CAPACITY_GAP = 10 ** (1.5 / 10)
_RANKING_DRAWS = 12
_DECODED_LAYOUTS = 3
# Modes beyond this multiple of the best draw's capacity are not tried.
_CAPACITY_MARGIN = 1.3


@dataclass(frozen=True)
class OfdmMode:
    link: OfdmLink
    code: TransportCode


def best_ofdm(problem: OfdmProblem, draws: int, seed: int = 0) -> BestMode[OfdmMode]:
    """The goodput of the best fixed layout and mode, over `draws` draws of the channel."""
    peak_rates = {}
    for layout, capacities in _ranked_layouts(problem, seed, max(map(math.prod, MCS_TABLE)))[
        :_DECODED_LAYOUTS
    ]:
        link = OfdmLink(problem, layout)
        for code in _codes(link.data_symbols, _CAPACITY_MARGIN * max(capacities)):
            peak_rates[OfdmMode(link, code)] = 8 * code.payload_bytes / link.numerology.duration
    if not peak_rates:
        raise ValueError("an OFDM block of this bandwidth and duration has no room for a payload")
    return best_mode(peak_rates, lambda mode, each: mode.link.deliver(mode.code, each), draws, seed)


def best_layout(problem: OfdmProblem) -> Layout:
    """For a curve of error rates: the layout with the highest capacity. No mode limits it, since
    interference that the highest mode allows would show as an error floor."""
    if not (ranked := _ranked_layouts(problem, 0, math.inf)):
        raise ValueError("an OFDM block of this bandwidth and duration has no room for data")
    return ranked[0][0]


def _codes(symbols: int, most_bits_per_symbol: float) -> Iterator[TransportCode]:
    """The modes up to a spectral efficiency, and in any case the lowest that holds a payload."""
    rows = [row for row in MCS_TABLE if symbols * math.prod(row) >= MIN_FRAME_BITS]
    for bits, rate in rows:
        if bits * rate <= most_bits_per_symbol or (bits, rate) == rows[0]:
            yield TransportCode(symbols, bits, rate)


def _ranked_layouts(
    problem: OfdmProblem, seed: int, top_efficiency: float
) -> list[tuple[Layout, list[float]]]:
    """Coordinate ascent over the four settings. Gives all the layouts tried, the best first, with
    their capacities in bits per symbol. A draw counts for at most `top_efficiency` of those."""
    ladders, start = _ladders(problem)
    seeds = screening_seeds(_RANKING_DRAWS, seed)
    tried: dict[Layout, tuple[float, list[float]]] = {}

    @functools.cache
    def score(steps: tuple[int, ...]) -> float:
        layout = Layout(*(ladder[step] for ladder, step in zip(ladders, steps, strict=True)))
        if layout.prefix > layout.carriers * OVERSAMPLING:
            return -1.0
        link = OfdmLink(problem, layout)
        if not link.data_symbols:
            return -1.0
        capacities = _capacities(link, seeds)
        efficiency = float(np.minimum(capacities, top_efficiency).mean())
        tried[layout] = efficiency * link.data_symbols / link.numerology.duration, capacities
        return tried[layout][0]

    best, before = start, None
    while best != before:
        before = best
        for axis, ladder in enumerate(ladders):
            near = range(max(best[axis] - 2, 0), min(best[axis] + 3, len(ladder)))
            best = max([best, *((*best[:axis], i, *best[axis + 1 :]) for i in near)], key=score)
    order = sorted(tried, key=lambda layout: -tried[layout][0])
    return [(layout, tried[layout][1]) for layout in order]


def _capacities(link: OfdmLink, seeds: Sequence[int]) -> list[float]:
    """Bits per symbol in each draw. The assumed variances are scaled to the errors that occur."""
    sent = random_qpsk(np.random.default_rng(1), link.data_symbols)
    blocks = [link.carry(sent, seed) for seed in seeds]
    scale = np.mean([np.mean(np.abs(each - sent) ** 2 / variance) for each, variance in blocks])
    gap = float(scale * _CAPACITY_GAP)
    return [float(np.log2(1 + 1 / (gap * block.variances)).mean()) for block in blocks]


def _ladders(problem: OfdmProblem) -> tuple[list[list[int]], tuple[int, ...]]:
    """The values of each field of a `Layout`, and the indices of a textbook design among them."""
    cells = problem.bandwidth * problem.block_duration
    delay_bins = problem.bandwidth * problem.max_delay
    doppler_bins = 2 * problem.max_doppler * problem.block_duration
    most_carriers = min(max(cells / _MIN_SYMBOLS - delay_bins, _MIN_CARRIERS), _MAX_CARRIERS)
    full_prefix = math.ceil(OVERSAMPLING * delay_bins)
    ladders = [
        _ladder(_MIN_CARRIERS, most_carriers),
        sorted({0, *_ladder(1, full_prefix + _RINGING_SAMPLES), full_prefix + 2}),
        _ladder(1, min(cells / _MIN_CARRIERS, _MAX_PILOTS)),
        _ladder(1, min(most_carriers, _MAX_PILOTS)),
    ]
    if problem.knows_channel:
        ladders[2:] = [0], [0]
    # A symbol at the geometric mean of the delay and the coherence time, and pilots at 1.5 times
    # the Nyquist rate.
    carriers = math.sqrt((delay_bins + 1) * cells / (doppler_bins + 1))
    design = carriers, min(full_prefix + 2, carriers), 1.5 * doppler_bins + 2, 1.5 * delay_bins + 2
    nearest = (np.abs(np.subtract(*pair)).argmin() for pair in zip(ladders, design, strict=True))
    return ladders, tuple(map(int, nearest))


def _ladder(low: int, high: float) -> list[int]:
    """Whole numbers from `low` up to `high`, three to an octave."""
    values = (round(low * 2 ** (step / 3)) for step in itertools.count())
    return sorted({low, *itertools.takewhile(lambda value: value <= high, values)})
