"""What the stages share while they search one echo."""

from dataclasses import dataclass
from typing import Any

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity, SearchLimits
from gnuradio.tgp.sensing.likelihood import Likelihood
from gnuradio.tgp.sensing.main_lobe import MainLobe
from gnuradio.tgp.sensing.signals import Signals
from gnuradio.tgp.waveform.waveform import Waveform

MAX_CLUTTER_LAGS = 1024
# The fraction of the signal's dimensions that the static filter may use. More would reach further
# clutter, but every target loses the same fraction of its energy.
_MAX_DIMENSIONS = 1 / 6


@dataclass
class SearchSetup:
    waveform: Waveform
    likelihood: Likelihood
    grid: CrossAmbiguity  # may reach beyond `limits`, to measure the noise
    limits: SearchLimits
    false_alarm_rate: float | None  # per echo; None asks for the strongest target alone
    signals: Signals  # as received, at unit energy
    lobe: MainLobe  # of this frame's ambiguity function

    def __post_init__(self) -> None:
        waveform = self.waveform
        affordable = int(_MAX_DIMENSIONS * waveform.occupied_duration * waveform.sample_rate)
        #: The delay in samples up to which `static_filter` covers the map.
        self.last_static_lag = min(len(self.grid.delays), affordable, MAX_CLUTTER_LAGS)
        #: [delay]: the zero-Doppler row of the echo's map.
        self.static_energies: RealArray = self.grid.static_power(*self.signals)
        self._static_filter: Any = None

    @property
    def static_filter(self) -> Any:
        """The least-squares filter from the sent signal to an echo: a `native.StaticFilter`.

        It is slow to make, so it is made when a stage first needs it.
        """
        if self._static_filter is None:
            margin, (sent, echo, history) = self.likelihood.filter_length, self.signals
            lags = range(-margin, self.last_static_lag + margin // 2)
            first = history - lags[-1]
            self._static_filter = native.StaticFilter(sent, first, len(echo), len(lags))
        return self._static_filter
