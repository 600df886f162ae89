"""Threads change nothing, and a live receiver that falls behind gives up work in order."""

import functools
import io
import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import blocks, gr, tgp
from gnuradio.tgp.blocks.runtime.messages import from_message
from gnuradio.tgp.modem import packet_sinks
from gnuradio.tgp.modem.format2.file_receiver import TrainFileReceiver
from gnuradio.tgp.modem.format2.frame_reader import TrainFrameReader
from gnuradio.tgp.modem.format2.pacing import DROPPED, Pace, Pacer
from gnuradio.tgp.modem.format2.read_ahead import ReadAhead
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.plan import parameters_of

from format2_support import delivered, mode_with, narrow, sent_frames, through

VEH_A = {"profile": "veh-a", "max_doppler": 815}
FRAMES = 90


class SimulatedClock:
    def __init__(self):
        self.now = 0.0

    def __call__(self):
        return self.now


@pytest.mark.parametrize(("pulse", "snr_db"), [("gaussian-sinc", 26), ("tgp", 15)])
def test_threads_and_chunks_change_nothing(pulse, snr_db):
    plan = tgp.Plan(6e6, 2.6e-6, 815, pulse=pulse)
    frames = parameters_of(plan).train_frames + 2 if snr_db > 20 else 3
    heard = through(plan, sent_frames(plan, frames, 12)[1], snr_db, 4e4, **VEH_A)

    def received(threads, chunk):
        receiver = TrainReceiver(parameters_of(plan), threads=threads)
        chunks = (heard[i : i + chunk] for i in range(0, len(heard), chunk))
        return [report for each in chunks for report in receiver.process(each)]

    alone, shared = received(1, len(heard)), received(3, 20_011)
    assert delivered(alone) == list(range(frames))
    assert any(each.measurement.feedback_rounds for each in alone) == (snr_db < 20)
    assert [each.report() for each in shared] == [each.report() for each in alone]
    assert all(np.array_equal(a.symbols, b.symbols) for a, b in zip(alone, shared, strict=True))


@functools.cache
def steady_link():
    """40 frames with a wide margin, of which one is lost."""
    plan = tgp.Plan(3e6, 2.6e-6, 815, pulse="gaussian-sinc")
    heard = through(plan, sent_frames(plan, 40, 12)[1], 26, 4e4, **VEH_A)
    period = round(plan.frame_period * plan.sample_rate)
    heard[20 * period : 21 * period] = 0
    return plan, heard


@pytest.fixture
def slow_threads(monkeypatch):
    """A frame that is decoded ahead is never ready before it is waited for."""
    monkeypatch.setattr(ReadAhead, "is_running", ReadAhead.has_begun)


def test_frames_that_are_decoded_ahead_are_the_same_also_when_the_guess_is_wrong(monkeypatch):
    plan, heard = steady_link()
    results, result = [], ReadAhead.result
    monkeypatch.setattr(ReadAhead, "result", lambda *a: results.append(result(*a)) or results[-1])

    alone, shared = (TrainReceiver(parameters_of(plan), threads=n).process(heard) for n in (1, 2))
    passed = [each.attempt.has_passed for each in results if each]
    assert sum(passed) >= 12
    assert not all(passed)
    assert 38 <= len(delivered(alone)) < 40
    assert [each.report() for each in shared] == [each.report() for each in alone]
    assert [each.data for each in shared] == [each.data for each in alone]


@pytest.mark.parametrize("pieces", [3, 7])
def test_a_receiver_that_returns_early_gives_the_same_frames(slow_threads, pieces):
    plan, heard = steady_link()
    receiver, early, busy = TrainReceiver(parameters_of(plan), threads=2), [], 0
    for chunk in np.array_split(heard, pieces):
        early += receiver.process(chunk, returns_early=True)
        busy += receiver.is_busy
    while receiver.is_busy:
        early += receiver.process([], returns_early=True)
    assert busy
    alone = TrainReceiver(parameters_of(plan), threads=1).process(heard)
    assert [each.report() for each in early] == [each.report() for each in alone]


@pytest.mark.parametrize("has_output", [False, True])
@pytest.mark.parametrize("share", [0.58, 0.9])
def test_the_block_reports_the_frames_that_its_threads_had_at_the_end(
    slow_threads, has_output, share
):
    plan, heard = steady_link()
    heard = heard[: round(share * len(heard))]
    graph, sink, symbols = gr.top_block(), blocks.message_debug(), blocks.vector_sink_c()
    receiver = tgp.packet_receiver(plan, symbols=has_output, threads=2)
    graph.connect(blocks.vector_source_c(heard), receiver, *[symbols] * has_output)
    graph.msg_connect(receiver, "metrics", sink, "store")
    graph.run()
    alone = TrainReceiver(parameters_of(plan), threads=1).process(heard)
    records = [from_message(sink.get_message(i)) for i in range(sink.num_messages())]
    assert [(r["sample"], r["ok"]) for r in records] == [
        (each.report()["sample"], each.error is None) for each in alone
    ]
    assert len(symbols.data()) == has_output * len(alone) * plan.data_symbols


def test_the_backlog_counts_the_time_in_which_other_threads_went_on():
    clock = SimulatedClock()
    pacer = Pacer(1000, 0.001, clock)
    with pacer.working_on(100):
        clock.now += 0.02
    clock.now += 0.07
    with pacer.working_on(0, has_gone_on=True):
        assert pacer.backlog() == 0
        clock.now += 0.04
        assert pacer.backlog() == pytest.approx(0.03)


def test_a_failure_that_is_reported_without_new_samples_gets_no_false_cause():
    plan, heard = steady_link()
    sink = packet_sinks.TrainSink(plan, 1 << 20, pytest.fail, 0.0)
    list(sink.process(heard[: round(5.5 * plan.frame_period * plan.sample_rate)]))
    assert next(sink.flush()).error == "the frame is cut off"
    assert sink.channel_problem() is None


@functools.cache
def near_threshold():
    """Two trains, of which many frames need feedback."""
    plan = narrow()
    data, samples, _ = sent_frames(plan, FRAMES, mode_with(plan, 4))
    return plan, data, through(plan, samples, 23, **VEH_A)


def live_run(monkeypatch, frame_periods, is_live=True):
    """Each pass of the equaliser over a frame takes `frame_periods` on a simulated clock."""
    (plan, data, heard), clock, read = near_threshold(), SimulatedClock(), TrainFrameReader.read

    def slow_read(*arguments):
        reading = read(*arguments)
        clock.now += (1 + reading.measurement.feedback_rounds) * frame_periods * plan.frame_period
        return reading

    monkeypatch.setattr(TrainFrameReader, "read", slow_read)
    output, records = io.BytesIO(), []

    def write(position, piece):
        output.seek(position)
        output.write(piece)

    live_clock = clock if is_live else None
    receiver = TrainFileReceiver(parameters_of(plan), write, records.append, 0, 1, live_clock)
    lag = 0.0
    for start in range(0, len(heard), 8192):
        arrival = (start + 8192) / plan.sample_rate
        clock.now = max(clock.now, arrival)
        lag = max(lag, clock.now - arrival)
        receiver.process(heard[start : start + 8192])
    receiver.finish()
    expected = bytearray(data)
    for gap in receiver.ledger.gaps:
        expected[gap.start : gap.stop] = bytes(len(expected[gap.start : gap.stop]))
    assert output.getvalue().ljust(len(data), b"\0") == expected
    return receiver, records, lag


def test_a_receiver_that_keeps_up_gives_up_nothing(monkeypatch):
    receiver, records, _ = live_run(monkeypatch, 0.2)
    assert sum(each["feedback_rounds"] > 0 for each in records) > 10
    assert (records[-1]["frames_hurried"], records[-1]["frames_dropped"]) == (0, 0)
    assert receiver.pacer.warning() is None


def test_feedback_is_given_up_first(monkeypatch):
    receiver, records, lag = live_run(monkeypatch, 0.95)
    assert records[-1]["frames_hurried"] > 10
    assert records[-1]["frames_dropped"] == 0
    assert lag < 0.1
    (warning,) = (each for each in receiver.warnings() if "fell behind" in each)
    assert "no feedback rounds" in warning
    assert "dropped" not in warning


def test_then_whole_frames_are_dropped_and_counted(monkeypatch):
    receiver, records, lag = live_run(monkeypatch, 3)
    dropped = [each["frame_number"] for each in records if each["error"] == DROPPED]
    first = next(each for each in records if each["frames_dropped"])
    assert first["frames_hurried"] > 0
    assert len(dropped) == records[-1]["frames_dropped"] > 20
    assert lag < 0.25
    # It stays locked to the signal, and accounts for every frame.
    assert any(each["ok"] and each["frame_number"] > dropped[20] for each in records)
    assert records[-1]["packets_ok"] + records[-1]["packets_missing"] == FRAMES
    assert any(f"dropped {len(dropped)} frame(s)" in each for each in receiver.warnings())


def test_a_file_is_never_hurried(monkeypatch):
    receiver, records, lag = live_run(monkeypatch, 3, is_live=False)
    assert lag > 1
    assert "backlog" not in records[-1]
    assert records[-1]["packets_ok"] >= FRAMES - 3
    assert receiver.pacer.warning() is None


def test_a_live_block_warns_and_counts_in_its_metrics(monkeypatch, capfd):
    ticks = itertools.count()  # each look at the clock takes two frame periods
    monkeypatch.setattr(packet_sinks, "time", SimpleNamespace(monotonic=lambda: next(ticks) / 100))
    plan, _, heard = near_threshold()
    graph, receiver, store = (
        gr.top_block(),
        tgp.packet_receiver(plan, live=True),
        blocks.message_debug(),
    )
    graph.connect(blocks.vector_source_c(heard[: len(heard) // 2]), receiver)
    graph.msg_connect(receiver, "metrics", store, "store")
    graph.run()
    last = from_message(store.get_message(store.num_messages() - 1))
    assert last["frames_hurried"] > 0
    assert last["packets_missing"] >= last["frames_dropped"] > 0
    assert last["backlog"] > 0.05
    assert "fell behind the radio" in capfd.readouterr().err


@settings(max_examples=50, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.floats(0, 100), st.integers(1, 10**6), st.floats(0, 0.99)), max_size=30)
)
def test_pauses_of_the_stream_are_no_backlog(calls):
    clock = SimulatedClock()
    pacer = Pacer(1e6, 5e-3, clock)
    for pause, samples, load in calls:
        clock.now += pause
        with pacer.working_on(samples):
            clock.now += load * samples / 1e6
            assert pacer.pace() is Pace.FULL


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="threads"):
        tgp.packet_receiver(narrow(), threads=0)
    with pytest.raises(ValueError, match="live needs a Plan"):
        tgp.packet_receiver(tgp.Waveform(), live=True)
