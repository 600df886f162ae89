"""When the next frame starts, and on which carrier."""

import numpy as np

from gnuradio.tgp.modem.stream.pilot_match import PilotMatch

# Standard deviations: of the clock's offset at first, and of its change per frame.
_FIRST_DEVIATION, _RATE_WANDER = 2e-5, 2e-8
# In symbols: the error of a single path's delay, and how far the paths move per frame.
_DELAY_ERROR, _DELAY_WANDER = 0.1, 0.01
# Fading moves the paths' mean delay by about this share of their spread.
_FADING_SHARE = 0.5
# A delay this many standard deviations from the expected is a jump, as from lost samples.
_JUMP = 5
# The least weight of the newest frame's carrier. Less is steadier, and follows a drift more slowly.
_CARRIER_GAIN = 0.2
_MAX_CLOCK_OFFSET = 1e-3


class FrameClock:
    """A Kalman filter on the frame's start and the clock's rate; an alpha-beta one on the carrier.

    start: in samples. step: our samples per sample of the sender. frequency: cycles per sample.
    """

    def __init__(self, start: float, frequency: float, frame_samples: int, symbol: float) -> None:
        self.start, self.step, self.frequency = start, 1.0, frequency
        self._frame_samples, self._symbol = frame_samples, symbol
        self._covariance = np.diag([float(frame_samples) ** 2, _FIRST_DEVIATION**2])
        self._drift = 0.0  # of the carrier, per frame
        #: How many frames it has been corrected with.
        self.frames = 0

    def correct(self, match: PilotMatch) -> None:
        """From a frame that was taken with this clock."""
        variance = (_DELAY_ERROR * self._symbol) ** 2 + (_FADING_SHARE * match.delay_spread) ** 2
        # A delay is a mean over the frame, so it is that of the frame's middle.
        observed = np.array([1, self._frame_samples / 2])
        if match.delay**2 > _JUMP**2 * (observed @ self._covariance @ observed + variance):
            self._covariance[0, 0] += float(self._frame_samples) ** 2
        shared = self._covariance @ observed
        gains = shared / (observed @ shared + variance)
        self._covariance -= np.outer(gains, shared)
        self.start += float(gains[0]) * match.delay
        offset = self.step - 1 + float(gains[1]) * match.delay
        self.step = 1 + min(max(offset, -_MAX_CLOCK_OFFSET), _MAX_CLOCK_OFFSET)

        self.frames += 1
        gain = max(1 / self.frames, _CARRIER_GAIN)
        self.frequency += gain * match.frequency
        if gain == _CARRIER_GAIN:
            self._drift += gain**2 / (2 - gain) * match.frequency

    def advance(self) -> None:
        """To the next frame."""
        self.start += self._frame_samples * self.step
        self.frequency += self._drift
        change = np.array([[1, self._frame_samples], [0, 1]])
        wander = np.diag([(_DELAY_WANDER * self._symbol) ** 2, _RATE_WANDER**2])
        self._covariance = change @ self._covariance @ change.T + wander
