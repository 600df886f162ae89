"""The equaliser on Veh-A, beside SciPy's band solver and a dense LMMSE in NumPy.

Ours starts from the paths and builds H each frame. The other two are handed their matrices.
"""

from collections.abc import Iterator

import numpy as np
import scipy.linalg
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.bench.signals import qpsk_frames, stream_tag
from gnuradio.tgp.bench.timing import Result, calls_per_cpu_second, graph_cost, through
from gnuradio.tgp.blocks.equalizer import dd_equalizer
from gnuradio.tgp.blocks.tags import Truth
from gnuradio.tgp.channel.models import channel_model
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.effective import EffectiveChannel
from gnuradio.tgp.link.lmmse import Lmmse
from gnuradio.tgp.waveform.waveform import Waveform

_NOISE_POWER = 10**-1.5
_DRAWS = 16
_UNIT = "frames a CPU second"


def measure(scale: float) -> Iterator[Result]:
    waveform, rng = Waveform(), np.random.default_rng(0)
    size, frames = waveform.symbols_per_frame, round(1500 * scale) + 1
    model = channel_model(profile="veh-a", max_doppler=815, fading="per-frame")
    draws = [model.draw(rng) for _ in range(_DRAWS)]
    grids = qpsk_frames(waveform, _DRAWS)
    tags = [stream_tag(*Truth(p, _NOISE_POWER).tag(i * size)[:3]) for i, p in enumerate(draws)]
    cost = graph_cost(lambda: through(grids, frames * size, dd_equalizer(waveform), tags=tags))

    effective, observed = EffectiveChannel(waveform), grids[:size]
    band = effective.band(draws[0], _NOISE_POWER)
    kernel = calls_per_cpu_second(
        lambda: Lmmse(band, effective.colour, _NOISE_POWER).estimate(observed), scale
    )
    channel, lower = band.dense(), Band(effective.colour.lower, 0).dense()
    noise = _NOISE_POWER * (lower + lower.conj().T - np.diag(lower.diagonal()))
    banded = _lower_band(channel @ channel.conj().T + noise)

    def dense() -> ComplexArray:
        adjoint = channel.conj().T
        return adjoint @ np.linalg.solve(channel @ adjoint + noise, observed)

    def scipy_band() -> ComplexArray:
        return scipy.linalg.solveh_banded(banded, observed, lower=True, check_finite=False)

    for beside, rival, goal in (
        ("SciPy's solveh_banded", scipy_band, 3),
        ("dense NumPy", dense, 1000),
    ):
        theirs = calls_per_cpu_second(rival, scale)
        yield Result("Equaliser, 32 x 48", _UNIT, frames / cost.cpu, beside, theirs, goal, kernel)


def _lower_band(cyclic: ComplexArray) -> ComplexArray:
    """LAPACK's storage, in the order 0, n-1, 1, n-2, ..., which makes a cyclic band a plain one."""
    size = len(cyclic)
    order = np.stack([np.arange(size), np.arange(size)[::-1]], axis=1).ravel()[:size]
    matrix = cyclic[np.ix_(order, order)]
    rows, columns = np.nonzero(matrix)
    width = (rows - columns).max() + 1
    return np.asfortranarray([np.pad(matrix.diagonal(-d), (0, d)) for d in range(width)])
