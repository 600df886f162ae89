"""The delay/Doppler estimator as a block."""

import functools
import itertools
import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import as_list
from gnuradio.tgp.blocks.runtime.maps import coordinates, map_tags
from gnuradio.tgp.blocks.runtime.pairing import CONJUGATE_ADVICE, StreamPairing
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import Truth
from gnuradio.tgp.blocks.runtime.threads import FrameThreads
from gnuradio.tgp.channel.ranging import metric_axes
from gnuradio.tgp.files.calibration import AUTO, hardware_delay
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.ambiguity import checked_limits
from gnuradio.tgp.sensing.calibration import NO_LEAKAGE
from gnuradio.tgp.sensing.estimator import Estimate, Estimator
from gnuradio.tgp.sensing.integration import Integrator
from gnuradio.tgp.sensing.mirror import MIRRORED, MirrorCheck
from gnuradio.tgp.sensing.pairing import Pair
from gnuradio.tgp.sensing.radar import calibrated_estimates, group_record
from gnuradio.tgp.sensing.responses import ResponseMeter, aligned_echo
from gnuradio.tgp.sensing.search import Stages
from gnuradio.tgp.sensing.target import target_columns
from gnuradio.tgp.waveform.waveform import Waveform

# A frame's pair, and the group for integration that it completes, which may be empty.
_Grouped = tuple[Pair, list[Pair]]


class dd_estimator(StreamBlock):
    """Input 0 the samples sent, input 1 their echo. Port `targets` sends one dict per frame.

    The dict has `frame`, `time` (s), `hardware_delay` (s), and the number of frames that were
    `integrated` and of those that were `spoiled` by lost or non-finite samples. The rest
    are f64vectors, strongest target first: `delay` (s), `doppler` (Hz), `delay_crlb`,
    `doppler_crlb`, `power_db` and `snr_db`. If the echo carries the emulator's tags it also has
    `true_delay`, `true_doppler` and `true_snr_db`. Port `responses` is for a
    `micro_doppler_display`, and costs nothing unless it is connected.

    max_delay, max_doppler, false_alarm_rate, remove_clutter, stages: as for `Estimator`.
    integrate: estimate from this many frames at a time. The others' dicts have `integrated` = 0.
    calibration: the hardware delay in s; or a calibration file; or "auto", to take the first
        frame's direct path as range 0. With any of these, the leakage is followed through lost
        samples.
    carrier_frequency: in Hz. Adds `range` (m) and `velocity` (m/s), their bounds and their truth.
    output_map: add a float output with each estimate's map, one row of delays per Doppler.
    threads: how many work on frames at once. None is one for each core, or with your own `stages`
        only one. The output is the same.
    """

    def __init__(
        self,
        waveform: Waveform,
        max_delay: float | None = None,
        max_doppler: float | None = None,
        *,
        false_alarm_rate: float | None = None,
        remove_clutter: bool = False,
        integrate: int = 1,
        calibration: float | str | os.PathLike[str] | None = None,
        carrier_frequency: float | None = None,
        output_map: bool = False,
        threads: int | None = None,
        stages: Stages | None = None,
    ) -> None:
        self._options: dict[str, Any] = {
            "max_delay": max_delay,
            "max_doppler": max_doppler,
            "false_alarm_rate": false_alarm_rate,
            "remove_clutter": remove_clutter,
        }
        estimator = Estimator(waveform, **self._options, stages=stages)
        self._integrator = Integrator(integrate, estimator, waveform)
        delay = hardware_delay(calibration, waveform.sample_rate)
        self._carrier = carrier_frequency
        self._metric = metric_axes(carrier_frequency, is_bistatic=False)
        self._threads = FrameThreads(threads, runs_users_code=stages is not None)
        super().__init__("dd_estimator", [np.complex64] * 2, np.float32 if output_map else None)
        self._waveform, self._integrate = waveform, integrate
        self._estimator_for = functools.lru_cache(4)(
            functools.partial(Estimator, **self._options, stages=stages)
        )
        self._history, self._limits = (
            estimator.history,
            checked_limits(waveform, max_delay, max_doppler),
        )
        self._calibration = None if calibration is None else AUTO if delay is None else delay
        self._reset()
        self._frame = 0
        self._meter: ResponseMeter | None = None
        self._add_output_port("targets")
        self._add_output_port("responses")

    @property
    def hardware_delay(self) -> float | None:
        """The delay in s that is subtracted from each estimate. None until "auto" finds it."""
        return self._pairing.hardware_delay

    def _settings(self) -> dict[str, Any]:
        radar = self._options | {"integrate": self._integrate, "carrier_frequency": self._carrier}
        return {"waveform": self._waveform.settings(), "radar": radar}

    def _begin(self) -> None:
        self._rewind()
        self._reset()
        is_wanted = self._has_subscribers("responses")
        self._meter = ResponseMeter(self._waveform, self._limits) if is_wanted else None

    def _reset(self) -> None:
        # A list, since a callback into this block would keep it alive.
        self._warnings: list[str] = []
        self._pairing = StreamPairing(
            self._waveform, self._history, self._calibration, self._warnings.append
        )
        self._mirror_check = MirrorCheck(self._waveform, self._limits)
        self._integrator.flush()

    def _end(self) -> None:
        try:
            if self.failure is None:
                self._report(self._threads.results())
        finally:
            self._threads.close()
        if self._pairing.has_searched_in_vain:
            self._warn(f"could not calibrate: {NO_LEAKAGE}")

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # The other input is taken as it comes: it may have ended, or be silent between bursts.
        needs, awaited = super().forecast(noutput_items, ninputs), self._pairing.awaited_port()
        return [need if port == awaited else 0 for port, need in enumerate(needs)]

    def _wants(self, port: int) -> int:
        return self._pairing.wants(port)

    def _is_busy(self) -> bool:
        return self._threads.is_busy

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._pairing.push(port, items, tags)

    def _proceed(self) -> None:
        pairs = self._pairing.pairs()
        while self._warnings:
            self._warn(self._warnings.pop(0))
        if any(map(self._mirror_check.is_mirrored, pairs)):
            self._warn(f"{MIRRORED}; {CONJUGATE_ADVICE}")
        self._threads.begin(self._estimate, [(pair, self._integrator.add(pair)) for pair in pairs])
        self._report(self._threads.early_results(wait_for_one=not pairs))

    def _report(self, runs: Iterable[list[tuple[_Grouped, Estimate]]]) -> None:
        for (pair, group), (targets, power_map) in itertools.chain.from_iterable(runs):
            record = {"frame": self._frame, **group_record(group or [pair], targets)}
            if not group:
                record |= {"integrated": 0, "spoiled": 0}
            record |= target_columns(targets, self._carrier)
            self._publish_record("targets", record | self._truth_of(group))
            if power_map is not None:
                self._emit(power_map.power.ravel(), map_tags(power_map, self._frame, self._metric))
            if self._meter and (responses := self._meter.record(aligned_echo(pair))):
                self._publish_record("responses", responses)
            self._frame += 1

    def _estimate(self, frames: Sequence[_Grouped]) -> list[tuple[_Grouped, Estimate]]:
        groups, estimates = [group for _, group in frames if group], []
        for _, run in itertools.groupby(groups, lambda group: id(group[0].context.waveform)):
            alike = list(run)
            estimator = self._estimator_for(alike[0][0].context.waveform)
            estimates += calibrated_estimates(estimator, alike, with_maps=not self._is_sink)
        found = iter(estimates)
        return [(frame, next(found) if frame[1] else Estimate([], None)) for frame in frames]

    def _truth_of(self, group: list[Pair]) -> dict[str, Any]:
        """The paths in the middle of the group, strongest first, without any that are removed."""
        middle = group[(len(group) - 1) // 2 : len(group) // 2 + 1]
        truths = [truth for pair in middle if (truth := Truth.of(pair.context.truth))]
        if not truths:
            return {}
        paths, last = truths[0].paths, truths[-1].paths
        delays = paths.delays
        if last is not paths and len(last) == len(paths):
            delays = (delays + last.delays) / 2
        rows = list(
            zip(
                map(abs, as_list(paths.gains)),
                as_list(delays),
                as_list(paths.dopplers),
                strict=True,
            )
        )
        if self._options["remove_clutter"]:
            rows = [row for row in rows if row[2]]
        rows.sort(key=lambda row: -row[0])
        hardware_delay, noise_power = middle[0].hardware_delay, truths[0].noise_power
        columns = coordinates(
            [row[1] - hardware_delay for row in rows], [r[2] for r in rows], self._metric
        )
        sent_energy = sum(native.energy(pair.sent[pair.history :]) for pair in group)
        columns["snr_db"] = [
            _decibels(gain * gain * sent_energy) - _decibels(noise_power) for gain, *_ in rows
        ]
        return {f"true_{key}": values for key, values in columns.items()}


def _decibels(power: float) -> float:
    return 10 * math.log10(power) if power else -math.inf
