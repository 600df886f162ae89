"""What a message to the emulator asks for: new paths, or new values for some of them."""

import re
from typing import Any

import pmt
from gnuradio.tgp import checks
from gnuradio.tgp.arrays import as_list
from gnuradio.tgp.blocks.runtime.retuning import from_request
from gnuradio.tgp.channel.paths import Paths

SETTINGS = ("noise_power", "max_doppler", "doppler_rate")
_COLUMNS = ("gain", "delay", "doppler", "doppler_rate")
# A widget sends one number under one name, so the name may hold the path's index.
_KEY = re.compile(r"(gain_db|gain|delay|doppler_rate|doppler)(?:[_\[ ]?(\d+)\]?)?")
_MAX_DB = 300


def channel_request(message: Any, current: Paths | None) -> tuple[Paths | None, dict[str, float]]:
    """The paths that a message asks for, if any, and the `SETTINGS` in it.

    `current` are the paths as they were last given, or None for a profile or a scene.
    """
    if pmt.is_vector(message) or pmt.is_tuple(message):
        return Paths.of(pmt.to_python(message)), {}
    request = {key: value for key, value in from_request(message).items() if "check_" not in key}
    # A list under `doppler_rate` has a rate for each path; a number is the rate that all share.
    settings = {
        key: checks.finite(key, request.pop(key))
        for key in SETTINGS
        if key in request and not (key in _COLUMNS and _is_list(request[key]))
    }
    if "paths" in request:
        current = Paths.of(request.pop("paths"))
    elif not request:
        return None, settings
    return _changed(current, request), settings


def _changed(current: Paths | None, request: dict[str, Any]) -> Paths:
    columns: dict[str, list[Any]] = {name: [] for name in _COLUMNS}
    if current is not None:
        values = current.gains, current.delays, current.dopplers, current.rates()
        columns = {name: as_list(each) for name, each in zip(_COLUMNS, values, strict=True)}
    count = len(columns["gain"])
    for key, value in sorted(request.items(), key=lambda item: not _is_list(item[1])):
        if not (match := _KEY.fullmatch(key)):
            raise ValueError(
                f"{key!r} is none of paths, gain_db, {', '.join(_COLUMNS + SETTINGS[:2])}"
            )
        name, index = match[1].removesuffix("_db"), match[2]
        given = list(value) if _is_list(value) and index is None else [value]
        if name != match[1]:
            given = [10 ** (checks.within(key, each, -_MAX_DB, _MAX_DB) / 20) for each in given]
        if index is None and (_is_list(value) or count <= 1):
            columns[name] = given
        elif index is None or int(index) >= len(columns[name]):
            names = f"{match[1]}0 to {match[1]}{count - 1}" if count else "lists"
            raise ValueError(f"there are {count} fixed paths, so give {names}, not {key}")
        else:
            columns[name][int(index)] = given[0]
    if len(columns["gain"]) != count and "doppler_rate" not in request:
        columns["doppler_rate"] = [0.0] * len(columns["gain"])
    if len({len(column) for column in columns.values()}) > 1:
        raise ValueError("to change the number of paths, give gain, delay and doppler for each")
    return Paths.of(zip(*columns.values(), strict=True))


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)
