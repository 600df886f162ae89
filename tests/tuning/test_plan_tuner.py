"""The tuner within a plan: its pulses, its table, and two stations that it retunes."""

import json
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.files.pulse_table import PulseTable, pulse_of
from gnuradio.tgp.modem.format2.header import tuning_of
from gnuradio.tgp.modem.planning.named_plans import PURPOSES
from gnuradio.tgp.station.pair import StationPair
from gnuradio.tgp.station.pulse_control import PulseControl
from gnuradio.tgp.tuning.plan_pulses import PlanPulses
from gnuradio.tgp.tuning.plan_tuner import PLAN_TABLE, PlanTuner
from gnuradio.tgp.tuning.tuner import DEFAULT_TABLE, WINDOW
from gnuradio.tgp.waveform.pulses import pulse_settings

from format2_support import narrow
from modem_support import command, payload
from station_support import free_ports, started

PLAN, TABLE = narrow("tgp"), PulseTable.read(PLAN_TABLE)
PULSES = PlanPulses(PLAN)
LONGEST, LONG, PLANNED, SHORT = PULSES.candidates
READING = {"snr_db": 5.0, "delay_spread": 3e-7, "doppler_spread": 500.0}


def table_of(choices):
    """From {(SNR, objective): pulse}. Each pulse is the best at its own objective."""
    entries = [
        TABLE.entry(0, 0, snr_db, objective)
        | {"snr_db": snr_db, "gamma": pulse.gamma, "beta": pulse.beta}
        | {"goodput_error": 0}
        | {"goodput": 1 + (objective == "rate"), "doppler_crlb": 1 + (objective == "rate")}
        for (snr_db, objective), pulse in choices.items()
    ]
    return PulseTable(TABLE.settings, entries)


def trains_of(pulse):
    """The samples of a busy station."""
    pair = StationPair(PLAN, 30, {"profile": "awgn"}, threads=1, mode=6)
    sender = pair.stations[0]
    sender.set_pulse(pulse)
    assert sender.send(payload(60_000, 1))
    pair.step(9600)
    while sender.link.outbox.waiting_bytes > 58_000:
        pair.step(9600)
    return sender.transmit(600_000)


def occupied_bandwidth(samples):
    powers = np.cumsum(np.fft.fftshift(np.abs(np.fft.fft(samples)) ** 2), dtype=float)
    low, high = np.searchsorted(powers / powers[-1], [0.005, 0.995])
    return (high - low) / len(samples) * PLAN.sample_rate


def test_every_pulse_stays_within_the_bandwidth_and_has_its_stated_power():
    sent = {pulse: trains_of(pulse) for pulse in PULSES.candidates}
    for pulse, samples in sent.items():
        assert 0.98 < occupied_bandwidth(samples) / PLAN.bandwidth < 1.004  # as near as 0.3 s tells
        gain_db = 10 * np.log10(np.var(samples) / np.var(sent[PLANNED]))
        assert gain_db == pytest.approx(PULSES.power_gain_db(pulse), abs=0.2)
    assert {pulse_of(entry) for entry in TABLE.entries} <= set(sent)


def check_retunes_with_no_table(plan):
    tuner = PlanTuner(plan, None, "speed")
    chosen = [tuner.observe_metrics(READING) for _ in range(WINDOW)][-1]
    assert PlanPulses(plan).power_gain_db(chosen) > 0.4
    assert tuner.is_on_its_lattice


@pytest.mark.parametrize("name", PURPOSES)
def test_a_built_in_plan_needs_no_table(name):
    check_retunes_with_no_table(tgp.Plan.load(name))


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(3, 7), st.floats(0, 10), st.floats(0, 5e-4))
def test_any_plan_needs_no_table(decades, delay_symbols, doppler_share):
    bandwidth = 10**decades
    check_retunes_with_no_table(
        tgp.Plan(bandwidth, delay_symbols / bandwidth, doppler_share * bandwidth)
    )


def test_what_the_plan_cannot_carry_is_refused_by_name():
    with pytest.raises(ValueError, match="this plan's pulse is gaussian-sinc"):
        tgp.pulse_tuner(narrow("gaussian-sinc"))
    with pytest.raises(ValueError, match="not for a plan"):
        tgp.pulse_tuner(PLAN, table=DEFAULT_TABLE)
    with pytest.raises(ValueError, match=r"the table's .*beta=9.* it occupies"):
        PlanTuner(PLAN, table_of({(5, "rate"): tgp.TunableGaussian(0.6, 0, 9)}), "data")


@pytest.mark.parametrize(
    ("snr_db", "for_data", "for_sensing"), [(5, LONGEST, LONGEST), (30, PLANNED, LONG)]
)
def test_the_packages_table_chooses_as_the_manual_says(snr_db, for_data, for_sensing):
    for demand, pulse in ("data", for_data), ("range", for_sensing), ("speed", for_sensing):
        tuner = PlanTuner(PLAN, None, demand)
        report = READING | {"snr_db": snr_db, "is_up": True, "capacity_bits_per_frame": 1e3}
        assert [tuner.observe_metrics(report) for _ in range(5)] == [None] * 3 + [pulse, None]


def test_its_own_pulse_does_not_change_the_snr_that_it_goes_by():
    tuner = PlanTuner(PLAN, None, "data")
    for _ in range(WINDOW):
        tuner.observe_metrics(READING | pulse_settings(LONGEST))
    # The power of a Gaussian window goes as its length: here the root of 5 / 3.1.
    assert tuner.conditions.snr_db == pytest.approx(5 - 5 * np.log10(5 / 3.1), abs=0.05)


def test_it_waits_for_the_far_stations_first_measurement():
    tuner = PlanTuner(PLAN, None, "data")
    for _ in range(WINDOW):
        tuner.observe_metrics(READING | {"is_up": True, "capacity_bits_per_frame": 0.0})
    assert tuner.conditions is None


def test_the_demand_and_the_far_ends_snr_retune_the_sender_and_no_packet_is_lost():
    choices = {(8, "rate"): LONG, (8, "doppler"): LONGEST}
    choices |= {(22, "rate"): SHORT, (22, "doppler"): LONGEST}
    pair = StationPair(PLAN, 8, {"profile": "veh-a", "max_doppler": 500}, threads=1)
    sender = pair.stations[0]
    control = PulseControl(sender, "data", table_of(choices))
    far_link, sent, received = pair.stations[1].link, [], []
    headers = far_link.on_header = mock.Mock(wraps=far_link.on_header)

    def step():
        assert pair.now < 4
        received.extend(pair.step(9600)[1])
        control.step()

    def carry_until(pulse):
        """Sends all the time, until frames in `pulse` have arrived."""
        last = None
        while last is None or len(received) < last:
            while sender.link.outbox.waiting_bytes < 3000:
                sent.append(payload(300, len(sent)))
                assert sender.send(sent[-1])
            step()
            if last is None and sender.pulse == pulse:
                last = len(sent) + 60
        assert headers.call_args.args[0].tuning == tuning_of(pulse)

    carry_until(LONG)
    pair.set_snr(22)
    carry_until(SHORT)
    control.set_demand("speed")
    carry_until(LONGEST)
    while len(received) < len(sent):
        step()
    assert received == sent


def test_tune_writes_a_plans_table_that_the_tuner_takes(tmp_path, capfd):
    path = tmp_path / "table.json"
    axes = "--table-snrs 8 --table-doppler-spreads 2 --frames 10 --workers 1"
    printed = command(f"tune --plan hf {axes} --table {path} --json", 0, capfd).out
    table, plan = PulseTable.read(path), tgp.Plan.load("hf")
    assert table.entries == [json.loads(line) for line in printed.splitlines()]
    rate, doppler = (table.entry(0, 0, 8, objective) for objective in ("rate", "doppler"))
    shannon = plan.bandwidth * np.log2(1 + 10 ** ((8 + 1) / 10))
    assert 0.1 * shannon < rate["goodput"] < shannon
    assert doppler["doppler_crlb"] <= rate["doppler_crlb"]
    assert PlanTuner(plan, table, "data").is_on_its_lattice
    assert not PlanTuner(PLAN, table, "data").is_on_its_lattice


def test_the_bounds_follow_the_gaussian_window(capfd):
    printed = command("tune --plan hf --snr 8 --frames 10 --json", 0, capfd).out
    longest, _, planned, _ = json.loads(printed)["pulses"]
    length = np.sqrt(5 / 3.1)
    assert planned["delay_crlb"] / longest["delay_crlb"] == pytest.approx(length, rel=0.03)
    assert planned["doppler_crlb"] / longest["doppler_crlb"] == pytest.approx(length**3, rel=0.04)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tune --plan narrow --max-bandwidth 1e6", "--max-bandwidth does not apply with --plan"),
        ("tune --plan narrow --min-capacity 2", "min"),
        ("tune --frames 20", "--frames does not apply without --plan"),
        ("pair --ports {ports} --demand data --pulse rrc", "this plan's pulse is rrc"),
        ("pair --ports {ports} --table table.json", "--table does not apply without --demand"),
        ("station up down --ports 1,2 --demand data --pulse rrc", "this plan's pulse is rrc"),
    ],
)
def test_the_commands_name_what_is_wrong(line, cause, capfd):
    ports = ",".join(map(str, free_ports(4)))
    assert cause in command(line.format(ports=ports), 2, capfd).err


def test_the_pair_retunes_both_stations_and_shows_it():
    ports = ",".join(map(str, free_ports(4)))
    with started(
        "pair", "--ports", ports, "--demand", "speed", "--snr", 8, "--duration", 60
    ) as run:
        betas = ((each["a"]["beta"], each["b"]["beta"]) for each in map(json.loads, run.stdout))
        assert (LONGEST.beta, LONGEST.beta) in betas
