"""What a plan offers a link and a radar, and what the other pulses would offer."""

import contextlib
from typing import Any

import numpy as np

from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY, velocity_per_hz
from gnuradio.tgp.modem.plan import Plan, doppler_period_of, parameters_of
from gnuradio.tgp.modem.planning.design import Request
from gnuradio.tgp.waveform.pulses import PULSES, pulse_settings
from gnuradio.tgp.waveform.separable import SeparablePulse

_COMPARED_SNRS_DB = (0, 10, 20)
_FINE = 64  # points per symbol, or per Doppler bin, at which a main lobe is measured


def plan_summary(plan: Plan, carrier_frequency: float) -> dict[str, Any]:
    """Plain values in SI units."""
    sizes = parameters_of(plan)
    request = Request.behind(sizes)
    pulses = []
    for name in PULSES:
        with contextlib.suppress(ValueError):  # another pulse may not meet the request
            is_own = name == request.pulse
            other = plan if is_own else Plan(*request[:3], pulse=name, sample_rate=plan.sample_rate)
            resolution = RANGE_PER_DELAY * _resolutions(other)[0]
            pulses.append(
                {"pulse": name, "net_rates": _rates(other), "range_resolution": resolution}
            )
    return {
        **request._asdict(),
        **pulse_settings(sizes.pulse),
        "occupied_bandwidth": plan.occupied_bandwidth,
        "symbol_rate": sizes.symbol_rate,
        "frame_period": plan.frame_period,
        "delay_bins": sizes.frame.delay_bins,
        "doppler_bins": sizes.frame.doppler_bins,
        "data_symbols": plan.data_symbols,
        "train_frames": sizes.train_frames,
        "modes": [mode._asdict() for mode in plan.modes],
        "radar": _radar(plan, carrier_frequency),
        "pulse_snrs_db": list(_COMPARED_SNRS_DB),
        "pulses": pulses,
    }


def _rates(plan: Plan) -> list[float]:
    """Interpolated between the modes, so that their steps favour no pulse."""
    snrs, rates = np.array([(mode.snr_db, mode.net_rate) for mode in plan.modes]).T
    return [float(rate) for rate in np.interp(_COMPARED_SNRS_DB, snrs, rates, left=0)]


def _radar(plan: Plan, carrier_frequency: float) -> dict[str, float]:
    """The limits are the default search's: one delay period, and half a Doppler period each way."""
    sizes, per_hz = parameters_of(plan), velocity_per_hz(carrier_frequency)
    (delay, doppler), period = _resolutions(plan), doppler_period_of(sizes, sizes.pulse)
    return {
        "carrier_frequency": carrier_frequency,
        "range_resolution": RANGE_PER_DELAY * delay,
        "velocity_resolution": per_hz * doppler,
        "max_range": RANGE_PER_DELAY / period,
        "max_velocity": per_hz * period / 2,
    }


def _resolutions(plan: Plan) -> tuple[float, float]:
    """The 3 dB widths of the mean frame's ambiguity function, in seconds and in Hz."""
    sizes = parameters_of(plan)
    pulse = SeparablePulse(sizes.pulse, sizes.frame.delay_bins, sizes.frame.doppler_bins)
    shape = pulse.shape(np.arange(-pulse.reach, pulse.reach, 1 / _FINE))
    in_delay = np.correlate(shape, shape, "same")[len(shape) // 2 :]
    envelope = (np.abs(pulse.window()) ** 2).mean(axis=1)
    in_doppler = np.abs(np.fft.rfft(envelope, _FINE * len(envelope)))
    doppler_bin = sizes.sample_rate / sizes.row_samples / len(envelope)
    return _width(in_delay) / sizes.symbol_rate, _width(in_doppler) * doppler_bin


def _width(lobe: np.ndarray) -> float:
    """From one side of a main lobe, in amplitude, with its peak first."""
    level = lobe[0] / np.sqrt(2)
    below = int(np.argmax(lobe < level))
    return 2 * float(np.interp(level, lobe[[below, below - 1]], [below, below - 1])) / _FINE
