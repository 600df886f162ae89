"""Reads a file, or a dict with the same keys, as fixed paths or as a fading profile."""

import json
import os
import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.path_files.columns import Quantities, quantities_in
from gnuradio.tgp.channel.path_files.csv_columns import csv_columns
from gnuradio.tgp.channel.path_files.json_columns import json_columns
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.channel.profiles import TDL_SPREAD, Profile, normalised_profile
from gnuradio.tgp.text_files import open_text

# Each tap becomes many rays, and a `channel` tag must hold them all.
MAX_TAPS = 1024
_MAX_BYTES = 4 << 20
# Of a plain CSV from Excel on Windows, which matters for the micro and degree signs.
_EXCEL_ENCODING = "cp1252"


class PathTable(NamedTuple):
    """What a file holds. It is a plain value, so workers need not see the file."""

    name: str
    rows: tuple[tuple[Any, ...], ...]  # (gain, delay, Doppler), and a Doppler rate if it has any
    is_fixed: bool  # it states phases or Dopplers, which a profile has not
    is_in_spreads: bool
    has_direct_ray: bool

    def paths(self) -> Paths:
        if self.is_in_spreads:
            raise ValueError(f"{self.name} has normalised delays, so it can only be a profile")
        with _naming(self.name):
            return Paths.of(self.rows)

    def profile(self, k_factor: float = 0, delay_spread: float | None = None) -> Profile:
        if self.is_fixed:
            raise ValueError(f"{self.name} has phases or Dopplers, so give it as paths")
        if delay_spread is not None and not self.is_in_spreads:
            raise ValueError(f"delay_spread does not apply to {self.name}, whose delays are fixed")
        if k_factor and self.has_direct_ray:
            raise ValueError(f"k_factor cannot be set for {self.name}, which has a direct ray")
        with _naming(self.name):
            rows = Paths.of(self.rows)
            powers, delays, direct = np.abs(rows.gains) ** 2, rows.delays, 0.0
            if self.has_direct_ray:
                if delays[0] != delays[1:].min(initial=np.inf):
                    raise ValueError("its LOS row must have the delay of the first fading tap")
                direct, powers, delays = powers[0], powers[1:], delays[1:]
            if len(powers) > MAX_TAPS:
                raise ValueError(f"it has {len(powers):,} taps, and the limit is {MAX_TAPS:,}")
            if not powers.any():
                raise ValueError("all its powers are zero")
        if self.is_in_spreads:
            delays = delays * (TDL_SPREAD if delay_spread is None else delay_spread)
        order = np.argsort(delays, kind="stable")
        return normalised_profile(delays[order], powers[order], k_factor, direct)


class ChannelFile(str):
    """A file's `table`, where a profile's name may stand.

    As text it is the file's name and a checksum of the values, so that titles, logs and resumed
    results name it, and a changed file is another channel.
    """

    table: PathTable

    def __new__(cls, table: PathTable) -> "ChannelFile":
        checksum = zlib.crc32(repr(table[1:]).encode())
        label = super().__new__(cls, f"{Path(table.name).name}#{checksum:08x}")
        label.table = table
        return label

    def __reduce__(self) -> tuple[Any, ...]:
        return ChannelFile, (self.table,)


def is_table(value: Any) -> bool:
    """Whether `value` is for `read_table`: a dict, or a file's name and not a profile's."""
    if isinstance(value, str):
        return any(mark in value for mark in "./")
    return isinstance(value, os.PathLike | Mapping)


def read_table(source: Any) -> PathTable:
    """From a CSV or JSON file, whatever its name ends in, or from a dict."""
    if isinstance(source, Mapping):
        with _naming("the dict"):
            return _table("the dict", quantities_in(json_columns(source), "."))
    path = Path(source).expanduser()
    if not path.is_file():
        raise ValueError(f"there is no file {path} of paths or of a profile")
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".mat", ".npy", ".npz"):
        raise ValueError(f"cannot read {path}: save it as CSV or JSON")
    with open_text(path, _MAX_BYTES, _EXCEL_ENCODING) as file:
        text = file.read().lstrip("\ufeff")
    with _naming(str(path)):
        looks_like_json = text.lstrip()[:1] in ("{", "[")
        is_json = {".json": True, ".csv": False}.get(path.suffix.lower(), looks_like_json)
        columns, mark = (json_columns(_parsed(text)), ".") if is_json else csv_columns(text)
        return _table(str(path), quantities_in(columns, mark))


def _parsed(text: str) -> Any:
    """One JSON value, or a list of the values on its lines."""
    decoder, values, rest = json.JSONDecoder(object_pairs_hook=_without_repeats), [], 0
    try:
        while text[rest:].strip():
            value, rest = decoder.raw_decode(text, len(text) - len(text[rest:].lstrip()))
            values.append(value)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"it is not valid JSON: {error}") from None
    return values[0] if len(values) == 1 else values


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(record := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"it has the key {max(record, key=keys.count)!r} twice")
    return record


def _table(name: str, found: Quantities) -> PathTable:
    values = found.values
    if "real" in values:
        gains: ComplexArray = values["real"] + 1j * values["imaginary"]
    elif "phase" in values:
        if values["gain"].imag.any():
            raise ValueError("it has both complex gains and phases; keep one")
        gains = values["gain"] * np.exp(1j * values["phase"])
    else:
        gains = values["gain"]
    if (earliest := values["delay"].real.min()) < 0:
        raise ValueError(f"it has a negative delay, {earliest:g} s")
    columns = [gains, values["delay"].real, values.get("doppler", 0 * gains).real]
    if "doppler_rate" in values and values["doppler_rate"].any():
        columns.append(values["doppler_rate"].real)
    rows = tuple(zip(*(column.tolist() for column in columns), strict=True))
    has_phases = bool(gains.imag.any() or (gains.real < 0).any())
    is_fixed = has_phases or not values.keys() <= {"gain", "delay"}
    return PathTable(name, rows, is_fixed, found.is_in_spreads, found.has_direct_ray)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Puts the file's name into errors and warnings."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except ValueError as error:
        raise ValueError(f"cannot use {name}: {error}") from None
    for warning in caught:
        warnings.warn(f"in {name}, {warning.message}", stacklevel=4)
