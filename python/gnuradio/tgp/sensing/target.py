"""What the radar reports of one target."""

import math
from dataclasses import dataclass

from gnuradio.tgp.channel.ranging import metric_axes


@dataclass(frozen=True)
class Target:
    """Delay in s; Doppler in Hz, positive when approaching; their bounds in s^2 and Hz^2.

    `gain` is a path's, with t = 0 at the frame's first sample. `snr` is the target's frame SNR
    as a ratio, estimated from the echo, and the bounds are at that SNR.
    """

    delay: float
    doppler: float
    delay_crlb: float
    doppler_crlb: float
    gain: complex
    snr: float

    def adjusted(self, earlier: float = 0.0, scale: float = 1.0) -> "Target":
        """With `earlier` s taken from the delay, and the gain times `scale`."""
        bounds = self.delay_crlb, self.doppler_crlb
        return Target(self.delay - earlier, self.doppler, *bounds, scale * self.gain, self.snr)


def target_columns(
    targets: list[Target], carrier_frequency: float | None = None, is_bistatic: bool = False
) -> dict[str, list[float]]:
    """One list per key. Range (m) and velocity (m/s) need the carrier frequency, in Hz."""
    columns = {
        "delay": [target.delay for target in targets],
        "doppler": [target.doppler for target in targets],
        "delay_crlb": [target.delay_crlb for target in targets],
        "doppler_crlb": [target.doppler_crlb for target in targets],
        "power_db": [20 * math.log10(abs(target.gain)) for target in targets],
        "snr_db": [10 * math.log10(target.snr) for target in targets],
    }
    for name, (axis, scale) in metric_axes(carrier_frequency, is_bistatic).items():
        columns[name] = [scale * value for value in columns[axis]]
        columns[f"{name}_crlb"] = [scale**2 * value for value in columns[f"{axis}_crlb"]]
    return columns
