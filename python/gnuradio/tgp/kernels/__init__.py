"""The C++ kernels, in the best instruction set that this machine runs.

`native` is the extension module. Its functions take and return arrays, check every shape and
release the GIL; the headers in gr-tgp/ state their sums. TGP_SIMD forces an instruction set.
"""

import importlib.util
import os
from typing import Any

from gnuradio.tgp import checks

# Floats in the widest vector: shaping columns start at, and are as long as, multiples of it.
WIDEST = 16
# A receiver takes a larger sample as zero, so that no sum of squares overflows.
LARGEST_SAMPLE = 1e12


def variant(name: str) -> Any:
    """The extension module built for one of `INSTRUCTION_SETS`."""
    return importlib.import_module(f"{__name__}._{name}")


#: Those that this machine runs and that were built, the best first.
INSTRUCTION_SETS: list[str] = [
    name
    for name in variant("baseline").instruction_sets()
    if importlib.util.find_spec(f"{__name__}._{name}")
]
INSTRUCTION_SET = checks.one_of(
    "TGP_SIMD", os.environ.get("TGP_SIMD") or INSTRUCTION_SETS[0], INSTRUCTION_SETS
)
native = variant(INSTRUCTION_SET)
