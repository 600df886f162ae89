"""The transmitter of air format 2 beside ofdm_tx. Both start from packets of bytes."""

import functools
from collections.abc import Iterator

from gnuradio.tgp.bench.sending import ofdm_sending, packets_sending
from gnuradio.tgp.bench.timing import MEGABITS, Result
from gnuradio.tgp.bench.trains import (
    OFDM_PACKET_BYTES,
    PACKET_BYTES,
    Trial,
    benchmark_mode,
    rates_in_turn,
    vehicular_plan,
)
from gnuradio.tgp.blocks.transmitter import packet_transmitter
from gnuradio.tgp.modem.plan import Plan


def measure(scale: float) -> Iterator[Result]:
    packets = round(3000 * scale) + 1
    bits = 8 * PACKET_BYTES * packets
    plans = {
        "Gaussian-sinc, 10 MHz": vehicular_plan(10e6, "gaussian-sinc"),
        "TGP, 10 MHz": vehicular_plan(10e6, "tgp"),
        "plan narrow": Plan.load("narrow"),
    }

    def trial(plan: Plan) -> Trial:
        mode = benchmark_mode(plan)
        graph = packets_sending(packet_transmitter(plan, mode=mode), packets, PACKET_BYTES)
        return Trial(graph, bits / plan.modes[mode].net_rate, lambda: bits)

    def ofdm_trial() -> Trial:
        graph = ofdm_sending(packets, OFDM_PACKET_BYTES)
        return Trial(graph, 0.0, lambda: 8 * OFDM_PACKET_BYTES * packets)

    theirs, *all_ours = rates_in_turn(
        ofdm_trial,
        *(functools.partial(trial, plan) for plan in plans.values()),
    )
    for name, ours in zip(plans, all_ours, strict=True):
        yield Result(
            f"Format 2 transmitter, {name}",
            MEGABITS,
            ours.megabits_per_cpu_second,
            "ofdm_tx, 64 carriers, QPSK",
            theirs.megabits_per_cpu_second,
            goal=1.5,
            real_time=ours.signal_per_cpu_second,
        )
