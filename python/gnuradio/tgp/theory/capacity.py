"""Capacity in the paper's model: log2 det(I + SNR/(MN) H H^H), with the SNR per frame."""

import numpy as np
from scipy import fft, linalg

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike
from gnuradio.tgp.theory.grid import Complexes, Grid, Reals
from gnuradio.tgp.theory.matrix import PathFactors, as_draws, displacements, gram
from gnuradio.tgp.theory.pulses import Pulse

# Rounding in H H^H is multiplied by the SNR. Between these SNRs, as ratios, single precision
# errs by less than this share of the capacity.
_SINGLE_PRECISION_SNRS = (1.0, 1e3)
_SINGLE_PRECISION_ERROR = 1e-4
# Entries of the small blocks handled at once: few enough to stay in cache.
_BATCH_ENTRIES = 1 << 16


def capacity(matrix: ArrayLike, frame_snr_db: ArrayLike) -> Reals:
    """Bits per frame through the channel matrix H as it is, for each frame SNR."""
    channel = np.asarray(matrix)
    return _bits(linalg.svdvals(channel) ** 2, frame_snr_db)


def jensen_capacity(covariance: ArrayLike, frame_snr_db: ArrayLike) -> Reals:
    """Jensen's upper bound on ergodic capacity, in bits per frame, from R = E[H H^H]."""
    return _bits(np.maximum(linalg.eigvalsh(covariance), 0), frame_snr_db)


def ergodic_capacity(pulse: Pulse, grid: Grid, draws: ArrayLike, frame_snr_db: ArrayLike) -> Reals:
    """The mean of `capacity_draws`: bits per frame, for each frame SNR."""
    return np.asarray(capacity_draws(pulse, grid, draws, frame_snr_db).mean(axis=0))


def capacity_draws(
    pulse: Pulse, grid: Grid, draws: ArrayLike, frame_snr_db: ArrayLike, tolerance: float = 1e-3
) -> Reals:
    """Bits per frame of each channel draw, with its H scaled to a squared norm of MN.

    `draws` is (draws, paths, 3): gain, delay in s, Doppler in Hz. The result has one row per
    draw, each the shape of `frame_snr_db`. Every value is within the fraction `tolerance`
    of the log-determinant of the whole H; zero computes that always, at several times the cost.
    """
    channels, snr = as_draws(draws), linear_snr(frame_snr_db)
    checks.within("tolerance", tolerance, 0, 1)
    batch = max(1, _BATCH_ENTRIES // (grid.size * grid.doppler_bins))
    nats = [
        _batch_nats(PathFactors.of(pulse, grid, channels[at : at + batch]), snr.ravel(), tolerance)
        for at in range(0, len(channels), batch)
    ]
    return np.asarray(np.concatenate(nats).reshape(len(channels), *snr.shape) / np.log(2))


def linear_snr(frame_snr_db: ArrayLike) -> Reals:
    """Decibels to a ratio, within the range where double precision holds a capacity."""
    decibels = np.asarray(frame_snr_db, dtype=float)
    if not (np.abs(decibels) <= 100).all():
        raise ValueError(f"frame SNR must be from -100 to 100 dB, not {decibels.tolist()}")
    return np.asarray(10 ** (decibels / 10))


def _bits(eigenvalues: Reals, frame_snr_db: ArrayLike) -> Reals:
    snr_per_symbol = linear_snr(frame_snr_db)[..., None] / eigenvalues.size
    return np.asarray(np.log1p(snr_per_symbol * eigenvalues).sum(axis=-1) / np.log(2))


def _batch_nats(factors: PathFactors, snrs: Reals, tolerance: float) -> Reals:
    """Capacity in nats, (draws, SNRs): from small blocks where that is provably close enough.

    A DFT along delay would split H into M blocks of N x N, were the delay twist the same for
    all paths. When delays are small beside T/M it nearly is. What lies outside the blocks, a
    share e of the energy, has no first-order effect on the log-determinant, and the second
    derivative is bounded: the error is at most 1.25 e SNR nats.
    """
    energy = factors.energy()
    if not (energy > 0).all():
        raise ValueError("a channel draw passes no energy: its gains or the pulse are all zero")
    grams = gram(_delay_blocks(factors))
    kept = np.trace(grams, axis1=-2, axis2=-1).real.sum(axis=1)
    grams /= np.maximum(kept, np.finfo(float).tiny)[:, None, None, None]
    nats = np.stack([_log_det(grams, snr).sum(axis=1) for snr in snrs], axis=1)

    error_bound = 1.25 * np.abs(1 - kept / energy)[:, None] * snrs
    is_uncertain = error_bound >= tolerance * (nats - error_bound)
    for draw in np.flatnonzero(is_uncertain.any(axis=1)):
        matrix = factors.matrix(draw) / np.sqrt(energy[draw])
        nats[draw, is_uncertain[draw]] = _whole_log_dets(
            matrix, snrs[is_uncertain[draw]], tolerance
        )
    return nats


def _delay_blocks(factors: PathFactors) -> Complexes:
    """The diagonal blocks of H after a DFT along delay, shape (draws, M, N, N)."""
    draws, paths, rows, columns = factors.spread.shape
    # A twist common to all paths is unitary. Removing the mean twist leaves the smallest rest.
    powers = (np.abs(factors.spread) ** 2).sum(axis=(2, 3))
    common = np.exp(1j * np.angle(np.einsum("dp,dpk->dk", powers, factors.delay_twist)))
    mean_twist = (factors.delay_twist * common.conj()[:, None]).mean(axis=2, keepdims=True)

    spectra = fft.fft(factors.spread, axis=2).reshape(draws, paths, -1)
    by_displacement = spectra.swapaxes(1, 2) @ (mean_twist * factors.doppler_twist)
    order = displacements(1, columns) * columns + np.arange(columns)
    return np.asarray(by_displacement.reshape(draws, rows, -1).take(order, axis=2))


def _log_det(grams: Complexes, snr: float) -> Reals:
    """ln det(I + snr G) for a stack of small matrices G."""
    factor = np.linalg.cholesky(np.eye(grams.shape[-1]) + snr * grams)
    return np.asarray(2 * np.log(np.diagonal(factor, axis1=-2, axis2=-1).real).sum(axis=-1))


def _whole_log_dets(matrix: Complexes, snrs: Reals, tolerance: float) -> Reals:
    """ln det(I + snr H H^H) for one H of unit norm, in the cheapest precision that holds it."""
    nats = np.empty(snrs.size)
    lowest, highest = _SINGLE_PRECISION_SNRS
    single = (snrs >= lowest) & (snrs <= highest) & (tolerance >= _SINGLE_PRECISION_ERROR)
    # Subnormal numbers slow BLAS a hundredfold, and entries this small change nothing.
    matrix = np.where(np.abs(matrix.real) + np.abs(matrix.imag) > 1e-12, matrix, 0)
    for chosen, dtype in ((single, np.complex64), (~single, np.complex128)):
        if not chosen.any():
            continue
        transposed = matrix.astype(dtype).T
        herk = linalg.get_blas_funcs("herk", dtype=dtype)
        potrf = linalg.get_lapack_funcs("potrf", dtype=dtype)
        product = herk(1.0, transposed, trans=2, lower=True)
        for index in np.flatnonzero(chosen):
            shifted = product * float(snrs[index])
            np.fill_diagonal(shifted, shifted.diagonal() + 1)
            factor, _ = potrf(shifted, lower=True, overwrite_a=True, clean=False)
            nats[index] = 2 * np.log(factor.diagonal().real, dtype=float).sum()
    return nats
