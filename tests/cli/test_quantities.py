"""Numbers with SI prefixes and units, and warnings for values in the wrong unit."""

import json
import warnings

import click
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.tgp.cli.main import tgp as commands
from gnuradio.tgp.cli.options import take_lattice
from gnuradio.tgp.cli.quantities import NUMBER, UNITS, Count, Number, Numbers

from support import run_tgp

CONTEXT = click.Context(commands)


def typed(line):
    """The value that "COMMAND FLAG TEXT" gives, and its warnings."""
    name, flag, text = line.split(" ", 2)
    option = next(p for p in commands.get_command(CONTEXT, name).params if flag in p.opts)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return option.type.convert(text, option, CONTEXT), [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("link --sample-rate 1.92M", 1.92e6),
        ("link --sample-rate 2.048 MS/s", 2.048e6),
        ("link --sample-rate 250ksps", 250e3),
        ("rx --frequency 5.8GHz", 5.8e9),
        ("rx --frequency 433.92Mhz", 433.92e6),
        ("rx --frequency 2.4ghz", 2.4e9),
        ("rx --frequency 0", 0),
        ("rx --gain \u22123dB", -3),
        ("rx --duration 20", 20),
        ("rx --duration 500ms", 0.5),
        ("tx --max-delay 20us", 20e-6),
        ("tx --max-delay 2.5\u00b5s", 2.5e-6),
        ("tx --max-delay 2s", 2),
        ("tx --padding 128k", 128_000),
        ("link --delay-spread 300n", 300e-9),
        ("link --frames 1e3", 1000),
        ("link --frames 1e3 frames", 1000),
        ("link --seed 18446744073709551617", 2**64 + 1),
        ("link --seed 123456789012345678901234567890123", 123456789012345678901234567890123),
        ("link --snr 15dB", [15]),
        ("link --snr 0dB:10dB:5dB,30", [0, 5, 10, 30]),
        ("link --snr 0:10:3", [0, 3, 6, 9]),
        ("link --snr 5:5:1", [5]),
        ("link --clock-offset-ppm 20ppm", 20),
        ("link --iq-phase-deg 2\u00b0", 2),
        ("tune --min-capacity 90%", 0.9),
        ("tune --table-delay-spreads log:10ns:1us:3", [1e-8, 1e-7, 1e-6]),
        ("channel --path 0.5-0.1i,20us,1.5kHz", (0.5 - 0.1j, 20e-6, 1500)),
        ("channel --path -20dB,0,0", (0.1, 0, 0)),
    ],
)
def test_a_value_is_taken_exactly_as_meant(line, value):
    assert typed(line) == (value, [])


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("rx --frequency 5.8", "5.8GHz"),
        ("tx --frequency 433.92", "433.92MHz"),
        ("tx --frequency 915m", "915MHz"),
        ("link --sample-rate 1.92", "1.92MHz"),
        ("link --delay-spread 300", "300ns"),
        ("tx --max-delay 2.5", "2.5us"),
        ("channel --path 1,20,700", "20us"),
        ("link --clock-offset-ppm 20e-6", "20ppm"),
        ("link --snr 0:5:20", "write 0:20:5"),
        ("link --snr -10:2:10", "write -10:10:2"),
    ],
)
def test_a_likely_mistake_is_named(line, advice):
    (warning,) = typed(line)[1]
    assert advice in warning


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rx --frequency 20us", "in Hz"),
        ("rx --frequency 915mhz", "915MHz"),
        ("rx --frequency 433,92M", "use a point"),
        ("rx --frequency nan", "finite"),
        ("rx --frequency 1e999", "finite"),
        ("link --k-factor 6dB", "no unit"),
        ("link --frames 2.5", "whole"),
        ("link --frames 1e9999", "whole"),
        ("link --frames 0k", "range"),
        ("link --snr 20:-5:0", "write 20:0:-5"),
    ],
)
def test_a_wrong_value_is_refused_with_its_cause(line, cause):
    with pytest.raises(click.BadParameter, match=cause):
        typed(line)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_plain_float_keeps_its_value(value):
    assert NUMBER.convert(repr(value), None, None) == value


def test_every_numeric_option_takes_prefixes_and_its_unit():
    for name in commands.list_commands(CONTEXT):
        for option in commands.get_command(CONTEXT, name).params:
            is_clicks = isinstance(option.type, type(click.INT) | type(click.FLOAT))
            assert isinstance(option.type, Count) or not is_clicks, (name, option.name)
            has_unit = any(word in option.name for word in ("snr", "delay", "doppler", "frequency"))
            if isinstance(option.type, Number | Numbers) and has_unit:
                assert option.metavar in UNITS, (name, option.name)


def test_the_command_prints_the_warning_and_keeps_the_value():
    done = run_tgp("link", "--snr", "0:5:20", "--frames", "2e0", "--grid", "8x8", "--json")
    assert "Warning: 0:5:20 is START:STOP:STEP" in done.stderr
    assert json.loads(done.stdout)["snr_db"] == 0


def test_a_doppler_period_in_kilohertz_is_noticed():
    given = {"grid": (32, 48), "doppler_period": 15, "sample_rate": 1.92e6, "frame_samples": None}
    with pytest.warns(UserWarning, match="did you mean 15kHz"):
        take_lattice(given | {"plan_name": None})
