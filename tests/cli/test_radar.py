import json

import numpy as np
import pytest
from click.testing import CliRunner

from gnuradio.tgp.cli.commands.radar import command
from gnuradio.tgp.files.recordings import create_samples, open_samples

from radar_support import RATE, SIZE, WAVEFORM, signals
from support import gaussian, ideal_channel, json_lines, run_tgp

DELAY, DOPPLER, BURSTS = 11e-6, 700, 6


def write(path, samples, rate=RATE, **more):
    with create_samples(path, rate, **more) as writer:
        writer.write(np.asarray(samples, np.complex64))
    return path


def read(path):
    with open_samples(path) as reader:
        return np.concatenate(list(reader))


def echo_of(sent, late=0.0):
    paths = [(0.3, late / RATE, 0), (0.01, late / RATE + DELAY, DOPPLER)]
    return ideal_channel(sent, paths, RATE) + 0.003 * gaussian(len(sent))


def radar(*arguments):
    """In this process, which is quicker."""
    result = CliRunner().invoke(command, [*map(str, arguments), "--json"], catch_exceptions=False)
    return json_lines("\n".join(line for line in result.output.splitlines() if line[:1] == "{"))


def assert_moving_target(records, frames=range(BURSTS)):
    assert [record["frame"] for record in records] == list(frames)
    for record in records:
        (target,) = (each for each in record["targets"] if abs(each["doppler"]) > 100)
        assert target["delay"] == pytest.approx(DELAY, abs=0.2e-6)
        assert target["doppler"] == pytest.approx(DOPPLER, abs=30)
        assert target["power_db"] == pytest.approx(-40, abs=1)


@pytest.fixture(scope="module")
def air(tmp_path_factory):
    folder = tmp_path_factory.mktemp("air")
    (folder / "data").write_bytes(np.random.default_rng(0).bytes(5000))
    run_tgp("tx", folder / "data", folder / "long.sigmf")
    with open_samples(folder / "long.sigmf") as reader:
        end, settings = reader.annotations[BURSTS].start, reader.settings
    return write(folder / "sent.sigmf", read(folder / "long.sigmf")[:end], settings=settings)


@pytest.mark.parametrize("suffix", ["sigmf", "sigmf-meta", "cf32", "cs16", "cs8", "cu8", "wav"])
def test_bursts_are_sensed_in_every_format(air, tmp_path, suffix):
    sent = write(tmp_path / f"sent.{suffix}", read(air))
    echo = write(tmp_path / f"echo.{suffix}", echo_of(read(air)))
    assert_moving_target(radar(sent, echo))


def test_the_table_the_tracks_and_the_picture(air, tmp_path):
    echo = write(tmp_path / "echo.sigmf", echo_of(read(air)), frequency=3e9)
    done = run_tgp("radar", air, echo, "--remove-clutter", "--plot", tmp_path / "map.png")
    assert "6 detections" in done.stdout
    assert "Tracks" in done.stdout
    assert (tmp_path / "map.png").stat().st_size > 10_000
    (track,) = radar(air, echo, "--remove-clutter")[-1]["tracks"]
    assert (track["range"], track["velocity"]) == pytest.approx((1649, 35), rel=0.01)


def test_gaps_and_any_two_lengths(air, tmp_path):
    first, second = np.split(read(air), 2)
    sent = np.concatenate([np.zeros(30_000), first, np.zeros(200_000), second])
    echo, path = echo_of(sent), write(tmp_path / "sent.cf32", sent)
    assert_moving_target(radar(path, write(tmp_path / "e.cf32", np.append(echo, gaussian(50_000)))))
    assert_moving_target(radar(path, write(tmp_path / "e.cf32", echo[:-12_000])), range(5))
    assert_moving_target(radar(path, write(tmp_path / "e.cf32", echo), "--integrate", 3), [0, 3])


def test_a_calibration_is_found_kept_and_used(air, tmp_path):
    sent, file = read(air), tmp_path / "radio.json"
    echo = write(tmp_path / "echo.cf32", echo_of(sent, late=50.3))
    loopback = write(tmp_path / "loop.cf32", ideal_channel(sent, [(1, 50.3 / RATE, 0)], RATE))
    assert radar(air, echo)[0]["targets"][0]["delay"] == pytest.approx(50.3 / RATE, rel=1e-3)
    radar(air, loopback, "--save-calibration", file)
    for calibration in ("auto", file, 50.3 / RATE):
        assert_moving_target(radar(air, echo, "--calibration", calibration))
    started_late = write(tmp_path / "late.cf32", echo_of(sent)[12_000:])
    assert_moving_target(radar(air, started_late, "--calibration", "auto"), range(1, BURSTS))


def test_nan_spoils_only_its_own_frame(air, tmp_path):
    for sent, size in [(read(air), len(read(air)) // BURSTS), (signals(WAVEFORM, [], 6)[0], SIZE)]:
        echo = echo_of(sent)
        sent[size + 20 : size + 900], echo[4 * size - 10] = np.nan, np.nan
        records = radar(write(tmp_path / "s.cf32", sent), write(tmp_path / "e.cf32", echo))
        assert [record["spoiled"] for record in records] == [0, 1, 0, 1, 0, 0]
        assert records[1]["targets"] == records[3]["targets"] == []
        assert_moving_target([records[k] for k in (0, 2, 4, 5)], (0, 2, 4, 5))


def test_the_waveform_comes_from_sigmf_and_the_echo_from_a_pipe(tmp_path):
    (tmp_path / "data").write_bytes(b"hello")
    options = "--grid", "32x24", "--sample-rate", 1.2e6, "--pulse", "rrc"
    run_tgp("tx", tmp_path / "data", tmp_path / "sent.sigmf", *options)
    echo = ideal_channel(read(tmp_path / "sent.sigmf"), [(0.1, DELAY, -DOPPLER)], 1.2e6)
    with write(tmp_path / "echo.cf32", echo + 0.01 * gaussian(len(echo))).open("rb") as pipe:
        done = run_tgp("radar", tmp_path / "sent.sigmf", "-", "--json", stdin=pipe)
    ((target,),) = (record["targets"] for record in json_lines(done.stdout))
    assert target["doppler"] == pytest.approx(-DOPPLER, abs=30)


def test_different_rates_are_refused(air, tmp_path):
    done = run_tgp("radar", air, write(tmp_path / "echo.sigmf", read(air), 2e6), status=2)
    assert "different sample rates" in done.stderr


def test_an_echo_of_nothing_says_so(air, tmp_path):
    done = run_tgp("radar", air, write(tmp_path / "e.cf32", gaussian(99_000)), "--json", status=1)
    assert "nothing of the sent signal" in done.stderr
    assert [record["targets"] for record in json_lines(done.stdout)] == [[]] * BURSTS


def test_other_failures_name_their_cause(air, tmp_path):
    late = write(tmp_path / "late.cf32", np.append(np.zeros(4000), read(air)))
    assert "use --calibration auto" in CliRunner().invoke(command, [str(air), str(late)]).output
    with pytest.raises(RuntimeError, match="only leakage or clutter"):
        radar(air, air, "--remove-clutter")
    with pytest.raises(RuntimeError, match=r"empty\.cf32 is too short"):
        radar(air, write(tmp_path / "empty.cf32", []))
    with pytest.raises(RuntimeError, match="cannot calibrate"):
        radar(air, write(tmp_path / "e.cf32", gaussian(60_000)), "--calibration", "auto")
    with pytest.raises(ValueError, match="no file"):
        radar(air, air, "--calibration", "atuo")
    with pytest.raises(ValueError, match="integrate"):
        radar(air, air, "--integrate", 0)


def messages(*arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    return [line for line in result.output.splitlines() if line.startswith("Warning")]


@pytest.mark.parametrize("noise", [0.003, 0.05])
def test_a_good_target_with_no_leakage_is_not_doubted_nor_calibrated_on(air, tmp_path, noise):
    sent = read(air)
    echo = ideal_channel(sent, [(0.05, 20e-6, DOPPLER)], RATE) + noise * gaussian(len(sent))
    path = write(tmp_path / "echo.cf32", echo)
    assert messages(air, path) == []
    with pytest.raises(RuntimeError, match="cannot calibrate"):
        radar(air, path, "--save-calibration", tmp_path / "radio.json")
    assert not (tmp_path / "radio.json").exists()


def test_weaker_clutter_beyond_the_search_casts_no_doubt(air, tmp_path):
    sent = read(air)
    echo = ideal_channel(sent, [(0.05, 20e-6, DOPPLER), (0.03, 900e-6, 0)], RATE)
    assert messages(air, write(tmp_path / "echo.cf32", echo + 0.01 * gaussian(len(sent)))) == []


def test_detections_that_noise_could_give_are_doubted(air, tmp_path):
    noise = write(tmp_path / "echo.cf32", gaussian(len(read(air))))
    (warning,) = messages(air, noise, "--false-alarm-rate", 0.5)
    assert "noise alone could have given" in warning


@pytest.mark.parametrize("leakage", [0, 0.3])
def test_a_mirrored_echo_is_named_and_can_be_turned_back(air, tmp_path, leakage):
    sent = read(air)
    echo = ideal_channel(sent, [(leakage, 0, 0), (0.01, DELAY, DOPPLER)], RATE)
    echo += 0.003 * gaussian(len(sent))
    mirrored = write(tmp_path / "mirrored.cf32", echo.conj())
    assert "use --conjugate" in run_tgp("radar", air, mirrored, status=1).stderr
    assert_moving_target(radar(air, mirrored, "--conjugate"))


def test_a_gap_that_sigmf_declares_spoils_one_frame_and_moves_no_range(air, tmp_path):
    sent = read(air)
    echo = ideal_channel(sent, [(0.01, DELAY, DOPPLER)], RATE) + 0.003 * gaussian(len(sent))
    path = write(tmp_path / "echo.sigmf-meta", np.delete(echo, np.s_[28_000:28_040]))
    captures = [(0, 0), (28_000, 28_040)]
    metadata = json.loads(path.read_text())
    metadata["captures"] = [{"core:sample_start": a, "core:global_index": b} for a, b in captures]
    path.write_text(json.dumps(metadata))
    records = json_lines(run_tgp("radar", air, path, "--json").stdout)
    assert (records[2]["spoiled"], records[2]["targets"]) == (1, [])
    assert_moving_target(records[:2] + records[3:], (0, 1, 3, 4, 5))


def test_the_delay_is_found_before_a_slip_and_takes_a_unit(air, tmp_path):
    echo = np.delete(echo_of(read(air), late=48), np.s_[23_000:23_007])
    path = write(tmp_path / "echo.cf32", echo)
    for calibration in ("auto", "25us"):
        records = radar(air, path, "--calibration", calibration)
        lags = [record["hardware_delay"] * RATE for record in records]
        assert (lags[0], lags[-1]) == pytest.approx((48, 41), abs=0.02)
        assert_moving_target(records[:2] + records[3:], (0, 1, 3, 4, 5))
