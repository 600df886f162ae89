"""Decodes a failed frame together with its earlier transmissions (incremental redundancy)."""

import math
from collections import OrderedDict
from typing import NamedTuple

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.coding.transport import Decoded
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.header import frame_seed
from gnuradio.tgp.modem.format2.reports import ReceivedFrame
from gnuradio.tgp.station.link_frame import MAP_FRAMES

# The symbols' power shows their error if it exceeds 1 by this many standard deviations.
_SURE = 3


def error_variance(frame: ReceivedFrame) -> float:
    """Of the frame's equalised symbols. The receiver learns of more noise only from frames that
    pass, so after a drop of the SNR its own figure is too low."""
    count, stated = len(frame.symbols), frame.measurement.evm**2
    if frame.data is not None:
        return stated
    excess = energy(frame.symbols) / count - 1
    return excess if excess > 2 * stated + _SURE / math.sqrt(count) else stated


class _Transmission(NamedTuple):
    symbols: ComplexArray
    variance: float
    redundancy_version: int


class SoftCombiner:
    """Keeps a first transmission as symbols, since most are needed once or never."""

    def __init__(self, air: AirInterface) -> None:
        self._air = air
        self._kept: OrderedDict[tuple[int, int, int], _Transmission | Decoded] = OrderedDict()
        #: Frames that passed only with the help of an earlier transmission.
        self.combined = 0

    def payload_of(self, frame: ReceivedFrame) -> bytes | None:
        train, key = frame.train, (frame.train.sender, frame.number, frame.train.mode)
        earlier = self._kept.pop(key, None)
        if frame.data is not None:
            return frame.data
        latest = _Transmission(frame.symbols, error_variance(frame), train.redundancy_version)
        if earlier is None or not train.redundancy_version:
            self._keep(key, latest)
            return None
        coder, seed = self._air.coder(train.mode), frame_seed(train.sender, frame.number)
        if isinstance(earlier, _Transmission):
            earlier = coder.decode_with(*earlier[:2], seed, earlier.redundancy_version, None)
        decoded = coder.decode_with(*latest[:2], seed, latest.redundancy_version, earlier)
        if decoded.data is None:
            self._keep(key, decoded)
        self.combined += decoded.data is not None
        return decoded.data

    def _keep(self, key: tuple[int, int, int], value: _Transmission | Decoded) -> None:
        self._kept[key] = value
        if len(self._kept) > MAP_FRAMES:
            self._kept.popitem(last=False)
