import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.tgp.metrics import Metrics
from gnuradio.tgp.record_join import RecordJoin

TARGETS = {
    "delay": [12e-6],
    "doppler": [703.0],
    "delay_crlb": [8e-12],
    "doppler_crlb": [90.0],
    "snr_db": [20.0],
    "true_delay": [10e-6],
    "true_doppler": [700.0],
}


def test_the_bound_is_moved_to_the_true_snr():
    # A bound is inversely proportional to the SNR, so at 10 dB more it is a tenth.
    record = Metrics().sensing_record(TARGETS | {"true_snr_db": [30.0]})
    assert (record["delay_crlb"], record["doppler_crlb"]) == pytest.approx((8e-13, 9), 1e-9, 0)
    assert record["delay_mse_over_crlb"] == pytest.approx(5)
    assert record["doppler_mse_over_crlb"] == pytest.approx(1)
    assert record["echo_snr_db"] == 20


def test_without_a_true_snr_the_bound_stays_at_the_measured_one():
    record = Metrics().sensing_record(TARGETS)
    assert (record["doppler_crlb"], record["doppler_mse_over_crlb"]) == (90, None)


@given(st.sets(st.integers(0, 30)), st.sets(st.integers(0, 30)), st.integers(0, 99))
def test_records_are_joined_by_key_in_any_order_of_arrival(link, radar, seed):
    join, joined = RecordJoin(0.25, 100), []
    keys = {"link": sorted(link), "radar": sorted(radar)}
    for side in np.random.default_rng(seed).permutation(
        ["link"] * len(link) + ["radar"] * len(radar)
    ):
        key = keys[side].pop(0)
        getattr(join, f"add_{side}")(key + 0.1 * (side == "radar"), {"key": key})
        joined += join.ready()
    assert [(each.link, each.radar) for each in [*joined, *join.flush()]] == [
        tuple({"key": key} if key in side else None for side in (link, radar))
        for key in sorted(link | radar)
    ]


def test_one_side_waits_only_so_long():
    join = RecordJoin(0, 3)
    for key in range(5):
        join.add_link(key, {})
    assert [each.key for each in join.ready()] == [0, 1]
