import numpy as np
import pytest

from gnuradio import tgp
from gnuradio.tgp.modem.format1.receiver import Receiver

from interference_support import impulses, neighbour, tone
from modem_support import BURST, RATE, WAVEFORM, heard, joined, on_air, sent
from support import PULSES, gaussian

PACKETS = 20
DATA, SAMPLES = sent(PACKETS, "16qam", "3/4")
LEVEL = np.sqrt(np.mean(np.abs(SAMPLES) ** 2))
FADED = on_air(SAMPLES, 22, offset=17e3)
COUNT = len(FADED)
DRIFTING = [(-200e3, 10, 1e3), (0, 5, 0), (90e3, 10, 1e5)]
INTERFERERS = {
    "adjacent carrier": lambda: tone(COUNT, 400e3 / RATE, 35),
    "adjacent band": lambda: neighbour(COUNT, -900e3 / RATE, -430e3 / RATE, 35),
    "carriers": lambda: sum(tone(COUNT, f / RATE, db, rise / RATE**2) for f, db, rise in DRIFTING),
    "impulses": lambda: impulses(COUNT, BURST, 20),
}


def median(reports, key):
    return np.median([report[key] for report in reports])


@pytest.mark.parametrize(
    ("kind", "key", "value", "tolerance"),
    [
        ("adjacent carrier", "adjacent_frequency", 400e3, 6e3),
        ("adjacent band", "adjacent_db", 35, 2),
        ("carriers", "tones", 3, 0),
        ("impulses", "impulses", 1, 0),
    ],
)
def test_interference_is_removed_and_reported(kind, key, value, tolerance):
    reports = [burst.report() for burst in heard(FADED + LEVEL * INTERFERERS[kind]())]
    assert sum(report["ok"] for report in reports) >= PACKETS - 1
    assert median(reports, key) == pytest.approx(value, abs=tolerance)


def test_a_leak_that_fades_and_is_on_only_during_bursts():
    keyed = np.pad((SAMPLES + np.sqrt(10) * LEVEL).reshape(-1, BURST), ((0, 0), (5000, 0))).ravel()
    bursts = heard(on_air(keyed, 31, offset=17e3))
    assert sum(burst.data is not None for burst in bursts) >= PACKETS - 1


def test_one_burst_under_interference_needs_no_samples_before_or_after_it():
    data, samples = sent(1, "16qam", "3/4")
    extra = tone(BURST, 0.04, 10) + neighbour(BURST, 0.24, 0.45, 35)
    assert joined(heard((samples + LEVEL * extra)[:-32])) == data


@pytest.mark.parametrize("chunk", [97, 5000])
def test_chunks_change_nothing_under_interference(chunk):
    samples = (FADED + LEVEL * sum(make() for make in INTERFERERS.values()))[: 3 * BURST]
    reports = [burst.report() for burst in heard(samples)]
    assert len(reports) == 3
    assert [burst.report() for burst in heard(samples, chunk=chunk)] == reports


@pytest.mark.parametrize("pulse", PULSES.values(), ids=PULSES)
@pytest.mark.parametrize("snr_db", [5, 60])
def test_a_clean_signal_shows_no_interference(pulse, snr_db):
    samples = sent(8, waveform=tgp.Waveform(pulse))[1]
    bursts = heard(on_air(samples, snr_db, offset=-1e5))
    assert len(bursts) >= 7
    assert not any(burst.interference.is_present for burst in bursts)


@pytest.mark.parametrize("offset", [-125e3, 93e3, 125e3])
def test_carriers_125_khz_apart(offset):
    bursts = heard(on_air(SAMPLES, 22, offset=offset))
    assert joined(bursts) == DATA
    assert np.mean([burst.carrier() for burst in bursts]) == pytest.approx(offset, abs=300)


def test_a_stated_offset_is_removed_and_still_reported():
    receiver = Receiver(WAVEFORM, frequency_offset=-400e3)
    bursts = receiver.process(on_air(SAMPLES[: 3 * BURST], 22, offset=-430e3) + LEVEL)
    assert joined(bursts) == DATA[: 3 * len(DATA) // PACKETS]
    assert bursts[1].report()["frequency_offset"] == pytest.approx(-430e3, abs=1000)


@pytest.mark.parametrize("lost", [1, 3, 20, 80])
def test_a_stream_that_starts_inside_the_first_preamble(lost):
    data, samples = sent(2)
    assert joined(heard(samples[lost:] + 0.01 * gaussian(2 * BURST - lost))) == data


def test_the_transmitter_warns_of_a_delay_that_the_header_cannot_carry():
    with pytest.warns(UserWarning, match=r"strong echo after 9\.4e-06 s"):
        sent(1, max_delay=20e-6)
