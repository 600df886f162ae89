import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.channel.path_files.reader import ChannelFile, read_table
from gnuradio.tgp.channel.profiles import named_profile

from support import error_db, gaussian

DELAYS, DECIBELS = [0, 310e-9, 1090e-9], [0, -1.5, -10]
PROFILES = [
    "delay_ns,power_db\n0,0\n310,-1.5\n1090,-10\n",
    "Street, 2.4 GHz\r\n\r\nTap,Relative delay (µs),Avg. Power [dB],Doppler spectrum\r\n"
    "1,0,0,Jakes\r\n2,0.31,-1.5,Jakes\r\n,,,\r\n3,1.09,-10,Jakes\r\n",
    "sep=;\nDelay / us;Power / dB;\n0;0;\n0,31;\u22121,5;\n1,090;-10;\n",
    "Delay (ns);Power (dB)\n0;0\n310;-1,5\n1.090;-10\n",
    'Delay (ns),Power (dB)\n0,0\n310,-1.5\n"1,090",-10\n',
    "tap,delay_ns,power\n,ns,dB\n#1,0,0\n#2,310,-1.5\n#3,1090,-10",
    "delay\tpower\n[ns]\t[dB]\n0\t0\n310\t-1.5\n1090\t-10",
    "# delay power\n0.0e+00 0\n3.1e-07 -1.5\n# the last\n1.09e-06 -1e1\n",
    "Excess delay (ns)   Path loss (dB)\n  0   0\n310   1.5\n1090   10\n",
    "delay,gain\n0,0 dB\n310 ns,-1.5 dB\n1.09 us,-10dB\n",
    "Delay (ns),0,310,1090\nPower (dB),0,-1.5,-10\n",
    "| tau [ns] | PowerdB |\n|---|---|\n| 0 | 0 |\n| 310 | -1.5 |\n| 1090 | -10 |\n",
    ",delays_ns,power_linear,power_db\n0,0,1,0\n1,310,0.707946,-1.5\n2,1090,0.1,-10\n",
    '{"PathDelays": [0, 3.1e-7, 1.09e-6], "AveragePathGains": [[0], [-1.5], [-10]]}',
    '{"los": 0, "scale_delays": 0, "delays": [0, 310, 1090], "powers": [0, -1.5, -10]}',
    '{"name": "x", "taps": [{"delayNs": 0, "gainDb": 0}, {"delayNs": 310, "gainDb": -1.5},'
    ' {"delayNs": "1090", "gainDb": -10}]}',
    '{"delay_ns": {"0": 0, "1": 310, "2": 1090}, "power_db": {"0": 0, "1": -1.5, "2": -10}}',
    '{"columns": ["delay_ns", "power_db"], "data": [[0, 0], [310, -1.5], [1090, -10]]}',
]
ROWS = [(1, 0, 0), (0.1j, 2e-6, -300), (-0.01, 5e-6, 1500)]
PATHS = [
    "delay_us,gain_db,phase_deg,doppler_hz\n0,0,0,0\n2,-20,90,-300\n5,-40,180,1500\n",
    "Gain;Delay (s);Doppler (kHz)\n1;0;0\n0+0,1i;2E-06;-0,3\n-0,01;5E-06;1,5\n",
    "re,im,tau_us,nu\n1,0,0,0\n0,0.1,2,-300\n-0.01,0,5,1500\n",
    "gain,delay,doppler\n(1+0j),0,0\n0.1j,2e-6,-300\n(-0.01+0j),5e-6,1500\n",
    '{"a": [[[[1, 0], [0, 0.1], [-0.01, 0]]]], "tau": [[[0, 2e-6, 5e-6]]],'
    ' "doppler": [0, -300, 1500]}',
    '{"a": {"re": [1, 0, -0.01], "im": [0, 0.1, 0]}, "tau": [0, 2e-6, 5e-6],'
    ' "fd": [0, -300, 1500]}',
    '{"paths": [[1, 0, 0], ["0.1j", 2e-6, -300], [-0.01, 5e-6, 1500]]}',
]


def saved(folder, text, encoding="utf-8"):
    (folder / "channel.txt").write_bytes(text.encode(encoding))
    return folder / "channel.txt"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", PROFILES)
def test_a_profile_as_people_save_it(tmp_path, text, encoding):
    profile, powers = read_table(saved(tmp_path, text, encoding)).profile(), np.array(DECIBELS)
    assert profile.delays == pytest.approx(DELAYS, abs=1e-15)
    assert profile.powers == pytest.approx(10 ** (powers / 10) / sum(10 ** (powers / 10)), 1e-5)


def test_a_file_from_excel_on_windows(tmp_path):
    path = saved(tmp_path, "Delay (µs);Gain (dB);Phase (°)\r\n1,5;0;90\r\n", "cp1252")
    assert read_table(path).rows[0] == pytest.approx((1j, 1.5e-6, 0))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", PATHS)
def test_paths_as_people_save_them(tmp_path, text):
    samples = gaussian(300)
    found, expected = (
        tgp.Emulator(1e6, paths).process(samples)[0] for paths in (str(saved(tmp_path, text)), ROWS)
    )
    assert error_db(found, expected) < -100


def test_a_profile_of_ones_own_fades_as_the_built_in_one():
    own = {"delay_ns": np.array([0, 310, 710, 1090, 1730, 2510])}
    own["power_db"] = [0, -1, -9, -10, -15, -20]
    found, expected = (
        tgp.Emulator(2e6, None, profile, 500, seed=3, k_factor=2).process(gaussian(900))[0]
        for profile in (own, "veh-a")
    )
    assert error_db(found, expected) < -100


def test_normalised_delays_and_a_direct_ray(tmp_path):
    expected = named_profile("tdl-d", delay_spread=1e-6)
    delays, powers = [0, *expected.delays * 1e6], [expected.direct_power, *expected.powers]
    decibels = (10 * np.log10(powers)).tolist()
    sionna = json.dumps({"los": 1, "scale_delays": 1, "delays": delays, "powers": decibels})
    kinds = ["LOS path"] + ["Rayleigh"] * 13
    table = "Normalized delay,Power in [dB],Fading distribution\n" + "\n".join(
        ",".join(map(str, row)) for row in zip(delays, decibels, kinds, strict=True)
    )
    for text in (sionna, table):
        found = read_table(saved(tmp_path, text)).profile(delay_spread=1e-6)
        assert found.direct_power == pytest.approx(expected.direct_power)
        assert found.powers @ found.delays == pytest.approx(expected.powers @ expected.delays)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("delay,power_db\n0,0\n310,-1", "'delay' does not say its unit"),
        ("delay_ns,power\n0,0\n310,3", "'power' does not say its unit"),
        ("delay_ns,gain\n0,0\n310,-1", "'gain' does not say its unit"),
        ("delay_ns,gain_db,phase\n0,0,1", "'phase' does not say its unit"),
        ("Delay (samples),power_db\n0,0\n3,-1", "unit of 'Delay \\(samples\\)'"),
        ("delay_ns,gain_db,normalized doppler\n0,0,0.1", "unit of 'normalized doppler'"),
        ("delay_ns;power_db\n0;0\n1,090;-1", "line 3: '1,090'.*thousands"),
        ("delay_ns,power_db\n0,0\n310,-1,5", "line 3 has more numbers"),
        ("delay_ns,power_db\n0,0\n310,", "line 3.*is empty"),
        ("delay_ns,power_db\n0,0\nTotal,-1", "line 3: 'Total'.*not a number"),
        ("delay_ns,power_db\n#DIV/0!,0\n5,-1", "line 2.*not a number"),
        ("delay_ns,power_db\n3 us,0", "another unit"),
        ("delay_ns,power_db\n-5,0", "negative delay"),
        ("delay_ns,power_db,power_linear\n0,0,1\n1,-3,0.1", "disagree"),
        ("delay_ns,power_linear\n0,0", "all its powers are zero"),
        ("delay_ns,power_db,doppler\n0,0,5", "give it as paths"),
        ("delay_ns,power_db\n", "no paths"),
        ("0,0\n310,-1", "no headings"),
        ("", "no headings"),
        ('{"delay_ns": [0, 1], "power_db": [0]}', "differ in length"),
        ('{"delay_ns": [0, NaN], "power_db": [0, 1]}', "entry 2"),
        ('{"delay_ns": [0], "power_db": [0], "power_db": [1]}', "twice"),
        ('{"delay_ns": [0', "not valid JSON"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        tgp.Emulator(1e6, profile=saved(tmp_path, text))
    assert "channel.txt" in str(refusal.value)


def test_a_column_that_is_not_used_is_named(tmp_path):
    with pytest.warns(UserWarning, match="channel.txt, 'Dopler' is not used"):
        read_table(saved(tmp_path, "delay_ns,gain_db,Dopler\n0,0,50"))


def test_a_channel_file_travels_with_its_values(tmp_path):
    first = ChannelFile(read_table(saved(tmp_path, PROFILES[0])))
    assert pickle.loads(pickle.dumps(first)).table == first.table
    assert first != ChannelFile(read_table(saved(tmp_path, PROFILES[0] + "2000,-20")))


keys = st.sampled_from(["delay_ns", "power_db", "a", "re", "im", "scale_delays", "los", "0"])
documents = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text("01,.e-ij ", max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner, max_size=4),
    max_leaves=8,
)
cells = st.text('019,.;e-+ij" \n\tdB', max_size=25)


@pytest.mark.filterwarnings("ignore:in ")
@settings(max_examples=150)
@given(documents.map(json.dumps) | cells.map("delay_ns,gain_linear\n".__add__))
def test_any_file_is_read_or_refused(tmp_path_factory, text):
    try:
        emulator = tgp.Emulator(1e6, saved(tmp_path_factory.getbasetemp(), text))
    except ValueError as refusal:
        assert "channel.txt" in str(refusal) or "of the paths" in str(refusal)
    else:
        assert np.isfinite(emulator.process(np.ones(40))[0]).all()
