"""Pareto fronts."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def pareto_front(costs: ArrayLike) -> NDArray[np.bool_]:
    """Which rows of `costs` (points, objectives; lower is better) no other row dominates."""
    table = np.asarray(costs, dtype=float)
    on_front = np.zeros(len(table), dtype=bool)
    # In lexical order nothing dominates the first row, so each pass settles one point.
    left = np.lexsort(table.T) if table.size else np.empty(0, dtype=int)
    while left.size:
        best, others = table[left[0]], table[left[1:]]
        on_front[left[0]] = True
        left = left[1:][(others < best).any(axis=1) | (others == best).all(axis=1)]
    return on_front
