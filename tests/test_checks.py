"""Every type of real number is checked alike, under NumPy 1 and 2."""

from fractions import Fraction

import numpy as np
import pytest

from gnuradio.tgp import checks

FLOATS = [float, np.float16, np.float32, np.float64]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [*FLOATS, int, np.int8, Fraction])
def test_a_finite_number_passes_with_no_warning(kind):
    assert checks.finite("gain", kind(-128)) == -128.0


@pytest.mark.parametrize(
    "value",
    [kind(text) for kind in FLOATS for text in ("inf", "-inf", "nan")]
    + [pytest.param(10**400, id="huge"), True, "1", 1j, None],
)
def test_anything_else_is_refused(value):
    with pytest.raises(ValueError, match="gain must be a finite number"):
        checks.finite("gain", value)
