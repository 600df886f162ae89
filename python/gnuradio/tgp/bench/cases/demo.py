"""The demo's flowgraph, beside real time."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from gnuradio.tgp.bench.timing import Result, graph_cost
from gnuradio.tgp.flowgraphs.isac import IsacGraph, IsacSettings
from gnuradio.tgp.waveform.waveform import Waveform


def measure(scale: float) -> Iterator[Result]:
    waveform, scenario = Waveform(), IsacSettings(frames=round(1500 * scale) + 1)
    with tempfile.TemporaryDirectory() as folder:

        def build() -> IsacGraph:
            graph = IsacGraph(waveform, scenario)
            graph.log_to(Path(folder, "metrics.jsonl"))
            return graph

        cost = graph_cost(build)
    rate = scenario.frames * waveform.frame_samples / cost.wall
    yield Result(
        "Demo", "MS per second", rate / 1e6, "real time", waveform.sample_rate / 1e6, goal=4
    )
