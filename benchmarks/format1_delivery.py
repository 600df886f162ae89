"""Air format 1 on continuous Veh-A, with carrier offsets to 50 kHz and 20 ppm of clock error.

.venv/bin/python benchmarks/format1_delivery.py
"""

import io

import numpy as np

from gnuradio import tgp
from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.channel.resampling import Resampler
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transmitter import Transmitter

# Modulation, code, and the mean power over the noise per sample in dB.
MODES = (("bpsk", "1/2", 7), ("qpsk", "1/2", 10), ("16qam", "3/4", 22), ("64qam", "3/4", 25))
OFFSETS = np.linspace(-50e3, 50e3, 10)
BURSTS_PER_OFFSET = 300
SILENCE = 4000
WAVEFORM = tgp.Waveform()


def through_channel(samples: ComplexArray, snr_db: float, draw: int) -> ComplexArray:
    rate, noise = WAVEFORM.sample_rate, energy(samples) / len(samples) * 10 ** (-snr_db / 10)
    samples = Resampler(1 + (-1) ** draw * 20e-6, 1).process(np.pad(samples, (0, SILENCE)))
    emulator = tgp.Emulator(rate, None, "veh-a", 815, noise, draw, bandwidth=0.85 * rate)
    faded = emulator.process(samples)[0]
    faded *= np.exp(2j * np.pi * OFFSETS[draw] / rate * np.arange(len(faded)))
    return faded


def delivered_packets(transmitter: Transmitter, snr_db: float, draw: int) -> int:
    rng = np.random.default_rng(draw)
    packets = [rng.bytes(transmitter.packet_bytes) for _ in range(BURSTS_PER_OFFSET)]
    bursts = transmitter.send(io.BytesIO(b"".join(packets)).read)
    samples = through_channel(np.concatenate([burst.samples for burst in bursts]), snr_db, draw)
    return len(set(packets) & {burst.data for burst in Receiver(WAVEFORM).process(samples)})


def main() -> None:
    print("| Mode | Ratio | Delivered | Goodput |\n| --- | --- | --- | --- |")
    for modulation, code, snr_db in MODES:
        transmitter = Transmitter(WAVEFORM, modulation, code)
        sent = BURSTS_PER_OFFSET * len(OFFSETS)
        delivered = sum(delivered_packets(transmitter, snr_db, i) for i in range(len(OFFSETS)))
        seconds = sent * transmitter.burst_samples / WAVEFORM.sample_rate
        print(
            f"| {modulation} {code} | {snr_db} dB | {delivered:,} of {sent:,} | "
            f"{8 * transmitter.packet_bytes * delivered / seconds / 1e3:.0f} kbit/s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
