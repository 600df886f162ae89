"""Sensing at the receiver, with 10 ppm and 20 kHz between the ends."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.modem.format2.rebuilding import FrameRebuilder
from gnuradio.tgp.modem.format2.reports import FrameMeasurement, ReceivedFrame, Train
from gnuradio.tgp.modem.format2.settled_frames import FrameSettler
from gnuradio.tgp.modem.plan import parameters_of
from gnuradio.tgp.sensing.bistatic import BistaticOptions, BistaticRadar

from bistatic_support import Link, errors_of, other_targets
from format2_support import narrow, reports_of, sent_frames
from support import error_db, gaussian

PULSES = ["tgp", "gaussian-sinc"]
DIRECT = 1, 0, 0
# 30 dB under the direct path, and at 8 times the plan's delay spread.
REFLECTOR = 10 ** (-30 / 20), 20.3e-6, 430


@functools.cache
def short_link():
    return Link(narrow("tgp"), 6, [DIRECT, REFLECTOR], 20)


@pytest.mark.parametrize("pulse", PULSES)
def test_the_rebuilt_signal_is_what_the_transmitter_sent(pulse):
    plan = narrow(pulse)
    parameters = parameters_of(plan)
    sent = sent_frames(plan, parameters.train_frames + 2, 12)[1]
    settler, rebuilder = FrameSettler(), FrameRebuilder(parameters)
    reports = reports_of(plan, sent + 1e-3 * gaussian(len(sent)))
    spans = [rebuilder.rebuild(each) for report in reports for each in settler.add(report)]
    assert len(spans) == parameters.train_frames + 2
    assert sum(span.stop - span.start for span in spans) > 0.95 * len(sent)
    for span in spans:
        count = span.stop - span.start
        rebuilt = span.samples(span.start, count, parameters.samples_per_symbol)
        # The receiver's timing is out by a fraction of a symbol, so allow any short filter.
        shifted = [sent[span.start + lag :][:count] for lag in range(-12, 13)]
        shifted = np.transpose(shifted).astype(complex)
        assert error_db(shifted @ np.linalg.lstsq(shifted, rebuilt, None)[0], rebuilt) < -55


@pytest.mark.parametrize("pulse", PULSES)
def test_a_reflector_30_db_down_is_found_within_2_db_of_its_bound(pulse):
    link = Link(narrow(pulse), 96, [DIRECT, REFLECTOR], snr_db=12)
    records = link.sensed()
    errors, bounds, stated = errors_of(link, records)
    assert [record["frame_number"] for record in records] == list(range(96))
    assert len(errors) >= 0.95 * 96
    assert np.abs(10 * np.log10(np.mean(errors**2 / bounds, axis=0))).max() < 2
    assert np.abs(10 * np.log10(np.mean(stated / bounds, axis=0))).max() < 0.5
    assert other_targets(link, records) <= 1
    assert np.median([r["power_db"][0] for r in records if r["delay"]]) == pytest.approx(-30, abs=1)


@pytest.mark.parametrize("pulse", PULSES)
def test_the_false_alarm_rate_holds_beside_a_strong_direct_path(pulse):
    link = Link(narrow(pulse), 80, [DIRECT], snr_db=30, seed=1)
    records = link.sensed(false_alarm_rate=0.25)
    # 99% of a Poisson count: with a mean of 20, and of the 14 that so strong a path leaves.
    assert 5 <= other_targets(link, records) <= 33
    assert records[-1]["clock_offset_ppm"] == pytest.approx(10, abs=0.3)


def test_the_bounds_hold_the_error_of_a_direct_path_that_is_not_the_strongest():
    link = Link(narrow("tgp"), 32, [(0.2, 0, 0), (1, 12e-6, 300)], snr_db=10, mode=2)
    records = link.sensed()
    errors, bounds, stated = errors_of(link, records)
    assert len(errors) >= 31
    assert np.abs(10 * np.log10(np.mean(errors**2 / stated, axis=0))).max() < 3
    assert np.abs(10 * np.log10(np.mean(stated / bounds, axis=0))).max() < 0.5


def test_a_direct_path_that_has_faded_shows_as_a_negative_delay():
    link = Link(narrow("tgp"), 4, [(0.05, 0, 0), (1, 12e-6, 300)], snr_db=0, mode=2)
    record = link.sensed()[-1]
    assert record["delay"] == pytest.approx([-12e-6], abs=0.2e-6)
    assert record["doppler"] == pytest.approx([-300], abs=30)


@pytest.mark.parametrize("pulse", PULSES)
def test_a_frame_that_failed_is_spoiled_and_its_neighbours_are_still_sensed(pulse):
    link = Link(narrow(pulse), 8, [DIRECT, REFLECTOR], snr_db=25, mode=12)
    middle = (link.span(3).start + link.span(3).stop) // 2
    link.heard[middle - 2000 : middle + 2000] = 0.13 * gaussian(4000, 5)
    records = link.sensed()
    assert [record["spoiled"] for record in records] == [0, 0, 0, 1, 0, 0, 0, 0]
    assert len(errors_of(link, records)[0]) == 7
    assert other_targets(link, records) == 0


def test_frames_that_were_read_backwards_are_sensed():
    link = Link(narrow("tgp"), 20, [DIRECT, REFLECTOR], snr_db=20)
    link.heard[: link.span(0).start // 2] = 0
    records = link.sensed()
    assert [record["frame_number"] for record in records] == list(range(20))
    assert len(errors_of(link, records)[0]) == 20
    assert other_targets(link, records) == 0


def test_a_retuned_pulse_is_sensed():
    plan = narrow("tgp")
    retuned = tgp.TunableGaussian(0.85, 1.0, 7.21, span=0.35)
    link = Link(plan, 4, [DIRECT, REFLECTOR], snr_db=30, pulse=retuned)
    records = link.sensed()
    assert len(errors_of(link, records)[0]) == 4
    assert other_targets(link, records) == 0


def test_the_targets_do_not_depend_on_the_chunks():
    assert short_link().sensed(chunk=1777) == short_link().sensed(chunk=1 << 20)


def test_the_receivers_dc_costs_nothing():
    link = Link(narrow("tgp"), 6, [DIRECT, REFLECTOR], 20)
    link.heard += 0.05
    with_dc, without = ([r["snr_db"] for r in each.sensed()] for each in (link, short_link()))
    assert np.array(with_dc) == pytest.approx(np.array(without), abs=0.3)


def test_the_map_and_the_metres_count_from_the_direct_path():
    record, (power, delays, dopplers), _ = short_link().estimates(
        with_maps=True, carrier_frequency=3e9
    )[2]
    assert record["bistatic_range"] == pytest.approx([20.3e-6 * 299_792_458], abs=60)
    assert record["bistatic_velocity"] == pytest.approx([430 * 0.1], abs=3)
    for (gain, delay, doppler), columns in (DIRECT, delays < 9e-6), (REFLECTOR, delays > 9e-6):
        row, column = np.unravel_index(np.argmax(power * columns), power.shape)
        assert abs(delays[column] - delay) < 0.5e-6
        assert abs(dopplers[row] - doppler) < 100
        assert power[row, column] == pytest.approx(gain**2, rel=0.4)


@pytest.mark.parametrize(
    "option",
    [{"max_delay": 1}, {"max_doppler": -1}, {"false_alarm_rate": 0}, {"carrier_frequency": 0}],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        BistaticRadar(narrow(), BistaticOptions(**option))


@given(st.lists(st.sampled_from(["passes", "fails", "passes later"]), min_size=1, max_size=8))
def test_each_frame_is_settled_once_and_with_every_neighbour_that_passed(fates):
    train = Train(1, 0, len(fates), 0, tgp.Gaussian(), 0, 100)
    measurement = FrameMeasurement(*[0] * len(FrameMeasurement._fields))

    def frame(index, has_passed, is_retry=False):
        data = bytes([index]) if has_passed else None
        return ReceivedFrame(train, index, data, None, np.zeros(0), measurement, is_retry)

    reports, waiting = [], []
    for index, fate in enumerate(fates):
        if fate == "passes":
            reports += [frame(each, True, is_retry=True) for each in waiting]
        waiting = [*waiting, index] if fate == "passes later" else []
        reports.append(frame(index, fate == "passes"))
    passed = {report.index for report in reports if report.data}
    settler = FrameSettler()
    settled = [each for report in reports for each in settler.add(report)] + settler.flush()
    assert [each.frame.index for each in settled] == list(range(len(fates)))
    for index, each in enumerate(settled):
        assert set(each.payloads) == passed & {index - 1, index, index + 1}
        assert bool(each.frame.data) == (index in passed)
