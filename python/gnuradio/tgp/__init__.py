"""Zak-OTFS with Tunable Gaussian Pulse shaping for GNU Radio: link and radar on one waveform.

The names in `__all__` are the public interface, with `gnuradio.tgp.theory`. Each loads when it is
first used, so all but the blocks work without GNU Radio.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "Pulse": "waveform.pulses",
    "TunableGaussian": "waveform.pulses",
    "Gaussian": "waveform.pulses",
    "GaussianSinc": "waveform.pulses",
    "RootRaisedCosine": "waveform.pulses",
    "Sinc": "waveform.pulses",
    "Waveform": "waveform.waveform",
    "zak": "waveform.grid_transforms",
    "inverse_zak": "waveform.grid_transforms",
    "Plan": "modem.plan",
    "Emulator": "channel.emulator",
    "Equalizer": "link.equalizer",
    "FrameFormat": "link.stream.frame_format",
    "Pilot": "link.stream.pilots",
    "StripPilot": "link.stream.pilots",
    "SpreadPilot": "link.stream.pilots",
    "ChannelEstimator": "link.stream.estimator",
    "Detector": "link.stream.detectors",
    "Observation": "link.stream.observation",
    "constellation": "coding.constellations",
    "Estimator": "sensing.estimator",
    "crlb": "sensing.bounds",
    "PacketTransmitter": "modem.packets",
    "PacketReceiver": "modem.packets",
    "read_recording": "files.recordings.whole",
    "write_recording": "files.recordings.whole",
    "ToAudio": "channel.audio",
    "FromAudio": "channel.audio",
    "to_audio": "blocks.audio",
    "from_audio": "blocks.audio",
    "read_log": "files.metrics_log",
    "zak_modulator": "blocks.modulator",
    "dd_channel": "blocks.channel",
    "zak_demodulator": "blocks.demodulator",
    "dd_equalizer": "blocks.equalizer",
    "pilot_inserter": "blocks.pilots",
    "pilot_remover": "blocks.pilots",
    "frame_synchronizer": "blocks.synchronizer",
    "dd_channel_estimator": "blocks.channel_estimator",
    "dd_estimator": "blocks.estimator",
    "isac_metrics": "blocks.metrics",
    "metrics_logger": "blocks.logger",
    "metrics_display": "blocks.metrics_display",
    "map_display": "blocks.map_display",
    "micro_doppler_display": "blocks.micro_doppler_display",
    "packet_transmitter": "blocks.transmitter",
    "packet_receiver": "blocks.receiver",
    "Impairments": "channel.impairments",
    "radio_impairments": "blocks.impairments",
    "burst_metrics": "blocks.burst_metrics",
    "pulse_tuner": "blocks.tuner",
    "Scene": "channel.scene",
    "target_tracker": "blocks.tracker",
    "gr_radar_adapter": "blocks.gr_radar",
    "link_station": "blocks.station",
    "radio_source": "blocks.radio",
    "radio_sink": "blocks.radio",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name == "_grc":  # for the definitions in grc/, which can import only what a script does
        return importlib.import_module(f"{__name__}.blocks.runtime.grc_variables")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
