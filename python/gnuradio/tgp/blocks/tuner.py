"""The tuner as a block."""

import os
import threading
from collections.abc import Callable, Mapping
from typing import Any

import pmt
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import Record, to_message
from gnuradio.tgp.blocks.runtime.retuning import from_request
from gnuradio.tgp.files.pulse_table import PulseTable
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.tuning.demand import HOLD
from gnuradio.tgp.tuning.plan_tuner import PlanTuner
from gnuradio.tgp.tuning.tuner import DEFAULT_TABLE, Tuner
from gnuradio.tgp.waveform.pulses import PULSES, Pulse, pulse_settings
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform


class pulse_tuner(Block):
    """Port `metrics` takes a `packet_receiver`'s or a `link_station`'s. Port `pulse` sends each new
    choice of pulse.

    waveform: or a `Plan` with the TGP. Every choice is then one that the plan can carry.
    demand: "data", "range" or "speed"; weights, as {"data": 1, "range": 2}; or "hold", to choose
        nothing. Port `demand` takes the same: a symbol, a dict, or a pair ("demand" . either).
    table: a look-up table from `tgp tune`. None takes the one that comes with the package.
    hold_pulse: what "hold" goes back to. None leaves the latest choice in use.
    """

    def __init__(
        self,
        waveform: Waveform | Plan,
        demand: str | Mapping[str, float] = "data",
        table: str | os.PathLike[str] | None = None,
        *,
        hold_pulse: Pulse | None = None,
    ) -> None:
        if not isinstance(table, str | os.PathLike | None):
            raise ValueError(f"table must be the name of a file, not {table!r}")
        pulses = None if table is None else PulseTable.read(table)
        self._tuner = (
            PlanTuner(waveform, pulses, demand)
            if isinstance(waveform, Plan)
            else Tuner(checked_waveform(waveform), pulses or PulseTable.read(DEFAULT_TABLE), demand)
        )
        self._hold_pulse, self._is_holding = _checked_pulse(hold_pulse), demand == HOLD
        super().__init__("pulse_tuner")
        self._lock = threading.Lock()
        self._add_record_port("metrics", self._on_metrics)
        self._add_input_port("demand", self._on_demand, is_control=True)
        self._add_output_port("pulse")
        if not self._tuner.is_on_its_lattice:
            self._warn(
                "the table is for another lattice; `tgp tune` can write one for this lattice"
            )

    def set_demand(self, demand: str | Mapping[str, float]) -> None:
        """Takes effect at once, if the channel has been measured."""
        self._step(self._change_demand, demand)

    def set_hold_pulse(self, pulse: Pulse | None) -> None:
        """It is sent at once if the demand is "hold", and otherwise when it next is."""
        self._step(self._change_hold_pulse, _checked_pulse(pulse))

    def conditions(self) -> dict[str, float] | None:
        """`delay_spread` (RMS, s), `doppler_spread` (the largest, Hz) and `snr_db`, if known."""
        return None if (now := self._tuner.conditions) is None else now._asdict()

    def _begin(self) -> None:
        self.set_hold_pulse(self._hold_pulse)

    def _change_demand(self, demand: object) -> Pulse | None:
        chosen = self._tuner.set_demand(demand)
        self._is_holding = demand == HOLD
        return self._hold_pulse if self._is_holding else chosen

    def _change_hold_pulse(self, pulse: Pulse | None) -> Pulse | None:
        self._hold_pulse = pulse
        return pulse if self._is_holding else None

    def _on_demand(self, message: Any) -> None:
        if pmt.is_symbol(message):
            return self.set_demand(pmt.symbol_to_string(message))
        request = from_request(message)
        self.set_demand(request.get("demand", request))

    def _on_metrics(self, record: Record) -> None:
        self._step(self._tuner.observe_metrics, record)

    def _step(self, action: Callable[[Any], Pulse | None], argument: object) -> None:
        # Publishing under the lock keeps a slider's choice and the channel's in order.
        with self._lock:
            if (pulse := action(argument)) is not None:
                self._publish("pulse", to_message(pulse_settings(pulse)))


def _checked_pulse(pulse: Pulse | None) -> Pulse | None:
    """A message can name only the package's own kinds of pulse."""
    if pulse is not None and type(pulse) not in PULSES.values():
        raise ValueError(f"hold_pulse must be a built-in pulse or None, not {pulse!r}")
    return pulse
