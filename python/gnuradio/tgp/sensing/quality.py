"""Estimation error against the Cramér-Rao bound, over a run."""

from dataclasses import dataclass
from typing import Any

from gnuradio.tgp.tally import Tally, ratio


@dataclass
class SensingTally(Tally):
    """Sums over the frames whose truth is known. Fourth powers give the variance of the MSE."""

    frames: int = 0
    delay_squared: float = 0.0
    doppler_squared: float = 0.0
    delay_crlb: float = 0.0
    doppler_crlb: float = 0.0
    delay_fourth: float = 0.0
    doppler_fourth: float = 0.0

    @classmethod
    def of_frame(
        cls, delay_error: float, doppler_error: float, delay_crlb: float, doppler_crlb: float
    ) -> "SensingTally":
        squares = delay_error**2, doppler_error**2
        return cls(1, *squares, delay_crlb, doppler_crlb, squares[0] ** 2, squares[1] ** 2)

    def summary(self) -> dict[str, Any]:
        """Means, in s^2 and Hz^2."""
        return {
            "frames": self.frames,
            "delay_mse": ratio(self.delay_squared, self.frames),
            "delay_crlb": ratio(self.delay_crlb, self.frames),
            "delay_mse_over_crlb": ratio(self.delay_squared, self.delay_crlb),
            "doppler_mse": ratio(self.doppler_squared, self.frames),
            "doppler_crlb": ratio(self.doppler_crlb, self.frames),
            "doppler_mse_over_crlb": ratio(self.doppler_squared, self.doppler_crlb),
        }
