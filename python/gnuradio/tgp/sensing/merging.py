"""Joins the parts into which a radio's own frequency response splits a strong echo."""

import numpy as np

from gnuradio.tgp.sensing.main_lobe import MainLobe
from gnuradio.tgp.sensing.target import Target

# In widths of the main lobe. Wider would join real neighbours; narrower would leave ghosts.
_SAME_DELAY, _SAME_DOPPLER = 1.2, 0.3


def merged(targets: list[Target], lobe: MainLobe, middle: float) -> list[Target]:
    """`targets` and the result are strongest first. `middle` is half the echo's duration, in s."""
    groups: list[list[Target]] = []
    for target in targets:
        for group in groups:
            if abs(target.doppler - group[0].doppler) < _SAME_DOPPLER * lobe.doppler_width and any(
                abs(target.delay - part.delay) < _SAME_DELAY * lobe.delay_width for part in group
            ):
                group.append(target)
                break
        else:
            groups.append([target])
    joined = [
        _equivalent_target(group, lobe, middle) if group[1:] else group[0] for group in groups
    ]
    return sorted(joined, key=lambda target: -abs(target.gain))


def _equivalent_target(parts: list[Target], lobe: MainLobe, middle: float) -> Target:
    """The path with the same gain and phase slope at the centre of the band and of the frame."""
    positions = np.array([(part.delay, part.doppler) for part in parts]).T
    phasors = np.exp(2j * np.pi * positions[1] * (middle - positions[0]))
    gains = phasors * [part.gain for part in parts]
    gain = complex(gains.sum()) or complex(gains[0])
    delay, doppler = np.clip(
        (positions @ gains / gain).real, positions.min(1), positions.max(1)
    ).tolist()
    snr = parts[0].snr * abs(gain / parts[0].gain) ** 2
    scale = 2 * snr * (1 - lobe.coupling**2)
    return Target(
        delay=delay,
        doppler=doppler,
        delay_crlb=lobe.delay_width**2 / scale,
        doppler_crlb=lobe.doppler_width**2 / scale,
        gain=gain * complex(np.exp(2j * np.pi * doppler * (delay - middle))),
        snr=snr,
    )
