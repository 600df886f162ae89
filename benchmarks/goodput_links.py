"""Goodput of the packet modem and of GNU Radio's OFDM modem, through the same channel."""

import io
from dataclasses import dataclass
from unittest import mock

import numpy as np

import pmt
from gnuradio import blocks, digital, gr, tgp
from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.bench.ofdm import ofdm_receiver, ofdm_samples
from gnuradio.tgp.channel.resampling import Resampler
from gnuradio.tgp.coding.convolutional import Coder
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transmitter import Transmitter

#: The ratio of signal to noise is stated for samples at this rate, which fixes the noise density.
REFERENCE_RATE = 1.92e6
#: 52 of 64 carriers, and the empty one between them.
OFDM_OCCUPIED = 53 / 64
_SILENCE = 4000
_CRC_BYTES = 4


@dataclass(frozen=True)
class SimulatedChannel:
    """Veh-A that fades continuously. `snr_db` is the mean power over the noise per sample."""

    snr_db: float
    max_doppler: float
    seed: int = 0
    carrier_offset: float = 0.0
    clock_error: float = 0.0

    def carry(self, samples: ComplexArray, rate: float) -> ComplexArray:
        noise = energy(samples) / len(samples) * 10 ** (-self.snr_db / 10) * rate / REFERENCE_RATE
        samples = np.pad(samples, (0, _SILENCE))
        if self.clock_error:
            samples = Resampler(1 + self.clock_error, 1).process(samples)
        emulator = tgp.Emulator(
            rate, None, "veh-a", self.max_doppler, noise, self.seed, bandwidth=0.85 * rate
        )
        faded = emulator.process(samples)[0]
        if self.carrier_offset:
            faded *= np.exp(2j * np.pi * self.carrier_offset / rate * np.arange(len(faded)))
        return faded


@dataclass(frozen=True)
class Delivery:
    sent: int
    delivered: int
    goodput: float  # bits per second


def zak_otfs(
    channel: SimulatedChannel,
    seconds: float,
    modulation: str,
    code: str,
    frame_samples: int | None = None,
) -> Delivery:
    waveform = tgp.Waveform(frame_samples=frame_samples)
    transmitter = Transmitter(waveform, modulation, code)
    count = round(seconds * waveform.sample_rate / transmitter.burst_samples)
    packets = _packets(count, transmitter.packet_bytes, channel.seed)
    bursts = transmitter.send(io.BytesIO(b"".join(packets)).read)
    samples = np.concatenate([burst.samples for burst in bursts])
    received = Receiver(waveform).process(channel.carry(samples, waveform.sample_rate))
    return _delivery(
        packets, [burst.data for burst in received], len(samples) / waveform.sample_rate
    )


def ofdm(
    channel: SimulatedChannel, seconds: float, rate: float, packet_bytes: int, code: str
) -> Delivery:
    """With a code, the modem's own is wrapped round ofdm_tx and ofdm_rx, with room for a CRC.

    Its decoder gets hard decisions, since that is all the stock equaliser gives.
    """
    coder = None if code == "none" else Coder(code, 16 * (packet_bytes + _CRC_BYTES + 1))

    def on_air(packet: bytes) -> bytes:
        return packet if coder is None else np.packbits(coder.encode(packet)).tobytes()

    size = len(on_air(bytes(packet_bytes)))
    count = round(seconds * rate / len(ofdm_samples([bytes(size)])))
    packets = _packets(count, packet_bytes, channel.seed)
    samples = ofdm_samples([on_air(packet) for packet in packets])
    received = [
        each[:size] for each in _ofdm_packets(channel.carry(samples, rate)) if len(each) >= size
    ]
    if coder is not None:
        soft = (np.unpackbits(np.frombuffer(each, np.uint8)) - np.float32(0.5) for each in received)
        received = [coder.decode(each)[:packet_bytes] for each in soft]
    return _delivery(packets, received, len(samples) / rate)


def _ofdm_packets(samples: ComplexArray) -> list[bytes]:
    """Every packet whose header ofdm_rx reads, before its CRC drops the damaged ones."""
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    with mock.patch.object(digital.ofdm_txrx.digital, "crc32_bb", lambda *_: blocks.copy(1)):
        receiver = ofdm_receiver(graph)
    graph.connect(blocks.vector_source_c(samples), receiver, sink)
    graph.run()
    data = bytes(sink.data())
    lengths = [tag for tag in sink.tags() if pmt.eq(tag.key, pmt.intern("packet_len"))]
    return [data[tag.offset : tag.offset + pmt.to_long(tag.value)] for tag in lengths]


def _packets(count: int, size: int, seed: int) -> list[bytes]:
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for _ in range(count)]


def _delivery(sent: list[bytes], received: list, seconds: float) -> Delivery:
    delivered = set(sent) & set(received)
    return Delivery(len(sent), len(delivered), 8 * sum(map(len, delivered)) / seconds)
