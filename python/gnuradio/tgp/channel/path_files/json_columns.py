"""Finds the table in a JSON value: by columns or by rows, as MATLAB, pandas or Sionna write it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gnuradio.tgp.channel.path_files.cells import Cell, Column, is_number
from gnuradio.tgp.channel.path_files.headings import SPREADS, describes_a_channel, heading_of

# Rows without headings are as the emulator takes them.
_ROW_HEADINGS = ("gain_linear", "delay", "doppler_hz", "doppler_rate_hz_s")
_MAX_DEPTH = 4


def json_columns(document: Any) -> list[Column]:
    tables = _tables_in(document, _MAX_DEPTH)
    if len(tables) > 1:
        raise ValueError(f"it holds {len(tables)} channels; keep one")
    if not tables:
        raise ValueError(
            "it has no keys for a delay and a power or a gain, as in "
            '{"delay_ns": [0, 310], "power_db": [0, -1]}'
        )
    return [_column(str(heading), values) for heading, values in tables[0].items()]


def _tables_in(value: Any, depth: int) -> list[Mapping[Any, Any]]:
    if isinstance(value, list) and value:
        if all(isinstance(row, Mapping) for row in value):
            keys = list(dict.fromkeys(key for row in value for key in row))
            if describes_a_channel(list(map(str, keys))) and len(value) > 1:
                return [{key: [row.get(key) for row in value] for key in keys}]
            return [table for row in value for table in _tables_in(row, depth)]
        if all(isinstance(row, list) and len(row) == len(value[0]) for row in value):
            if describes_a_channel(list(map(str, value[0]))):
                return [_by_columns(value[0], value[1:])]
            if len(value[0]) in (3, 4):
                return [_by_columns(_ROW_HEADINGS[: len(value[0])], value)]
    if not isinstance(value, Mapping) or not depth:
        return []
    if describes_a_channel(list(map(str, value))):
        return [_sionna_tdl(value) if "scale_delays" in value else value]
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _tables_in([value["columns"], *value["data"]], depth)
    return [table for inner in value.values() for table in _tables_in(inner, depth - 1)]


def _by_columns(headings: Any, rows: list[list[Any]]) -> dict[str, list[Any]]:
    return {str(heading): [row[index] for row in rows] for index, heading in enumerate(headings)}


def _sionna_tdl(model: Mapping[str, Any]) -> dict[str, Any]:
    """Powers are in dB. With `los`, the first entry is the direct ray."""
    delay = f"delay_{SPREADS}" if model["scale_delays"] else "delay_ns"
    table = {delay: model.get("delays"), "power_db": model.get("powers")}
    return table | {"fading": ["LOS"]} if model.get("los") else table


def _column(heading: str, values: Any) -> Column:
    found = heading_of(heading)
    if isinstance(values, np.ndarray | np.generic):
        values = values.tolist()
    if isinstance(values, Mapping) and all(str(key).isdigit() for key in values):
        values = list(values.values())
    elif isinstance(values, Mapping) and (parts := _parts(values)):
        real, imaginary = (_listed(part, False) for part in parts)
        values = [list(pair) for pair in zip(real, imaginary, strict=False)]
        values += [None] * abs(len(real) - len(imaginary))
    may_be_complex = found is not None and found.quantity == "gain"
    cells = (_joined(each) if may_be_complex else each for each in _listed(values, may_be_complex))
    return Column(heading, [Cell(f"entry {n}", cell) for n, cell in enumerate(cells, 1)])


def _listed(values: Any, has_pairs: bool) -> list[Any]:
    """Without the axes of length 1 that a tensor or a MATLAB matrix has around its values."""
    values = list(values) if isinstance(values, list | tuple) else [values]
    while len(values) == 1 and isinstance(values[0], list):
        if has_pairs and len(values[0]) == 2 and all(map(_is_real, values[0])):
            break
        values = values[0]
    return [_unwrapped(each) for each in values]


def _unwrapped(value: Any) -> Any:
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value.item() if isinstance(value, np.generic) else value


def _parts(value: Mapping[Any, Any]) -> tuple[Any, Any] | None:
    named = {found.quantity: part for key, part in value.items() if (found := heading_of(str(key)))}
    return (named["real"], named["imaginary"]) if named.keys() == {"real", "imaginary"} else None


def _joined(value: Any) -> Any:
    """A complex number for [re, im] or {"re": ..., "im": ...}."""
    parts = _parts(value) if isinstance(value, Mapping) else value
    if isinstance(parts, list | tuple) and len(parts) == 2 and all(map(_is_real, parts)):
        return complex(*parts)
    return value


def _is_real(value: Any) -> bool:
    return is_number(value) and isinstance(value, int | float)
