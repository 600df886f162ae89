"""Why a run of the radar found nothing, or nothing but what may be noise."""

from gnuradio.tgp.sensing.summary import RunSummary

# Seconds by which a static path may lie outside the search and still count as inside.
_DELAY_TOLERANCE = 0.5e-6


def doubt_about(
    summary: RunSummary, false_alarm_rate: float, static_delay: float | None, max_delay: float
) -> str | None:
    """A warning if the detections are in doubt. Raises a RuntimeError if there are none.

    `static_delay` is the calibrated delay of the strongest static path in s, if there is one.
    """
    is_outside = static_delay is not None and not (
        -_DELAY_TOLERANCE <= static_delay <= max_delay + _DELAY_TOLERANCE
    )
    if static_delay is None:
        cause = (
            "the echo has nothing of the sent signal in it that rises above the noise. Check that "
            "the recordings belong together, and their format and rate; for a weak target try "
            "`integrate`, and for a fast or far one `max_doppler` or `max_delay`"
        )
    elif is_outside:
        cause = (
            f"the sent signal shows at a delay of {static_delay:.6g} s, outside the search; if "
            "that is the direct path, use `calibration` auto"
        )
    else:
        cause = "no moving target was found, only leakage or clutter"
    if not summary.detection_count:
        raise RuntimeError(cause)
    if is_outside or summary.could_be_noise(false_alarm_rate):
        return f"these may all be false alarms: {cause}"
    return None
