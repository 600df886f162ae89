import numpy as np
import pytest

from gnuradio import tgp
from gnuradio.tgp.sensing.tracking import KalmanTracker

STEP, SPREADS = 5e-3, np.array([10.0, 0.5])


def follow(tracker, truth_at, steps, seen=1.0, clutter=0.0):
    rng = np.random.default_rng(0)
    for step in range(steps):
        truth = np.reshape(truth_at(step * STEP), (-1, 2))
        found = (truth + SPREADS * rng.normal(size=truth.shape))[rng.random(len(truth)) < seen]
        false = rng.uniform([0, -100], [5000, 100], (rng.poisson(clutter), 2))
        found = rng.permutation(np.concatenate([found, false]))
        yield truth, tracker.update(step * STEP, found, np.tile(SPREADS**2, (len(found), 1)))


def test_ids_last_through_a_crossing_with_misses_and_false_alarms():
    def crossing(time):
        return [(1000 - 30 * time, 30), (900 + 20 * time, -20)]

    ids, squares = set(), []
    for step, (truth, tracks) in enumerate(follow(KalmanTracker(), crossing, 800, 0.8, 0.5)):
        ids |= {(track.id, track.velocity > 0) for track in tracks}
        if step > 200:
            tracks.sort(key=lambda track: -track.velocity)
            squares.append(
                (np.array([(track.range, track.velocity) for track in tracks]) - truth) ** 2
            )
    assert len(ids) == 2
    assert (np.mean(squares, axis=(0, 1)) / SPREADS**2 < [0.02, 0.3]).all()


def test_the_filters_own_variance_is_true_for_the_motion_that_it_assumes():
    speeds = 3 * STEP**0.5 * np.random.default_rng(1).normal(size=2000).cumsum()
    truth = np.stack([2000 - STEP * speeds.cumsum(), speeds], axis=1)
    runs = follow(KalmanTracker(acceleration=3), lambda time: truth[round(time / STEP)], 2000)
    squares = [
        (t.velocity - true[0][1]) ** 2 / t.velocity_variance for true, ts in runs for t in ts
    ]
    assert np.mean(squares) == pytest.approx(1, abs=0.2)


def test_a_track_starts_and_ends_when_told():
    runs = follow(
        KalmanTracker(confirm=4, patience=5), lambda time: [(100, 0)] * (time < 0.049), 20
    )
    assert [len(tracks) for _, tracks in runs] == [0] * 3 + [1] * 12 + [0] * 5


def test_a_scene_obeys_the_radar_equation_and_stays_coherent():
    scene = tgp.Scene([(1000, 30, 1), (2000, -10, 4)], 3e9, hardware_delay=1e-6)
    now, later = scene.draw(None), scene.draw(None, 0.01)
    assert np.abs(now.gains) == pytest.approx([1, 0.5])
    assert now.delays == pytest.approx([7.67128e-6, 14.34256e-6], 1e-5, 0)
    assert now.dopplers == pytest.approx([600.415, -200.138], 1e-5)
    assert later.delays - now.delays == pytest.approx([-2.00138e-9, 0.66713e-9], 1e-4, 0)
    assert later.gains == pytest.approx(now.advanced(0.01).gains, 1e-3)


def test_targets_leave_a_scene_and_return_with_its_period():
    scene = tgp.Scene([(100, 30, 1), (900, -30, 1)], 3e9, max_range=1000, leakage=5, period=10)
    assert [len(scene.draw(None, time)) for time in (0, 3.32, 4, 10.5)] == [3, 2, 1, 3]


@pytest.mark.parametrize(
    ("targets", "carrier", "cause"),
    [
        ([(100, 3)], 1e9, r"targets\[0\]"),
        ([(-5, 3, 1)], 1e9, "range"),
        ([(5, np.nan, 1)], 1e9, "velocity"),
        ("car", 1e9, "targets"),
        ([], 0, "carrier_frequency"),
    ],
)
def test_a_bad_scene_is_named(targets, carrier, cause):
    with pytest.raises(ValueError, match=cause):
        tgp.Scene(targets, carrier)
