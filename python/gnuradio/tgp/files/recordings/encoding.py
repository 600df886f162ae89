"""How a sample is stored: I then Q, or real audio; as floats, or integers with full scale at 1."""

import re
from dataclasses import dataclass, replace

import numpy as np

from gnuradio.tgp.arrays import AnyArray

_SHORT_NAMES = {"cf32": "cf32_le", "cf64": "cf64_le", "cs16": "ci16_le", "cs8": "ci8"}
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32)|i24)(?:_([lb])e)?")


@dataclass(frozen=True)
class Encoding:
    kind: str  # f, i or u
    width: int  # bytes of I
    order: str  # < or >
    audio_channels: int = 0  # if the values are real audio, of which the first channel is used

    @classmethod
    def named(cls, name: object) -> "Encoding":
        """From cf32, cs16, cs8, cu8, or any complex SigMF datatype."""
        text = str(name).strip().lower()
        match = _DATATYPE.fullmatch(_SHORT_NAMES.get(text, text))
        if match is None:
            raise ValueError(
                f"the sample format {str(name)[:40]!r} is not cf32, cs16, cs8, cu8 or a complex "
                "SigMF datatype"
            )
        if match[1] == "r":
            raise ValueError(f"the sample format {text} is real; complex samples (I, Q) are needed")
        return cls(match[2][0], int(match[2][1:]) // 8, ">" if match[3] == "b" else "<")

    @classmethod
    def of_audio(cls, name: object, channels: int = 1) -> "Encoding":
        """From s16, f32, s8, u8 or a real SigMF datatype. A complex type's name gives its width."""
        text = str(name).strip().lower()
        try:
            return replace(cls.named("c" + re.sub("^[cr]", "", text)), audio_channels=channels)
        except ValueError:
            raise ValueError(
                f"the audio format {text[:40]!r} is not s16, f32, s8, u8 or a real SigMF datatype"
            ) from None

    @property
    def datatype(self) -> str:
        """SigMF's name for it."""
        order = "" if self.width == 1 else "_le" if self.order == "<" else "_be"
        return f"c{self.kind}{8 * self.width}{order}"

    @property
    def sample_bytes(self) -> int:
        return (self.audio_channels or 2) * self.width

    def decode(self, data: bytes) -> AnyArray:
        """Whole samples to a new complex64 array, or float32 for audio."""
        if self.width == 3:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            low = int(self.order == "<")
            wide[:, low : low + 3] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return replace(self, width=4).decode(wide.tobytes())
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.frombuffer(data, self._dtype).astype(np.float32)
        if self.kind != "f":
            parts -= np.float32(self._zero)
            parts *= np.float32(1 / self._full_scale)
        return parts[:: self.audio_channels] if self.audio_channels else parts.view(np.complex64)

    def encode(self, samples: AnyArray) -> tuple[bytes, int]:
        """The bytes, and how many of the values did not fit an integer and were clipped."""
        dtype = np.float32 if self.audio_channels else np.complex64
        parts = np.ascontiguousarray(samples, dtype).view(np.float32)
        if self.kind == "f":
            return parts.astype(self._dtype, copy=False).tobytes(), 0
        if self.width == 3:
            raise ValueError("24-bit samples can be read but not written")
        clipped = len(parts) - np.count_nonzero(np.abs(parts) <= 1)
        levels = np.nan_to_num(parts).astype(float) * self._full_scale + self._zero
        limits = np.iinfo(self._dtype)
        return np.rint(levels).clip(limits.min, limits.max).astype(self._dtype).tobytes(), clipped

    @property
    def _dtype(self) -> str:
        return f"{self.order}{self.kind}{self.width}"

    @property
    def _full_scale(self) -> int:
        return 1 << (8 * self.width - 1)

    @property
    def _zero(self) -> int:
        return self._full_scale if self.kind == "u" else 0
