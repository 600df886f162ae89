"""The waveforms that a burst may use. They bound the work that a received header can cause."""

from gnuradio.tgp.waveform.pulses import Pulse, support_of
from gnuradio.tgp.waveform.waveform import Waveform

MAX_DURATIONS = 16  # of the lattice, for the pulse's window
MAX_FRAME_DURATIONS = 64
MAX_SPREAD_BINS = 48
# The window's length in durations times the pulse's in bins. The default pulse has 12.
_MAX_AREA = 256


def check_pulse(lattice: Waveform, pulse: Pulse, frame_samples: int | None = None) -> None:
    """Refuse `pulse` on the lattice of `lattice` before any memory is spent on it."""
    if not isinstance(pulse, Pulse):
        raise ValueError(f"pulse must be a Pulse, such as TunableGaussian(), not {pulse!r}")
    support = support_of(pulse, lattice.bandwidth, lattice.duration)
    bins, slope = support.reach * lattice.bandwidth, abs(support.slope)
    durations = 2 * support.extent / lattice.duration
    if bins > MAX_SPREAD_BINS * slope:
        raise ValueError(
            f"{pulse!r} has too few independent symbols to carry packets: it spreads each over "
            f"more than {MAX_SPREAD_BINS} delay bins either side"
        )
    if durations * max(slope, 1) > MAX_DURATIONS or 2 * bins * durations > _MAX_AREA:
        raise ValueError(
            f"{pulse!r} is too long for a burst, which takes a pulse of up to {MAX_DURATIONS} "
            "times the lattice's duration"
        )
    most = int(MAX_FRAME_DURATIONS * lattice.duration * lattice.sample_rate)
    if frame_samples is not None and frame_samples > most:
        raise ValueError(f"a burst's frame_samples may be up to {most}, not {frame_samples}")
