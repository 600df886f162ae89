"""Frames delivered under interference, on continuous Veh-A at 815 Hz, in either air format.

.venv/bin/python benchmarks/interference.py 1
.venv/bin/python benchmarks/interference.py 2
"""

import io
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft

from gnuradio import tgp
from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transmitter import Transmitter
from gnuradio.tgp.modem.format2.file_transmitter import FileTransmitter
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.format2.reports import ReceivedFrame
from gnuradio.tgp.modem.plan import parameters_of

RATE, BANDWIDTH, FRAMES, CHUNK = 1.92e6, 690e3, 200, 1 << 16
# Modulation, code, and the SNR in band in dB.
FORMAT_1_MODES = (("qpsk", "1/2", 14.4), ("16qam", "3/4", 26.4), ("64qam", "3/4", 29.4))
# Net bits per second and hertz, and the SNR in band in dB.
FORMAT_2_MODES = ((1.0, 10.0), (3.0, 20.0), (5.3, 31.0))


class Link(NamedTuple):
    name: str
    samples: ComplexArray  # of unit power
    snr_db: float
    delivered: Callable[[list[ComplexArray]], int]


class Band(NamedTuple):
    """Levels are in dB over the signal, frequencies in Hz, and drifts in Hz per second."""

    carriers: tuple[tuple[float, float, float], ...] = ()  # frequency, level, drift
    neighbour: tuple[float, float, float] | None = None  # lowest, highest, level
    impulses: tuple[float, float] | None = None  # length and mean spacing in seconds, 30 dB up
    leak_db: float | None = None  # the sender's own carrier, which fades with the signal
    offset: float = 17e3


FOUR_CARRIERS = ((-200e3, 10, 1e3), (-41e3, 10, -2e4), (90e3, 5, 3e4), (0, 0, 0))
BANDS = {
    "Clean": Band(),
    "Carriers 125 kHz apart": Band(offset=125e3),
    "A carrier at 400 kHz, +35 dB": Band(carriers=((400e3, 35, 0),)),
    "Noise from 420 to 900 kHz, +35 dB": Band(neighbour=(420e3, 900e3, 35)),
    "A carrier in the band, +10 dB": Band(carriers=((100e3, 10, 0),)),
    "The same, -15 dB": Band(carriers=((100e3, -15, 0),)),
    "Three drifting carriers to +10 dB, and DC": Band(carriers=FOUR_CARRIERS),
    "The sender's leak, -10 dB": Band(leak_db=-10),
    "The same, +10 dB": Band(leak_db=10),
    "Impulses of 10 us every 5 ms": Band(impulses=(10e-6, 5e-3)),
    "Impulses of 1 us every 0.5 ms": Band(impulses=(1e-6, 0.5e-3)),
    "The noise, the carrier and the long impulses": Band(
        ((100e3, 10, 0),), (420e3, 900e3, 35), (10e-6, 5e-3)
    ),
}


def unit_power(samples: ComplexArray) -> ComplexArray:
    return samples / np.sqrt(energy(samples) / len(samples))


def received(link: Link, band: Band) -> ComplexArray:
    rng, sent = np.random.default_rng(0), link.samples
    if band.leak_db is not None:
        sent = sent + 10 ** (band.leak_db / 20)
    noise = RATE / BANDWIDTH * 10 ** (-link.snr_db / 10)
    emulator = tgp.Emulator(RATE, None, "veh-a", 815, noise, 0, bandwidth=0.84 * RATE)
    samples = emulator.process(np.pad(sent, 4000))[0].astype(complex)
    count = len(samples)
    seconds = (np.arange(count) - count / 2) / RATE
    samples *= np.exp(2j * np.pi * band.offset * seconds)
    for frequency, level_db, drift in band.carriers:
        cycles = frequency * seconds + drift / 2 * seconds**2
        samples += 10 ** (level_db / 20) * np.exp(2j * np.pi * cycles)
    if band.neighbour is not None:
        (low, high, level_db), size = band.neighbour, scipy.fft.next_fast_len(count)
        frequencies = scipy.fft.fftfreq(size, 1 / RATE)
        spectrum = (
            rng.normal(size=2 * size).view(complex) * (low < frequencies) * (frequencies < high)
        )
        samples += 10 ** (level_db / 20) * unit_power(scipy.fft.ifft(spectrum)[:count])
    if band.impulses is not None:
        length, spacing = (round(each * RATE) for each in band.impulses)
        hit = rng.integers(count - length, size=(count // spacing, 1)) + np.arange(length)
        samples[hit.ravel()] += np.sqrt(1000 / 2) * rng.normal(size=2 * hit.size).view(complex)
    return samples.astype(np.complex64)


def format_1_link(modulation: str, code: str, snr_db: float) -> Link:
    transmitter = Transmitter(tgp.Waveform(), modulation, code)
    data = np.random.default_rng(0).bytes(FRAMES * transmitter.packet_bytes)
    samples = np.concatenate([burst.samples for burst in transmitter.send(io.BytesIO(data).read)])

    def delivered(chunks: list[ComplexArray]) -> int:
        receiver = Receiver(tgp.Waveform())
        return sum(burst.error is None for each in chunks for burst in receiver.process(each))

    return Link(f"{modulation} {code}", unit_power(samples), snr_db, delivered)


def format_2_link(bits_per_hz: float, snr_db: float) -> Link:
    plan = tgp.Plan(BANDWIDTH, 2.6e-6, 815, pulse="gaussian-sinc", sample_rate=RATE)
    mode = next(each for each in plan.modes if each.net_rate >= bits_per_hz * BANDWIDTH)
    data = np.random.default_rng(0).bytes((FRAMES + 5) * mode.frame_bytes)
    pieces = FileTransmitter(parameters_of(plan), io.BytesIO(data), mode.mode)
    samples = np.concatenate([piece.samples for piece in pieces])

    def delivered(chunks: list[ComplexArray]) -> int:
        receiver = TrainReceiver(parameters_of(plan))
        reports = (report for each in chunks for report in receiver.process(each))
        passed = {r.number for r in reports if isinstance(r, ReceivedFrame) and r.error is None}
        return len(passed & set(range(FRAMES)))

    coding = parameters_of(plan).modes[mode.mode]
    name = f"{2**coding.bits_per_symbol}-QAM {coding.code_rate:.2f}"
    return Link(name, unit_power(samples), snr_db, delivered)


def main() -> None:
    if sys.argv[1:] == ["2"]:
        links = [format_2_link(*mode) for mode in FORMAT_2_MODES]
    else:
        links = [format_1_link(*mode) for mode in FORMAT_1_MODES]
    print("| Band |", *(f"{link.name}, {link.snr_db:g} dB |" for link in links), "CPU |")
    print("| --- " * (len(links) + 2) + "|")
    clean_seconds = None
    for name, band in BANDS.items():
        cells, seconds = [], 0.0
        for link in links:
            samples = received(link, band)
            chunks = [samples[start : start + CHUNK] for start in range(0, len(samples), CHUNK)]
            began = time.process_time()
            cells.append(f"{100 * link.delivered(chunks) / FRAMES:g}% |")
            seconds += time.process_time() - began
        clean_seconds = clean_seconds or seconds
        print(f"| {name} |", *cells, f"{seconds / clean_seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
