"""The stream chain behind channels that tell it nothing: frames found, errors and CPU time."""

import time

import click
import numpy as np

from gnuradio import blocks, channels, gr, tgp

PLAN = tgp.Plan.load("narrow")
POINTS = np.array(tgp.constellation("qpsk"), np.complex64)


def through(samples: np.ndarray, *chain: object) -> tuple[blocks.vector_sink_c, float]:
    """The sink, and the CPU seconds of the run."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c(samples), *chain, sink)
    started = time.process_time()
    graph.run()
    return sink, time.process_time() - started


def heard(samples: np.ndarray, channel: str, snr_db: float) -> np.ndarray:
    """Both channels end with the stock Channel Model: 4 kHz, 10 ppm and the noise."""
    voltage = np.sqrt(np.mean(np.abs(samples) ** 2) / 10 ** (snr_db / 10))
    taps = [1] if channel == "veh-a" else [0.85, 0, 0.42j, 0, -0.32]
    model = channels.channel_model(voltage, 4e3 / PLAN.sample_rate, 1 + 10e-6, taps, 1)
    if channel == "veh-a":
        samples = tgp.Emulator(PLAN.sample_rate, None, "veh-a", 815).process(samples)[0]
    return np.array(through(np.pad(samples, (5000, 100)), model)[0].data(), np.complex64)


@click.command()
@click.option("--frames", default=100)
def main(frames: int) -> None:
    frame_format, length = PLAN.frame_format(), PLAN.waveform.frame_samples
    sent = np.random.default_rng(0).choice(POINTS, (frames, PLAN.data_symbols))
    samples = PLAN.waveform.modulate(frame_format.insert(sent))
    cases = [
        ("taps", 25, 8),
        ("veh-a", 25, 8),
        ("veh-a", 25, 0),
        ("veh-a", 10, 8),
        ("veh-a", -5, 8),
    ]
    for channel, snr_db, rounds in cases:
        sink, seconds = through(
            heard(samples, channel, snr_db),
            tgp.frame_synchronizer(PLAN),
            tgp.zak_demodulator(PLAN.waveform),
            tgp.dd_channel_estimator(PLAN, rounds=rounds),
            tgp.dd_equalizer(PLAN.waveform),
            tgp.pilot_remover(PLAN),
        )
        tags = map(gr.tag_to_python, sink.tags())
        found = [round((tag.value["sample"] - 5000) / length) for tag in tags if tag.key == "sync"]
        nearest = np.abs(np.array(sink.data())[:, None] - POINTS).argmin(axis=1)
        errors = np.mean(POINTS[nearest] != sent[found].ravel())
        print(
            f"{channel}, {snr_db} dB per sample, {rounds} rounds: {len(found)} frames, "
            f"{len(set(found))} distinct; symbol error rate {errors:.2g}; "
            f"{1e3 * seconds / frames:.1f} ms of CPU per frame"
        )


if __name__ == "__main__":
    main()
