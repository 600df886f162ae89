"""Converts detections to the messages of the gr-radar toolbox."""

import math
from typing import Any

import numpy as np

import pmt
from gnuradio.tgp import checks
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import from_message
from gnuradio.tgp.blocks.runtime.tags import RX_TIME
from gnuradio.tgp.sensing.track_report import AXES, table_of


class gr_radar_adapter(Block):
    """Port `targets` takes the dicts of a `dd_estimator` that has a carrier frequency.

    Port `radar` sends gr-radar's list for each estimate: `rx_time`, then `range` (m), `velocity`
    (m/s, positive when approaching) and `power` (linear), strongest target first.
    """

    def __init__(self) -> None:
        super().__init__("gr_radar_adapter")
        self._add_input_port("targets", self._on_targets)
        self._add_output_port("radar")

    def _on_targets(self, message: Any) -> None:
        estimates = from_message(message)
        if estimates.get("integrated") == 0:
            return
        fraction, seconds = math.modf(checks.within("time", estimates.get("time"), 0, 1e15))
        table = table_of(estimates, *AXES, "power_db")
        table[:, 2] = 10 ** (np.minimum(table[:, 2], 380) / 10)
        time = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))
        entries = [
            pmt.list2(pmt.intern(name), pmt.init_f32vector(len(column), column.tolist()))
            for name, column in zip((*AXES, "power"), table.T, strict=True)
        ]
        self._publish("radar", pmt.list4(pmt.list2(RX_TIME, time), *entries))
