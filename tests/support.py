"""What the tests share: signals, reference vectors, flowgraphs and the command."""

import json
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np

from gnuradio import tgp

ROOT = Path(__file__).resolve().parents[1]
VECTORS = sorted(path.stem for path in (ROOT / "tests/vectors").glob("*.npz"))
PULSES = {
    "tgp": tgp.TunableGaussian(),
    "gaussian": tgp.Gaussian(),
    "gaussian-sinc": tgp.GaussianSinc(),
    "rrc": tgp.RootRaisedCosine(),
    "sinc": tgp.Sinc(),
}


def small_waveform(pulse=None, frame_samples=None):
    return tgp.Waveform(pulse or tgp.TunableGaussian(), 16, 12, 5e3, 370e3, frame_samples)


def vector(name):
    """A reference vector's waveform, its arrays, and the error in dB that it allows."""
    arrays = dict(np.load(ROOT / f"tests/vectors/{name}.npz"))
    settings = json.loads(str(arrays["settings"]))
    settings["pulse"] = settings["pulse"].replace("_", "-")
    return tgp.Waveform.from_settings(settings), arrays, {"rrc": -40, "sinc": -20}.get(name, -50)


def gaussian(shape, seed=0):
    """Complex Gaussian values of unit variance."""
    parts = np.random.default_rng(seed).normal(0, 0.5**0.5, (2, *np.atleast_1d(shape)))
    return (parts[0] + 1j * parts[1]).astype(np.complex64)


def qpsk(count, seed=0):
    return np.exp(0.5j * np.pi * (np.random.default_rng(seed).integers(4, size=count) + 0.5))


def error_db(found, expected):
    assert np.shape(found) == np.shape(expected)
    error = np.sum(np.abs(np.subtract(found, expected, dtype=complex)) ** 2)
    return 10 * np.log10(error / np.sum(np.abs(expected) ** 2) + 1e-30)


def ideal_channel(samples, paths, sample_rate):
    """Paths by FFT, with no interpolating filter. `samples` is [time, ...]."""
    size = 4 * len(samples)
    along_time = (-1, *[1] * (np.ndim(samples) - 1))
    f = np.fft.fftfreq(size, 1 / sample_rate).reshape(along_time)
    t = (np.arange(len(samples)) / sample_rate).reshape(along_time)
    spectrum = np.fft.fft(samples, size, axis=0)
    return sum(
        gain
        * np.fft.ifft(spectrum * np.exp(-2j * np.pi * f * delay), axis=0)[: len(samples)]
        * np.exp(2j * np.pi * doppler * (t - delay))
        for gain, delay, doppler in paths
    )


def tag(offset, key, value):
    import pmt
    from gnuradio import gr

    made = gr.tag_t()
    made.offset, made.key = int(offset), pmt.intern(key)
    made.value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return made


def source(items, tags=(), chunk=None):
    """A stock source that gives at most `chunk` items per call."""
    from gnuradio import blocks

    block = blocks.vector_source_c(np.asarray(items, complex).tolist(), False, 1, list(tags))
    if chunk:
        block.set_max_noutput_items(chunk)
    return block


def finish(graph, patience=60):
    """Run a flowgraph, which must end by itself."""
    runner = threading.Thread(target=graph.run, daemon=True)
    runner.start()
    runner.join(patience)
    if runner.is_alive():
        graph.stop()
        raise AssertionError("the flowgraph did not end")


def stream(items, *chain, tags=(), chunk=None):
    """What a chain of blocks makes of `items`: the output, and its tags as (offset, key, value)."""
    import pmt
    from gnuradio import blocks, gr

    graph, sink = gr.top_block(), blocks.vector_sink_c()
    # A vector source with tags gives all of its items at once.
    chain = blocks.copy(gr.sizeof_gr_complex), *chain
    for block in chain if chunk else ():
        block.set_max_noutput_items(chunk)
    graph.connect(source(items, tags), *chain, sink)
    finish(graph)
    found = [(t.offset, pmt.symbol_to_string(t.key), pmt.to_python(t.value)) for t in sink.tags()]
    return np.array(sink.data(), np.complex64), found


def values_of(tags, key):
    return {offset: value for offset, name, value in tags if name == key}


def stored(debug):
    """The messages in a stock message_debug, as Python values."""
    import pmt

    return [pmt.to_python(debug.get_message(i)) for i in range(debug.num_messages())]


def tgp_command(*arguments):
    return [sys.executable, "-m", "gnuradio.tgp", *map(str, arguments)]


def run_tgp(*arguments, status=0, **options):
    done = subprocess.run(tgp_command(*arguments), capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]
