"""The look-up table for a plan: each pulse is measured on two stations through the emulator."""

import functools
import math
from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.channel.models import Fading
from gnuradio.tgp.design.table import place_of
from gnuradio.tgp.files.pulse_table import OBJECTIVES, PulseTable
from gnuradio.tgp.files.sweep_results import Record
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.plan import Plan, frame_waveform, parameters_of, plan_with
from gnuradio.tgp.modem.planning.design import Request
from gnuradio.tgp.sensing.bounds import crlb
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.simulation.workers import Advance, WorkerPool
from gnuradio.tgp.station.pair import StationPair
from gnuradio.tgp.tuning.demand import assured_goodput
from gnuradio.tgp.tuning.plan_pulses import PlanPulses
from gnuradio.tgp.waveform.pulses import Pulse, pulse_parameters
from gnuradio.tgp.waveform.waveform import lattice_of

#: A channel, and the SNR in band that the plan's own pulse would have on it.
Cell = tuple[ChannelScenario, float]

# Frame periods for the stations to find each other and a mode, before the measurement. A long one
# waits longer, for the rate control to learn its margins.
_LEAST_WARM_UP, _WARM_UP_SHARE = 40, 1 / 6
# A measurement's error comes from the scatter between this many parts of it.
_PARTS = 5
# More than a train holds, so that the sender never waits for data.
_FRAMES_QUEUED = 48
_PACKET_BYTES = 1000
_COSTS = {
    "capacity": lambda record: -assured_goodput(record),
    "rate": lambda record: -assured_goodput(record),
    "delay": lambda record: record["delay_crlb"],
    "doppler": lambda record: record["doppler_crlb"],
    "joint": lambda record: record["delay_crlb"] * record["doppler_crlb"],
}


def measure_pulses(plan: Plan, cell: Cell, frames: int) -> list[Record]:
    """A record for each candidate. All have the same peak level, noise and fading.

    `goodput` is in bit/s over `frames` frame periods, and `goodput_error` is the standard error of
    its difference from that of the plan's own pulse. The bounds are for one frame's echo, if that
    is as strong as the signal at the far station.
    """
    pulses, records = PlanPulses(plan), []
    goodputs = {pulse: _goodputs(plan, pulse, cell, frames) for pulse in pulses.candidates}
    for pulse, (goodput, parts) in goodputs.items():
        differences = parts - goodputs[pulses.planned][1]
        gain_db = pulses.power_gain_db(pulse)
        frame_snr = plan.bandwidth * plan.frame_period * 10 ** ((cell[1] + gain_db) / 10)
        delay, doppler = _bounds(parameters_of(plan), pulse)
        records.append(
            {
                **{name: pulse_parameters(pulse)[name] for name in ("gamma", "alpha", "beta")},
                "is_planned": pulse == pulses.planned,
                "power_gain_db": round(gain_db, 2),
                "goodput": max(round(goodput), 0),
                "goodput_error": round(differences.std(ddof=1) / math.sqrt(_PARTS)),
                "delay_crlb": delay / frame_snr,
                "doppler_crlb": doppler / frame_snr,
            }
        )
    return records


def best_record(records: Sequence[Record], objective: str, min_share: float) -> Record:
    """Among those with `min_share` of the most goodput. A tie goes to the longer window.

    `measured` has the beta, goodput and error of every record.
    """
    least = min_share * max(map(assured_goodput, records))
    best = min((each for each in records if assured_goodput(each) >= least), key=_COSTS[objective])
    goodputs = [[each[key] for key in ("beta", "goodput", "goodput_error")] for each in records]
    return {"objective": objective, **best, "measured": goodputs}


def make_plan_table(
    plan: Plan,
    min_share: float,
    frames: int,
    cells: Sequence[Cell],
    workers: WorkerPool,
    advance: Advance = lambda steps: None,
) -> PulseTable:
    parameters, found = parameters_of(plan), {}
    for cell, records in workers.run(functools.partial(_measured, parameters, frames), cells):
        found[cell] = records
        advance(1)
    channel = cells[0][0].settings()
    settings = {
        **asdict(lattice_of(plan.waveform)),
        "plan": Request.behind(parameters)._asdict(),
        "min_capacity": min_share,
        "frames": frames,
        **{name: channel[name] for name in ("channel", "k_factor", "seed")},
    }
    entries = [
        place_of(cell) | best_record(found[cell], objective, min_share)
        for cell in cells
        for objective in OBJECTIVES
        if objective != "capacity"  # every pulse has the same frame period, so it is "rate"
    ]
    return PulseTable(settings, entries)


def _measured(parameters: AirParameters, frames: int, cell: Cell) -> list[Record]:
    return measure_pulses(plan_with(parameters), cell, frames)


@functools.lru_cache(maxsize=8)
def _bounds(parameters: AirParameters, pulse: Pulse) -> tuple[float, float]:
    return crlb(frame_waveform(parameters, pulse), 0)


def _goodputs(plan: Plan, pulse: Pulse, cell: Cell, frames: int) -> tuple[float, RealArray]:
    """In bit/s: of the whole measurement, and of each part."""
    (scenario, snr_db), model = cell, cell[0].model()
    if isinstance(model, Fading):
        model = replace(model, per_frame=False)
    pair = StationPair(plan, snr_db, {"paths": model}, scenario.seed, threads=1)
    sender, outbox = pair.stations[0], pair.stations[0].link.outbox
    sender.set_pulse(pulse)
    rng, progress = np.random.default_rng(scenario.seed), []
    for _ in range(max(_LEAST_WARM_UP, round(_WARM_UP_SHARE * frames)) + frames):
        enough = _FRAMES_QUEUED * plan.modes[sender.link.mode].frame_bytes
        while outbox.waiting_bytes < enough and sender.send(rng.bytes(_PACKET_BYTES)):
            pass
        pair.step(math.ceil(plan.frame_period * plan.sample_rate))
        progress.append((pair.now, 8 * outbox.acknowledged_bytes))
    # Packets come in clumps after each retransmission, which moves a slope less than two ends.
    whole = np.array(progress[-frames:])
    parts = whole, *np.array_split(whole, _PARTS)
    slopes = [np.polyfit(each[:, 0], each[:, 1], 1)[0] for each in parts]
    return slopes[0], np.array(slopes[1:])
