"""How fast the paper's sweep is: against plain NumPy, and on two workers against one.

Run it on an idle machine: .venv/bin/python benchmarks/sweep_speed.py
"""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

from gnuradio.tgp.design.sweep import TgpParameters, sweep
from gnuradio.tgp.paper.study import FRAME_SNRS_DB, swept_pulses, table_ii_model
from gnuradio.tgp.simulation.workers import WorkerPool
from gnuradio.tgp.theory import Grid


def plain_capacities(parameters: TgpParameters, grid: Grid, draws: np.ndarray) -> np.ndarray:
    """Build each H, and take a log-determinant for each SNR.

    The pulse is evaluated once a displacement, not once an entry, to keep the rival fair.
    """
    rows, columns = grid.delay_bins, grid.doppler_bins
    m, n = np.divmod(np.arange(grid.size), columns)
    displacement = (m[:, None] - m) % rows * columns + (n[:, None] - n) % columns
    nats = np.zeros(len(FRAME_SNRS_DB))
    for paths in draws:
        matrix = np.zeros((grid.size, grid.size), complex)
        for gain, delay, doppler in paths:
            k_i, l_i = delay.real / grid.delay_step, doppler.real / grid.doppler_step
            tau = (m - k_i + rows / 2) % rows / rows - 0.5
            nu = (n - l_i + columns / 2) % columns / columns - 0.5
            phase = parameters.alpha * tau**2 + parameters.beta * grid.time_bandwidth * tau * nu
            pulse = np.exp(
                np.pi * (1j * phase - 2 * (tau**2 / parameters.gamma + parameters.gamma * nu**2))
            )
            twist = np.exp(2j * np.pi * (n * l_i / columns - m * k_i / rows))
            matrix += pulse[displacement] * (gain * twist)
        gram = matrix @ matrix.conj().T / np.linalg.norm(matrix) ** 2
        for index, db in enumerate(FRAME_SNRS_DB):
            nats[index] += np.linalg.slogdet(np.eye(grid.size) + 10 ** (db / 10) * gram)[1]
    return nats / len(draws) / np.log(2)


def some_pulses(count: int) -> list[TgpParameters]:
    pulses = swept_pulses(full=True)
    return [pulses[i] for i in np.random.default_rng(0).choice(len(pulses), count, replace=False)]


def against_plain_numpy(count: int) -> None:
    model, pulses = table_ii_model(), some_pulses(count)
    draws = model.scenario.draw_array()
    with threadpool_limits(limits=1):
        started = time.process_time()
        plain = [plain_capacities(parameters, model.grid, draws) for parameters in pulses]
        between = time.process_time()
        points = sweep(model, pulses, FRAME_SNRS_DB, WorkerPool(1))
        ended = time.process_time()
    ours = [point["capacity_bits_per_frame"] for point in points]
    print(f"CPU time a pulse (160 channels, 6 SNRs), mean of {count} of the paper's pulses")
    print(f"  plain NumPy  {(between - started) / count:.3f} s")
    print(f"  tgp sweep    {(ended - between) / count:.3f} s, its bounds included")
    print(f"  ratio        1/{(between - started) / (ended - between):.1f}")
    print(f"  capacities differ by at most {np.abs(ours / np.ravel(plain) - 1).max():.1e}")


def two_workers_against_one(count: int) -> None:
    seconds = []
    print(f"Wall time for {count} pulses, starting and stopping the workers included")
    for workers in (1, 2):
        started = time.perf_counter()
        with WorkerPool(workers) as pool:
            sweep(table_ii_model(), some_pulses(count), FRAME_SNRS_DB, pool)
        seconds.append(time.perf_counter() - started)
        print(f"  --workers {workers}  {seconds[-1]:.1f} s")
    print(f"  speed-up     {seconds[0] / seconds[1]:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plain-pulses", type=int, default=12, help="0 skips that comparison")
    parser.add_argument("--scaling-pulses", type=int, default=1000, help="0 skips that comparison")
    arguments = parser.parse_args()
    if arguments.plain_pulses:
        against_plain_numpy(arguments.plain_pulses)
    if arguments.scaling_pulses:
        two_workers_against_one(arguments.scaling_pulses)
