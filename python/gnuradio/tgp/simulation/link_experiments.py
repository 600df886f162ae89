"""The curves of `tgp link`: what each sends, what its SNR means, and the record of a point."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.files.sweep_results import Record
from gnuradio.tgp.link.quality import LinkTally
from gnuradio.tgp.link.stream.detectors import chosen_detector
from gnuradio.tgp.link.stream.frame_format import FrameFormat
from gnuradio.tgp.link.stream.pilots import chosen_pilot
from gnuradio.tgp.simulation import intervals
from gnuradio.tgp.simulation.link_trial import LinkTrial
from gnuradio.tgp.simulation.ofdm.link import OfdmProblem
from gnuradio.tgp.simulation.ofdm.search import best_layout
from gnuradio.tgp.simulation.ofdm.trial import OfdmTrial
from gnuradio.tgp.simulation.pilot_trial import PilotTrial
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.simulation.stage_choice import StageChoice
from gnuradio.tgp.waveform.waveform import Waveform

LMMSE = StageChoice.named("lmmse")
#: The "pilot" of a record whose frames have none, and of one with air format 1's.
NO_PILOT, FORMAT_1_PILOT = "none", "format 1"
_PERFECT = Impairments()


class PilotChoice(NamedTuple):
    """A pilot, and the arguments of its `FrameFormat`."""

    stage: StageChoice
    max_delay: float
    max_doppler: float
    guard: int | None = None

    def frame_format(self, waveform: Waveform) -> FrameFormat:
        pilot = self.stage.make(chosen_pilot)
        return FrameFormat(waveform, self.max_delay, self.max_doppler, pilot, guard=self.guard)


@dataclass(frozen=True)
class PointTally:
    """A point's sums, and the `settings` that the trial worked out for it."""

    sums: LinkTally
    settings: Record

    def __add__(self, other: "PointTally") -> "PointTally":
        return PointTally(self.sums + other.sums, self.settings)


@dataclass(frozen=True)
class LinkExperiment:
    """A Zak-OTFS link. A point stops once it has `errors` bit errors, if that is given.

    With `pilot_power_db` the frames have air format 1's pilot and receiver. With `pilot` they
    have that one, and the channel is `estimated` from it or known. With neither, it is known.
    """

    waveform: Waveform
    scenario: ChannelScenario
    modulation: str = "qpsk"
    errors: int | None = None
    impairments: Impairments = _PERFECT
    pilot_power_db: float | None = None
    snr_offset_db: float = 0.0  # from the user's SNR to the SNR per symbol
    per_bit: bool = False  # a point is an Eb/N0, and not an SNR
    code_rate: float | None = None
    detector: StageChoice = LMMSE
    pilot: PilotChoice | None = None
    estimated: bool = False

    @property
    def knows_channel(self) -> bool:
        return self.pilot_power_db is None and not self.estimated

    def trial(self) -> Any:
        link = self.waveform, self.scenario.model(), self.modulation, self.impairments
        if self.pilot_power_db is not None:
            return _ZakPoints(self, PilotTrial(*link, self.pilot_power_db, self.code_rate))
        trial = LinkTrial(
            *link,
            code_rate=self.code_rate,
            detector=None if self.detector == LMMSE else self.detector.make(chosen_detector),
            frame_format=self.pilot.frame_format(self.waveform) if self.pilot else None,
            estimated=self.estimated,
        )
        return _ZakPoints(self, trial)

    def completion(self, tally: PointTally) -> float:
        return tally.sums.bit_errors / self.errors if self.errors else 0.0

    def record(self, snr_db: float, tally: PointTally) -> Record:
        pilot = self.pilot.stage.label if self.pilot else NO_PILOT
        return {
            **self.waveform.settings(),
            **self.impairments.settings(),
            **({"pilot_power_db": self.pilot_power_db} if self.pilot_power_db else {}),
            "link": "zak-otfs",
            "detector": self.detector.label,
            "pilot": pilot if self.pilot_power_db is None else FORMAT_1_PILOT,
            **_figures(self, tally, self.knows_channel, self.waveform.occupied_duration),
        }


@dataclass(frozen=True)
class OfdmExperiment:
    """The rival, with the channel, modulation, code, bandwidth and duration of the link `beside`.

    max_delay: s, the longest that it expects.
    in_band: the SNR is within the occupied bandwidth, and not per symbol.
    """

    beside: LinkExperiment
    knows_channel: bool
    max_delay: float
    in_band: bool = False

    def trial(self) -> Any:
        return _OfdmPoints(self)

    def completion(self, tally: PointTally) -> float:
        return self.beside.completion(tally)

    def record(self, snr_db: float, tally: PointTally) -> Record:
        pilot = NO_PILOT if self.knows_channel else "grid"
        duration = tally.settings["occupied_duration"]
        stages = {"pulse": None, "link": "ofdm", "detector": "one-tap", "pilot": pilot}
        return stages | _figures(self.beside, tally, self.knows_channel, duration)


class _ZakPoints(NamedTuple):
    experiment: LinkExperiment
    trial: LinkTrial | PilotTrial

    def run(self, level_db: float, frames: int, seed: Sequence[int]) -> PointTally:
        offset_db, symbols = (
            self.experiment.snr_offset_db,
            self.experiment.waveform.symbols_per_frame,
        )
        shares = symbols * 10 ** (offset_db / 10)
        levels = _levels(level_db, self.experiment.per_bit, shares, self.trial.payload.bits)
        return PointTally(self.trial.run(levels["snr_db"] + offset_db, frames, seed), levels)


class _OfdmPoints:
    """It picks its layout anew at each point, as in `tgp compare`."""

    def __init__(self, experiment: OfdmExperiment) -> None:
        self._experiment, waveform = experiment, experiment.beside.waveform
        self._problem = OfdmProblem(
            waveform.occupied_bandwidth,
            experiment.max_delay,
            waveform.occupied_duration,
            experiment.beside.scenario.model(),
            snr_db=0,
            knows_channel=experiment.knows_channel,
        )
        self._problem.paths(0)  # which refuses a channel with no gain
        self._point = functools.lru_cache(maxsize=64)(self._set_up)

    def run(self, level_db: float, frames: int, seed: Sequence[int]) -> PointTally:
        trial, settings = self._point(level_db)
        return PointTally(trial.run(frames, seed), settings)

    def _set_up(self, level_db: float) -> tuple[OfdmTrial, Record]:
        # The exact SNR in band depends on the layout's overheads, so it is chosen without them.
        link = self._experiment.beside
        bits = Modulation(link.modulation).bits * (link.code_rate or 1)
        rough = replace(self._problem, snr_db=level_db + link.per_bit * 10 * math.log10(bits))
        sending = best_layout(rough), link.modulation, link.code_rate
        middle = link.waveform.frame_duration / 2
        trial = OfdmTrial(rough, *sending, middle)
        numerology = trial.link.numerology
        area, cells = (
            rough.bandwidth * numerology.duration,
            numerology.symbols * numerology.carriers,
        )
        shares = area if self._experiment.in_band else cells
        levels = _levels(level_db, link.per_bit, shares, trial.payload.bits)
        exact = replace(rough, snr_db=levels["snr_db"] + 10 * math.log10(shares / area))
        settings = levels | trial.link.settings() | {"occupied_duration": numerology.duration}
        return OfdmTrial(exact, *sending, middle), settings


def _levels(level_db: float, per_bit: bool, shares: float, payload_bits: int) -> Record:
    """A frame's whole energy over N0 is the SNR times `shares`, and Eb/N0 times `payload_bits`."""
    gap_db = 10 * math.log10(shares / payload_bits)
    if per_bit:
        return {"snr_db": level_db - gap_db, "ebn0_db": level_db}
    return {"snr_db": level_db, "ebn0_db": level_db + gap_db}


def _figures(
    link: LinkExperiment, tally: PointTally, knows_channel: bool, duration: float
) -> Record:
    sums = tally.sums
    # A block that fails to decode is a burst of errors, as a deep fade is.
    has_bursts = link.scenario.model().per_frame or link.code_rate is not None
    ber = intervals.error_rate_interval(
        sums.frames, sums.bits, sums.bit_errors, sums.bit_errors_squared, has_bursts
    )
    capacity = intervals.mean_interval(sums.capacity_frames, sums.capacity, sums.capacity_squared)
    bler, payload_bits = sums.block_errors / sums.frames, sums.bits // sums.frames
    bler_low, bler_high = intervals.share_interval(sums.frames, sums.block_errors)
    delivered = payload_bits * (1 - bler)
    delivered_ends = payload_bits * (1 - bler_high), payload_bits * (1 - bler_low)
    return {
        "csi": "perfect" if knows_channel else "estimated",
        "channel": link.scenario.channel,
        "modulation": link.modulation,
        "code_rate": link.code_rate,
        **sums.summary(link.waveform),
        **tally.settings,
        **intervals.ends("ber", ber),
        **intervals.ends("capacity_bits_per_frame", capacity),
        "block_errors": sums.block_errors,
        "bler": bler,
        **intervals.ends("bler", (bler_low, bler_high)),
        "payload_bits_per_frame": payload_bits,
        "delivered_bits_per_frame": delivered,
        **intervals.ends("delivered_bits_per_frame", delivered_ends),
        "delivered_bits_per_s_per_hz": delivered / (link.waveform.occupied_bandwidth * duration),
    }
