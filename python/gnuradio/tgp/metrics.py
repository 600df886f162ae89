"""One record per frame of the link's and the radar's quality, with running means."""

import math
from collections.abc import Mapping
from typing import Any

from gnuradio.tgp.link.quality import LinkTally
from gnuradio.tgp.sensing.quality import SensingTally
from gnuradio.tgp.tally import ratio
from gnuradio.tgp.waveform.waveform import Waveform

_LINK_OF_FRAME = ("bits", "bit_errors", "evm")
_LINK_WITH_MEAN = ("capacity_bits_per_frame", "capacity_bits_per_s_per_hz", "ber")
_AXES = ("delay", "doppler")
_OF_TARGET = (
    *_AXES,
    "delay_crlb",
    "doppler_crlb",
    "true_delay",
    "true_doppler",
    "snr_db",
    "true_snr_db",
)


class Metrics:
    """A value that is not known, such as the error when there is no truth, is None."""

    def __init__(self) -> None:
        self.link = LinkTally()
        self.sensing = SensingTally()
        self._efficiency = 0.0  # summed per frame, since a new pulse occupies a new area

    def link_record(self, frame: LinkTally, waveform: Waveform) -> dict[str, Any]:
        self.link += frame
        own = frame.summary(waveform)
        self._efficiency += own["capacity_bits_per_s_per_hz"] or 0.0
        running = self.link_summary(waveform)
        record = {key: own[key] for key in _LINK_WITH_MEAN + _LINK_OF_FRAME}
        return record | {f"mean_{key}": running[key] for key in _LINK_WITH_MEAN}

    def link_summary(self, waveform: Waveform) -> dict[str, Any]:
        efficiency = ratio(self._efficiency, self.link.capacity_frames)
        return self.link.summary(waveform) | {"capacity_bits_per_s_per_hz": efficiency}

    def sensing_record(self, targets: Mapping[str, Any]) -> dict[str, Any]:
        """From the estimator's message: its strongest target, against the strongest true path."""
        record: dict[str, Any] = {
            key: values[0] if isinstance(values := targets.get(key), list) and values else None
            for key in _OF_TARGET
        }
        true_snr_db = record.pop("true_snr_db")
        if None not in record.values() and true_snr_db is not None and true_snr_db > -math.inf:
            # The estimator's bound is at the SNR that it measured. Move it to the true one.
            correction = 10 ** ((record["snr_db"] - true_snr_db) / 10)
            record["delay_crlb"] *= correction
            record["doppler_crlb"] *= correction
            self.sensing += SensingTally.of_frame(
                record["delay"] - record["true_delay"],
                record["doppler"] - record["true_doppler"],
                record["delay_crlb"],
                record["doppler_crlb"],
            )
        record["echo_snr_db"] = record.pop("snr_db")
        running = self.sensing.summary()
        return record | {key: value for key, value in running.items() if "_mse" in key}
