import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp

from support import error_db, gaussian


def flattened(grid):
    """The manual's order: X[k, l] is item l M + k."""
    return [grid[k, column] for column in range(grid.shape[1]) for k in range(grid.shape[0])]


@pytest.fixture(scope="module", params=[(16, 12), (16, 16)])
def waveform(request):
    return tgp.Waveform(tgp.Gaussian(), *request.param, 5e3, 370e3)


def test_a_grid_is_read_as_the_manual_says(waveform):
    grids = gaussian((3, waveform.delay_bins, waveform.doppler_bins))
    frames = np.array([flattened(grid) for grid in grids])
    expected = waveform.modulate(frames.ravel())
    assert (waveform.modulate(frames) == expected).all()
    assert (waveform.modulate(grids) == expected).all()
    for one in (grids[0], grids[0].tolist(), grids[0][..., None]):
        assert (waveform.modulate(one) == expected[: waveform.frame_samples]).all()
    assert (waveform.as_grid(frames.ravel()) == grids).all()
    assert (waveform.as_grid(frames[0]) == grids[0]).all()


def test_a_delay_moves_the_first_index_and_a_doppler_the_second(waveform):
    grid = np.zeros((waveform.delay_bins, waveform.doppler_bins))
    grid[5, 2] = 1
    channel = tgp.Emulator(370e3, [(1, 3 / waveform.bandwidth, 1 / waveform.duration)])
    received = np.r_[channel.process(waveform.modulate(grid))[0], channel.flush()]
    found = np.abs(waveform.as_grid(waveform.demodulate(received)))
    assert np.unravel_index(found.argmax(), found.shape) == (8, 3)


def test_the_equaliser_takes_a_grid(waveform):
    grid = gaussian((waveform.delay_bins, waveform.doppler_bins))
    received = waveform.as_grid(waveform.demodulate(waveform.modulate(grid)))
    expected = tgp.Equalizer(waveform).equalize(flattened(received), [(1, 0, 0)], 1e-3)[0]
    assert (tgp.Equalizer(waveform).equalize(received, [(1, 0, 0)], 1e-3)[0] == expected).all()


def test_other_shapes_keep_their_meaning_or_are_refused():
    waveform, symbols = tgp.Waveform(tgp.Gaussian(), 16, 12, 5e3, 370e3), gaussian(192)
    for shape in [(12, 16), (1, 192), (192, 1)]:
        assert (waveform.modulate(symbols.reshape(shape)) == waveform.modulate(symbols)).all()
    with pytest.raises(ValueError, match="frames on the last axis"):
        waveform.modulate(np.zeros((16, 12, 3)))


@settings(max_examples=30)
@given(st.integers(1, 9), st.integers(1, 9))
def test_the_zak_transforms_follow_their_sums(rows, columns):
    sequences = gaussian((2, rows * columns)).astype(complex)
    turns = np.exp(-2j * np.pi * np.outer(range(columns), range(columns)) / columns)
    expected = [[x[k::rows] @ turns / columns**0.5 for k in range(rows)] for x in sequences]
    assert error_db(tgp.zak(sequences, rows), expected) < -250
    assert error_db(tgp.inverse_zak(expected), sequences) < -250
    assert error_db(tgp.inverse_zak(expected[0]), sequences[0]) < -250


def test_the_zak_transforms_name_a_wrong_shape():
    with pytest.raises(ValueError, match="whole periods of 4"):
        tgp.zak(np.ones(10), 4)
    with pytest.raises(ValueError, match="as_grid"):
        tgp.inverse_zak(np.ones(12))
