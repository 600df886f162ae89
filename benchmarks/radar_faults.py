"""The radar with imperfect radios: python benchmarks/radar_faults.py [distortion] [slips]

The sent signal is the modem's bursts, and the radios are the emulator's.
"""

import argparse
import io
import math

import numpy as np

from gnuradio import tgp
from gnuradio.tgp.channel.noise import add_noise
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.channel.radios import StreamRadios
from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY
from gnuradio.tgp.modem.format1.transmitter import Transmitter
from gnuradio.tgp.sensing.ambiguity import SearchLimits
from gnuradio.tgp.sensing.radar import Radar
from gnuradio.tgp.sensing.recorded import Recordings

WAVEFORM = tgp.Waveform()
RATE = WAVEFORM.sample_rate
DELAY, DOPPLER, TARGET_DB, LEAKAGE_DB = 20e-6, 700, 25, 75
IQ = {"iq_gain_db": 0.5, "iq_phase_deg": 3}
RADIOS = {
    "Perfect": {},
    "Amplifier, 20 dB back-off": {"backoff_db": 20},
    "Amplifier, 10 dB back-off": {"backoff_db": 10},
    "Amplifier, 5 dB back-off": {"backoff_db": 5},
    "IQ imbalance, 0.5 dB and 3 degrees": IQ,
    "Phase noise, 0.01 Hz linewidth": {"linewidth": 0.01},
    "Phase noise, 1 Hz": {"linewidth": 1},
    "Phase noise, 10 Hz": {"linewidth": 10},
    "10 dB back-off, that imbalance and 1 Hz": {"backoff_db": 10, "linewidth": 1, **IQ},
}


def bursts(count, rng):
    """Each with unit mean power."""
    transmitter = Transmitter(WAVEFORM)
    parts = (next(transmitter.send(io.BytesIO(rng.bytes(140)).read)).samples for _ in range(count))
    return [part / np.float32(np.sqrt(np.mean(np.abs(part) ** 2))) for part in parts]


def echo_of(sent, burst_samples, leakage_db, late, rng):
    """Leakage that is `late` samples late, and one target, in noise of variance 1."""
    gains = 10 ** (np.array([leakage_db, TARGET_DB]) / 20) / math.sqrt(burst_samples)
    gains = gains * np.exp(2j * np.pi * rng.random(2))
    paths = Paths.of([(gains[0], late / RATE, 0), (gains[1], late / RATE + DELAY, DOPPLER)])
    return add_noise(paths.apply(sent, RATE, 64), 1, rng)


def is_the_target(delay, doppler):
    """Within half a bin on each axis."""
    errors = (delay - DELAY) * WAVEFORM.bandwidth, (doppler - DOPPLER) * WAVEFORM.duration
    return max(map(abs, errors)) < 0.5


def distortion(scale):
    frames, rate = round(300 * scale), 1e-2
    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=rate, remove_clutter=True)
    sent = bursts(50, np.random.default_rng(0))
    print(f"{frames} bursts each; {rate * frames:g} false alarms are expected")
    for number, (name, options) in enumerate(RADIOS.items()):
        rng, snrs, alarms = np.random.default_rng([1, number]), [], 0
        radios = StreamRadios(RATE, tgp.Impairments(**options, signal_power=1), number)
        for frame in range(frames):
            burst = sent[frame % len(sent)]
            echo = echo_of(radios.transmit(burst), len(burst), LEAKAGE_DB, 1.3, rng)
            targets = estimator.estimate(burst, radios.receive(echo))
            found = [t.snr for t in targets if is_the_target(t.delay - 1.3 / RATE, t.doppler)][:1]
            snrs, alarms = snrs + found, alarms + len(targets) - len(found)
        loss = TARGET_DB - 10 * np.log10(np.mean(snrs))
        print(f"{name}: {alarms} false alarms; target found in {len(snrs)}, {loss:.1f} dB down")


def slips(scale):
    """Runs of 10 bursts, each with one slip of 1 to 10,000 samples that nothing declares."""
    rng, limits, runs = np.random.default_rng(2), SearchLimits(40e-6, 3e3), round(60 * scale)
    estimator = tgp.Estimator(WAVEFORM, *limits, false_alarm_rate=1e-5, remove_clutter=True)
    parts = bursts(10, rng)
    sent, size = np.concatenate([*parts, np.zeros(len(parts[0]), np.complex64)]), len(parts[0])
    errors, warned, missed, false = [], 0, 0, 0
    for _ in range(runs):
        echo = echo_of(sent, size, rng.uniform(35, 75), 50.3, rng)
        at, count = round(size * rng.uniform(1, 5)), round(10 ** rng.uniform(0, 4))
        if rng.random() < 2 / 3:
            echo = np.delete(echo, np.s_[at : at + count])
        else:
            echo = np.insert(echo, at, add_noise(np.zeros(count, np.complex64), 1, rng))
        messages = []
        recordings = Recordings(WAVEFORM, [sent], [echo], estimator.history, messages.append)
        pairs = recordings.pairs(limits, recordings.static_paths())
        missed += len(parts)
        for record, _ in Radar(WAVEFORM, estimator).records(pairs):
            found = [t for t in record["targets"] if is_the_target(t["delay"], t["doppler"])][:1]
            missed, false = missed - len(found), false + len(record["targets"]) - len(found)
            if record["frame"] * size > at:
                errors += [target["range"] - RANGE_PER_DELAY * DELAY for target in found]
        warned += bool(messages)
    bound = RANGE_PER_DELAY * math.sqrt(tgp.crlb(WAVEFORM, TARGET_DB, parts[0])[0])
    print(f"{runs} slips: {warned} reported, {missed} bursts without the target, {false} false")
    print(f"Range error after it: mean {np.mean(errors):.1f} m, most {np.abs(errors).max():.0f} m")
    print(f"RMS error {np.sqrt(np.mean(np.square(errors))):.1f} m; the bound is {bound:.1f} m")


PARTS = {part.__name__: part for part in (distortion, slips)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of frames")
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        PARTS[name](arguments.scale)
