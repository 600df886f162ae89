"""The picture of a metrics log, and the figures that sum it up."""

from array import array
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.plots.style import COLOURS, panels

Columns = dict[str, RealArray]

_AXES = (("delay", "Delay", "ns", 1e9), ("doppler", "Doppler", "Hz", 1.0))
_KEYS = ["capacity_bits_per_frame", "capacity_bits_per_s_per_hz", "ber", "bits", "evm"]
_KEYS += [form.format(axis[0]) for axis in _AXES for form in ("{}", "true_{}", "{}_crlb")]
_MOST_DOTS = 4000
_DOTS: dict[str, Any] = {"marker": ".", "linestyle": "", "markersize": 2.5, "alpha": 0.45}


def columns_of(records: Iterable[Mapping[str, Any]]) -> Columns:
    """An array [frame] for each figure that is plotted, NaN where it is not known.

    Of a list, as the estimator's messages hold, the first is taken: the strongest target.
    """
    columns = {key: array("d") for key in _KEYS}
    for number, record in enumerate(records, 1):
        for key, column in columns.items():
            value = record.get(key)
            if isinstance(value, list):
                value = value[0] if value else None
            try:
                column.append(np.nan if value is None else value)
            except (TypeError, OverflowError):
                raise ValueError(
                    f"record {number} has {value!r:.40} for {key}, not a number"
                ) from None
    return {key: np.array(column) for key, column in columns.items()}


def summarise(columns: Columns) -> dict[str, Any]:
    """Means over the log, with the keys of `tgp demo`."""
    summary: dict[str, Any] = {
        "frames": len(columns["ber"]),
        "bits": int(np.nansum(columns["bits"])),
    }
    for key in ("capacity_bits_per_frame", "capacity_bits_per_s_per_hz", "ber"):
        summary[key] = _mean(columns[key])
    error_power = _mean(columns["evm"] ** 2)
    summary["evm"] = None if error_power is None else error_power**0.5
    for axis, *_ in _AXES:
        summary[f"{axis}_mse"] = _mean(_error(columns, axis) ** 2)
        summary[f"{axis}_crlb"] = _mean(columns[f"{axis}_crlb"])
    return summary


def report_figure(settings: Mapping[str, Any], columns: Columns) -> Figure:
    has_link = any(
        np.isfinite(columns[key]).any() for key in ("capacity_bits_per_frame", "ber", "evm")
    )
    has_radar = bool(np.isfinite(columns["delay"]).any())
    figure, axes = panels(max(has_link + has_radar, 1), 3)
    if has_link or not has_radar:
        _with_mean(axes[0], columns["capacity_bits_per_frame"], "Capacity, bits per frame")
        _with_mean(axes[1], columns["ber"], "Bit error rate")
        _with_mean(axes[2], 100 * columns["evm"], "EVM, %")
        if (columns["ber"] > 0).any():
            axes[1].set_yscale("log", nonpositive="mask")
    if has_radar:
        _radar(axes[-3:], columns)
    for axis in axes:
        axis.set_xlabel("Frame")
        if axis.get_legend_handles_labels()[0]:
            axis.legend(fontsize=8, loc="upper right", markerscale=3)
    figure.suptitle(_title(settings).replace("$", r"\$"))
    return figure


def _with_mean(axis: Any, values: RealArray, label: str) -> None:
    axis.plot(*_thinned(values), label="Each frame", **_DOTS)
    axis.plot(*_thinned(_running_mean(values)), label="Running mean")
    axis.set_ylabel(label)


def _radar(axes: Any, columns: Columns) -> None:
    for axis, (key, name, unit, scale) in zip(axes, _AXES, strict=False):
        error, bound = _error(columns, key), columns[f"{key}_crlb"]
        if not np.isfinite(error).any():
            axis.plot(*_thinned(scale * columns[key]), **_DOTS)
            axis.set_ylabel(f"{name}, {unit}")
            continue
        axis.plot(*_thinned(scale * error), label="Each frame", **_DOTS)
        for sign, label in ((1, "± root of the CRLB"), (-1, None)):
            deviation = sign * scale * np.sqrt(np.abs(bound))
            axis.plot(*_thinned(deviation), color=COLOURS[1], linewidth=0.8, label=label)
        axis.set_ylabel(f"{name} error, {unit}")
        with np.errstate(divide="ignore", invalid="ignore"):
            excess = 10 * np.log10(_running_mean(error**2) / _running_mean(bound + 0 * error))
        axes[2].plot(*_thinned(excess), label=name)
    axes[2].axhspan(-1, 1, color="0.9", zorder=0, label="Within 1 dB")
    low, high = axes[2].get_ylim()
    axes[2].set(ylabel="Running MSE over CRLB, dB", ylim=(max(low, -4), max(high, 4)))


def _title(settings: Mapping[str, Any]) -> str:
    waveform = settings.get("waveform")
    if not isinstance(waveform, dict):
        return "Metrics"
    parameters = ", ".join(
        str(waveform[k]).removesuffix(".0") for k in ("gamma", "alpha", "beta") if k in waveform
    )
    pulse = f"TGP ({parameters})" if parameters else waveform.get("pulse")
    return f"{pulse} on {waveform.get('delay_bins')} x {waveform.get('doppler_bins')}"


def _error(columns: Columns, axis: str) -> RealArray:
    return columns[axis] - columns[f"true_{axis}"]


def _mean(values: RealArray) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None


def _running_mean(values: RealArray) -> RealArray:
    known = np.isfinite(values)
    counts = np.cumsum(known)
    return np.where(
        counts > 0, np.cumsum(np.where(known, values, 0)) / np.maximum(counts, 1), np.nan
    )


def _thinned(values: RealArray) -> tuple[Any, RealArray]:
    frames = np.arange(0, len(values), max(1, len(values) // _MOST_DOTS))
    return frames, values[frames]
