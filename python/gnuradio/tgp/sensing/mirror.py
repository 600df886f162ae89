"""Notices an echo whose spectrum is mirrored, as when I and Q are swapped."""

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity, SearchLimits
from gnuradio.tgp.sensing.calibration import correlation_peak
from gnuradio.tgp.sensing.integration import joined
from gnuradio.tgp.sensing.pairing import Pair
from gnuradio.tgp.sensing.residual_map import reference_limits
from gnuradio.tgp.waveform.waveform import Waveform

MIRRORED = (
    "the echo matches the sent signal with its spectrum mirrored, as when I and Q are swapped"
)
# The mirrored echo must match this many times better. A pilot alone matches both ways, and the
# highest noise peaks of two maps never differ by this much.
_MIN_ADVANTAGE = 3.0
_MIN_PEAK_OVER_MEAN = 25
# Each check costs two maps, so it ends with the first clear answer or after this many frames.
_MAX_FRAMES_CHECKED = 8


def has_mirrored_static_path(waveform: Waveform, sent: ComplexArray, echo: ComplexArray) -> bool:
    """At any delay."""
    if (mirrored := correlation_peak(waveform, sent, echo.conj())) is None:
        return False
    direct = correlation_peak(waveform, sent, echo)
    return direct is None or mirrored.gain**2 > _MIN_ADVANTAGE * direct.gain**2


class MirrorCheck:
    """Compares the map of the first echoes with the map of their conjugates."""

    def __init__(self, waveform: Waveform, limits: SearchLimits) -> None:
        self._waveform, self._limits = waveform, reference_limits(waveform, limits)
        self._frames_left = _MAX_FRAMES_CHECKED

    def is_mirrored(self, pair: Pair) -> bool:
        """True at most once."""
        if not self._frames_left or (normalised := joined([pair]).normalised()) is None:
            return False
        sent, echo, history = normalised[0]
        grid = CrossAmbiguity(self._waveform, *self._limits, len(echo))
        direct, mirrored = (grid.power(sent, each, history) for each in (echo, echo.conj()))
        is_clear = max(direct.max(), mirrored.max()) > _MIN_PEAK_OVER_MEAN * mirrored.mean()
        self._frames_left = 0 if is_clear else self._frames_left - 1
        return bool(is_clear and mirrored.max() > _MIN_ADVANTAGE * direct.max())
