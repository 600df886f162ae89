"""The paper's matrix model, for sweeps."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from gnuradio.tgp import checks, theory
from gnuradio.tgp.design.sweep import TgpParameters, capacity_figures
from gnuradio.tgp.files.sweep_results import Record
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.theory.pulses import Pulse

_FISHER_BINS = 256
# H is dense: at this size it takes 270 MB.
_MAX_SYMBOLS = 4096


@dataclass(frozen=True)
class PaperModel:
    """Capacity on `grid`, and bounds from the discrete FIM or, for a TGP, the closed form."""

    scenario: ChannelScenario
    grid: theory.Grid = theory.Grid()  # noqa: RUF009
    closed_form: bool = False

    def __post_init__(self) -> None:
        checks.within(
            "the size MN of the grid, in the paper's model,", self.grid.size, 4, _MAX_SYMBOLS
        )

    def settings(self) -> dict[str, Any]:
        own = {"model": "paper", "closed_form": self.closed_form}
        return {**own, **asdict(self.grid), **self.scenario.settings()}

    def evaluate(self, parameters: TgpParameters, frame_snrs_db: Sequence[float]) -> list[Record]:
        return self.evaluate_pulse(theory.TGP(*parameters), frame_snrs_db)

    def evaluate_pulse(self, pulse: Pulse, frame_snrs_db: Sequence[float]) -> list[Record]:
        bits = theory.capacity_draws(pulse, self.grid, self.scenario.draw_array(), frame_snrs_db)
        information = self._information_at_0_db(pulse)
        return [
            {
                **capacity_figures(bits[:, column]),
                "delay_crlb": information.delay_crlb / 10 ** (db / 10),
                "doppler_crlb": information.doppler_crlb / 10 ** (db / 10),
            }
            for column, db in enumerate(frame_snrs_db)
        ]

    def _information_at_0_db(self, pulse: Pulse) -> theory.Fisher:
        if self.closed_form and isinstance(pulse, theory.TGP):
            return theory.fisher(pulse, self.grid, scale=2)
        fine = replace(self.grid, delay_bins=_FISHER_BINS, doppler_bins=_FISHER_BINS)
        return theory.discrete_fisher(pulse, fine, scale=2)
