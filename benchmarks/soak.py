"""A long run of air format 2 through transmitter, emulator, receiver and radar, in one flowgraph.

Prints a line for each twentieth of the run. Exits 1 if a frame or a packet is not accounted for, a
delivered packet is wrong, memory grows, or the radar drifts.
"""

import argparse
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import psutil

import pmt
from gnuradio import gr, tgp
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.pdus import pdu_bytes, to_pdu
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import TRAIN

STEPS = 20
DELAY, DOPPLER = 10.3e-6, 700.0  # of the radar's target
# A prime number of sizes, from many packets per frame to many frames per packet.
PACKET_BYTES = (8, 1500, 40, 576, 9, 64, 4000, 200, 1500, 33, 1000)
# Packets between transmitter and receiver. They fill several trains.
IN_FLIGHT = 256
PADDING = 2000
ALLOWED_GROWTH_MB = 10
STALL_SECONDS, POLL_SECONDS = 120, 0.05
CLOSING_TRIES, CLOSING_SECONDS = 10, 10
RANDOM_BYTES = np.random.default_rng(0).bytes(1 << 17)


def payload(number: int) -> bytes:
    """The packet's number, and then bytes that depend on it."""
    first, size = number * 7919 % 65521, PACKET_BYTES[number % len(PACKET_BYTES)]
    return number.to_bytes(8, "little") + RANDOM_BYTES[first : first + size - 8]


def becomes_true(condition: Callable[[], bool], seconds: float) -> bool:
    """It counts polls and not the clock, so a process that was suspended has not stalled."""
    for _ in range(round(seconds / POLL_SECONDS)):
        if condition():
            return True
        time.sleep(POLL_SECONDS)
    return False


class FrameCounter(StreamBlock):
    """Counts the frames that leave the transmitter."""

    def __init__(self) -> None:
        super().__init__("frame_counter", [np.complex64], None)
        self.frames = 0

    def _take(self, port: int, items: Any, tags: list[Tag]) -> None:
        self.frames += sum(pmt.to_long(tag.value) for tag in tags if pmt.eq(tag.key, TRAIN))


class PacketAuditor(Block):
    """Checks each packet's bytes and its order. A gap is a run of packets that did not arrive."""

    def __init__(self) -> None:
        super().__init__("packet_auditor")
        self.delivered = self.wrong = self.gaps = self.lost_bytes = self.expected = 0
        self._add_input_port("pdus", self._on_pdu)

    def _on_pdu(self, message: Any) -> None:
        data = pdu_bytes(message)
        number = int.from_bytes(data[:8], "little")
        if data != payload(number) or number < self.expected:
            self.wrong += 1
            return
        self.gaps += number > self.expected
        self.lost_bytes += sum(len(payload(lost)) for lost in range(self.expected, number))
        self.delivered += 1
        self.expected = number + 1


class RadarAuditor(Block):
    """Sums the errors of delay and Doppler, in standard deviations of the Cramér-Rao bound."""

    def __init__(self) -> None:
        super().__init__("radar_auditor")
        self.frames = self.wrong = 0
        self.errors = np.zeros(2)
        self._add_record_port("targets", self._on_targets)

    def _on_targets(self, found: dict[str, Any]) -> None:
        if found["frame"] == self.frames and len(found["delay"]) == 1:
            errors = np.array([found["delay"][0] - DELAY, found["doppler"][0] - DOPPLER])
            bounds = [found["delay_crlb"][0], found["doppler_crlb"][0]]
            self.errors = self.errors + errors / np.sqrt(bounds)
        else:
            self.wrong += 1
        self.frames += 1


class Soak(gr.top_block):
    def __init__(self, plan: Any, mode: int, snr_db: float) -> None:
        super().__init__("soak")
        rate, self.packets_sent = plan.sample_rate, 0
        train = tgp.PacketTransmitter(plan, mode=mode, sender=1).send(RANDOM_BYTES)
        power = float(np.mean(np.abs(train) ** 2))
        noise = power * rate / plan.bandwidth / 10 ** (snr_db / 10)
        self.transmitter = tgp.packet_transmitter(plan, mode=mode, sender=1, padding=PADDING)
        self.receiver, self.sent = tgp.packet_receiver(plan), FrameCounter()
        self.packets, self.radar = PacketAuditor(), RadarAuditor()
        fading = tgp.dd_channel(rate, None, "veh-a", plan.max_doppler, noise, seed=1)
        target = tgp.dd_channel(rate, [(1, DELAY, DOPPLER)], noise_power=power, seed=2)
        estimator = tgp.dd_estimator(plan.waveform, 20e-6, 2e3)
        self.connect(self.transmitter, self.sent)
        self.connect(self.transmitter, fading, self.receiver)
        self.connect(self.transmitter, (estimator, 0))
        self.connect(self.transmitter, target, (estimator, 1))
        self.msg_connect(self.receiver, "pdus", self.packets, "pdus")
        self.msg_connect(estimator, "targets", self.radar, "targets")

    def send_until(self, frames: int) -> None:
        while self.sent.frames < frames:
            self._wait_until(lambda: self.packets_sent - self.packets.expected < IN_FLIGHT)
            for _ in range(IN_FLIGHT // 8):
                self._send()

    def finish(self) -> None:
        """End with a packet in the most robust mode, from which the receiver learns of all loss."""
        frames = None
        while frames != self.sent.frames:  # until the waiting packets have left
            frames = self.sent.frames
            time.sleep(1)
        self.transmitter.set_mode(0)
        for _ in range(CLOSING_TRIES):  # a fade may take that packet too
            self._send()
            if becomes_true(lambda: self.packets.expected == self.packets_sent, CLOSING_SECONDS):
                break
        self._wait_until(lambda: self.radar.frames >= self.sent.frames)

    def _send(self) -> None:
        self.transmitter.post(pmt.intern("pdus"), to_pdu(pmt.PMT_NIL, payload(self.packets_sent)))
        self.packets_sent += 1

    def _wait_until(self, is_done: Callable[[], bool]) -> None:
        if not becomes_true(is_done, STALL_SECONDS):
            raise RuntimeError(
                f"the run stalled with {self.sent.frames} frames sent, {self.radar.frames} "
                f"sensed, and {self.receiver.counts()} at the receiver"
            )


class Step(NamedTuple):
    """One twentieth of the run."""

    megabytes: float
    frames: int
    biases: Any  # of delay and Doppler, in standard deviations


def run(graph: Soak, frames: int) -> list[Step]:
    print("Frames: sent, received, missing, sensed. Packets: delivered, wrong.")
    print("Memory in MB. Bias of delay and Doppler in standard deviations. CPU seconds.")
    steps, radar = [], graph.radar
    for index in range(1, STEPS + 1):
        sensed, errors = radar.frames, radar.errors
        graph.send_until(frames * index // STEPS)
        count = max(radar.frames - sensed, 1)
        step = Step(
            psutil.Process().memory_info().rss / 1e6, count, (radar.errors - errors) / count
        )
        steps.append(step)
        counts = graph.receiver.counts()
        totals = graph.sent.frames, counts["packets_ok"], counts["packets_missing"], radar.frames
        print(
            *(f"{total:7}" for total in (*totals, graph.packets.delivered, graph.packets.wrong)),
            f"{step.megabytes:7.1f} {step.biases[0]:7.3f} {step.biases[1]:7.3f}",
            f"{time.process_time():7.1f}",
            flush=True,
        )
    graph.finish()
    return steps


def verdicts(graph: Soak, steps: list[Step], frame_bytes: int) -> dict[str, bool]:
    counts, sent, packets = graph.receiver.counts(), graph.sent.frames, graph.packets
    received, missing = counts["packets_ok"], counts["packets_missing"]
    # The first tenth fills the buffers and the caches.
    memory = [step.megabytes for step in steps[STEPS // 10 - 1 :]]
    print(
        f"{sent} frames sent: {received} received, {missing} missing, {graph.radar.frames} sensed. "
        f"{graph.packets_sent} packets sent: {packets.delivered} delivered, {packets.gaps} gaps. "
        f"The radar's bias is {np.round(graph.radar.errors / sent, 3)} standard deviations. "
        f"Memory grew by {max(memory) - memory[0]:.1f} MB. "
        f"{1000 * time.process_time() / sent:.2f} CPU seconds per 1,000 frames."
    )
    # A gap holds the bytes of its missing frames, and the rest of a packet at each end.
    explained_bytes = missing * frame_bytes + 2 * packets.gaps * max(PACKET_BYTES)
    return {
        "every frame was received or counted as missing": received + missing == sent,
        "every frame was sensed, in order": graph.radar.frames == sent and not graph.radar.wrong,
        "no packet was wrong, repeated or out of order": not packets.wrong,
        "only missing frames lost packets": packets.expected == graph.packets_sent
        and packets.gaps <= missing
        and packets.lost_bytes <= explained_bytes,
        "memory is flat": max(memory) - memory[0] < ALLOWED_GROWTH_MB,
        "the radar does not drift": all(
            np.abs(step.biases).max() < 0.02 + 5 / np.sqrt(step.frames) for step in steps
        ),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=200_000, help="at least this many are sent")
    parser.add_argument("--mode", type=int, default=7, help="of the plan `narrow`")
    parser.add_argument("--snr", type=float, default=8, help="in band, in dB. Some frames fail")
    options = parser.parse_args()

    plan = tgp.Plan.load("narrow")
    graph = Soak(plan, options.mode, options.snr)
    graph.start()
    try:
        steps = run(graph, options.frames)
    finally:
        graph.stop()
        graph.wait()
    checks = verdicts(graph, steps, plan.modes[options.mode].frame_bytes)
    for name, passed in checks.items():
        print(f"{name}: {'yes' if passed else 'NO'}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
