"""The payload of a station's frame: at times a report, and then pieces of its stream of packets."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

#: Frames that a report acknowledges.
MAP_FRAMES = 64
OFFSETS = 1 << 32
NETWORKS = 1 << 16
# A one-way receiver takes either first byte for the end of a payload.
_PLAIN, _WITH_REPORT = 0x01, 0x02
_REPORT = struct.Struct(">H3sIHQ4B")
_PIECE = struct.Struct(">IH")
REPORT_BYTES, PIECE_BYTES = _REPORT.size, _PIECE.size
_LEAST_SNR_DB, _SNR_STEP_DB = -20, 0.5
# A spread is sent in steps of an eighth of an octave from these values, and 0 stands for less.
_LEAST_DELAY, _LEAST_DOPPLER, _STEPS_PER_OCTAVE = 1e-10, 1e-3, 8
_CAPACITY_STEP = 1 / 16


class ChannelReport(NamedTuple):
    """What a station measures of the channel towards it."""

    snr_db: float = _LEAST_SNR_DB  # in band
    delay_spread: float = 0.0  # RMS, in s
    doppler_spread: float = 0.0  # RMS, in Hz
    capacity: float = 0.0  # bits per data symbol


class Acknowledgement(NamedTuple):
    """Bit i of `passed` is set if frame `newest` - i has arrived, for `frames` values of i."""

    newest: int
    passed: int
    frames: int = MAP_FRAMES


class LinkReport(NamedTuple):
    network: int
    peer: int  # the station that the sender talks to, or 0
    floor: int  # a packet starts at this offset of the stream, and none before it will come
    acknowledgement: Acknowledgement
    channel: ChannelReport


class Piece(NamedTuple):
    offset: int
    data: bytes


def pack_frame(report: LinkReport | None, pieces: Sequence[Piece]) -> bytes:
    packed = [bytes([_PLAIN]) if report is None else bytes([_WITH_REPORT]) + _pack_report(report)]
    packed += [_PIECE.pack(offset % OFFSETS, len(data)) + data for offset, data in pieces]
    return b"".join(packed)


def unpack_frame(payload: bytes) -> tuple[LinkReport | None, list[Piece]]:
    """Raises ValueError for a payload that is not a station's."""
    if not payload or payload[0] not in (_PLAIN, _WITH_REPORT):
        raise ValueError("the frame is not a station's")
    report, at, pieces = None, 1, []
    if payload[0] == _WITH_REPORT:
        if len(payload) < (at := at + REPORT_BYTES):
            raise ValueError("the frame's report is cut off")
        report = _unpack_report(payload[1:at])
    while at + PIECE_BYTES <= len(payload):
        offset, length = _PIECE.unpack_from(payload, at)
        if not length:
            break
        if (at := at + PIECE_BYTES + length) > len(payload):
            raise ValueError("a piece runs past the end of its frame")
        pieces.append(Piece(offset, payload[at - length : at]))
    return report, pieces


def unwrapped(value: int, modulus: int, near: int) -> int:
    """The number nearest to `near` that equals `value` modulo `modulus`."""
    return near + (value - near + modulus // 2) % modulus - modulus // 2


def _pack_report(report: LinkReport) -> bytes:
    (newest, passed, _), channel = report.acknowledgement, report.channel
    levels = (
        (channel.snr_db - _LEAST_SNR_DB) / _SNR_STEP_DB,
        _STEPS_PER_OCTAVE * math.log2(max(channel.delay_spread / _LEAST_DELAY, 1)),
        _STEPS_PER_OCTAVE * math.log2(max(channel.doppler_spread / _LEAST_DOPPLER, 1)),
        channel.capacity / _CAPACITY_STEP,
    )
    names = report.network, report.peer.to_bytes(3, "big"), report.floor % OFFSETS
    codes = (round(min(max(each, 0), 255)) for each in levels)
    return _REPORT.pack(*names, newest % (1 << 16), passed, *codes)


def _unpack_report(packed: bytes) -> LinkReport:
    network, peer, floor, newest, passed, snr, delay, doppler, capacity = _REPORT.unpack(packed)
    channel = ChannelReport(
        _LEAST_SNR_DB + snr * _SNR_STEP_DB,
        _LEAST_DELAY * 2 ** (delay / _STEPS_PER_OCTAVE) if delay else 0.0,
        _LEAST_DOPPLER * 2 ** (doppler / _STEPS_PER_OCTAVE) if doppler else 0.0,
        capacity * _CAPACITY_STEP,
    )
    acknowledgement = Acknowledgement(newest, passed)
    return LinkReport(network, int.from_bytes(peer, "big"), floor, acknowledgement, channel)
