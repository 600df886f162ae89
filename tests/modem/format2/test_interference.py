import numpy as np
import pytest

from gnuradio import tgp
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.plan import parameters_of

from format2_support import delivered, mode_with, narrow, reports_of, sent_frames, through
from interference_support import impulses, neighbour, tone

VEH_A = {"profile": "veh-a", "max_doppler": 815}
FRAMES = 8


def interferer(kind, plan, count):
    """Over a signal of unit power. Frequencies and lengths scale with the plan."""
    width = plan.bandwidth / plan.sample_rate
    return {
        "neighbour": lambda: neighbour(count, 0.6 * width, 0.5, 35),
        "carriers": lambda: (
            tone(count, 0.2 * width, 10, 1e-7 * width**2) + tone(count, -0.31 * width, 8) + 1
        ),
        "impulses": lambda: impulses(count, round(3000 / width), round(7 / width)),
    }[kind]()


def interfered(plan, kinds, frames=FRAMES, bits_per_hz=2.5, snr_db=24, **channel):
    samples = sent_frames(plan, frames, mode_with(plan, bits_per_hz))[1]
    heard = through(plan, samples, snr_db, 0.02 * plan.bandwidth, **channel)
    level = np.sqrt(np.mean(np.abs(samples) ** 2))
    return heard + level * sum(interferer(kind, plan, len(heard)) for kind in kinds)


@pytest.mark.parametrize(
    ("kind", "key", "value", "tolerance"),
    [
        ("neighbour", "adjacent_db", 35, 3),
        ("carriers", "tones", 3, 0),
        ("impulses", "impulses", 2, 1),
    ],
)
@pytest.mark.parametrize("pulse", ["tgp", "gaussian-sinc"])
def test_interference_is_removed_and_reported(pulse, kind, key, value, tolerance):
    reports = reports_of(narrow(pulse), interfered(narrow(pulse), [kind], **VEH_A))
    assert delivered(reports) == list(range(FRAMES))
    found = np.median([report.report()[key] for report in reports])
    assert found == pytest.approx(value, abs=tolerance)


@pytest.mark.parametrize("request_", [(4e3, 4e-3, 2), (690e3, 2.6e-6, 4000), (18e6, 2.6e-6, 815)])
def test_all_kinds_at_once_on_any_plan(request_):
    plan = tgp.Plan(*request_, pulse="gaussian-sinc")
    samples = interfered(plan, ["neighbour", "carriers", "impulses"], 3, 1)
    assert delivered(reports_of(plan, samples)) == [0, 1, 2]


def test_a_steady_link_still_reports_what_does_no_harm():
    plan, frames = narrow("gaussian-sinc"), 60
    samples = sent_frames(plan, frames, 4)[1]
    heard, level = through(plan, samples, 15), np.sqrt(np.mean(np.abs(samples) ** 2))
    period = round(plan.frame_period * plan.sample_rate)
    heard[round(27.15 * period)] += 10 * level
    heard[36 * period :] += level * tone(len(heard) - 36 * period, 0.05, -19)
    reports = reports_of(plan, heard)
    assert delivered(reports) == list(range(frames))
    found = [report.interference for report in reports]
    assert sum(each.impulses for each in found) == 1
    assert not any(each.tones for each in found[:34])
    assert all(each.tones == 1 for each in found[36 + 16 :])


def test_256_qam_survives_steady_carriers_and_a_neighbour():
    samples = interfered(narrow(), ["neighbour", "carriers"], FRAMES, 5.3, 32, **VEH_A)
    assert len(delivered(reports_of(narrow(), samples))) >= FRAMES - 1


def test_a_leak_that_fades_and_starts_with_the_train():
    plan = narrow()
    samples = sent_frames(plan, FRAMES, mode_with(plan, 2))[1]
    leaking = np.pad(samples + np.sqrt(10 * np.mean(np.abs(samples) ** 2)), (5000, 0))
    reports = reports_of(plan, through(plan, leaking, 32, 17e3, **VEH_A))
    assert delivered(reports) == list(range(FRAMES))


@pytest.mark.parametrize("chunk", [333, 20_000])
def test_chunks_change_nothing_under_interference(chunk):
    samples = interfered(narrow(), ["neighbour", "carriers", "impulses"], 2, 1)
    reports = [each.report() for each in reports_of(narrow(), samples)]
    assert [each["ok"] for each in reports] == [True, True]
    assert [each.report() for each in reports_of(narrow(), samples, chunk)] == reports


@pytest.mark.parametrize("request_", [(4e3, 4e-3, 2), (690e3, 2.6e-6, 815), (18e6, 2.6e-6, 815)])
@pytest.mark.parametrize("pulse", ["tgp", "gaussian-sinc"])
def test_pilots_and_preambles_are_no_interference(request_, pulse):
    plan = tgp.Plan(*request_, pulse=pulse)
    samples = np.pad(sent_frames(plan, 3, len(plan.modes) - 1)[1], (3000, 0))
    reports = reports_of(plan, through(plan, samples, 50))
    assert delivered(reports) == [0, 1, 2]
    assert not any(report.interference.is_present for report in reports)


def test_a_stated_offset_is_removed_and_still_reported():
    plan = narrow()
    samples = through(plan, sent_frames(plan, 2, 8)[1], 20, -430e3)
    reports = TrainReceiver(parameters_of(plan), -400e3).process(samples)
    assert delivered(reports) == [0, 1]
    assert reports[1].report()["frequency_offset"] == pytest.approx(-430e3, abs=100)


@pytest.mark.parametrize("offset", [-125e3, 125e3])
@pytest.mark.parametrize("lost", [0, 3, 300])
def test_carriers_125_khz_apart_and_a_start_inside_the_preamble(offset, lost):
    plan = narrow("tgp")
    samples = sent_frames(plan, 2, 8)[1]
    start = np.argmax(np.abs(samples) > 0.3 * np.abs(samples[:2000]).max())
    assert delivered(reports_of(plan, through(plan, samples[start + lost :], 20, offset))) == [0, 1]
