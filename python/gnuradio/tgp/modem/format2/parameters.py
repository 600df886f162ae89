"""The values that both ends of a link must share. A plan derives them, and its file stores them."""

from dataclasses import dataclass
from typing import NamedTuple

from gnuradio.tgp.link.frame_layout import StripGrid
from gnuradio.tgp.waveform.pulses import Pulse

#: The receive filter needs this much room between the signal and its alias.
MIN_OVERSAMPLING = 1.25
MAX_OVERSAMPLING = 512
#: On fewer symbols, waking a second thread costs about as much as it saves.
SYMBOLS_WORTH_THREADS = 8192


class ModeParameters(NamedTuple):
    bits_per_symbol: int
    code_rate: float
    shaping: float  # of the constellation, as `Qam` takes it
    snr_db: float  # as `Mode.snr_db`


@dataclass(frozen=True)
class AirParameters:
    """Units are seconds and Hz. A row is one delay period of `frame.delay_bins` symbols."""

    bandwidth: float  # that the signal may occupy
    max_delay: float
    max_doppler: float
    sample_rate: float
    pulse: Pulse
    row_samples: int
    frame: StripGrid
    pitch: int  # rows from one frame to the next
    train_frames: int  # the most behind one header
    header: StripGrid
    preamble_period: int  # in symbols
    preamble_repeats: int
    modes: tuple[ModeParameters, ...]

    @property
    def symbol_rate(self) -> float:
        return self.sample_rate * self.frame.delay_bins / self.row_samples

    @property
    def samples_per_symbol(self) -> float:
        return self.row_samples / self.frame.delay_bins

    @property
    def frame_period(self) -> float:
        return self.pitch * self.row_samples / self.sample_rate

    @property
    def spread(self) -> float:
        """`max_delay` in symbols."""
        return self.max_delay * self.symbol_rate
