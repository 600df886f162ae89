import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.tgp.design.pareto import pareto_front


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 3), max_size=30))
def test_front_is_what_nothing_dominates(points):
    costs = np.array(points).reshape(-1, 3)
    expected = [not any((b <= a).all() and (b < a).any() for b in costs) for a in costs]
    assert pareto_front(costs).tolist() == expected
