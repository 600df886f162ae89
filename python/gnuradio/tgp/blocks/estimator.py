"""The delay/Doppler estimator as a block."""

import math
from typing import Any

import numpy as np
import pmt
from gnuradio.tgp.arrays import energy
from gnuradio.tgp.blocks.framing import Frame, ItemQueue, SampleFrameReader, heard_samples
from gnuradio.tgp.blocks.messages import to_message
from gnuradio.tgp.blocks.stream import CHUNK, StreamBlock, Tag
from gnuradio.tgp.blocks.tags import Truth, TruthFollower, length_tag
from gnuradio.tgp.channel.interpolation import LONGEST_FILTER
from gnuradio.tgp.sensing.estimator import Estimator, Target
from gnuradio.tgp.waveform.waveform import Waveform
from numpy.typing import NDArray

#: On a map's first cell: a dict of `frame`, and the axes `delay` and `doppler`.
MAP_AXES = pmt.intern("map_axes")
SENT, ECHO = 0, 1


class dd_estimator(StreamBlock):
    """Input 0 the samples sent, input 1 their echo. Port `targets` sends a dict a frame.

    The dict has `frame`, and f64vectors, strongest target first: `delay` (s), `doppler` (Hz),
    `delay_crlb`, `doppler_crlb`, `power_db` and `snr_db`. If the echo carries the emulator's tags
    it also has `true_delay`, `true_doppler` and `true_snr_db`.

    max_delay, max_doppler: how far to search, in s and Hz; by default one period of the lattice.
    output_map: add a float output with each frame's map, as rows of delay, one a Doppler.
    """

    def __init__(
        self,
        waveform: Waveform,
        max_delay: float | None = None,
        max_doppler: float | None = None,
        *,
        output_map: bool = False,
    ) -> None:
        self._estimator = Estimator(waveform, max_delay, max_doppler)
        super().__init__("dd_estimator", [np.complex64] * 2, np.float32 if output_map else None)
        self._waveform = waveform
        self._limits = max_delay, max_doppler
        self._history = self._estimator.history + LONGEST_FILTER
        self._sent = SampleFrameReader(waveform, self._history)
        self._echo = ItemQueue()
        self._truth = TruthFollower(waveform.sample_rate)
        self._frame = 0
        self._offer("targets")

    def _settings(self) -> dict[str, Any]:
        return {"waveform": self._waveform.settings()}

    def _wants(self, port: int) -> int:
        frame = self._sent.peek()
        if port == SENT:
            return 0 if frame else 2 * CHUNK
        # The echo is taken up to where the sent signal is, so that neither queue outgrows it.
        return max(self._taken.get(SENT, 0) - self._echo.end, 0) if frame else self._echo_in_gap()

    def _echo_in_gap(self) -> int:
        return max(self._sent.earliest_start() - self._echo.end, 0)

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        (self._sent if port == SENT else self._echo).push(items, tags)

    def _proceed(self) -> None:
        while (frame := self._sent.peek()) and self._echo.end >= self._stop_of(frame):
            self._estimate(frame)
            self._sent.pop()
        oldest = self._sent.earliest_start()
        self._echo.drop_before(oldest)
        if stale := self._echo.pop_tags(oldest):
            self._truth.tag_at(stale[-1].offset, stale)

    def _stop_of(self, frame: Frame) -> int:
        """A frame that the next one cut short may be whole before its samples are."""
        heard = heard_samples(self._sent.waveform_of(frame))
        return min(frame.start + heard, self._taken[SENT])

    def _estimate(self, frame: Frame) -> None:
        waveform = self._sent.waveform_of(frame)
        if waveform is not self._waveform:
            self._waveform, self._estimator = waveform, Estimator(waveform, *self._limits)
        stop = frame.start + heard_samples(waveform)
        echo = self._echo.read(frame.start, stop)
        targets, (power, delays, dopplers) = self._estimator.estimate_with_map(
            frame.items, echo, self._history
        )
        record = {"frame": self._frame, **_columns(targets)}
        if truth := Truth.of(self._truth.tag_at(frame.start, self._echo.pop_tags(stop))):
            record |= _true_columns(truth, energy(frame.items[self._history :]))
        self._publish("targets", to_message(record))
        if not self._is_sink:
            axes = {"delay": delays, "doppler": dopplers}
            axes_tag = Tag(0, MAP_AXES, to_message({"frame": self._frame, **axes}))
            self._emit(power.ravel(), [length_tag(power.size), axes_tag])
        self._frame += 1


def _columns(targets: list[Target]) -> dict[str, list[float]]:
    return {
        "delay": [target.delay for target in targets],
        "doppler": [target.doppler for target in targets],
        "delay_crlb": [target.delay_crlb for target in targets],
        "doppler_crlb": [target.doppler_crlb for target in targets],
        "power_db": [20 * math.log10(abs(target.gain)) for target in targets],
        "snr_db": [10 * math.log10(target.snr) for target in targets],
    }


def _true_columns(truth: Truth, sent_energy: float) -> dict[str, Any]:
    powers = np.abs(truth.paths.gains) ** 2
    order = np.argsort(-powers, kind="stable")
    with np.errstate(divide="ignore", invalid="ignore"):
        snr_db = 10 * np.log10(powers[order] * sent_energy / truth.noise_power)
    return {
        "true_delay": truth.paths.delays[order],
        "true_doppler": truth.paths.dopplers[order],
        "true_snr_db": snr_db,
    }
