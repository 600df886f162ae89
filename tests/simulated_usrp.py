"""Stands in for `gnuradio.uhd`: a full-duplex radio with a clock, leakage and one target."""

import queue
import time

import numpy as np

import pmt
from gnuradio import gr
from gnuradio.tgp.channel.noise import add_noise
from gnuradio.tgp.channel.paths import Paths

RATE, STARTED, LATE = 2e6, 2.25, 50.3
RANGE, VELOCITY = 1500.0, 40.0
_PATHS = Paths.of(
    [(0.5, LATE / RATE, 0), (0.005, LATE / RATE + RANGE / 149.896e6, VELOCITY * 38.693)]
)
_on_air = queue.SimpleQueue()
sent = []


class _Radio(gr.sync_block):
    def __getattr__(self, name):
        is_setting = name.startswith(
            ("set_samp", "set_center", "set_antenna", "set_gain", "set_rx")
        )
        return (lambda *_: None) if is_setting else super().__getattr__(name)


class usrp_sink(_Radio):
    def __init__(self, *_):
        super().__init__("usrp_sink", [np.complex64], None)
        self._samples, self._tags = np.zeros(0, np.complex64), {"tx_time": [], "packet_len": []}

    def work(self, inputs, outputs):
        self._samples = np.append(self._samples, inputs[0])
        for tag in self.get_tags_in_window(0, 0, len(inputs[0])):
            self._tags.get(str(tag.key), []).append(pmt.to_python(tag.value))
        times, lengths = self._tags.values()
        while lengths and len(self._samples) >= lengths[0]:
            burst, self._samples = np.split(self._samples, [lengths.pop(0)])
            sent.append(burst)
            start = round((sum(times.pop(0)) - STARTED) * RATE)
            _on_air.put((start, _PATHS.apply(np.pad(burst, (0, 200)), RATE)))
        return len(inputs[0])


class usrp_source(_Radio):
    def __init__(self, *_):
        super().__init__("usrp_source", None, [np.complex64])
        self._echoes, self._rng = [], np.random.default_rng(0)

    def work(self, inputs, outputs):
        time.sleep(0.01)  # well under real time, so that a busy machine sends nothing late
        first, heard = self.nitems_written(0), outputs[0][:4096]
        if first == 0:
            started = pmt.make_tuple(pmt.from_uint64(int(STARTED)), pmt.from_double(STARTED % 1))
            self.add_item_tag(0, 0, pmt.intern("rx_time"), started)
        while not _on_air.empty():
            self._echoes.append(_on_air.get())
        self._echoes = [(start, echo) for start, echo in self._echoes if start + len(echo) > first]
        heard[:] = 0
        for start, echo in self._echoes:
            part = echo[max(first - start, 0) : max(first + len(heard) - start, 0)]
            heard[max(start - first, 0) :][: len(part)] += part
        add_noise(heard, 1e-5, self._rng)
        return len(heard)


def stream_args(**_):
    return None
