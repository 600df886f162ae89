"""Names for the curves among the records of `tgp link`: what differs, and what they share."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gnuradio.tgp.simulation.link_experiments import FORMAT_1_PILOT, NO_PILOT
from gnuradio.tgp.waveform.pulses import PULSES, pulse_from_settings, pulse_parameters

_PULSE_NAMES = {
    "tgp": "TGP",
    "rrc": "RRC",
    "gaussian": "Gaussian",
    "gaussian-sinc": "Gaussian-sinc",
}
_DETECTOR_NAMES = {"lmmse": "LMMSE", "ep": "EP"}


class CurveName(NamedTuple):
    """OFDM has its name as `pulse`, and no `detector`."""

    pulse: str
    detector: str
    pilot: str  # with what the receiver knows of the channel

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "CurveName":
        known = "true channel" if record["csi"] == "perfect" else "estimated channel"
        if record["link"] == "ofdm":
            return cls("OFDM", "", known)
        name, parameters = _stage(record["detector"])
        detector = _DETECTOR_NAMES.get(name, name) + parameters
        if record["pilot"] == NO_PILOT:
            return cls(_pulse(record), detector, known)
        name, parameters = _stage(record["pilot"])
        name = "format 1's" if name == FORMAT_1_PILOT else name
        pilot = f"{name} pilot{parameters}"
        return cls(_pulse(record), detector, f"{pilot}, {known}")


class CurveLabels:
    def __init__(self, records: Sequence[Mapping[str, Any]]) -> None:
        self.names = list(dict.fromkeys(map(CurveName.of, records)))
        ours = [name for name in self.names if name.detector]
        #: The values that each field of a name takes among the Zak-OTFS curves.
        self.values = [list(dict.fromkeys(column)) for column in zip(*ours, strict=True)]
        self._has_ofdm = len(ours) < len(self.names)

    @property
    def shared(self) -> str:
        """What all Zak-OTFS curves have in common."""
        return ", ".join(values[0] for values in self.values if len(values) == 1)

    def label(self, name: CurveName) -> str:
        """What sets one curve apart."""
        if not name.detector:
            return f"{name.pulse}, {name.pilot}"
        own = [part for part, values in zip(name, self.values, strict=True) if len(values) > 1]
        needs_kind = not own or (self._has_ofdm and len(self.values[0]) == 1)
        return ", ".join(["Zak-OTFS", *own] if needs_kind else own)


def _pulse(record: Mapping[str, Any]) -> str:
    """With the parameters that are not the defaults; for a TGP, always with beta."""
    name, pulse = record["pulse"], pulse_from_settings(record)
    defaults = pulse_parameters(PULSES[name]())
    own = [
        f"{key}={value:.8g}"
        for key, value in pulse_parameters(pulse).items()
        if value != defaults.get(key) or key == "beta"
    ]
    return _PULSE_NAMES.get(name, name.capitalize()) + _in_brackets(own)


def _stage(label: str) -> tuple[str, str]:
    """Its name, and its parameters."""
    fields = label.split(":")
    name = ":".join(field for field in fields if "=" not in field)
    return name, _in_brackets([field for field in fields if "=" in field])


def _in_brackets(parts: list[str]) -> str:
    return f" ({', '.join(parts)})" if parts else ""
