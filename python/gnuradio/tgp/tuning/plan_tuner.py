"""The tuner for air format 2, which keeps to the pulses that a plan can carry."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gnuradio.tgp.files.pulse_table import PulseTable, pulse_of
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.tuning.plan_pulses import PlanPulses
from gnuradio.tgp.tuning.tuner import Tuner, measurement_of
from gnuradio.tgp.waveform.pulses import TunableGaussian, pulse_from_settings

#: Measured on the plan `narrow`. A TGP scales with the lattice, so its pulses fit every plan.
PLAN_TABLE = Path(__file__).with_name("plan_table.json")
# A station's report is already a running mean, so it counts as this many frames. More would follow
# the channel sooner, and also its fades.
_FRAMES_PER_REPORT = 6


class PlanTuner(Tuner):
    """Its `conditions` have the SNR in band that the plan's own pulse would give, as the table has.
    Otherwise a pulse with more power would seem to improve the channel, and could undo its choice.

    table: None takes the package's own.
    """

    def __init__(self, plan: Plan, table: PulseTable | None, demand: object) -> None:
        self._pulses = PlanPulses(plan)
        if table is not None and "plan" not in table.settings:
            raise ValueError("the table is not for a plan; `tgp tune` can write one for this plan")
        used = PulseTable.read(PLAN_TABLE) if table is None else table
        for pulse in dict.fromkeys(map(pulse_of, used.entries)):
            try:
                self._pulses.check(pulse)
            except ValueError as error:
                raise ValueError(f"the table's {error}") from None
        super().__init__(plan.waveform, used, demand)
        self.is_on_its_lattice |= table is None

    def observe_metrics(self, record: Mapping[str, Any]) -> TunableGaussian | None:
        """From a packet receiver or a station. Both name the pulse that was measured."""
        is_report, measurement = "is_up" in record, measurement_of(record)
        # A far station reports no capacity until it has measured a frame.
        if measurement is None or (is_report and not record.get("capacity_bits_per_frame")):
            return None
        sent = pulse_from_settings(record) if "pulse" in record else self._pulses.planned
        snr_db = measurement.snr_db - self._pulses.power_gain_db(sent)
        chosen = None
        for _ in range(_FRAMES_PER_REPORT if is_report else 1):
            chosen = self.observe(measurement._replace(snr_db=snr_db)) or chosen
        return chosen
