"""The title and the table of `tgp link`."""

from collections.abc import Mapping, Sequence
from typing import Any

from gnuradio.tgp.channel.models import FixedPaths
from gnuradio.tgp.channel.profiles import PROFILE_NAMES
from gnuradio.tgp.cli.output import print_table
from gnuradio.tgp.coding.qam import modulation_label
from gnuradio.tgp.simulation.curve_labels import CurveLabels, CurveName
from gnuradio.tgp.simulation.link_experiments import LinkExperiment
from gnuradio.tgp.simulation.scenario import ChannelScenario

_CHANNEL_NAMES = {"veh-a": "Veh-A", "flat": "flat fading", "uniform": "a uniform profile"}
_ERRORS = {
    "frames": "Frames",
    "ber": "BER",
    "ber_low": "95% from",
    "ber_high": "to",
    "bler": "BLER",
}
_OF_PULSES = {
    "snr_db": "SNR, dB",
    **_ERRORS,
    "evm": "EVM",
    "capacity_bits_per_frame": "Bits per frame",
    "capacity_bits_per_s_per_hz": "Bit/s/Hz",
    "occupied_bandwidth": "Occupied Hz",
    "occupied_duration": "Occupied s",
}
_OF_STAGES = {
    "snr_db": "SNR, dB",
    "ebn0_db": "Eb/N0, dB",
    **_ERRORS,
    "bler_low": "95% from",
    "bler_high": "to",
    "payload_bits_per_frame": "Bits sent",
    "delivered_bits_per_frame": "Delivered",
    "capacity_bits_per_frame": "Capacity",
}


def link_title(link: LinkExperiment, plan_name: str | None) -> str:
    modulation = modulation_label(link.modulation)
    sent = (
        f"{modulation} with rate {link.code_rate:.3g} LDPC"
        if link.code_rate
        else f"Uncoded {modulation}"
    )
    grid = f"{link.waveform.delay_bins} x {link.waveform.doppler_bins} grid"
    parts = [f"{sent} over {_channel(link.scenario)}", f"plan {plan_name}" if plan_name else grid]
    parts += [f"{name}={value:g}" for name, value in link.impairments.settings().items()]
    return ", ".join([*parts, "simulated"])


def print_link_table(title: str, records: Sequence[Mapping[str, Any]], of_pulses: bool) -> None:
    """`of_pulses`: with the columns that compare pulses, and not those that compare stages."""
    labels = CurveLabels(records)
    if of_pulses:
        rows = [[CurveName.of(each).pulse, *(each[key] for key in _OF_PULSES)] for each in records]
        heading = f"{title}; {labels.names[0].pilot}"
        print_table(heading, ["Pulse", *_OF_PULSES.values()], rows)
        return
    print(title + (f"\nZak-OTFS: {labels.shared}" if labels.shared else ""), end="\n\n")
    for name in labels.names:
        rows = [[each[key] for key in _OF_STAGES] for each in records if CurveName.of(each) == name]
        print_table(labels.label(name), [*_OF_STAGES.values()], rows)


def _channel(scenario: ChannelScenario) -> str:
    name, model = scenario.channel, scenario.model()
    if name == "awgn":
        return "AWGN"
    if isinstance(model, FixedPaths):
        count, doppler = len(model.paths), abs(model.paths.dopplers).max(initial=0)
        paths = "1 fixed path" if count == 1 else f"{count} fixed paths"
        paths += f" of {name}" if name else ""
        return f"{paths} within {_seconds(model.longest_delay)} and {doppler:,.6g} Hz"
    assert name is not None
    shown = _CHANNEL_NAMES.get(name, name.upper()) if name in PROFILE_NAMES else name
    details = [f"K={scenario.k_factor:g}"] if scenario.k_factor else []
    if scenario.delay_spread is not None:
        details.append(f"delay spread {_seconds(scenario.delay_spread)}")
    shown += f" ({', '.join(details)})" if details else ""
    return f"{shown} at {scenario.max_doppler:,.6g} Hz"


def _seconds(value: float) -> str:
    return f"{value * 1e6:.4g} us" if value < 1e-3 else f"{value * 1e3:.4g} ms"
