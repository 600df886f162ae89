"""Why a run of the radar found nothing, or why its detections are in doubt."""

from gnuradio.tgp.sensing.ambiguity import SearchLimits
from gnuradio.tgp.sensing.calibration import StaticPaths
from gnuradio.tgp.sensing.summary import RunSummary
from gnuradio.tgp.waveform.waveform import Waveform

# Samples by which a static path may lie outside the search and still count as inside.
_DELAY_TOLERANCE = 1
# The signal's ambiguities are at least this far under their peak, so a detection above that
# fraction of a static path's gain is not one of them.
_MAX_AMBIGUITY_GAIN = 0.5


def detection_warning(
    summary: RunSummary,
    waveform: Waveform,
    limits: SearchLimits,
    false_alarm_rate: float,
    static: StaticPaths | None,
) -> str | None:
    """A warning if the detections are in doubt. Raises a RuntimeError if there are none.

    The delays of `static` count from range 0.
    """
    rate = waveform.sample_rate
    is_outside = static is not None and not (
        -_DELAY_TOLERANCE <= static.strongest <= limits.max_delay * rate + _DELAY_TOLERANCE
    )
    if static is None:
        cause = (
            "the echo has nothing of the sent signal in it that rises above the noise. Check that "
            "the recordings belong together, and their format and rate; for a weak target try "
            "`integrate`, and for a fast or far one `max_doppler` or `max_delay`"
        )
    elif is_outside:
        cause = (
            f"a static echo lies at a delay of {static.strongest / rate:.6g} s, outside the "
            "search; if that is the direct path, use `calibration` auto, and if it is clutter, "
            "raise `max_delay`"
        )
    else:
        cause = "no moving target was found, only leakage or clutter"
    if not summary.detection_count:
        raise RuntimeError(cause)
    bins = limits.max_delay * waveform.bandwidth * 2 * limits.max_doppler * waveform.duration
    if summary.could_be_noise(false_alarm_rate, bins):
        return f"noise alone could have given these detections: {cause}"
    if static and is_outside and summary.highest_gain < _MAX_AMBIGUITY_GAIN * static.gain:
        return f"{cause}. Until then, its sidelobes can show as targets"
    return None
