"""A link's state in words, from the latest metrics."""

from typing import Any

from gnuradio.tgp.blocks.runtime.messages import Record

_TGP = "gamma", "alpha", "beta"
_STATION_PACKETS = {
    "packets_delivered": "delivered",
    "packets_given_up": "given up",
    "packets_received": "received",
}


def status_of(latest: Record) -> list[str]:
    """One phrase for each thing that `latest` knows, by the keys of the blocks' metrics."""
    phrases = []
    known: dict[str, Any] = {
        key: value for key, value in latest.items() if isinstance(value, int | float)
    }
    if "is_up" in known:
        phrases.append("Link up" if known["is_up"] else "Link down")
    if known.keys() >= set(_TGP):
        phrases.append("Pulse: " + ", ".join(f"{key} {known[key]:.4g}" for key in _TGP))
    if "mode" in known:
        phrases.append(f"Mode {known['mode']}")
    if known.keys() >= set(_STATION_PACKETS):
        counts = (f"{known[key]:,} {words}" for key, words in _STATION_PACKETS.items())
        phrases.append("Packets: " + ", ".join(counts))
    if known.keys() >= {"pdus", "pdu_rate"}:
        phrases.append(f"Packets: {known['pdus']:,} received, at {_rate(known['pdu_rate'])}")
    if known.keys() >= {"packets_ok", "packets_missing"}:
        phrases.append(f"Frames: {known['packets_ok']:,} good, {known['packets_missing']:,} lost")
    if known.get("frames_dropped"):
        phrases.append(f"{known['frames_dropped']:,} frames dropped to keep up")
    if "mean_ber" in known:
        phrases.append(f"Bit error rate since the start: {known['mean_ber']:.2g}")
    return phrases


def _rate(bits_per_second: float) -> str:
    if bits_per_second >= 999.5e3:  # from here on, three digits would read 1e+03
        return f"{bits_per_second / 1e6:.2f} Mbit/s"
    return f"{bits_per_second / 1e3:.3g} kbit/s"
