"""The radar's measured figures and pictures: python benchmarks/radar.py [PART ...]

Echoes are made with exact delays, by FFT, so they do not depend on the estimator's own filters.
"""

import argparse
import math
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.stats

from gnuradio import tgp
from gnuradio.tgp.channel.noise import add_noise
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.plots.radar import draw_map
from gnuradio.tgp.plots.style import panels, save
from gnuradio.tgp.sensing import cfar
from gnuradio.tgp.sensing.ambiguity import SearchLimits
from gnuradio.tgp.sensing.likelihood import Likelihood
from gnuradio.tgp.sensing.main_lobe import MainLobe
from gnuradio.tgp.sensing.radar import calibrated_estimates
from gnuradio.tgp.sensing.recorded import Recordings
from gnuradio.tgp.sensing.target import target_columns
from gnuradio.tgp.sensing.track_report import TrackReport
from gnuradio.tgp.sensing.tracking import KalmanTracker
from gnuradio.tgp.simulation.sensing_trial import SensingTrial
from gnuradio.tgp.waveform.pulses import PULSES

WAVEFORM = tgp.Waveform()
BINS = np.array([1 / WAVEFORM.bandwidth, 1 / WAVEFORM.duration])
RATE = 1e-3
# Rows of frame SNR in dB, delay bins and Doppler bins.
FIVE = [(45, 2.2, 1.5), (35, 7.7, -6.3), (30, 9.4, -5.1), (25, 18.1, 10.4), (20, 27.5, -17.8)]
LEAKAGE = [(70, 0.3, 0), (20, 5.3, 2.2)]
PAIR = [(25, 5.3, 2.2), (25, 6.8, 2.2)]


def frame_and_echo(scene, rng, frames=1):
    sent = WAVEFORM.modulate(Modulation("qpsk").random(rng, frames * WAVEFORM.symbols_per_frame))
    size, rate = scipy.fft.next_fast_len(len(sent) + 200), WAVEFORM.sample_rate
    spectrum, echo = scipy.fft.fft(sent.astype(complex), size), np.zeros_like(sent)
    for snr_db, *position in scene:
        delay, doppler = BINS * position
        late = scipy.fft.ifft(
            spectrum * np.exp(-2j * np.pi * np.fft.fftfreq(size, 1 / rate) * delay)
        )
        turns = doppler * np.arange(len(sent)) / rate + rng.random()
        gain = math.sqrt(10 ** (snr_db / 10) / WAVEFORM.symbols_per_frame)
        echo += gain * late[: len(sent)] * np.exp(2j * np.pi * turns)
    return sent, add_noise(echo, 1, rng)


def match(targets, position):
    """The detection within half a bin of a true position, if there is one."""
    near = (t for t in targets if np.abs([t.delay, t.doppler] / BINS - position).max() < 0.5)
    return next(near, None)


def accuracy(name, scene, frames, **options):
    """Print how often each target is found, and its MSE over its bound. Return the latter in dB."""
    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=RATE, **options)
    rng, others, sums = np.random.default_rng(1), 0, np.zeros((len(scene), 5))
    for _ in range(frames):
        targets = estimator.estimate(*frame_and_echo(scene, rng))
        found = [match(targets, position) for _, *position in scene]
        others += len(targets) - len(set(filter(None, found)))
        for row, (_, *position), t in zip(sums, scene, found, strict=True):
            if t:
                errors = ([t.delay, t.doppler] - BINS * position) ** 2
                row += [1, *errors, t.delay_crlb, t.doppler_crlb]
    print(f"{name}: {frames} frames, {others} other detections")
    with np.errstate(all="ignore"):
        over = 10 * np.log10(sums[:, 1:3] / sums[:, 3:])
    for target, row, (delay, doppler) in zip(scene, sums, over, strict=True):
        print(f"  {target}: found in {row[0]:.0f}; MSE over bound {delay:+.2f}, {doppler:+.2f} dB")
    return over


def scenes(out, scale):
    frames = round(1000 * scale)
    accuracy("Under the leakage", LEAKAGE, frames)
    accuracy("Under the leakage, clutter removed", LEAKAGE, frames, remove_clutter=True)
    accuracy("Two, 1.5 bins apart", PAIR, frames)
    over = accuracy("Five", FIVE, frames)

    figure, axes = panels(2, 2, (5.2, 3.4))
    for axis, scene, rate, title in [
        (axes[0], LEAKAGE, None, "Leakage at 70 dB, a target at 20: the plain map"),
        (axes[1], LEAKAGE, RATE, "The same echo, with detection"),
        (axes[2], PAIR, RATE, "Two targets 1.5 bins apart"),
    ]:
        estimator = tgp.Estimator(WAVEFORM, 25e-6, 2500, false_alarm_rate=rate)
        targets, found = estimator.estimate_with_map(
            *frame_and_echo(scene, np.random.default_rng(0))
        )
        draw_map(axis, found, [vars(target) for target in targets], 5.8e9)
        axis.set_title(title, fontsize=10)
    for offset, column, label in zip((-0.2, 0.2), over.T, ("Delay", "Doppler"), strict=True):
        axes[3].bar(np.arange(len(FIVE)) + offset, column, 0.4, label=label)
    axes[3].set_xticks(range(len(FIVE)), [snr_db for snr_db, *_ in FIVE])
    axes[3].set(xlabel="Target's frame SNR, dB", ylabel="MSE over bound, dB", ylim=(-1.5, 1.5))
    axes[3].set_title("Five targets in one echo", fontsize=10)
    axes[3].legend()
    save(figure, out / "radar-scenes.png", dpi=80)


def detection(out, scale):
    figure, (left, right) = panels(1, 2)
    rng, rates, measured = np.random.default_rng(2), [1e-1, 1e-2, 1e-3], []
    frames = [frame_and_echo([], rng)[0] for _ in range(64)]
    for rate in rates:
        estimator, count = tgp.Estimator(WAVEFORM, false_alarm_rate=rate), round(50 * scale / rate)
        count = max(count, round(3000 * scale))
        alarms = sum(
            len(estimator.estimate(frames[k % 64], add_noise(np.zeros_like(frames[0]), 1, rng)))
            for k in range(count)
        )
        measured.append((alarms / count, math.sqrt(alarms) / count))
        print(f"Noise alone, {rate:g} set: {alarms} in {count} frames, {alarms / count:.3g}")
    left.fill_between(
        rates, np.divide(rates, 2), np.multiply(rates, 2), alpha=0.2, label="Within 2 times"
    )
    left.errorbar(rates, *np.transpose(measured), fmt="o", label="Measured")
    left.set(xscale="log", yscale="log", xlabel="False alarms per frame, set", ylabel="Measured")
    left.legend()

    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=RATE)
    snrs, count, fractions = np.arange(8.0, 17), round(600 * scale), []
    for snr_db in snrs:
        positions = rng.uniform([1, -22], [31, 22], (count, 2))
        runs = ((estimator.estimate(*frame_and_echo([(snr_db, *p)], rng)), p) for p in positions)
        fractions.append(sum(match(*run) is not None for run in runs) / count)
    right.plot(snrs, fractions, "o", label="Measured")
    lobe = MainLobe.of(Likelihood(WAVEFORM).autocorrelation_fit(frames[0]))
    fine, period = np.linspace(8, 16, 161), WAVEFORM.doppler_period
    curves = {"Measured": (snrs, fractions)}
    for label, level in {
        "Marcum, at the search's threshold": cfar.threshold(lobe, 1 / period, period, RATE),
        "Marcum, target on one of MN cells": math.log(WAVEFORM.symbols_per_frame / RATE),
    }.items():
        curves[label] = fine, scipy.stats.ncx2.sf(2 * level, 2, 2 * 10 ** (fine / 10))
        right.plot(*curves[label], label=label)
    for label, (x, y) in curves.items():
        half, most = np.interp([0.5, 0.9], y, x)
        print(f"{label}: found half the time at {half:.2f} dB, and 90% at {most:.2f} dB")
    right.set(xlabel="Frame SNR, dB", ylabel="Fraction of frames found", ylim=(0, 1.3))
    right.legend(fontsize=8, loc="upper left")
    save(figure, out / "radar-detection.png", dpi=90)


def one_target(out, scale):
    figure, axes = panels(1, 2)
    snrs = [15, 20, 30, 40, 50]
    for name, pulse in PULSES.items():
        trial = SensingTrial(tgp.Waveform(pulse()), 10.3e-6, 700)
        runs = [trial.run(snr_db, round(1500 * scale), snr_db).summary() for snr_db in snrs]
        for axis, key in zip(axes, ("delay", "doppler"), strict=True):
            over = 10 * np.log10([run[f"{key}_mse_over_crlb"] for run in runs])
            axis.plot(snrs[1:], over[1:], "o-", label=name)
            axis.set(xlabel="Frame SNR, dB", ylabel=f"MSE over CRLB in {key}, dB", ylim=(-1, 1))
            print(f"{name}, {key}: {np.round(over, 2)} dB at {snrs} dB")
    axes[0].legend(ncol=2, fontsize=8)
    save(figure, out / "radar-one-target.png", dpi=90)


def tracking(out, scale):
    """Two targets that cross, behind a radio that is 50.3 samples late."""
    rate, size, frames = WAVEFORM.sample_rate, WAVEFORM.frame_samples, round(600 * scale)
    rows = np.array([(1500, 60, 1), (1320, -50, 0.5)])
    scene = tgp.Scene(rows, 5.8e9, leakage=30, hardware_delay=50.3 / rate)
    sent = frame_and_echo([], np.random.default_rng(3), frames)[0]
    echo = tgp.Emulator(rate, scene, noise_power=1).process(sent, range(0, len(sent), size))[0]
    estimator = tgp.Estimator(WAVEFORM, 30e-6, 4e3, false_alarm_rate=RATE, remove_clutter=True)
    recordings = Recordings(WAVEFORM, [sent], [echo], estimator.history)
    paths = recordings.static_paths()
    print(f"A hardware delay of 50.3 samples is found as {paths.direct:.4f}")
    report, (figure, axes), history, seen = TrackReport(KalmanTracker()), panels(1, 2), {}, []
    for pair in recordings.pairs(SearchLimits(30e-6, 4e3), paths):
        columns = target_columns(
            calibrated_estimates(estimator, [[pair]])[0].targets, scene.carrier_frequency
        )
        truth = {
            "true_range": list(rows[:, 0] - rows[:, 1] * pair.time),
            "true_velocity": list(rows[:, 1]),
        }
        record = report.record({"time": pair.time, **columns, **truth})
        seen += [(pair.time, distance) for distance in columns["range"]]
        for k, number in enumerate(record["id"]):
            keys = "range", "range_error", "range_crlb", "range_mse_over_crlb"
            history.setdefault(number, []).append([pair.time, *(record[key][k] for key in keys)])
    axes[0].plot(*np.transpose(seen), ".", color="0.7", ms=2, label="Detections")
    for number, track in history.items():
        times, ranges, errors, bounds, ratios = np.transpose(track)
        (line,) = axes[0].plot(times, ranges, label=f"Track {number}")
        axes[1].plot(times, errors, color=line.get_color(), label=f"Track {number}")
        axes[1].plot(times, np.sqrt(bounds), ":", color=line.get_color(), label="One frame's bound")
        print(f"Track {number}: {len(times)} frames, range MSE {10 * np.log10(ratios[-1]):.1f} dB")
    axes[0].set(xlabel="Time, s", ylabel="Range, m", ylim=(1220, 1560))
    axes[1].set(xlabel="Time, s", ylabel="Range error, m", ylim=(-5, 17))
    for axis in axes:
        axis.legend(fontsize=8)
    save(figure, out / "radar-tracks.png", dpi=90)


PARTS = {part.__name__: part for part in (one_target, scenes, detection, tracking)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--out", type=Path, default=Path(), help="the folder for the pictures")
    parser.add_argument("--scale", type=float, default=1, help="multiplies the number of frames")
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        PARTS[name](arguments.out, arguments.scale)
