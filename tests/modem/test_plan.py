"""Designing a plan, and its file."""

import json
import math
import pickle
import re

import numpy as np
import pytest
import scipy.signal
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.files.versioned import checksum
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.plan import parameters_of, plan_with
from gnuradio.tgp.modem.planning.named_plans import PURPOSES
from gnuradio.tgp.modem.planning.plan_file import from_document, to_document
from gnuradio.tgp.waveform.pulses import PULSES

from format2_support import (
    delivered,
    mode_with,
    modulated,
    narrow,
    received_file,
    reports_of,
    sent_frames,
    through,
)

DOCUMENT = to_document(parameters_of(narrow("tgp")))


def logarithmic(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


@pytest.mark.parametrize("pulse", PULSES)
def test_a_long_transfer_has_the_bandwidth_and_the_rate_that_the_plan_states(pulse):
    plan = narrow(pulse)
    frames = 2 * parameters_of(plan).train_frames
    data, samples, _ = sent_frames(plan, frames, 5)
    hertz, density = scipy.signal.welch(
        samples, plan.sample_rate, nperseg=4096, detrend=False, return_onesided=False
    )
    below = np.cumsum(np.fft.fftshift(density)) / density.sum()
    low, high = np.interp([0.005, 0.995], below, np.fft.fftshift(hertz))
    assert high - low == pytest.approx(plan.occupied_bandwidth, rel=0.005)
    assert 0.99 * 690e3 < plan.occupied_bandwidth <= 690e3
    assert plan.frame_period <= 5e-3
    rate = 8 * len(data) * plan.sample_rate / len(samples)
    assert rate == pytest.approx(plan.modes[5].net_rate, rel=0.012)
    assert np.abs(samples.view(np.float32)).max() < 1


@pytest.mark.parametrize("pulse", PULSES)
def test_modes_rise_in_small_steps(pulse):
    modes = narrow(pulse).modes
    assert [mode.mode for mode in modes] == list(range(len(modes)))
    assert (np.diff([mode.net_rate for mode in modes]) > 0).all()
    assert 1 < np.median(np.diff([mode.snr_db for mode in modes])) < 1.7
    assert (modes[0].modulation, modes[-1].modulation) == ("bpsk", "256qam")


@pytest.mark.parametrize("name", ["tgp", "gaussian-sinc", "underwater", "leo"])
@pytest.mark.parametrize("mode", [0, 7, 13, 19])
def test_a_mode_needs_about_the_snr_that_it_states(name, mode):
    plan = narrow(name) if name in PULSES else tgp.Plan.load(name)
    samples, snr_db = sent_frames(plan, 12, mode)[1], plan.modes[mode].snr_db
    assert len(delivered(reports_of(plan, through(plan, samples, snr_db + 1.2)))) >= 11
    assert len(delivered(reports_of(plan, through(plan, samples, snr_db - 1.5)))) <= 3


@pytest.mark.parametrize("name", PURPOSES)
def test_each_built_in_plan_crosses_the_channel_that_it_is_for(name):
    plan = tgp.Plan.load(name)
    data, samples, _ = sent_frames(plan, 3, mode_with(plan, 1.5))
    paths = [(0.9, 0, plan.max_doppler), (0.4j, plan.max_delay, -plan.max_doppler)]
    assert received_file(plan, through(plan, samples, 22, paths=paths))[0] == data


@settings(max_examples=16)
@given(
    logarithmic(300, 3e7),
    logarithmic(0.1, 600),
    logarithmic(1e-6, 0.05),
    st.sampled_from([*PULSES]),
    logarithmic(1, 12),
)
@example(math.exp(6), math.exp(4), math.exp(-3), "tgp", 1.0)  # half of the frame is pilot
@example(math.exp(6), math.exp(6), math.exp(-9), "tgp", 1.0)  # no data leaks into the pilot
def test_a_request_works_or_is_refused_with_some_that_do(bandwidth, spread, doppler, pulse, ratio):
    request = {
        "bandwidth": bandwidth,
        "max_delay": spread / bandwidth,
        "max_doppler": doppler * bandwidth,
    }
    request |= {"pulse": pulse, "sample_rate": ratio * bandwidth}
    try:
        plans = [tgp.Plan(**request)]
    except ValueError as error:
        advice = str(error).split("A plan is possible with ")[1]
        options = [dict(re.findall(r"`(\w+)` ([\d.e+-]+)", each)) for each in advice.split(", or ")]
        if "sample_rate" in options[0] and "bandwidth" not in options[-1]:
            options = [{"sample_rate": options[0]["sample_rate"]} | each for each in options]
        plans = [tgp.Plan(**request | {k: float(v) for k, v in each.items()}) for each in options]
    plan = plans[-1]
    assert from_document("it", to_document(parameters_of(plan))) == parameters_of(plan)
    samples = modulated(plan, b"hello", 7)[0]
    assert np.abs(samples.view(np.float32)).max() < 1
    assert received_file(plan, samples)[0] == b"hello"


def test_the_nearest_request_is_near():
    with pytest.raises(ValueError, match="changes too fast") as refusal:
        tgp.Plan(1e6, 100e-6, 5e3)
    largest = float(re.search(r"`max_doppler` (\S+)", str(refusal.value))[1])
    with pytest.raises(ValueError, match="no plan meets"):
        tgp.Plan(1e6, 100e-6, 1.02 * largest)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((0, 1e-6, 1), "bandwidth"),
        ((1e6, -1, 1), "max_delay"),
        ((1e6, 0, float("nan")), "max_doppler"),
        (("wide", 0, 0), "bandwidth"),
    ],
)
def test_a_bad_argument_is_named(arguments, name):
    with pytest.raises(ValueError, match=name):
        tgp.Plan(*arguments)


def test_a_plan_is_a_value(tmp_path):
    plan = narrow("tgp")
    plan.save(tmp_path / "link.json")
    assert tgp.Plan.load(tmp_path / "link.json") == plan == pickle.loads(pickle.dumps(plan))
    assert eval(repr(plan), {"Plan": tgp.Plan}) == plan != narrow()
    assert isinstance(plan.waveform.pulse, tgp.TunableGaussian)
    assert plan.data_symbols < plan.waveform.symbols_per_frame
    with pytest.raises(AttributeError, match="does not change"):
        plan.max_delay = 1


def test_a_file_keeps_its_values_whatever_the_design_rules_say():
    body = {key: value for key, value in DOCUMENT.items() if key != "checksum"}
    body |= {"train_frames": 5, "preamble_repeats": 32, "frame": DOCUMENT["frame"] | {"guard": 9}}
    plan = plan_with(from_document("it", body | {"checksum": checksum(body)}))
    assert plan.data_symbols < narrow("tgp").data_symbols
    data, samples, _ = sent_frames(plan, 7, 7)
    assert received_file(plan, samples)[0] == data


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (json.dumps(DOCUMENT)[:-40], "is not a gr-tgp-plan file, or is damaged"),
        (json.dumps(DOCUMENT | {"pitch": DOCUMENT["pitch"] + 1}), "damaged or was edited"),
        (json.dumps(DOCUMENT | {"version": 2}), "version 2"),
        ('{"format": "gr-tgp-calibration", "version": 1}', "is not a gr-tgp-plan file"),
        ("", "is not a gr-tgp-plan file"),
        ("// mine\n" + json.dumps(DOCUMENT), "not valid JSON: .* line 1 column 1"),
    ],
    ids=["cut", "edited", "newer", "foreign", "empty", "comment"],
)
def test_a_damaged_or_foreign_file_is_refused_by_name(tmp_path, text, reason):
    (path := tmp_path / "mine.json").write_text(text)
    with pytest.raises(ValueError, match=f"mine.json.*{reason}"):
        tgp.Plan.load(path)


def test_a_file_that_a_built_in_name_hides_is_pointed_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    built_in, own = tgp.Plan.load("hf"), tgp.Plan.load("narrow")
    own.save("hf")
    with pytest.warns(UserWarning, match=r"write \./hf"):
        assert tgp.Plan.load("hf") == built_in
    assert tgp.Plan.load("./hf") == own


def test_a_plan_replaces_only_a_plan(tmp_path):
    (path := tmp_path / "notes.txt").write_text("keep me")
    with pytest.raises(ValueError, match="left as it is"):
        narrow().save(path)
    assert path.read_text() == "keep me"


def places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else (0,):
            yield from places(value[key], (*path, key))


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.integers(0, 300)
    | st.floats()
    | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=3,
)


@settings(max_examples=200)
@given(st.sampled_from([*places(DOCUMENT)][1:-1]), JSON)
def test_any_value_in_a_file_gives_a_receiver_or_a_refusal(place, value):
    body = holder = json.loads(json.dumps({k: v for k, v in DOCUMENT.items() if k != "checksum"}))
    for key in place[:-1]:
        holder = holder[key]
    holder[place[-1]] = value
    try:
        parameters = from_document("fuzzed.json", body | {"checksum": checksum(body)})
    except ValueError as error:
        assert str(error).startswith("fuzzed.json")
        return
    assert plan_with(parameters).modes[0].net_rate > 0
    assert TrainReceiver(parameters).process(np.ones(3000)) == []
