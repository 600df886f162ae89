"""PDUs to bursts."""

import math
from collections import deque
from typing import Any

import numpy as np

import pmt
from gnuradio.tgp import checks
from gnuradio.tgp.blocks.runtime.messages import to_message
from gnuradio.tgp.blocks.runtime.pdus import MAX_PDU_BYTES, TX_TIME, burst_tags, is_time, pdu_bytes
from gnuradio.tgp.blocks.runtime.retuning import requested_pulse, waveform_tag
from gnuradio.tgp.blocks.runtime.stream import CHUNK, StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import TRAIN, TRAIN_FRAME
from gnuradio.tgp.modem.format1.transmitter import DEFAULT_MAX_DELAY
from gnuradio.tgp.modem.packet_sources import TrainSource, packet_source
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.waveform.pulses import Pulse, pulse_settings
from gnuradio.tgp.waveform.waveform import Waveform

MAX_PADDING = 1 << 24
MAX_WAITING_BYTES = 1 << 26
MAX_WAITING_PDUS = 1 << 16
_PDUS = pmt.intern("pdus")


class packet_transmitter(StreamBlock):
    """PDUs of bytes on port `pdus` in, bursts out. A long PDU takes several bursts.

    waveform: a `Plan` for air format 2, where packets share frames, or a `Waveform` for format 1.
    mode: one of the plan's modes. None is QPSK at about rate 1/2.
    sender: this transmitter's name in format 2, from 0 to 2^24 - 1. In format 1, the number of
        its first PDU, from 0 to 4095. None takes a random one.
    modulation: "bpsk", "qpsk", "16qam" or "64qam". code: "none", "1/2" or "3/4". In format 1.
    max_delay: seconds from the first path to the last, which sizes format 1's pilot guard.
    amplitude: the peak value of I and of Q, up to 1.
    padding: samples of silence at the end of each PDU's last burst.
    lead_in: samples of silence at the start of every burst, while an amplifier switches on.

    Each burst is tagged `packet_len`, `tx_sob` and `tx_eob`. A `tx_time` in a PDU's metadata
    becomes a tag on its first burst. Each frame of a train is tagged `train_frame`, with its
    period in samples. Port `pulse` works as on the modulator.

    Port `metrics` sends the pulse in use, at the start and after each request for another, with
    `refusal`: why the request was refused, or None. Port `ready` sends a message at the start and
    whenever no more PDUs wait. A source that answers it keeps the link full, with no backlog.
    """

    def __init__(
        self,
        waveform: Waveform | Plan,
        modulation: str = "qpsk",
        code: str = "1/2",
        *,
        max_delay: float = DEFAULT_MAX_DELAY,
        amplitude: float = 1.0,
        padding: int = 0,
        lead_in: int = 0,
        mode: int | None = None,
        sender: int | None = None,
    ) -> None:
        self._padding = checks.whole("padding", padding, 0, MAX_PADDING)
        self._lead_in = checks.whole("lead_in", lead_in, 0, MAX_PADDING)
        super().__init__("packet_transmitter", None, np.complex64)
        format1, warn = (modulation, code, max_delay), self._warn_of_rounding
        self._source = packet_source(
            waveform, format1, mode, sender, amplitude, warn, self._take_pdu
        )
        self._announced, self._announcement = self._source.waveform, list[Tag]()
        self._waiting: deque[tuple[bytes, Any]] = deque()
        self._waiting_bytes = self._dropped = 0
        self._refusal: str | None = None
        self._has_asked = False
        self._add_input_port("pulse", self._on_pulse, is_control=True)
        self._add_input_port("pdus", self._on_pdu)
        self._add_output_port("metrics")
        self._add_output_port("ready")

    def set_pulse(self, pulse: Pulse) -> bool:
        """Use `pulse` from the next burst on. If it does not fit: warn, keep the old one, False."""
        kept, self._refusal = self._source.pulse, None
        try:
            if pulse != kept:
                self._source.transmitter.set_pulse(pulse)
        except ValueError as error:
            self._warn(f"refused {pulse!r} and kept {kept!r}: {error}")
            self._refusal = str(error)
        self._report_pulse()
        return self._refusal is None

    def set_mode(self, mode: int | None) -> None:
        """Use another of the plan's modes from the next burst on. None changes nothing."""
        if mode is None:
            return
        if not isinstance(self._source, TrainSource):
            raise ValueError("mode needs a Plan in place of the Waveform")
        self._source.transmitter.set_mode(mode)

    def _begin(self) -> None:
        self._has_asked = False
        self._report_pulse()

    def _report_pulse(self) -> None:
        if self._has_subscribers("metrics"):
            record = pulse_settings(self._source.pulse) | {"refusal": self._refusal}
            self._publish("metrics", to_message(record))

    def _warn_of_rounding(self, message: str) -> None:
        self._warn(f"{message}; later pulses are rounded alike", "rounding")

    def _on_pulse(self, message: Any) -> None:
        self.set_pulse(requested_pulse(message, self._source.pulse))

    def _on_pdu(self, message: Any) -> None:
        self._has_asked = False
        data = pdu_bytes(message)
        if len(data) > MAX_PDU_BYTES:
            raise ValueError(f"it has {len(data):,} bytes, and the limit is {MAX_PDU_BYTES:,}")
        time = pmt.dict_ref(pmt.car(message), TX_TIME, pmt.PMT_NIL)
        if not (pmt.is_null(time) or is_time(time)):
            raise ValueError("its tx_time is not a tuple of whole seconds (uint64) and a fraction")
        is_full = self._waiting_bytes + len(data) > MAX_WAITING_BYTES
        if is_full or len(self._waiting) >= MAX_WAITING_PDUS:
            self._dropped += 1
            if math.log10(self._dropped).is_integer():
                self._warn(
                    f"PDUs come faster than they can be sent; {self._dropped} dropped so far"
                )
            return
        self._waiting.append((data, None if pmt.is_null(time) else time))
        self._waiting_bytes += len(data)

    def _proceed(self) -> None:
        while self._emitted - self._written < CHUNK and (burst := self._source.next_burst()):
            silence = self._lead_in, self._padding if burst.ends_a_packet else 0
            samples = np.pad(burst.samples, silence) if any(silence) else burst.samples
            if burst.waveform is not self._announced:
                self._announced, self._announcement = burst.waveform, [waveform_tag(burst.waveform)]
            tags = [] if burst.time is None else [Tag(0, TX_TIME, burst.time)]
            tags += self._announcement + burst_tags(len(samples))
            if burst.frames:
                tags.append(Tag(0, TRAIN, pmt.from_long(len(burst.frames))))
            for _, start, length in burst.frames:
                tags.append(Tag(self._lead_in + start, TRAIN_FRAME, pmt.from_long(length)))
            self._emit(samples, sorted(tags, key=lambda tag: tag.offset))
        if not (self._waiting or self._has_asked):
            self._has_asked = True
            self._publish("ready", pmt.PMT_T)

    def _take_pdu(self, may_be_timed: bool) -> tuple[bytes, Any] | None:
        # The last PDUs may arrive just before their sender's end, which stops an idle source.
        while not self._waiting and self.gateway.nmsgs(_PDUS):
            self._handle_message("pdus", self.gateway.delete_head_nowait(_PDUS))
        if not self._waiting or not (may_be_timed or self._waiting[0][1] is None):
            return None
        self._waiting_bytes -= len(self._waiting[0][0])
        return self._waiting.popleft()
