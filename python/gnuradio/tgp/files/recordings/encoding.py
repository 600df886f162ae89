"""How a complex sample is stored: I then Q, as floats or as integers with full scale at 1."""

import re
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ComplexArray

_SHORT_NAMES = {"cf32": "cf32_le", "cf64": "cf64_le", "cs16": "ci16_le", "cs8": "ci8"}
_DATATYPE = re.compile(r"([cr])(f32|f64|[iu](?:8|16|32)|i24)(?:_([lb])e)?")


@dataclass(frozen=True)
class Encoding:
    kind: str  # f, i or u
    width: int  # bytes of I
    order: str  # < or >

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

    @property
    def datatype(self) -> str:
        """SigMF's name for it."""
        order = "" if self.width == 1 else "_le" if self.order == "<" else "_be"
        return f"c{self.kind}{8 * self.width}{order}"

    @property
    def sample_bytes(self) -> int:
        return 2 * self.width

    def decode(self, data: bytes) -> ComplexArray:
        """Whole samples to a new complex64 array."""
        if self.width == 3:
            wide = np.zeros((len(data) // 3, 4), np.uint8)
            low = int(self.order == "<")
            wide[:, low : low + 3] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return Encoding("i", 4, self.order).decode(wide.tobytes())
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.frombuffer(data, self._dtype).astype(np.float32)
        if self.kind != "f":
            parts -= np.float32(self._zero)
            parts *= np.float32(1 / self._full_scale)
        return parts.view(np.complex64)

    def encode(self, samples: ComplexArray) -> tuple[bytes, int]:
        """The bytes, and how many of the values did not fit an integer and were clipped."""
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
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
