import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio.tgp.files.calibration import hardware_delay, read_calibration, write_calibration
from gnuradio.tgp.sensing.calibration import correlation_peak, static_paths_near

from radar_support import RATE, WAVEFORM, bursts, frames_of, signals
from support import gaussian, ideal_channel

GOOD = {"format": "gr-tgp-calibration", "version": 1, "delay": 2.5e-5, "sample_rate": RATE}
values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers(-(10**400), 10**400) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=4,
)


def direct_path(waveform, sent, echo):
    peak = correlation_peak(waveform, sent, echo)
    paths = peak and static_paths_near(waveform, sent, echo, peak.lag)
    return paths and paths.direct


@pytest.mark.parametrize("whole", [0, 50, -7000, 20_000])
def test_the_direct_path_is_found_beside_a_target_almost_as_strong(whole):
    sent, echo = signals(WAVEFORM, [(50, 0.3 / 4, 0), (45, 1.6, 0.2)], frames=3)
    echo = np.concatenate([gaussian(whole), echo]) if whole >= 0 else echo[-whole:]
    echo[15_000] = np.nan
    assert direct_path(WAVEFORM, sent, echo) == pytest.approx(whole + 0.3, abs=0.03)


def test_other_signals_have_no_direct_path():
    sent = frames_of(WAVEFORM, 2)
    for echo in (gaussian(30_000), frames_of(WAVEFORM, 2, 1), np.ones(30_000), np.zeros(9), []):
        assert direct_path(WAVEFORM, sent, np.asarray(echo, np.complex64)) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_reads_back_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "radio.json"
    write_calibration(path, 50.3 / RATE, RATE)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert hardware_delay(path, RATE) == hardware_delay(str(path), RATE) == 50.3 / RATE


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "other"}, "not a gr-tgp-calibration"),
        ({"sample_rate": 1e6}, "calibrate again"),
        ({"delay": "2,5e-5"}, "delay"),
        ({"delay": 50.3}, "delay must be from"),
        ({"padding": "x" * 70_000}, "limit"),
    ],
)
def test_a_wrong_file_is_refused_by_name(tmp_path, change, cause):
    (tmp_path / "radio.json").write_text(json.dumps(GOOD | change))
    with pytest.raises(ValueError, match=f"radio.json.*{cause}"):
        read_calibration(tmp_path / "radio.json", RATE)


def test_only_a_calibration_is_replaced(tmp_path):
    (tmp_path / "notes.json").write_text("{}")
    with pytest.raises(ValueError, match="left as it is"):
        write_calibration(tmp_path / "notes.json", 0.0, RATE)
    assert (tmp_path / "notes.json").read_text() == "{}"


@settings(max_examples=200)
@given(
    st.binary()
    | st.builds(
        lambda key, value: json.dumps(GOOD | {key: value}).encode(),
        st.sampled_from([*GOOD]),
        values,
    )
    | st.builds(
        lambda at, junk: (text := json.dumps(GOOD).encode())[:at] + junk + text[at + 1 :],
        st.integers(0, 100),
        st.binary(max_size=3),
    )
)
def test_any_file_gives_a_usable_delay_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzzed-calibration.json"
    path.write_bytes(content)
    try:
        delay = read_calibration(path, RATE)
    except ValueError as error:
        assert path.name in str(error)
    else:
        assert abs(delay) * RATE <= 1 << 20


@pytest.mark.parametrize("doppler", [60, 170, 345, 700, -2393, -6821])
def test_a_moving_target_is_not_taken_for_leakage(doppler):
    """Preambles and pilots repeat from burst to burst, so it has peaks at zero Doppler too."""
    sent = np.concatenate(bursts(8))
    echo = ideal_channel(sent, [(100, 20e-6, doppler)], RATE) + gaussian(len(sent))
    assert direct_path(WAVEFORM, sent, echo) is None


@pytest.mark.parametrize("wall", [(70, 4, 0), (75, 25.5, 0), (58, 1.8, 0)])
def test_the_direct_path_is_the_earliest_even_if_a_wall_is_stronger(wall):
    sent, echo = signals(WAVEFORM, [(50, 0.3, 0), wall], frames=2)
    assert direct_path(WAVEFORM, sent, echo) == pytest.approx(1.2, abs=0.03)


def test_a_filters_precursor_is_not_the_direct_path():
    sent, echo = signals(WAVEFORM, [(70, 5, 0)], frames=2)
    response = np.sinc(0.45 * np.arange(-16, 17)) * np.hanning(33)
    assert direct_path(WAVEFORM, sent, np.convolve(echo, response, "same")) == pytest.approx(
        20, abs=0.2
    )
