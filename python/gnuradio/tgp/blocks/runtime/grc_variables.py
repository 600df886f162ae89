"""The values of the Waveform, Plan and Scene blocks inside GRC's editor, as `tgp._grc`.

GRC evaluates a variable twice: to define its name, and then to check its block. If the first
raises, every block that uses the name fails too. So the first gives a stand-in, and only the second
raises. A generated flowgraph uses none of this.

Each public function takes the block's parameters and the flowgraph's names.
"""

import operator
from collections.abc import Callable, Mapping
from typing import Any

from gnuradio.tgp.channel.scene import Scene
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.waveform import pulses
from gnuradio.tgp.waveform.waveform import Waveform

Names = Mapping[str, Any]

_LATTICE = "delay_bins", "doppler_bins", "doppler_period", "sample_rate", "frame_samples"
_SCENE = "reference_range", "leakage", "hardware_delay", "max_range", "period"
_PULSES: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "tgp": (pulses.TunableGaussian, ("gamma", "alpha", "beta", "span")),
    "gaussian": (pulses.Gaussian, ("gaussian_a",)),
    "gaussian_sinc": (pulses.GaussianSinc, ("gaussian_sinc_a",)),
    "rrc": (pulses.RootRaisedCosine, ("delay_rolloff", "doppler_rolloff")),
    "sinc": (pulses.Sinc, ()),
    "own": (lambda pulse: pulse, ("own_pulse",)),
}


def waveform(block: Names, flowgraph: Names) -> Any:
    def make() -> Waveform:
        kind, keys = _PULSES[block["pulse"]]
        return Waveform(kind(*(block[key] for key in keys)), *(block[key] for key in _LATTICE))

    return _value(block["id"], flowgraph, make, Waveform)


def plan(block: Names, flowgraph: Names) -> Any:
    def make() -> Plan:
        if block["source"] == "file" and not block["path"]:
            raise ValueError("no plan file is chosen")
        if block["source"] != "design":
            return Plan.load(block["path" if block["source"] == "file" else "source"])
        request = block["bandwidth"], block["max_delay"], block["max_doppler"]
        return Plan(*request, pulse=block["pulse"], sample_rate=block["sample_rate"])

    return _value(block["id"], flowgraph, make, lambda: Plan.load("narrow"))


def scene(block: Names, flowgraph: Names) -> Any:
    def make() -> Scene:
        options = {key: block[key] for key in _SCENE}
        return Scene(block["targets"], block["carrier_frequency"], **options)

    return _value(block["id"], flowgraph, make, lambda: Scene([], 1e9))


def _value(name: str, flowgraph: Names, make: Callable[[], Any], example: Callable[[], Any]) -> Any:
    if isinstance(defined := flowgraph.get(name), _StandIn):
        raise ValueError(defined.error)
    try:
        return _named(make(), name)
    except Exception as error:  # a user's own pulse can raise anything
        return _StandIn(_named(example(), name), str(error))


def _named(value: Any, name: str) -> Any:
    """A copy of `value` that prints as `name`, since GRC draws each parameter's `str`."""
    members: dict[str, Any] = {"__str__": lambda self: name}
    if isinstance(value, Plan):
        members["waveform"] = property(lambda self: _named(value.waveform, f"{name}.waveform"))
        members["frame_format"] = lambda self, pilot="strip": _named(
            value.frame_format(pilot), f"{name} ({pilot})"
        )
    named: Any = object.__new__(type(type(value).__name__, (type(value),), members))
    vars(named).update(vars(value))
    return named


class _StandIn:
    """Has the attributes of `example`, with numbers that pass the other blocks' checks."""

    def __init__(self, example: Any, error: str) -> None:
        self._example, self.error = example, error

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._example, name)
        if isinstance(value, Waveform):
            return _StandIn(value, self.error)
        return _AnyNumber(value) if isinstance(value, float) else value

    def __str__(self) -> str:
        return str(self._example)


def _keeping_type(operation: Callable[[float, Any], float]) -> Any:
    return lambda self, other: _AnyNumber(operation(float(self), other))


class _AnyNumber(float):
    """Meets every limit, and so do its multiples."""

    def __lt__(self, other: object) -> bool:
        return True

    __le__ = __gt__ = __ge__ = __lt__
    __mul__ = __rmul__ = _keeping_type(operator.mul)
    __truediv__ = _keeping_type(operator.truediv)
    __add__ = __radd__ = _keeping_type(operator.add)
    __rsub__ = _keeping_type(lambda number, other: other - number)
    __rtruediv__ = _keeping_type(lambda number, other: other / number)
