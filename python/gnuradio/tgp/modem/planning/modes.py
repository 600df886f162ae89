"""The ladder of modes, and the SNR that each needs."""

import functools
import json
from pathlib import Path

from gnuradio.tgp.modem.format2.parameters import ModeParameters

#: (bits per symbol, code rate, shaping). Soft feedback favours a small constellation at a high
#: rate. The shaping is the one that gives the bits the most mutual information at that rate.
CODINGS = [
    *((1, rate, 0.0) for rate in (0.15, 0.22)),
    *((2, rate, 0.0) for rate in (0.155, 0.215, 0.29, 0.38, 0.48, 0.58, 0.685, 0.79)),
    *((4, rate, 0.15) for rate in (0.47, 0.55, 0.63, 0.705, 0.78)),
    (6, 0.58, 0.35),
    (6, 0.645, 0.35),
    (6, 0.71, 0.3),
    (6, 0.775, 0.25),
    (6, 0.84, 0.15),
    (8, 0.68, 0.5),
    (8, 0.73, 0.45),
    (8, 0.78, 0.4),
    (8, 0.83, 0.3),
    (8, 0.88, 0.2),
]
#: Written by benchmarks/mode_snrs.py. A pulse that cannot carry the fastest modes has fewer.
SNR_TABLE = Path(__file__).with_name("mode_snrs.json")


@functools.cache
def modes_for(pulse: str) -> tuple[ModeParameters, ...]:
    snrs = json.loads(SNR_TABLE.read_text())[pulse]
    return tuple(ModeParameters(*coding, db) for coding, db in zip(CODINGS, snrs, strict=False))
