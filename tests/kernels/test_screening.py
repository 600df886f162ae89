import numpy as np
import pytest

from gnuradio.tgp.kernels import INSTRUCTION_SETS, variant

from support import gaussian


@pytest.mark.parametrize("name", INSTRUCTION_SETS)
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_screen_cells(name, scale):
    # Limits that noise passes about half of the time, so that every term decides some cells.
    window, peak, rise, peakiness, ratio = np.hanning(80), 6, 1.2, 2.1, 1.7
    inside = (np.arange(80) < 50) / 50
    samples = scale * (gaussian((400, 80)) + 3)
    cells = samples - samples.mean(axis=1, keepdims=True)
    powers = np.abs(cells.astype(complex)) ** 2
    means, spectra = powers.mean(axis=1), np.abs(np.fft.fft(cells[2:] * window)) ** 2
    in_time = means[2:] > rise * np.minimum(means[1:-1], means[:-2])
    in_time |= powers[2:].max(axis=1) > peak * means[2:]
    level = spectra @ inside
    in_frequency = spectra.reshape(-1, 5, 16).mean(axis=2).max(axis=1) > ratio * level
    in_frequency |= spectra**2 @ inside > peakiness * level**2

    screen = variant(name).screen_cells
    flags = screen(samples, window, inside, peak, rise, peakiness, 16, ratio)
    assert np.array_equal(flags, in_time + 2 * in_frequency)
    assert set(flags) == {0, 1, 2, 3}
    for arguments in (samples[:1], window), (samples.ravel()[1:], window), (samples, window[1:]):
        with pytest.raises(ValueError, match="must"):
            screen(*arguments, inside, peak, rise, peakiness, 16, ratio)
