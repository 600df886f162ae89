"""The matrix model and closed forms of Costa et al., arXiv 2512.14637.

This model has no waveform, and needs no GNU Radio. docs/paper.md gives its conventions.
"""

from gnuradio.tgp.theory.ambiguity import Cut, ambiguity, delay_cut, discrete_ambiguity, doppler_cut
from gnuradio.tgp.theory.capacity import capacity, capacity_draws, ergodic_capacity, jensen_capacity
from gnuradio.tgp.theory.covariance import condition_number, interference_ratio, wssus_covariance
from gnuradio.tgp.theory.fisher import Fisher, discrete_fisher, fisher
from gnuradio.tgp.theory.grid import Grid
from gnuradio.tgp.theory.matrix import channel_matrix
from gnuradio.tgp.theory.pulses import RRC, SGP, TGP, Sinc, aliasing_limit, discrete_pulse

__all__ = [
    "RRC",
    "SGP",
    "TGP",
    "Cut",
    "Fisher",
    "Grid",
    "Sinc",
    "aliasing_limit",
    "ambiguity",
    "capacity",
    "capacity_draws",
    "channel_matrix",
    "condition_number",
    "delay_cut",
    "discrete_ambiguity",
    "discrete_fisher",
    "discrete_pulse",
    "doppler_cut",
    "ergodic_capacity",
    "fisher",
    "interference_ratio",
    "jensen_capacity",
    "wssus_covariance",
]
