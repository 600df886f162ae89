"""How soon the tuner settles and how still it holds, on the real modem.

Run: .venv/bin/python benchmarks/tuner_steadiness.py
"""

import argparse
import dataclasses
import io

import numpy as np

from gnuradio import tgp
from gnuradio.tgp.arrays import energy
from gnuradio.tgp.files.pulse_table import PulseTable
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transmitter import Transmitter
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.tuning.demand import NEEDS
from gnuradio.tgp.tuning.tuner import DEFAULT_TABLE, LinkMeasurement, Tuner

# RMS delay spread, largest Doppler, and SNR with the default pulse. Each follows the one before.
CHANNELS = [
    (370e-9, 815, 15),
    (1e-6, 200, 25),
    (100e-9, 2000, 15),
    (370e-9, 200, 25),
    (1e-6, 2000, 15),
    (100e-9, 815, 25),
    (190e-9, 400, 20),  # on the edge of a cell in every axis
    (370e-9, 50, 15),
    (370e-9, 5, 25),
]
SETTLING = 50


def retunes(demand: str, frames: int, seed: int) -> list[list[int]]:
    """For each channel, the frames after which the tuner changed the pulse."""
    waveform, rng = tgp.Waveform(), np.random.default_rng(seed)
    transmitter, receiver = Transmitter(waveform, warn=lambda message: None), Receiver(waveform)
    tuner = Tuner(waveform, PulseTable.read(DEFAULT_TABLE), demand)

    def burst() -> np.ndarray:
        return next(transmitter.send(io.BytesIO(rng.bytes(50)).read)).samples

    symbol = energy(burst()[-waveform.frame_samples :]) / waveform.symbols_per_frame
    found = []
    for delay, doppler, snr_db in CHANNELS:
        model = ChannelScenario("veh-a", doppler, rms_delay=delay).model()
        emulator = tgp.Emulator(
            waveform.sample_rate,
            dataclasses.replace(model, per_frame=False),
            noise_power=symbol / 10 ** (snr_db / 10),
            seed=int(rng.integers(1 << 31)),
        )
        found.append([])
        for frame in range(frames):
            for received in receiver.process(emulator.process(burst())[0]):
                measurement = LinkMeasurement(*map(received.quality().get, LinkMeasurement._fields))
                if measurement.snr_db is not None and (pulse := tuner.observe(measurement)):
                    transmitter.set_pulse(pulse)
                    found[-1].append(frame + 1)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=550, help="in each channel")
    frames = parser.parse_args().frames
    runs = [retunes(demand, frames, seed) for seed, demand in enumerate(NEEDS)]
    print(f"| Channel | Settled after, frames | Retunes in the next {frames - SETTLING} |")
    print("| --- | --- | --- |")
    for (delay, doppler, snr_db), *changes in zip(CHANNELS, *runs, strict=True):
        early = [
            max([frame for frame in each if frame <= SETTLING], default="-") for each in changes
        ]
        late = [sum(frame > SETTLING for frame in each) for each in changes]
        cells = (", ".join(map(str, column)) for column in (early, late))
        print(f"| {1e9 * delay:,.0f} ns, {doppler:,} Hz, {snr_db} dB | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
