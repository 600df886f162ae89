"""The equaliser on Veh-A, beside SciPy's band solver and a dense LMMSE in NumPy.

Ours starts from the paths and builds H each frame. The others are given H.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse import csr_matrix, tril

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.bench.signals import qpsk_frames, stream_tag
from gnuradio.tgp.bench.timing import Result, calls_per_cpu_second, graph_cost, through
from gnuradio.tgp.blocks.equalizer import dd_equalizer
from gnuradio.tgp.blocks.runtime.tags import Truth
from gnuradio.tgp.channel.models import channel_model
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.effective import EffectiveChannel
from gnuradio.tgp.link.lmmse import Lmmse
from gnuradio.tgp.waveform.waveform import Waveform

_NOISE_POWER = 10**-1.5
_DRAWS = 16
_UNIT = "frames per CPU second"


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

    def dense() -> ComplexArray:
        adjoint = channel.conj().T
        return adjoint @ np.linalg.solve(channel @ adjoint + noise, observed)

    # The order 0, n-1, 1, n-2, ... makes a cyclic band a plain one.
    order = np.stack([np.arange(size), np.arange(size)[::-1]], axis=1).ravel()[:size]
    sparse_channel, sparse_noise = (
        csr_matrix(channel[order]),
        csr_matrix(noise[np.ix_(order, order)]),
    )

    def with_scipy() -> ComplexArray:
        adjoint = sparse_channel.conj().T
        return adjoint @ _solve(
            _lower_band(sparse_channel @ adjoint + sparse_noise), observed[order]
        )

    formed = _lower_band(sparse_channel @ sparse_channel.conj().T + sparse_noise)
    rivals = [
        ("an LMMSE on SciPy's band solver", with_scipy, 3),
        ("that solver's call alone", lambda: _solve(formed, observed), 3),
        ("a dense LMMSE in NumPy", dense, 1000),
    ]
    for beside, rival, goal in rivals:
        theirs = calls_per_cpu_second(rival, scale)
        yield Result("Equaliser, 32 x 48", _UNIT, frames / cost.cpu, beside, theirs, goal, kernel)


def _lower_band(matrix: Any) -> ComplexArray:
    """A sparse Hermitian matrix in LAPACK's band storage."""
    lower = tril(matrix)
    below = lower.row - lower.col
    band = np.zeros((below.max() + 1, matrix.shape[0]), complex, order="F")
    band[below, lower.col] = lower.data
    return band


def _solve(band: ComplexArray, observed: ComplexArray) -> ComplexArray:
    return scipy.linalg.solveh_banded(band, observed, lower=True, check_finite=False)
