"""Zak-OTFS with Tunable Gaussian Pulse shaping for GNU Radio: link and radar on one waveform."""

__version__ = "0.1.0"
