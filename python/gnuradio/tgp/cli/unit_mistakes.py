"""Values that are surely in another unit than their option's, and what was probably meant.

The limits are far from any radio, and leave room for acoustic links.
"""

# Below these, in Hz, the number was meant in MHz or GHz.
_LOWEST = {"--frequency": 1e4, "--sample-rate": 100, "--recorded-rate": 100, "--max-bandwidth": 100}
# A small carrier is in GHz below this number (5.8, 24), and in MHz above it (433.92, 2400).
_HIGHEST_GHZ = 27
# A delay spread is in ns from this number on (300), and in us below it (2.5).
_LOWEST_NS = 20
# A clock offset under this many ppm was meant as a ratio.
_LOWEST_PPM = 1e-3


def likely_meaning(flag: str, metavar: str | None, typed: str, number: float) -> str | None:
    """The end of a warning that begins "FLAG VALUE is", or None if `number` is plausible."""
    has_suffix = typed.strip()[-1] not in "0123456789."
    # A prefix or a unit shows that the scale is deliberate, unless it is "m" typed for "M".
    if has_suffix and not (metavar == "HZ" and "m" in typed):
        return None
    if metavar == "HZ" and 0 < number < _LOWEST.get(flag, 0):
        if has_suffix:
            return _advice(number, "Hz", f"{1e3 * number:.9g}MHz")
        in_ghz = flag == "--frequency" and number < _HIGHEST_GHZ
        return _advice(number, "Hz", f"{number:.9g}{'GHz' if in_ghz else 'MHz'}")
    if metavar == "S" and number >= 1 and (unit := _small_unit(flag, number)):
        return _advice(number, "seconds", f"{number:.9g}{unit}")
    if metavar == "PPM" and 0 < abs(number) < _LOWEST_PPM:
        return _advice(number, "ppm", f"{1e6 * number:.9g}ppm")
    return None


def _small_unit(flag: str, number: float) -> str | None:
    if "spread" in flag:
        return "ns" if number >= _LOWEST_NS else "us"
    if "delay" in flag or flag == "--path":
        return "us"
    return {"--jitter": "ps", "--max-duration": "ms"}.get(flag)


def _advice(number: float, unit: str, meant: str) -> str:
    return f"{number:.9g} {unit}; did you mean {meant}?"
