"""Sensing at the receiver, with no shared clock or carrier.

    python benchmarks/bistatic.py [reflector] [alarms] [direct] [radios] [--frames N]

The plan is `narrow`, and the ends differ by 10 ppm and 20 kHz. The channel and the bounds are
plain NumPy, from tests/bistatic_support.py. SNRs are the direct path's, in band.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

from gnuradio import tgp

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from bistatic_support import Link, errors_of, other_targets
from format2_support import RATE, narrow

PULSES = ("tgp", "gaussian-sinc")
WEAK = 10 ** (-30 / 20)
FRAMES_PER_RUN = 96


def runs(pulse, paths, snr_db, frames, **options):
    """(link, records) for enough bursts, each with other data and noise."""
    for seed in range(-(-frames // FRAMES_PER_RUN)):
        link = Link(narrow(pulse), FRAMES_PER_RUN, paths, snr_db, seed, options.get("mode", 6))
        yield link, link.sensed(false_alarm_rate=options.get("rate", 1e-3))


def row(name, pulse, paths, snr_db, frames, **options):
    """The last of `paths` is the reflector that is measured."""
    ratios, stated, count, sensed, others = [], [], 0, 0, 0
    for link, records in runs(pulse, paths, snr_db, frames, **options):
        errors, bounds, own = errors_of(link, records)
        ratios.append(errors**2 / bounds)
        stated.append(own / bounds)
        count, sensed = count + FRAMES_PER_RUN, sensed + sum(not r["spoiled"] for r in records)
        others += other_targets(link, records)
    ratios, stated = np.concatenate(ratios), np.concatenate(stated)
    line = f"{name:34} {pulse:14} {snr_db:3} dB: {sensed} of {count} sensed, {len(ratios)} found"
    if len(ratios):
        mse, bound = (np.round(10 * np.log10(each.mean(axis=0)), 1) for each in (ratios, stated))
        line += f"; MSE over CRLB {mse} dB, stated bound over CRLB {bound} dB"
    print(f"{line}; {others} others", flush=True)


def reflector(frames):
    for pulse in PULSES:
        for snr_db in (10, 12, 20, 30):
            row("beyond the spread", pulse, [(1, 0, 0), (WEAK, 20.3e-6, 430)], snr_db, frames)
        row("within the spread", pulse, [(1, 0, 0), (WEAK, 2.4e-6, -610)], 20, frames)
        row("static", pulse, [(1, 0, 0), (WEAK, 9.1e-6, 0)], 20, frames)


def alarms(frames):
    for pulse in PULSES:
        for snr_db, rate in (12, 0.1), (30, 0.1), (20, 0.01):
            count = total = 0
            for link, records in runs(pulse, [(1, 0, 0)], snr_db, 2 * frames, rate=rate):
                count, total = count + other_targets(link, records), total + len(records)
            start = time.process_time()
            link.sensed()
            cost = 1e3 * (time.process_time() - start) / FRAMES_PER_RUN
            print(f"{pulse:14} {snr_db} dB, set to {rate}: {count} in {total}; {cost:.0f} ms each")


def direct(frames):
    for pulse in PULSES:
        for under in 10, 18, 25:
            gain = 10 ** (-under / 20)
            paths = [(gain, 0, 0), (1, 12e-6, 300)]
            row(f"direct {under} dB under a reflector", pulse, paths, 25 - under, frames, mode=2)


def faded(link, k_factor, seed):
    """Veh-A at 300 Hz takes the direct path's place."""
    channel = tgp.Emulator(
        RATE, profile="veh-a", max_doppler=300, k_factor=k_factor, seed=seed, bandwidth=1.6e6
    )
    steady = link.echoes[0][0]
    link.heard += np.append(channel.process(steady)[0], channel.flush()) - steady


def with_phase_noise(link, linewidth, seed):
    deviation = np.sqrt(2 * np.pi * linewidth / RATE)
    steps = np.random.default_rng(seed).normal(0, deviation, len(link.heard))
    link.heard *= np.exp(1j * np.cumsum(steps)).astype(np.complex64)


def radios(frames):
    """The reflector is counted by its delay alone, since a fading reference has its own Doppler."""
    faults = [(with_phase_noise, 10), (with_phase_noise, 100), (faded, 10), (faded, 0)]
    for fault, size in faults:
        found, others = [], 0
        for seed in range(max(frames // 128, 1)):
            link = Link(narrow("tgp"), 32, [(1, 0, 0), (WEAK, 20.3e-6, 430)], 20, seed)
            fault(link, size, seed)
            for record in link.sensed():
                targets = np.array([record["delay"], record["doppler"]]).T - (20.3e-6, 430)
                near = targets[np.abs(targets[:, 0]) < 3e-6][:1]
                found.append(near)
                others += len(targets) - len(near)
        delay, doppler = np.std(np.concatenate(found), axis=0)
        print(
            f"{fault.__name__} {size}: found in {sum(map(len, found))} of {len(found)}, scatter "
            f"{1e6 * delay:.2f} us and {doppler:.0f} Hz; {others} others"
        )


if __name__ == "__main__":
    parts = {"reflector": reflector, "alarms": alarms, "direct": direct, "radios": radios}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--frames", type=int, default=384)
    arguments = parser.parse_args()
    for part in arguments.parts:
        parts[part](arguments.frames)
