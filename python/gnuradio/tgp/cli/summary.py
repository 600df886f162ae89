"""A run's figures as tables for people."""

import math
from collections.abc import Mapping
from typing import Any

from gnuradio.tgp.cli.output import print_table


def print_summary(summary: Mapping[str, Any]) -> None:
    """Those of the link's and the radar's figures that `summary` has."""
    get = summary.get
    rows = [
        ("Frames", get("frames"), ""),
        ("Capacity", get("capacity_bits_per_frame"), "bits per frame"),
        ("", get("capacity_bits_per_s_per_hz"), "bit/s/Hz"),
        ("Bit error rate", get("ber"), f"of {get('bits') or 0:,} bits"),
        ("EVM", _scaled(get("evm"), 100), "%"),
        ("Occupied bandwidth", _scaled(get("occupied_bandwidth"), 1e-3), "kHz"),
        ("Occupied duration", _scaled(get("occupied_duration"), 1e3), "ms"),
        ("Speed", get("realtime_factor"), "times real time"),
    ]
    print_table("Link", ("", "", ""), [row for row in rows if row[1] is not None])

    errors = [
        (name, f"{_rms(mse, scale)} {unit}", f"{_rms(crlb, scale)} {unit}", _decibels(mse, crlb))
        for name, unit, scale in (("Delay", "ns", 1e9), ("Doppler", "Hz", 1))
        for mse, crlb in [(get(f"{name.lower()}_mse"), get(f"{name.lower()}_crlb"))]
        if mse is not None and crlb is not None
    ]
    if errors:
        print_table("Radar", ("", "RMS error", "Cramér-Rao bound", "MSE over CRLB"), errors)


def _scaled(value: float | None, scale: float) -> float | None:
    return None if value is None else value * scale


def _rms(variance: float, scale: float) -> str:
    return f"{scale * math.sqrt(max(variance, 0)):.4g}"


def _decibels(mse: float, crlb: float) -> str | None:
    return f"{10 * math.log10(mse / crlb):+.2f} dB" if mse > 0 and crlb > 0 else None
