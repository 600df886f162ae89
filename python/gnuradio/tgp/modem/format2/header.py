"""The header: who sends the train that follows, and how, as bytes."""

from typing import NamedTuple

from gnuradio.tgp.modem.bit_fields import pack_fields, unpack_fields
from gnuradio.tgp.waveform.pulses import Pulse, TunableGaussian

VERSION = 2
HEADER_BYTES = 18
SENDERS = 1 << 24
FRAME_NUMBERS = 1 << 16
MAX_TRAIN_FRAMES = 63
MAX_MODES = 32
# The TGP's parameters are sent in hundredths, as (name, bits, least value).
_TUNING = (("gamma", 12, 0), ("alpha", 13, -4096), ("beta", 13, -4096))
_TUNING_UNIT = 100


class TrainHeader(NamedTuple):
    """The fields in the order in which they are sent."""

    version: int = VERSION
    sender: int = 0
    first_frame: int = 0  # the sender's count of frames before this train
    frames: int = 0  # 0 in a header that only closes the train before it
    mode: int = 0
    previous_frames: int = 0  # of the train that ends where this header's preamble starts
    previous_mode: int = 0
    tuning: int = 0  # from `tuning_of`
    redundancy_version: int = 0
    extra_antennas: int = 0
    has_acknowledgement: int = 0
    acknowledged_frame: int = 0
    acknowledged_map: int = 0
    requested_mode: int = 0


_WIDTHS = TrainHeader(4, 24, 16, 6, 5, 6, 5, 38, 2, 2, 1, 14, 16, 5)


def pack(header: TrainHeader) -> bytes:
    return pack_fields(header._asdict(), _WIDTHS).to_bytes(HEADER_BYTES, "big")


def unpack(data: bytes) -> TrainHeader:
    """Raises ValueError for a header that this release cannot use."""
    if len(data) != HEADER_BYTES:
        raise ValueError(f"a header has {HEADER_BYTES} bytes, not {len(data)}")
    header = TrainHeader(*unpack_fields(int.from_bytes(data, "big"), _WIDTHS))
    if header.version != VERSION:
        raise ValueError(f"the train is of air format {header.version}; a plan reads {VERSION}")
    if header.extra_antennas:
        raise ValueError("the train is sent from several antennas, which this release cannot read")
    return header


def frame_seed(sender: int, number: int) -> int:
    """What a frame's CRC starts from, so that it passes only as that frame of that sender."""
    return (sender << 8 ^ number % FRAME_NUMBERS * 0x10001) & 0xFFFFFFFF


def tuning_of(pulse: Pulse) -> int:
    """A TGP's gamma, alpha and beta, each rounded to 0.01. It is 0 for the other pulses."""
    if not isinstance(pulse, TunableGaussian):
        return 0
    tuning = 0
    for name, bits, least in _TUNING:
        units = round(getattr(pulse, name) * _TUNING_UNIT)
        if not least <= units < least + (1 << bits):
            low, high = least / _TUNING_UNIT, (least + (1 << bits) - 1) / _TUNING_UNIT
            raise ValueError(
                f"the header holds {name} from {low:g} to {high:g}, not {getattr(pulse, name):g}"
            )
        tuning = tuning << bits | units - least
    return tuning


def tuned_pulse(planned: Pulse, tuning: int) -> Pulse:
    """The inverse of `tuning_of`, on a plan whose pulse is `planned`."""
    if not isinstance(planned, TunableGaussian):
        if tuning:
            raise ValueError("the train uses the TGP, and the plan has another pulse")
        return planned
    units = unpack_fields(tuning, [bits for _, bits, _ in _TUNING])
    values = (
        (each + least) / _TUNING_UNIT for each, (*_, least) in zip(units, _TUNING, strict=True)
    )
    return TunableGaussian(*values, span=planned.span)  # type: ignore[misc]
