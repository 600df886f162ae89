"""The modulator and the whole packet transmitter, beside GNU Radio's ofdm_tx, in bits."""

from collections.abc import Iterator

from gnuradio.tgp.bench.sending import ofdm_sending, packets_sending
from gnuradio.tgp.bench.signals import qpsk_frames
from gnuradio.tgp.bench.timing import MEGABITS, Result, calls_per_cpu_second, graph_cost, through
from gnuradio.tgp.blocks.modulator import zak_modulator
from gnuradio.tgp.blocks.transmitter import packet_transmitter
from gnuradio.tgp.modem.format1.transmitter import Transmitter
from gnuradio.tgp.waveform.waveform import Waveform

_BESIDE = "ofdm_tx, 64 carriers, QPSK"
_FRAMES_PER_CALL = 6


def measure(scale: float) -> Iterator[Result]:
    waveform = Waveform()
    symbols, frames = qpsk_frames(waveform, _FRAMES_PER_CALL), round(5000 * scale) + 1
    count, frame_bits = frames * waveform.symbols_per_frame, 2 * waveform.symbols_per_frame
    cpu = graph_cost(lambda: through(symbols, count, zak_modulator(waveform))).cpu
    calls = calls_per_cpu_second(lambda: waveform.modulate(symbols), scale)
    yield Result(
        "Modulator, QPSK",
        MEGABITS,
        frames * frame_bits / cpu / 1e6,
        _BESIDE,
        _ofdm_bit_rate(frames, frame_bits // 8),
        goal=1,
        kernel=_FRAMES_PER_CALL * frame_bits * calls / 1e6,
    )

    size, packets = Transmitter(waveform, "qpsk", "none").packet_bytes, round(2000 * scale) + 1
    cpu = graph_cost(
        lambda: packets_sending(packet_transmitter(waveform, "qpsk", "none"), packets, size)
    ).cpu
    rate, name = 8 * size * packets / cpu / 1e6, "Whole transmitter, uncoded QPSK"
    yield Result(name, MEGABITS, rate, _BESIDE, _ofdm_bit_rate(packets, size), goal=1)


def _ofdm_bit_rate(packets: int, size: int) -> float:
    """In Mbit per CPU second, for packets of `size` bytes."""
    return 8 * size * packets / graph_cost(lambda: ofdm_sending(packets, size)).cpu / 1e6
