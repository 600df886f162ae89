"""The one value that describes a link in air format 2."""

import functools
import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from gnuradio.tgp.coding.qam import MODULATION_NAMES
from gnuradio.tgp.link.stream.frame_format import FrameFormat
from gnuradio.tgp.link.stream.pilots import StripPilot
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.segments import room_for_data
from gnuradio.tgp.modem.planning.design import Request
from gnuradio.tgp.modem.planning.named_plans import PURPOSES, built_in_path
from gnuradio.tgp.modem.planning.nearest import design_or_advise
from gnuradio.tgp.modem.planning.plan_file import read_plan, write_plan
from gnuradio.tgp.waveform.fit import FewSymbolsWarning
from gnuradio.tgp.waveform.pulses import Pulse
from gnuradio.tgp.waveform.waveform import Waveform

# The offset of a segment in a long transfer, which sets the length of its header.
_TYPICAL_OFFSET = 1 << 20
# The default mode is the fastest with at most this many data bits per symbol: QPSK at rate 1/2.
_DEFAULT_BITS = 1.0


class Mode(NamedTuple):
    """One of a plan's choices of modulation and code rate."""

    mode: int
    modulation: str  # "bpsk", "qpsk", "16qam", "64qam" or "256qam"
    code_rate: float
    frame_bytes: int  # of a long transfer, per frame
    net_rate: float  # bit/s in a long transfer, after every overhead
    snr_db: float  # in band, at which 90% of the frames cross a channel that does not fade


class Plan:
    """A link in air format 2, designed for a band and a channel. It does not change once made.

    bandwidth: Hz that hold 99% of the signal's energy.
    max_delay: seconds from the channel's first path to its last.
    max_doppler: the largest Doppler shift either way, in Hz. A carrier offset does not count.
    pulse: "tgp", "gaussian", "gaussian-sinc", "rrc" or "sinc". The plan chooses its parameters.
    sample_rate: at least 1.25 times the bandwidth. None takes a round rate.

    A request that cannot be met raises a ValueError that gives the nearest values that work.
    """

    def __init__(
        self,
        bandwidth: float,
        max_delay: float,
        max_doppler: float,
        *,
        pulse: str = "tgp",
        sample_rate: float | None = None,
    ) -> None:
        request = Request.of(bandwidth, max_delay, max_doppler, pulse, sample_rate)
        vars(self)["_parameters"] = design_or_advise(request)

    @classmethod
    def load(cls, name: str | os.PathLike[str]) -> "Plan":
        """From a file, or the name of a built-in plan, such as "narrow"."""
        path = built_in_path(name) or Path(name).expanduser()
        if built_in_path(name) and Path(name).is_file():
            message = f"{name} is the built-in plan; for the file of that name, write ./{name}"
            warnings.warn(message, stacklevel=2)
        if not path.is_file():
            raise ValueError(
                f"there is no plan file {name}, and the built-in plans are {', '.join(PURPOSES)}"
            )
        return plan_with(read_plan(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that both ends of the link load. It replaces only another plan."""
        write_plan(Path(path).expanduser(), parameters_of(self))

    @property
    def bandwidth(self) -> float:
        """Hz that the signal may occupy, with any tuning of the pulse."""
        return parameters_of(self).bandwidth

    @property
    def max_delay(self) -> float:
        """Seconds from the channel's first path to its last."""
        return parameters_of(self).max_delay

    @property
    def max_doppler(self) -> float:
        """The largest Doppler shift either way, in Hz."""
        return parameters_of(self).max_doppler

    @property
    def sample_rate(self) -> float:
        """Samples per second."""
        return parameters_of(self).sample_rate

    @property
    def occupied_bandwidth(self) -> float:
        """Hz from 0.5% to 99.5% of the energy. It is at most `bandwidth`."""
        parameters = parameters_of(self)
        return _air(parameters).planned.pulse.occupied_bandwidth() * parameters.symbol_rate

    @property
    def frame_period(self) -> float:
        """Seconds from one frame of a train to the next."""
        return parameters_of(self).frame_period

    @property
    def data_symbols(self) -> int:
        """Per frame. The rest of the grid is the pilot and its guard."""
        return parameters_of(self).frame.data_symbols

    @property
    def waveform(self) -> Waveform:
        """The pulse and the lattice of one frame."""
        return frame_waveform(parameters_of(self), parameters_of(self).pulse)

    @property
    def modes(self) -> tuple[Mode, ...]:
        """From the most robust to the fastest. Each is at its own index."""
        return _modes(parameters_of(self))

    def frame_format(self, pilot: Any = "strip") -> FrameFormat:
        """The frames of the stream blocks. `pilot` is as `FrameFormat` takes it. With the strip,
        a frame has `data_symbols` symbols."""
        grid = parameters_of(self).frame
        if isinstance(pilot, str) and pilot.lower() == "strip":
            pilot = StripPilot(grid.pilot_bins)
        return FrameFormat(self.waveform, self.max_delay, self.max_doppler, pilot, guard=grid.guard)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Plan does not change; make a new one with another {name}")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and parameters_of(self) == parameters_of(other)

    def __hash__(self) -> int:
        return hash(parameters_of(self))

    def __repr__(self) -> str:
        bandwidth, max_delay, max_doppler, pulse, rate = Request.behind(parameters_of(self))
        spreads = f"{bandwidth:.9g}, {max_delay:.9g}, {max_doppler:.9g}"
        return f"Plan({spreads}, pulse={pulse!r}, sample_rate={rate:.9g})"


def parameters_of(plan: Plan) -> AirParameters:
    """For the rest of the package. It is a function so that it is no part of the public class."""
    parameters: AirParameters = vars(plan)["_parameters"]
    return parameters


def plan_with(parameters: AirParameters) -> Plan:
    plan: Any = object.__new__(Plan)
    vars(plan)["_parameters"] = parameters
    return plan


def checked_air(value: object) -> Waveform | Plan:
    """What the packet modem takes: a plan for air format 2, or a waveform for air format 1."""
    if not isinstance(value, Waveform | Plan):
        advice = "; tgp.Plan.load takes a name or a file" if isinstance(value, str) else ""
        raise ValueError(f"waveform must be a tgp.Waveform or a tgp.Plan, not {value!r}{advice}")
    return value


def default_mode(plan: Plan) -> int:
    bits = [mode.bits_per_symbol * mode.code_rate for mode in parameters_of(plan).modes]
    return max(sum(each <= _DEFAULT_BITS for each in bits) - 1, 0)


def doppler_period_of(parameters: AirParameters, pulse: Pulse) -> float:
    """In Hz. It follows the TGP's slope, so that retuning leaves the symbol rate as it is."""
    slope = _air(parameters).shape(pulse).pulse.slope
    return slope * parameters.sample_rate / parameters.row_samples


@functools.lru_cache(maxsize=8)
def frame_waveform(parameters: AirParameters, pulse: Pulse) -> Waveform:
    """One frame with `pulse`."""
    grid, period = parameters.frame, doppler_period_of(parameters, pulse)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FewSymbolsWarning)
        return Waveform(pulse, grid.delay_bins, grid.doppler_bins, period, parameters.sample_rate)


_air = functools.lru_cache(maxsize=8)(AirInterface)


@functools.lru_cache(maxsize=8)
def _modes(parameters: AirParameters) -> tuple[Mode, ...]:
    air, frames = _air(parameters), parameters.train_frames
    seconds = (air.head_symbols + air.planned.layout.train_symbols(frames)) / parameters.symbol_rate
    modes = []
    for index, mode in enumerate(parameters.modes):
        size = room_for_data(air.payload_bytes(index), _TYPICAL_OFFSET)
        name = MODULATION_NAMES[mode.bits_per_symbol]
        modes.append(
            Mode(index, name, mode.code_rate, size, 8 * size * frames / seconds, mode.snr_db)
        )
    return tuple(modes)
