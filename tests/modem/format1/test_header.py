import binascii
import contextlib

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.modem.format1 import header as air
from gnuradio.tgp.modem.format1.header_modem import HeaderModem

from modem_support import BURST, RATE, WAVEFORM, heard, sent
from support import PULSES

HEAD = HeaderModem(RATE, WAVEFORM.bandwidth)
DATA, SAMPLES = sent(1)
SOUND = heard(SAMPLES)[0].header
FIELDS = [st.integers(0, (1 << width) - 1) for width in air._WIDTHS]


def sealed(body):
    return body + binascii.crc_hqx(body, 0xFFFF).to_bytes(2, "big")


def before_a_sound_burst(packed):
    bursts = heard(np.concatenate([0.2 * HEAD.modulate(packed), *[SAMPLES[1128:]] * 45, SAMPLES]))
    assert [burst.data for burst in bursts[1:]] == [DATA]
    return bursts[0]


@given(st.builds(air.Header, *FIELDS).filter(lambda header: header.code < 3))
def test_fields_round_trip(header):
    assert air.unpack(air.pack(header)) == header


@given(st.binary(min_size=21, max_size=21))
def test_any_bytes_give_a_header_or_a_reason(body):
    with contextlib.suppress(ValueError):
        header = air.unpack(sealed(bytes([0x10 | body[0] & 15]) + body[1:]))
        assert air.pack(header)[1:-2] == body[1:]
        assert isinstance(air.coded_pulse(header.pulse), tgp.Pulse | None)


@pytest.mark.filterwarnings("ignore:.*few independent symbols")
@settings(max_examples=25)
@given(st.one_of(*[st.tuples(st.just(air.Header._fields[i]), FIELDS[i]) for i in range(6)]))
@example(("pulse", air.pulse_code(tgp.TunableGaussian(1, 0, 2))))
@example(("pulse", air.pulse_code(tgp.TunableGaussian(800, 800, 800, 800))))
@example(("pulse", air.pulse_code(tgp.Gaussian(1e-4))))
@example(("frame_ticks", (1 << 26) - 1))
def test_a_header_with_any_field_changed_delivers_nothing_and_costs_nothing_more(change):
    header = SOUND._replace(**dict([change]), offset=1)
    assert before_a_sound_burst(air.pack(header)).error


def test_a_later_version_is_named():
    burst = before_a_sound_burst(sealed(b"\x20" + air.pack(SOUND)[1:-2]))
    assert "version 2; this release reads 1" in burst.error


def test_every_single_error_is_caught():
    number = int.from_bytes(air.pack(SOUND), "big")
    for bit in range(8 * air.HEADER_BYTES):
        assert not air.is_intact((number ^ 1 << bit).to_bytes(air.HEADER_BYTES, "big"))


@pytest.mark.parametrize("pulse", [*PULSES.values(), tgp.TunableGaussian(0.5, -12.25, -8.125)])
def test_usual_pulses_are_sent_exactly(pulse):
    assert air.coded_pulse(air.pulse_code(pulse)) == pulse


def test_a_rounded_pulse_is_announced_and_used():
    waveform = tgp.Waveform(tgp.TunableGaussian(beta=9.4549))
    with pytest.warns(UserWarning, match=r"sent as .*beta=9\.45,"):
        data, samples = sent(1, "64qam", "none", waveform=waveform)
    assert len(samples) > BURST
    assert heard(samples)[0].data == data
