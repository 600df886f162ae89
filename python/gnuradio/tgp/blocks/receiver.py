"""Samples to PDUs."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio.tgp.blocks.runtime.messages import to_message
from gnuradio.tgp.blocks.runtime.pdus import MAX_PDU_BYTES, is_time, time_after, to_pdu
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import RX_TIME, length_tag
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transfers import Ledger, Packet, Reassembler
from gnuradio.tgp.waveform.waveform import Waveform, lattice_of

_CLOCKS_KEPT = 256


class packet_receiver(StreamBlock):
    """Samples in, and each whole PDU out on port `pdus`, with its last burst's quality as metadata.

    Only the lattice and sample rate of `waveform` must be the transmitter's. Port `metrics` sends
    a dict for each burst, failed ones too. With `symbols`, a stream gives the equalised symbols.
    """

    def __init__(self, waveform: Waveform, *, symbols: bool = False) -> None:
        self._receiver = Receiver(waveform)
        super().__init__("packet_receiver", [np.complex64], np.complex64 if symbols else None)
        self._waveform = waveform
        self._ledger, self._reassembler = Ledger(), Reassembler(MAX_PDU_BYTES)
        self._clocks: deque[Tag] = deque(maxlen=_CLOCKS_KEPT)
        self._add_output_port("pdus")
        self._add_output_port("metrics")

    def counts(self) -> dict[str, int]:
        """Bursts so far. The missing are all that were sent and not delivered, as far as known."""
        return self._ledger.counts()

    def _settings(self) -> dict[str, Any]:
        return lattice_of(self._waveform).settings()

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._clocks.extend(tag for tag in tags if pmt.eq(tag.key, RX_TIME) and is_time(tag.value))
        bursts = self._receiver.process(items)
        wants_metrics = bool(bursts) and self._has_subscribers("metrics")
        for burst in bursts:
            packet = self._ledger.add(burst)
            if wants_metrics:
                record = burst.report() | self.counts() | self._time_of(burst)
                self._publish("metrics", to_message(record))
            if burst.attempt is not None and not self._is_sink:
                self._emit(burst.attempt.symbols, [length_tag(len(burst.attempt.symbols))])
            if packet is not None:
                self._deliver(burst, packet)
            elif not wants_metrics and math.log10(self._ledger.failed).is_integer():
                self._warn(f"{burst.error}; {self._ledger.failed} burst(s) failed so far")

    def _deliver(self, burst: Burst, packet: Packet) -> None:
        assert burst.header is not None
        try:
            data = self._reassembler.add(packet)
        except ValueError as error:
            return self._warn(f"{error}, and was dropped; `tgp rx` takes any length")
        if data is not None:
            metadata = burst.quality() | {"transfer": burst.header.transfer} | self._time_of(burst)
            self._publish("pdus", to_pdu(to_message(metadata), data))

    def _time_of(self, burst: Burst) -> dict[str, Any]:
        """By the radio's clock, if it has tagged the stream."""
        clock = next((tag for tag in reversed(self._clocks) if tag.offset <= burst.start), None)
        if clock is None:
            return {}
        time = time_after(clock.value, (burst.start - clock.offset) / self._waveform.sample_rate)
        return {} if time is None else {"rx_time": time}
