"""A tuner on a station, without a flowgraph."""

from gnuradio.tgp.files.pulse_table import PulseTable
from gnuradio.tgp.station.station import Station
from gnuradio.tgp.tuning.plan_tuner import PlanTuner

# Frame periods between two looks at the far end's report, as between a station block's metrics.
_REPORT_FRAMES = 20


class PulseControl:
    """Retunes `station` by what the far end reports. `table` and `demand` are the tuner's."""

    def __init__(self, station: Station, demand: object, table: PulseTable | None = None) -> None:
        self._station, self._tuner = station, PlanTuner(station.plan, table, demand)
        self._due = 0.0

    @property
    def has_own_table(self) -> bool:
        """False if the table was made for another plan."""
        return self._tuner.is_on_its_lattice

    def set_demand(self, demand: object) -> None:
        if (pulse := self._tuner.set_demand(demand)) is not None:
            self._station.set_pulse(pulse)

    def step(self) -> None:
        """Call it whenever the station has received samples."""
        station = self._station
        if station.now < self._due:
            return
        self._due = station.now + _REPORT_FRAMES * station.plan.frame_period
        if (pulse := self._tuner.observe_metrics(station.status())) is not None:
            station.set_pulse(pulse)
