import numpy as np
import pytest

from gnuradio.tgp.kernels import INSTRUCTION_SETS, variant

from support import error_db, gaussian

SIZES = [(1, 1, 16), (15, 4, 16), (97, 7, 32), (1100, 21, 48), (513, 3, 2048)]


@pytest.fixture(params=INSTRUCTION_SETS)
def kernels(request):
    return variant(request.param)


def matrix(taps, stride, count):
    """H as [branch, output, input]."""
    length, m = taps.shape[2], np.arange(count)
    late = (m % stride / stride)[:, None, None]
    now = taps[m // stride] * (1 - late) + taps[m // stride + 1] * late
    dense = np.zeros((taps.shape[1], count, count + length - 1), complex)
    for d in range(length):
        dense[:, m, m + length - 1 - d] = now[:, :, d].T
    return dense


@pytest.mark.parametrize(("count", "length", "stride"), SIZES)
def test_filter_and_adjoint(kernels, count, length, stride):
    taps = gaussian((-(-count // stride) + 1, 2, length))
    x, y = gaussian(count + length - 1, 1), gaussian((2, count), 2)
    dense = matrix(taps, stride, count)
    assert error_db(kernels.filter_varying(taps, stride, x), dense @ x) < -110
    adjoint = np.einsum("bmn,bm->n", dense.conj(), y)
    assert error_db(kernels.filter_varying_adjoint(taps, stride, y), adjoint) < -110


@pytest.mark.parametrize(("blocks", "block", "length"), [(1, 1, 1), (3, 37, 9), (2, 64, 80)])
def test_correlate_lags(kernels, blocks, block, length):
    x, y = gaussian(blocks * block + length - 1), gaussian((2, blocks * block), 1)
    lagged = x[np.arange(blocks * block)[:, None] + length - 1 - np.arange(length)]
    expected = (y[:, :, None] * lagged.conj()).reshape(2, blocks, block, length).sum(axis=2)
    assert error_db(kernels.correlate_lags(x, y, block), expected.swapaxes(0, 1)) < -110


def test_shapes_are_checked(kernels):
    taps, x = gaussian((2, 2, 3)), gaussian(18)
    for call in (
        lambda: kernels.filter_varying(taps, 16, gaussian(19)),
        lambda: kernels.filter_varying(taps, 16, x[:1]),
        lambda: kernels.filter_varying(taps, 24, x),
        lambda: kernels.filter_varying(taps[0], 16, x),
        lambda: kernels.filter_varying_adjoint(taps, 16, gaussian((3, 16))),
        lambda: kernels.filter_varying_adjoint(taps, 16, gaussian((2, 17))),
        lambda: kernels.correlate_lags(x, gaussian((2, 19)), 4),
        lambda: kernels.correlate_lags(x, gaussian((2, 16)), 0),
    ):
        with pytest.raises(ValueError, match="must"):
            call()
