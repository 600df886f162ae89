"""The design rules: from a bandwidth, two spreads and a pulse to every size of the format."""

import functools
import math
from typing import NamedTuple

from gnuradio.tgp import checks
from gnuradio.tgp.link.frame_layout import StripGrid
from gnuradio.tgp.modem.format2.air_interface import HEAD_POWER
from gnuradio.tgp.modem.format2.header import MAX_TRAIN_FRAMES
from gnuradio.tgp.modem.format2.parameters import (
    MAX_OVERSAMPLING,
    MIN_OVERSAMPLING,
    AirParameters,
)
from gnuradio.tgp.modem.format2.preamble import REPEATS
from gnuradio.tgp.modem.format2.preamble_search import STEPS_PER_PERIOD
from gnuradio.tgp.modem.planning.modes import modes_for
from gnuradio.tgp.modem.planning.pulse_choices import PULSE_CHOICES
from gnuradio.tgp.waveform.pulses import pulse_settings
from gnuradio.tgp.waveform.separable import SeparablePulse

MIN_BANDWIDTH, MAX_BANDWIDTH = 100.0, 1e9
#: In symbols. The receiver's time per symbol grows with it.
MAX_SPREAD = 256
# A longer frame has more diversity and a stronger code, and adds delay. The limits in symbols keep
# the code long on a narrow band, and the memory small on a wide one.
_FRAME_SECONDS = 5e-3
_FEWEST_SYMBOLS, _MOST_SYMBOLS = 2048, 32768
# With fewer, the most robust mode would have no room for a segment.
_FEWEST_DATA_SYMBOLS = 1130
# Pilots per cycle of the largest Doppler; 2 is the sampling theorem's limit. More are sent while
# the strip takes less than a small share of the frame.
_PILOT_RATE, _LEAST_PILOT_RATE, _SMALL_STRIP_SHARE = 3.4, 2.6, 0.06
_FEWEST_ROWS, _MOST_ROWS = 8, 96
# The strip's energy over that of as many data symbols.
_PILOT_BOOST = 1.2
# The most energy per pilot symbol that stays below full scale: alone, and among others, between
# which the signal overshoots.
_LONE_PILOT_ENERGY, _SHARED_PILOT_ENERGY = 20, 9
_MAX_STRIP_SHARE = 0.5
# Leaves room for timing error, which is larger where the paths are resolved.
_GUARD_PER_SPREAD = 1.05
# Cycles per symbol beyond which a filter that is linear between knots cannot follow the channel.
_MAX_DOPPLER = 0.01
_HEADER_SYMBOLS, _HEADER_PILOT_BOOST, _HEADER_STRIP_SHARE = 1200, 1.3, 0.2
# The preamble gives the carrier of the strongest path, which another may miss by twice the Doppler.
_HEADER_PILOT_RATE = 4.5
_PREAMBLE_SYMBOLS, _PREAMBLE_PERIOD = 720, 36
_HEAD_SHARE = 0.008
_FEWEST_TRAIN_FRAMES = 16
# The default sample rate is the first of these, times a power of ten, with this much to spare.
_ROUND_RATES = (1, 1.2, 1.6, 2, 2.4, 3.2, 4, 4.8, 6, 8, 10)
_DEFAULT_OVERSAMPLING = 1.35


class Request(NamedTuple):
    """`Plan`'s arguments, checked."""

    bandwidth: float
    max_delay: float
    max_doppler: float
    pulse: str
    sample_rate: float

    @classmethod
    def of(
        cls,
        bandwidth: float,
        max_delay: float,
        max_doppler: float,
        pulse: str,
        sample_rate: float | None,
    ) -> "Request":
        bandwidth = checks.within("bandwidth", bandwidth, MIN_BANDWIDTH, MAX_BANDWIDTH)
        if sample_rate is None:
            least = _DEFAULT_OVERSAMPLING * bandwidth
            unit = 10.0 ** math.floor(math.log10(least))
            sample_rate = next(round(r * unit) for r in _ROUND_RATES if r * unit >= least)
        return cls(
            bandwidth,
            checks.within("max_delay", max_delay, 0),
            checks.within("max_doppler", max_doppler, 0),
            checks.one_of("pulse", pulse, PULSE_CHOICES),
            checks.positive("sample_rate", sample_rate),
        )

    @classmethod
    def behind(cls, plan: AirParameters) -> "Request":
        """The request that `plan` was designed for."""
        pulse = pulse_settings(plan.pulse)["pulse"]
        return cls(plan.bandwidth, plan.max_delay, plan.max_doppler, pulse, plan.sample_rate)


class CannotBeMet(ValueError):
    """Says why. `nearest.py` adds what can."""


def design(request: Request) -> AirParameters:
    bandwidth, max_delay, max_doppler, name, sample_rate = request
    choice = PULSE_CHOICES[name]
    if not MIN_OVERSAMPLING <= sample_rate / bandwidth <= MAX_OVERSAMPLING:
        raise CannotBeMet(
            f"the sample rate must be {MIN_OVERSAMPLING} to {MAX_OVERSAMPLING} times the bandwidth"
        )
    rate = bandwidth / _bandwidth_per_symbol_rate(name)
    spread, doppler = max_delay * rate, max(max_doppler / rate, 1e-12)
    if spread > MAX_SPREAD:
        raise CannotBeMet(f"the delay spread is over the limit of {MAX_SPREAD} symbols")
    if doppler > _MAX_DOPPLER:
        raise CannotBeMet(f"the Doppler is over {_MAX_DOPPLER:.0%} of the symbol rate")

    guard = math.ceil(_GUARD_PER_SPREAD * spread + choice.tail)
    pilot = _pilot(guard, _PILOT_BOOST)
    strip = 2 * guard + pilot[0]
    symbols = min(max(_FRAME_SECONDS * rate, _FEWEST_SYMBOLS), _MOST_SYMBOLS)
    shortest_row = strip / _MAX_STRIP_SHARE
    row = min(
        max(1 / (_PILOT_RATE * doppler), strip / _SMALL_STRIP_SHARE),
        1 / (_LEAST_PILOT_RATE * doppler),
    )
    row = max(min(row, symbols / _FEWEST_ROWS), shortest_row)
    period = _preamble_period(spread, doppler)
    header = _header_grid(guard, 1 / (_HEADER_PILOT_RATE * doppler))
    if header is None or row * doppler > 1.001 / _LEAST_PILOT_RATE or period * doppler > 1 / 4:
        raise CannotBeMet("the channel changes too fast for so long a delay spread")
    pitch = 2 * math.ceil(min(max(symbols / row, _FEWEST_ROWS), _MOST_ROWS) / 2 - 0.1)
    longest_row = max(min(row * 1.03, symbols / pitch), shortest_row)
    delay_bins, row_samples = _row_length(longest_row, sample_rate / rate)

    pitch = max(pitch, 2 * math.ceil(_FEWEST_DATA_SYMBOLS / (delay_bins - strip) / 2))
    frame = StripGrid(delay_bins, pitch, guard, *pilot)
    repeats = next((n for n in REPEATS if n * period >= _PREAMBLE_SYMBOLS), REPEATS[-1])
    head = repeats * period + header.delay_bins * header.doppler_bins
    frames = math.ceil(head / (_HEAD_SHARE * pitch * delay_bins))
    frames = min(max(frames, _FEWEST_TRAIN_FRAMES), MAX_TRAIN_FRAMES)
    return AirParameters(
        *request[:3], sample_rate, choice.pulse, row_samples, frame, pitch, frames, header,
        period, repeats, modes_for(name),
    )  # fmt: skip


@functools.cache
def _bandwidth_per_symbol_rate(pulse: str) -> float:
    """It depends on the lattice by less than the margin that this adds."""
    return 1.0002 * SeparablePulse(PULSE_CHOICES[pulse].pulse, 128, 16).occupied_bandwidth()


def _pilot(guard: int, boost: float) -> tuple[int, float]:
    """The pilot's columns and its energy."""
    bins = 1
    if boost * (2 * guard + 1) > _LONE_PILOT_ENERGY:
        bins = math.ceil(boost * 2 * guard / (_SHARED_PILOT_ENERGY - boost))
    return bins, round(boost * (2 * guard + bins), 2)


def _row_length(longest: float, least_samples_per_symbol: float) -> tuple[int, int]:
    """Symbols and samples per row. Both are whole, which wastes a little of the bandwidth."""
    lengths = range(math.floor(0.97 * longest), math.floor(longest) + 1)
    rows = [(symbols, math.ceil(symbols * least_samples_per_symbol)) for symbols in lengths]
    # A shorter row also spends more on the pilot, by about this much.
    return max(rows, key=lambda row: row[0] / row[1] * row[0] ** 0.05)


def _preamble_period(spread: float, doppler: float) -> int:
    """Longer than the echoes, and short enough that the channel holds from one to the next."""
    period = max(2.5 * spread + 12, min(_PREAMBLE_PERIOD, 1 / (8 * doppler)))
    return STEPS_PER_PERIOD * math.ceil(period / STEPS_PER_PERIOD)


def _header_grid(guard: int, longest_row: float) -> StripGrid | None:
    pilot = _pilot(guard, _HEADER_PILOT_BOOST * HEAD_POWER)
    strip = 2 * guard + pilot[0]
    if strip > _MAX_STRIP_SHARE * longest_row:
        return None
    columns = min(strip / _HEADER_STRIP_SHARE, longest_row) - strip
    columns = max(columns, _HEADER_SYMBOLS / _MOST_ROWS)
    rows = max(2 * math.ceil(_HEADER_SYMBOLS / columns / 2), 4)
    delay_bins = strip + math.ceil(_HEADER_SYMBOLS / rows)
    return StripGrid(delay_bins, rows, guard, pilot[0], round(_HEADER_PILOT_BOOST * strip, 2))
