"""The modem on arrays: packets of bytes to samples, and back, in either air format."""

import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ArrayLike, ComplexArray
from gnuradio.tgp.modem.format1.transmitter import DEFAULT_MAX_DELAY
from gnuradio.tgp.modem.packet_sinks import Arrival, packet_sink
from gnuradio.tgp.modem.packet_sources import packet_source
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.waveform.waveform import Waveform

_MAX_PACKET_BYTES = 1 << 28
# A long array is read in pieces, so that the receiver does not copy all of it.
_CHUNK_SAMPLES = 1 << 17


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


class PacketTransmitter:
    """Packets to samples. The arguments are those of the block `packet_transmitter`.

    waveform: a `Plan` for air format 2, with a `mode`; or a `Waveform` for air format 1, with a
        `modulation`, a `code` and a `max_delay` in s.
    amplitude: the peak value of I and of Q, up to 1.
    sender: this transmitter's number. None takes a random one, so give it to repeat a run exactly.
    """

    def __init__(
        self,
        waveform: Waveform | Plan,
        modulation: str = "qpsk",
        code: str = "1/2",
        *,
        max_delay: float = DEFAULT_MAX_DELAY,
        amplitude: float = 1.0,
        mode: int | None = None,
        sender: int | None = None,
    ) -> None:
        waiting = self._waiting = deque[bytes]()
        self._source = packet_source(
            waveform,
            (modulation, code, max_delay),
            mode,
            sender,
            amplitude,
            _warn,
            lambda may_be_timed: (waiting.popleft(), None) if waiting else None,
        )

    def send(self, *packets: bytes) -> ComplexArray:
        """The samples of whole bursts that carry `packets`, back to back, as flat complex64."""
        self._waiting.extend([_checked_bytes(packet) for packet in packets])
        bursts = [burst.samples for burst in iter(self._source.next_burst, None)]
        return np.concatenate([np.zeros(0, np.complex64), *bursts])


def _checked_bytes(packet: Any) -> bytes:
    is_byte_array = isinstance(packet, np.ndarray) and packet.dtype == np.uint8
    if not (is_byte_array or isinstance(packet, bytes | bytearray | memoryview)):
        raise ValueError(
            f"a packet must be bytes or an array of uint8, not {type(packet).__name__}; "
            "give several as send(*packets)"
        )
    data = packet.tobytes() if is_byte_array else bytes(packet)
    if len(data) > _MAX_PACKET_BYTES:
        raise ValueError(f"a packet has {len(data):,} bytes; the limit is {_MAX_PACKET_BYTES:,}")
    return data


class ReceivedPacket(NamedTuple):
    """A packet that passed its checks, and the quality of its last frame."""

    data: bytes
    metadata: dict[str, Any]


class PacketReceiver:
    """Samples to packets. It finds the bursts, the carrier offset and the channel by itself.

    waveform: the transmitter's `Plan`, or for air format 1 a `Waveform` with its lattice and rate.
    frequency_offset: a known carrier offset in Hz, which is removed before the search.
    on_frame: is called with a dict of each frame's metrics, for failed frames too.
    """

    def __init__(
        self,
        waveform: Waveform | Plan,
        *,
        frequency_offset: float = 0.0,
        on_frame: Callable[[dict[str, Any]], None] | None = None,
    ) -> None:
        self._new_sink = lambda: packet_sink(waveform, _MAX_PACKET_BYTES, _warn, frequency_offset)
        self._sink, self._on_frame = self._new_sink(), on_frame
        self._earlier_counts = Counter[str]()
        self._has_ended = False

    def receive(self, samples: ArrayLike, *, more: bool = False) -> list[ReceivedPacket]:
        """The whole packets in `samples`.

        With `more`, the stream continues in the next call, which may complete a packet. Without it
        the stream ends here, and the next call begins another.
        """
        stream = np.asarray(samples)
        if stream.dtype.kind not in "iufc":
            raise ValueError(
                f"samples must be an array of numbers, not {type(samples).__name__}; "
                "read_recording reads a file"
            )
        if not np.iscomplexobj(stream) and stream.size and stream.any():
            raise ValueError("samples must be complex; FromAudio makes them from real audio")
        if self._has_ended:
            self._earlier_counts, self._sink = Counter(self.counts()), self._new_sink()
        self._has_ended, packets, stream = not more, [], stream.ravel()
        for start in range(0, len(stream), _CHUNK_SAMPLES):
            chunk = stream[start : start + _CHUNK_SAMPLES].astype(np.complex64)
            packets += self._packets_of(self._sink.process(chunk))
        return packets if more else packets + self._packets_of(self._sink.flush())

    def counts(self) -> dict[str, int]:
        """Frames so far. The missing are all that were sent and not delivered, as far as known."""
        counts = self._sink.counts.counts()
        return {name: count + self._earlier_counts[name] for name, count in counts.items()}

    def _packets_of(self, arrivals: Iterable[Arrival]) -> list[ReceivedPacket]:
        packets = []
        for arrival in arrivals:
            if self._on_frame is not None:
                self._on_frame(arrival.report())
            packets += [ReceivedPacket(*packet) for packet in arrival.packets]
        return packets
