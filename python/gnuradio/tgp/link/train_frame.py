"""One frame of a train at the receiver: its observations, and what is known around it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.link.frame_layout import FrameLayout


@dataclass(frozen=True, eq=False)
class Belief:
    """What is known of a frame's data symbols: their means, and one variance for all."""

    means: ComplexArray
    variance: float

    def rows(self, layout: FrameLayout) -> ComplexArray:
        """The means as `layout` sends them. A belief belongs to one layout, so this is kept."""
        if "_rows" not in vars(self):
            vars(self)["_rows"] = layout.data_rows(self.means)
        return vars(self)["_rows"]


#: Gives the received signal at times in symbols from a train's start, in the same shape.
Sampler = Callable[[RealArray], ComplexArray]


@dataclass(frozen=True, eq=False)
class TrainFrame:
    """Frame arrays run from `lead` symbols before the frame's first row to `lead` after its last.

    observed: [branch, n], over a span that is shorter by the same amount at each end.
    pilots: [row, branch, offset], around the pilots of rows `first_pilot_row` and on.
    others, other_variances: the means and variances of all that is not this frame's data.
    """

    layout: FrameLayout
    lead: int
    observed: ComplexArray
    pilots: ComplexArray
    pilot_gains: ComplexArray
    first_pilot_row: int
    others: ComplexArray
    other_variances: RealArray

    def own_rows(self, values: np.ndarray) -> np.ndarray:
        """A [row, delay bin] view of the frame's part of `values`, which is centred on it."""
        window = self.layout.window
        lead = (values.shape[-1] - window.size) // 2
        return values[..., lead : lead + window.size].reshape(*values.shape[:-1], *window.shape)

    def with_data(self, belief: Belief | None) -> tuple[ComplexArray, RealArray]:
        """The means and variances of every symbol, given a `belief` about this frame's data."""
        means, variances = self.others.copy(), self.other_variances.copy()
        add_frame(self.layout, belief, self.own_rows(means), self.own_rows(variances), 0)
        return means, variances


def add_frame(
    layout: FrameLayout, belief: Belief | None, means: ComplexArray, variances: RealArray, row: int
) -> None:
    """Add a frame that starts at `row` to `means` and `variances`, both [row, delay bin]."""
    first, stop = max(row, 0), min(row + layout.rows, len(means))
    if first >= stop:
        return
    kept = slice(first - row, stop - row)
    if belief is not None:
        means[first:stop] += belief.rows(layout)[kept]
    variances[first:stop] += layout.data_powers[kept] * (1 if belief is None else belief.variance)


def surroundings(
    layout: FrameLayout, index: int, frames: int, neighbours: Mapping[int, Belief], lead: int
) -> tuple[ComplexArray, RealArray]:
    """`TrainFrame.others` and `other_variances`, for frame `index` of a train of `frames`."""
    columns, gains = layout.grid.delay_bins, layout.pilot_gains(frames)
    margin = -(-lead // columns)
    rows = index * layout.pitch + np.arange(-margin, layout.rows + margin)
    is_sent = (rows >= 0) & (rows < len(gains))
    means = layout.pilot_rows(gains[rows * is_sent] * is_sent)
    # What comes before and after the train is unknown, and taken to be as strong as the data.
    variances = np.zeros(means.shape, np.float32)
    variances[~is_sent] = 1
    variances[rows == len(gains) - 1, layout.grid.strip :] = 1
    for other in (index - 1, index + 1):
        if 0 <= other < frames:
            row = (other - index) * layout.pitch + margin
            add_frame(layout, neighbours.get(other), means, variances, row)
    kept = slice(margin * columns - lead, means.size - (margin * columns - lead))
    return means.ravel()[kept], variances.ravel()[kept]
