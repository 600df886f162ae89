"""Headers that are damaged, foreign or hostile."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.modem.format2 import header
from gnuradio.tgp.modem.format2.air_interface import HEADER_SEED, AirInterface
from gnuradio.tgp.modem.format2.header import TrainHeader
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.format2.train_modulator import TrainModulator
from gnuradio.tgp.modem.plan import parameters_of

from format2_support import narrow
from support import gaussian

PLAN = parameters_of(narrow("tgp"))
AIR, RECEIVER = AirInterface(PLAN), TrainReceiver(PLAN)
PLANNED = header.tuning_of(PLAN.pulse)
SIZED = st.binary(min_size=header.HEADER_BYTES, max_size=header.HEADER_BYTES)


def reports_for(fields):
    """Of a head with these fields, and nothing behind it."""
    modulator = TrainModulator(AIR, 1)
    samples = np.concatenate([next(modulator.train(fields, [])), modulator.end()])
    RECEIVER.restart()
    return RECEIVER.process(samples) + RECEIVER.flush()


@given(SIZED | st.binary(max_size=30))
def test_any_bytes_are_a_header_or_are_refused(data):
    try:
        assert header.pack(header.unpack(data)) == data
    except ValueError as error:
        assert any(word in str(error) for word in ("bytes", "format", "antennas"))


@settings(max_examples=40)
@given(SIZED, st.booleans(), st.integers(-300, 300))
def test_no_header_that_passes_its_check_harms_the_receiver(data, is_near, detuning):
    fields = header.unpack(bytes([0x20 | data[0] & 15, *data[1:13], data[13] & 0xCF, *data[14:]]))
    if is_near:
        fields = fields._replace(tuning=PLANNED + detuning, mode=fields.mode % 8)
    assert all(report.error for report in reports_for(fields._replace(previous_frames=0)))


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"version": 3}, "air format 3"),
        ({"extra_antennas": 1}, "several antennas"),
        ({"mode": 31}, "no mode 31"),
        ({"tuning": header.tuning_of(tgp.TunableGaussian(1, 0, 30))}, "does not fit the plan"),
        ({"tuning": header.tuning_of(tgp.TunableGaussian(1, 0, 2))}, "too few symbols"),
    ],
)
def test_a_header_that_cannot_be_used_is_reported(fields, reason):
    (report,) = reports_for(TrainHeader(frames=1, tuning=PLANNED)._replace(**fields))
    assert reason in report.error


def test_the_fields_for_later_use_do_not_disturb_this_release():
    fields = TrainHeader(tuning=PLANNED, has_acknowledgement=1, acknowledged_map=77)
    assert reports_for(fields) == []


def test_noise_and_silence_never_pass_the_header_check():
    symbols = PLAN.header.data_symbols
    for estimates in (np.zeros(symbols, np.complex64), *gaussian((200, symbols))):
        assert AIR.header_coder.decode(estimates, 1.0, HEADER_SEED).data is None


def test_tuning_holds_hundredths():
    pulse = tgp.TunableGaussian(0.76, -12.34, 7.01)
    assert header.tuned_pulse(PLAN.pulse, header.tuning_of(pulse)) == pulse
    with pytest.raises(ValueError, match=r"holds alpha from -40\.96 to 40\.95"):
        header.tuning_of(tgp.TunableGaussian(1, 50, 7))
