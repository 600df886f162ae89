"""Samples lost in a run, for recordings and for the block alike."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.files.recordings.source import Dropout
from gnuradio.tgp.sensing.ambiguity import SearchLimits
from gnuradio.tgp.sensing.radar import Radar
from gnuradio.tgp.sensing.recorded import Recordings
from gnuradio.tgp.sensing.timeline import Timeline

from radar_support import RATE, SIZE, WAVEFORM, bursts, estimates, frames_of
from support import gaussian, ideal_channel, tag

LIMITS = SearchLimits(30e-6, 2e3)
OPTIONS = {"false_alarm_rate": 1e-6, "remove_clutter": True}
DELAY, DOPPLER, LATE, FRAMES = 20e-6, 700, 40.3, 12
SENT = frames_of(WAVEFORM, FRAMES)


def echo_of(sent, late=LATE, leakage=30, more=()):
    paths = [(leakage, 0, 0), (0.8, DELAY, DOPPLER), *more]
    delayed = [(gain, delay + late / RATE, doppler) for gain, delay, doppler in paths]
    return (ideal_channel(sent, delayed, RATE) + gaussian(len(sent))).astype(np.complex64)


ECHO = echo_of(SENT)


def slipped(echo, at, samples):
    """A negative number of samples is lost. A positive one is inserted, as in an underflow."""
    if samples < 0:
        return np.delete(echo, np.s_[at : at - samples])
    return np.insert(echo, at, gaussian(samples, 1))


@pytest.fixture(params=["recordings", "block"])
def run(request, capfd):
    """Gives (frame, spoiled, delays of the targets) for each record, and the warnings."""

    def recordings(sent, echo, calibration, tags=()):
        estimator, messages = tgp.Estimator(WAVEFORM, *LIMITS, **OPTIONS), []
        chunks = (np.array_split(each, 7) for each in (sent, echo))
        both = Recordings(WAVEFORM, *chunks, estimator.history, messages.append)
        pairs = both.pairs(LIMITS, both.static_paths() if calibration == "auto" else calibration)
        records = [record for record, _ in Radar(WAVEFORM, estimator).records(pairs)]
        rows = [(r["frame"], r["spoiled"], [t["delay"] for t in r["targets"]]) for r in records]
        return rows, "\n".join(messages)

    def block(sent, echo, calibration, tags=()):
        estimator = tgp.dd_estimator(WAVEFORM, *LIMITS, calibration=calibration, **OPTIONS)
        records = estimates(estimator, sent, echo, tags)
        return [(r["frame"], r["spoiled"], r["delay"]) for r in records], capfd.readouterr().err

    return {"recordings": recordings, "block": block}[request.param]


def assert_true_or_silent(rows, at_least):
    """No target is wrong, and `at_least` frames have the right one, including the last."""
    for _, _, delays in rows:
        assert delays in ([], [pytest.approx(DELAY, abs=0.25e-6)])
    assert sum(bool(delays) for *_, delays in rows) >= at_least
    assert rows[-1][2]


@pytest.mark.parametrize(
    ("at", "samples", "missed"),
    [
        (3.5, -3, 1),
        (3.3, -1, 1),
        (4.02, -3, 1),
        (3.45, -40, 1),
        (3.7, 300, 1),
        (2.5, -25_000, 4),
        (2.5, 15_000, 5),
    ],
)
def test_ranges_are_true_after_a_slip(run, at, samples, missed):
    rows, warned = run(SENT, slipped(ECHO, round(at * SIZE), samples), "auto")
    assert_true_or_silent(rows, FRAMES - 1 - missed)
    assert f"{abs(samples):,}.0 samples {'earlier' if samples < 0 else 'later'}" in warned


@pytest.mark.parametrize(("at", "samples"), [(0.55, 26), (0.5, -2358)])
def test_a_slip_in_the_first_frame_does_not_spoil_the_calibration(run, at, samples):
    rows, _ = run(SENT, slipped(ECHO, round(at * SIZE), samples), "auto")
    assert_true_or_silent(rows, FRAMES - 3)


def test_bursts_and_several_slips_with_a_stored_delay(run):
    parts = bursts(FRAMES)
    sent, size = np.concatenate(parts), len(parts[0])
    sent = sent * np.float32(np.sqrt(1536 * FRAMES / np.vdot(sent, sent).real))
    tags = [tag(k * size, "packet_len", size) for k in range(FRAMES)]
    echo = slipped(slipped(echo_of(sent), round(8.6 * size), -500), round(3.1 * size), -3)
    rows, warned = run(sent, echo, LATE / RATE, tags)
    assert_true_or_silent(rows, FRAMES - 3)
    assert "3.0 samples earlier" in warned
    assert "500.0 samples earlier" in warned


def test_a_drifting_sample_clock_is_followed(run):
    frames = [echo_of(frame, LATE + 0.15 * k) for k, frame in enumerate(SENT.reshape(FRAMES, -1))]
    rows, warned = run(SENT, np.concatenate(frames), "auto")
    assert [delays for *_, delays in rows[-3:]] == [[pytest.approx(DELAY, abs=0.2e-6)]] * 3
    assert not warned


def test_without_a_calibration_a_slip_is_reported_and_nothing_is_changed(run):
    rows, warned = run(SENT, slipped(echo_of(SENT, late=0), 4 * SIZE, -3), None)
    assert "3.0 samples earlier" in warned
    assert "calibration` auto" in warned
    assert not any(spoiled for _, spoiled, _ in rows)
    assert rows[-1][2] == [pytest.approx(DELAY - 3 / RATE, abs=0.25e-6)]


@pytest.mark.parametrize(
    ("leakage", "more"),
    [(0.4, []), (30, [(15, 2e-6, 150)]), (30, [(10, 1e-6, -900)]), (30, [(90, 12e-6, 0)])],
    ids=["weak leakage", "a slow neighbour", "a fast neighbour", "a stronger wall"],
)
def test_a_run_that_loses_nothing_is_left_alone(run, leakage, more):
    rows, warned = run(SENT, echo_of(SENT, leakage=leakage, more=more), "auto")
    assert not warned
    assert sum(spoiled for _, spoiled, _ in rows) <= 1
    for _, spoiled, delays in rows:
        assert spoiled or min(abs(delay - DELAY) for delay in delays) < 0.3e-6


def test_leakage_that_vanishes_is_reported_and_the_delay_is_kept(run):
    echo = np.append(ECHO[: 4 * SIZE], echo_of(SENT, leakage=0)[4 * SIZE :])
    rows, warned = run(SENT, echo, "auto")
    assert_true_or_silent(rows, FRAMES - 2)
    assert "leakage is gone" in warned


def test_weak_leakage_is_followed_too(run):
    echo = slipped(echo_of(SENT, leakage=0.8), round(2.52 * SIZE), -8)
    rows, warned = run(SENT, echo, "auto")
    assert_true_or_silent(rows[3:], FRAMES - 5)
    assert "8.0 samples earlier" in warned


def test_a_simulated_channel_that_is_new_in_every_frame_is_no_slip(run):
    rng = np.random.default_rng(0)
    frames = [
        echo_of(frame, late=0, leakage=rng.rayleigh(30), more=[(rng.rayleigh(30), 0.4e-6, 0)])
        for frame in SENT.reshape(FRAMES, -1)
    ]
    rows, warned = run(SENT, np.concatenate(frames), None)
    assert_true_or_silent(rows, FRAMES)
    assert not warned


def test_a_change_of_gain_is_no_slip(run):
    echo = ECHO.copy()
    echo[4 * SIZE :] *= 0.3
    rows, warned = run(SENT, echo, "auto")
    assert_true_or_silent(rows, FRAMES - 1)
    assert not warned


def test_frames_with_the_echo_of_other_frames_are_spoiled(run):
    other = echo_of(frames_of(WAVEFORM, FRAMES, seed=1))
    rows, warned = run(SENT, np.append(ECHO[: 4 * SIZE], other[4 * SIZE :]), "auto")
    assert [spoiled for _, spoiled, _ in rows] == [int(k >= 4) for k in range(len(rows))]
    assert "out of step" in warned


def test_the_blocks_output_after_a_slip_is_the_same_for_any_chunks_and_threads():
    echo = slipped(slipped(ECHO, round(7.4 * SIZE), 700), round(3.5 * SIZE), -3000)
    blocks = (
        (tgp.dd_estimator(WAVEFORM, *LIMITS, calibration="auto", threads=threads, **OPTIONS), chunk)
        for threads, chunk in [(1, None), (3, 997)]
    )
    first, second = (estimates(block, SENT, echo, chunk=chunk) for block, chunk in blocks)
    assert first == second
    assert first[-1]["hardware_delay"] * RATE == pytest.approx(LATE - 2300, abs=0.02)


@pytest.mark.parametrize("side", [0, 1], ids=["sent", "echo"])
@pytest.mark.parametrize("is_filled", [True, False])
def test_declared_gaps_are_honoured_with_no_leakage_in_view(side, is_filled):
    start, length = round(3.4 * SIZE), 2 * SIZE
    both, dropouts = [SENT.copy(), echo_of(SENT, late=0, leakage=0)], [[], []]
    both[side][start : start + length] = 0
    if not is_filled:
        both[side] = np.delete(both[side], np.s_[start : start + length])
    dropouts[side].append(Dropout(start, length, is_filled))
    estimator = tgp.Estimator(WAVEFORM, *LIMITS, **OPTIONS)
    recordings = Recordings(
        WAVEFORM, *([x] for x in both), estimator.history, warnings.warn, dropouts
    )
    records = [r for r, _ in Radar(WAVEFORM, estimator).records(recordings.pairs(LIMITS, None))]
    good = [record for record in records if not record["spoiled"]]
    assert [round(record["time"] * RATE / SIZE) for record in good] == [0, 1, 2, *range(6, FRAMES)]
    for record in records:
        delays = [target["delay"] for target in record["targets"]]
        assert delays == ([] if record["spoiled"] else [pytest.approx(DELAY, abs=0.25e-6)])


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9), st.booleans()), max_size=5))
def test_a_timeline_agrees_with_counting_every_sample(runs):
    instants, lost, dropouts, now = [], set(), [], 0
    for kept, length, is_filled in [*runs, (30, 0, True)]:
        instants += range(now, now + kept)
        gap = range(now + kept, now := now + kept + length)
        dropouts += [Dropout(len(instants), length, is_filled)] * bool(length)
        instants += gap if is_filled else []
        lost |= set(gap)
    timeline = Timeline(dropouts)
    assert [timeline.instant_of(index) for index in range(len(instants))] == instants
    for instant in range(now - 5):
        assert timeline.index_at(instant) == np.searchsorted(instants, instant)
        assert timeline.has_gap(instant, 5) == bool(lost & set(range(instant, instant + 5)))
