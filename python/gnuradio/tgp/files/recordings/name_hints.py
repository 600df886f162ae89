"""The format, sample rate and carrier that recorders put in the name of a raw file."""

import re
from typing import NamedTuple

_DECIMAL = r"\d{1,12}(?:\.\d{1,9})?"
_EXPONENT = r"\d\.\d{1,9}e\+\d\d"
# In 2_4Msps the underscore may be a decimal point, so such a number is not used.
_NOT_A_FRACTION = r"(?<!\d_(?=\d{1,3}[kmg]))"
# A smaller number, as in 4sps, means samples per symbol.
_MIN_RATE = 1000
_SCALES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
# Only forms that nobody types by chance, since a wrong rate would spoil a good recording.
_RECORDERS = (
    # gqrx_20240115_120000_433920000_1800000_fc.raw
    (r"\d{8}_\d{6}_(?P<frequency>\d{1,12})_(?P<rate>\d{1,12})_fc\.raw$", "cf32"),
    # sigdigger_20220308_165547Z_2560000_433500000_float32_iq.raw
    (r"(?P<rate>\d{1,12})_(?P<frequency>\d{1,12})_float32_iq\.raw$", "cf32"),
    # osmocom_fft: name-f4.339200e+08-s2.000000e+06-t20240115120000.cfile
    (rf"-f(?P<frequency>{_EXPONENT})-s(?P<rate>{_EXPONENT})-", None),
    # rtl_433: g001_433.92M_250k.cu8
    (rf"_(?P<frequency>{_DECIMAL}m)_(?P<rate>{_DECIMAL}k)\.\w+$", None),
    # Any name with units: 2000000SPS_433920000Hz.cs16, or 433.92MHz-2.4Msps.cs8
    (rf"(?:^|[-_ ]){_NOT_A_FRACTION}(?P<rate>{_DECIMAL}[km]?)sps(?![a-z])", None),
)
_FREQUENCY = rf"(?:^|[-_ ]){_NOT_A_FRACTION}({_DECIMAL}[kmg]?)hz(?![a-z])"


class NameHints(NamedTuple):
    sample_format: str | None = None
    sample_rate: float | None = None
    frequency: float | None = None


def hints_in(file_name: str) -> NameHints:
    name = file_name.lower()
    for pattern, sample_format in _RECORDERS:
        match = re.search(pattern, name)
        if match and (_value(match["rate"]) or 0) >= _MIN_RATE:
            carriers = re.findall(_FREQUENCY, name)  # a second one may be a bandwidth
            frequency = match.groupdict().get("frequency") or (len(carriers) == 1 and carriers[0])
            return NameHints(sample_format, _value(match["rate"]), _value(frequency or "0"))
    return NameHints()


def _value(text: str) -> float | None:
    digits = text.rstrip("kmg")
    return round(float(digits) * _SCALES[text[len(digits) :]], 3) or None
