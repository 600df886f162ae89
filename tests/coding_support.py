"""py3gpp, an outside implementation of TS 38.211 and 38.212, as the coding tests use it."""

import functools

import numpy as np
from py3gpp.nrDLSCHInfo import getZarray
from py3gpp.nrLDPCEncode import _encode_thangaraj, _load_basegraph

NAMES = {1: "BPSK", 2: "QPSK", 4: "16QAM", 6: "64QAM", 8: "256QAM"}
_base_graph = functools.cache(_load_basegraph)


def outside_encode(segments, graph):
    """py3gpp's nrLDPCEncode: [bit, block] in and out, with -1 for a filler bit.

    In version 0.6 that function takes the wrong lifting set for graph 2 up to 640 bits, where it
    applies K_b to a length that includes the fillers. So this calls the encoder behind it.
    """
    lifting = len(segments) // {1: 22, 2: 10}[graph]
    index = next(i for i, sizes in enumerate(getZarray()) if lifting in sizes)
    shifts = _base_graph(index, graph)
    shifts = np.where(shifts < 0, -1, shifts % lifting)
    words = np.array([_encode_thangaraj(shifts, lifting, each.clip(0)) for each in segments.T]).T
    words[: len(segments)][segments < 0] = -1
    return words[2 * lifting :].astype(int)
