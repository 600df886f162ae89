"""What the stages share while they search one echo."""

from typing import NamedTuple

from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity, SearchLimits
from gnuradio.tgp.sensing.likelihood import Likelihood
from gnuradio.tgp.sensing.main_lobe import MainLobe
from gnuradio.tgp.waveform.waveform import Waveform


class SearchSetup(NamedTuple):
    waveform: Waveform
    likelihood: Likelihood
    grid: CrossAmbiguity  # may reach beyond `limits`, to measure the noise
    lobe: MainLobe  # of this frame's ambiguity function
    limits: SearchLimits
    false_alarm_rate: float | None  # per echo; None asks for the strongest target alone
