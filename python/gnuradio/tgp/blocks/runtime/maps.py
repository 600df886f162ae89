"""A delay-Doppler map on a stream: one row of delays per Doppler, behind two tags."""

from collections.abc import Mapping

import pmt
from gnuradio.tgp.arrays import as_list
from gnuradio.tgp.blocks.runtime.messages import to_message
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tags import length_tag
from gnuradio.tgp.sensing.ambiguity import DelayDopplerMap

#: On a map's first cell: a dict of `frame`, the axes `delay` and `doppler`, and with a carrier
#: frequency those in m and m/s.
MAP_AXES = pmt.intern("map_axes")

#: As `metric_axes` gives them.
MetricAxes = Mapping[str, tuple[str, float]]


def coordinates(
    delays: list[float], dopplers: list[float], metric: MetricAxes
) -> dict[str, list[float]]:
    measured = {"delay": delays, "doppler": dopplers}
    return measured | {
        name: [scale * value for value in measured[axis]] for name, (axis, scale) in metric.items()
    }


def map_tags(power_map: DelayDopplerMap, frame: int, metric: MetricAxes) -> list[Tag]:
    axes = coordinates(as_list(power_map.delays), as_list(power_map.dopplers), metric)
    return [length_tag(power_map.power.size), Tag(0, MAP_AXES, to_message({"frame": frame} | axes))]
