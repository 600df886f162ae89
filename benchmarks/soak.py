"""A long run through transmitter, emulator, receiver and radar.

Prints memory, the frames accounted for, and the radar's bias, for each tenth of the run. Exits 1
if a frame is unaccounted for, a delivered packet is wrong, memory grows, or the radar drifts.
"""

import argparse
import sys
import time
import zlib
from typing import Any

import numpy as np
import psutil

import pmt
from gnuradio import gr, tgp
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import from_message

DELAY, DOPPLER = 10.3e-6, 700.0
IN_FLIGHT = 256
ALLOWED_GROWTH_MB = 10


def payload(number: int) -> bytes:
    body = number.to_bytes(8, "little")
    return body + zlib.crc32(body).to_bytes(4, "little")


class Auditor(Block):
    """Checks each packet that arrives, and sums the radar's errors in deviations of its bound."""

    def __init__(self) -> None:
        super().__init__("auditor")
        self.delivered = self.wrong = self.sensed = self.out_of_turn = 0
        self.errors = np.zeros(2)
        self._last = -1
        self._add_input_port("pdus", self._on_pdu)
        self._add_input_port("targets", self._on_targets)

    def _on_pdu(self, message: Any) -> None:
        data = bytes(pmt.u8vector_elements(pmt.cdr(message)))
        number = int.from_bytes(data[:8], "little")
        self.wrong += data != payload(number) or number <= self._last
        self.delivered += 1
        self._last = number

    def _on_targets(self, message: Any) -> None:
        found = from_message(message)
        self.out_of_turn += found["frame"] != self.sensed
        error = np.array([found["delay"][0] - DELAY, found["doppler"][0] - DOPPLER])
        self.errors = self.errors + error / np.sqrt(found["delay_crlb"] + found["doppler_crlb"])
        self.sensed += 1


class Soak(gr.top_block):
    def __init__(self, waveform: Any) -> None:
        super().__init__("soak")
        rate = waveform.sample_rate
        self.transmitter = tgp.packet_transmitter(waveform)
        self.receiver, self.auditor = tgp.packet_receiver(waveform), Auditor()
        fading = tgp.dd_channel(rate, profile="veh-a", max_doppler=815, noise_power=1e-5, seed=1)
        target = tgp.dd_channel(rate, [(1, DELAY, DOPPLER)], noise_power=0.05, seed=2)
        radar = tgp.dd_estimator(waveform, 20e-6, 2e3)
        self.connect(self.transmitter, fading, self.receiver)
        self.connect(self.transmitter, (radar, 0))
        self.connect(self.transmitter, target, (radar, 1))
        self.msg_connect(self.receiver, "pdus", self.auditor, "pdus")
        self.msg_connect(radar, "targets", self.auditor, "targets")

    def send(self, numbers: range) -> None:
        """Returns once the radar has seen them all."""
        for number in numbers:
            self._wait_for(number - IN_FLIGHT)
            data = pmt.init_u8vector(12, list(payload(number)))
            self.transmitter.post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, data))
        self._wait_for(numbers.stop)

    def _wait_for(self, frames: int) -> None:
        deadline = time.monotonic() + 120
        while self.auditor.sensed < frames:
            if time.monotonic() > deadline:
                raise RuntimeError(f"the run stalled at frame {self.auditor.sensed}")
            time.sleep(0.05)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=1_000_000)
    parser.add_argument("--doppler-bins", type=int, default=48, help="fewer make shorter frames")
    options = parser.parse_args()
    tenth = options.frames // 10

    graph = Soak(tgp.Waveform(doppler_bins=options.doppler_bins))
    auditor, memory, biases = graph.auditor, [], []
    graph.start()
    print("frames sensed, delivered, wrong; MB; delay and Doppler bias in deviations; CPU s")
    try:
        for first in range(0, 10 * tenth, tenth):
            before = auditor.errors
            graph.send(range(first, first + tenth))
            memory.append(psutil.Process().memory_info().rss / 1e6)
            biases.append((auditor.errors - before) / tenth)
            counts = auditor.sensed, auditor.delivered, auditor.wrong
            figures = memory[-1], *biases[-1], time.process_time()
            print(*counts, *(f"{figure:.3f}" for figure in figures), flush=True)
        time.sleep(2)  # for the receiver, which may be a little behind the radar
    finally:
        graph.stop()
        graph.wait()

    counts = graph.receiver.counts()
    print(counts)
    checks = {
        "every frame accounted for": counts["packets_ok"] == auditor.delivered
        and auditor.delivered + counts["packets_missing"] == auditor.sensed == 10 * tenth,
        "none wrong or out of turn": not (auditor.wrong or auditor.out_of_turn),
        "flat memory": max(memory) - memory[0] < ALLOWED_GROWTH_MB,
        "no drift": np.abs(biases).max() < 0.02 + 5 / np.sqrt(tenth),
    }
    for name, passed in checks.items():
        print(f"{name}: {'yes' if passed else 'NO'}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
