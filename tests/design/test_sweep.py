"""The sweep engine: in process, on local workers, and on a real scheduler on loopback."""

import json
import socket
import subprocess
import sys
import time
import warnings

import pytest

from gnuradio.tgp import theory
from gnuradio.tgp.design.sweep import mark_pareto_front, pulse_grid, sweep
from gnuradio.tgp.paper.model import PaperModel
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.simulation.workers import WorkerPool

from support import tgp_command

MODEL = PaperModel(
    ChannelScenario("veh-a", 815, realisations=3), theory.Grid(6, 6), closed_form=True
)
PULSES = pulse_grid([0.5, 1, 2], [0, 10, 20], range(10))
SNRS_DB = [0, 20]


@pytest.fixture(scope="module")
def expected():
    return sweep(MODEL, PULSES, SNRS_DB, WorkerPool(1))


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler, and the processes of its two workers."""
    from distributed import Client

    contact = tmp_path / "scheduler.json"
    private = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads=1", f"--local-directory={tmp_path}"]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *private, f"--scheduler-file={contact}"],
            stderr=subprocess.DEVNULL,
        )
        for role in (["scheduler", "--port=0"], worker, worker)
    ]
    try:
        with Client(scheduler_file=str(contact), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_points_come_in_grid_order_with_the_models_values(expected):
    assert [(r["gamma"], r["alpha"], r["beta"], r["frame_snr_db"]) for r in expected] == [
        (*knobs, db) for knobs in PULSES for db in SNRS_DB
    ]
    pulse = theory.TGP(*PULSES[-1])
    bits = theory.ergodic_capacity(pulse, MODEL.grid, MODEL.scenario.draw_array(), 20)
    assert expected[-1]["capacity_bits_per_frame"] == pytest.approx(bits)
    assert expected[-1]["delay_crlb"] == pytest.approx(
        theory.fisher(pulse, MODEL.grid, 200).delay_crlb, abs=0
    )


def test_two_local_workers_give_the_same_bits_as_one(expected):
    with WorkerPool(2) as workers:
        assert sweep(MODEL, PULSES, SNRS_DB, workers) == expected


def test_a_cluster_that_loses_a_worker_finishes_with_the_same_bits(cluster, expected):
    address, processes = cluster
    steps = []

    def kill_one_midway(step):
        steps.append(step)
        if len(steps) == 5:
            processes[0].kill()

    with WorkerPool(scheduler=address) as workers:
        assert sweep(MODEL, PULSES, SNRS_DB, workers, advance=kill_one_midway) == expected
    assert processes[0].wait() < 0
    assert sum(steps) == len(PULSES)


def test_a_worker_without_the_package_is_named_and_an_empty_cluster_is_reported(cluster):
    from distributed import Client

    address, processes = cluster

    def hide_package():
        sys.modules["gnuradio.tgp.simulation.workers"] = None

    with Client(address) as client:
        lacking = min(client.nthreads())
        client.run(hide_package, workers=[lacking])
        with WorkerPool(scheduler=address) as workers, pytest.raises(ValueError, match=lacking):
            sweep(MODEL, PULSES, SNRS_DB, workers)
        for process in processes:
            process.kill()
        while client.nthreads():
            time.sleep(0.05)
    with WorkerPool(scheduler=address) as workers, warnings.catch_warnings():
        warnings.filterwarnings("error", ".*has no workers")
        with pytest.raises(UserWarning, match="waiting for one"):
            sweep(MODEL, PULSES, SNRS_DB, workers)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("gnuradio.tgp.simulation.workers._CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with WorkerPool(scheduler=address) as workers, pytest.raises(ValueError, match=address):
            sweep(MODEL, PULSES, SNRS_DB, workers)


def test_a_wider_sweep_computes_only_what_the_file_lacks(tmp_path, expected):
    path, steps = tmp_path / "sweep.jsonl", []
    sweep(MODEL, PULSES[:40], SNRS_DB, WorkerPool(1), path)
    sweep(MODEL, PULSES[40:50], SNRS_DB[1:], WorkerPool(1), path)
    assert sweep(MODEL, PULSES, SNRS_DB, WorkerPool(1), path, steps.append) == expected
    assert steps[0] == 40
    assert len(path.read_text().splitlines()) == 1 + len(expected)


def test_a_killed_command_resumes_where_it_stopped(tmp_path):
    path = tmp_path / "sweep.jsonl"
    command = tgp_command("sweep", "--model=paper", "--grid=6x6")
    command += ["--beta=0:10:0.1", "--realisations=2", "--workers=1", "--json"]
    with subprocess.Popen([*command, f"--out={path}"], stdout=subprocess.DEVNULL) as killed:
        while killed.poll() is None and not (path.exists() and path.stat().st_size > 2000):
            time.sleep(0.002)
        killed.kill()
    kept = path.read_text().splitlines()[:-1]
    assert 1 < len(kept) < 101

    resumed = subprocess.check_output([*command, f"--out={path}"], text=True).splitlines()
    lines = path.read_text().splitlines()
    assert lines[: len(kept)] == kept
    assert len(lines) == 1 + len(resumed) == 102
    assert [json.loads(line)["beta"] for line in resumed] == [step / 10 for step in range(101)]


def test_fronts_are_drawn_for_each_snr_and_leave_out_refused_pulses():
    keys = ("frame_snr_db", "capacity_bits_per_frame", "delay_crlb", "doppler_crlb")
    rows = [(0, 5, 2, 2), (0, 4, 2, 3), (0, 4, 1, 9), (0, None, None, None), (9, 50, 0.1, 0.1)]
    records = [dict(zip(keys, row, strict=True)) for row in rows]
    mark_pareto_front(records)
    assert [record["pareto"] for record in records] == [True, False, True, False, True]
