"""PDUs to bursts."""

import io
import itertools
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

import pmt
from gnuradio.tgp import checks
from gnuradio.tgp.blocks.runtime.pdus import MAX_PDU_BYTES, TX_TIME, burst_tags, is_time, pdu_bytes
from gnuradio.tgp.blocks.runtime.retuning import requested_pulse, waveform_tag
from gnuradio.tgp.blocks.runtime.stream import CHUNK, StreamBlock, Tag
from gnuradio.tgp.modem.format1.transmitter import DEFAULT_MAX_DELAY, SentBurst, Transmitter
from gnuradio.tgp.waveform.pulses import Pulse
from gnuradio.tgp.waveform.waveform import Waveform

MAX_PADDING = 1 << 24
MAX_WAITING_BYTES = 1 << 26
MAX_WAITING_PDUS = 1 << 16
_PDUS = pmt.intern("pdus")


class packet_transmitter(StreamBlock):
    """PDUs of bytes on port `pdus` in, bursts out. A long PDU takes several bursts.

    modulation: "bpsk", "qpsk", "16qam" or "64qam". code: "none", "1/2" or "3/4".
    max_delay: seconds from the first path to the last, which sizes the pilot's guard.
    amplitude: the peak value of I and of Q, up to 1.
    padding: samples of silence at the end of each PDU's last burst.
    lead_in: samples of silence at the start of every burst, while an amplifier switches on.

    Each burst is tagged `packet_len`, `tx_sob` and `tx_eob`. A `tx_time` in a PDU's metadata
    becomes a tag on its first burst. Port `pulse` works as on the modulator.
    """

    def __init__(
        self,
        waveform: Waveform,
        modulation: str = "qpsk",
        code: str = "1/2",
        *,
        max_delay: float = DEFAULT_MAX_DELAY,
        amplitude: float = 1.0,
        padding: int = 0,
        lead_in: int = 0,
    ) -> None:
        self._padding = checks.whole("padding", padding, 0, MAX_PADDING)
        self._lead_in = checks.whole("lead_in", lead_in, 0, MAX_PADDING)
        super().__init__("packet_transmitter", None, np.complex64)
        self._transmitter = Transmitter(
            waveform, modulation, code, max_delay, amplitude, self._warn_of_rounding
        )
        self._announced, self._announcement = self._transmitter.waveform, list[Tag]()
        self._waiting: deque[tuple[bytes, Any]] = deque()
        self._waiting_bytes = self._dropped = 0
        self._numbers = itertools.count()
        self._bursts: Iterator[SentBurst] = iter(())
        self._time = pmt.PMT_NIL
        self._add_input_port("pulse", self._on_pulse, is_control=True)
        self._add_input_port("pdus", self._on_pdu)

    def set_pulse(self, pulse: Pulse) -> bool:
        """Use `pulse` from the next burst on. If it does not fit: warn, keep the old one, False."""
        kept = self._transmitter.waveform.pulse
        try:
            if pulse != kept:
                self._transmitter.set_pulse(pulse)
        except ValueError as error:
            self._warn(f"refused {pulse!r} and kept {kept!r}: {error}")
            return False
        return True

    def _warn_of_rounding(self, message: str) -> None:
        self._warn(f"{message}; later pulses are rounded alike", "rounding")

    def _on_pulse(self, message: Any) -> None:
        self.set_pulse(requested_pulse(message, self._transmitter.waveform.pulse))

    def _on_pdu(self, message: Any) -> None:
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
        self._waiting.append((data, time))
        self._waiting_bytes += len(data)

    def _proceed(self) -> None:
        while self._emitted - self._written < CHUNK and (burst := self._next_burst()):
            silence = self._lead_in, self._padding if burst.header.is_last else 0
            samples = np.pad(burst.samples, silence) if any(silence) else burst.samples
            if burst.waveform is not self._announced:
                self._announced, self._announcement = burst.waveform, [waveform_tag(burst.waveform)]
            timed = [] if pmt.is_null(self._time) else [Tag(0, TX_TIME, self._time)]
            self._time = pmt.PMT_NIL
            self._emit(samples, timed + self._announcement + burst_tags(len(samples)))

    def _next_burst(self) -> SentBurst | None:
        if burst := next(self._bursts, None):
            return burst
        # The last PDUs may arrive just before their sender's end, which stops an idle source.
        while not self._waiting and self.gateway.nmsgs(_PDUS):
            self._handle_message("pdus", self.gateway.delete_head_nowait(_PDUS))
        if not self._waiting:
            return None
        data, self._time = self._waiting.popleft()
        self._waiting_bytes -= len(data)
        self._bursts = self._transmitter.send(io.BytesIO(data).read, next(self._numbers))
        return next(self._bursts)
