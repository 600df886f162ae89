"""The ladder of modes, and the SNR that each needs."""

import functools
import json
from pathlib import Path

from gnuradio.tgp.modem.format2.parameters import ModeParameters

#: Code rates by bits per symbol. Soft feedback favours a small constellation at a high rate.
_RATES = {
    1: (0.16, 0.21, 0.27),
    2: (0.18, 0.235, 0.305, 0.385, 0.48, 0.59, 0.71),
    4: (0.425, 0.5, 0.58, 0.665, 0.75),
    6: (0.56, 0.62, 0.685, 0.745, 0.81, 0.875),
    8: (0.705, 0.755, 0.805, 0.855, 0.9),
}
CODINGS = [(bits, rate) for bits, rates in _RATES.items() for rate in rates]
#: Written by benchmarks/mode_snrs.py. A pulse that cannot carry the fastest modes has fewer.
SNR_TABLE = Path(__file__).with_name("mode_snrs.json")


@functools.cache
def modes_for(pulse: str) -> tuple[ModeParameters, ...]:
    snrs = json.loads(SNR_TABLE.read_text())[pulse]
    return tuple(ModeParameters(*coding, db) for coding, db in zip(CODINGS, snrs, strict=False))
