import numpy as np
import pytest

import pmt
from gnuradio import blocks, channels, gr, tgp
from gnuradio import filter as filters
from gnuradio.tgp.blocks.runtime.tags import Truth
from gnuradio.tgp.channel.paths import Paths

from support import (
    PULSES,
    error_db,
    finish,
    gaussian,
    ideal_channel,
    qpsk,
    small_waveform,
    source,
    stored,
    stream,
    tag,
    values_of,
)

WAVEFORM = small_waveform()
LENGTH, SIZE, RATE = WAVEFORM.frame_samples, WAVEFORM.symbols_per_frame, WAVEFORM.sample_rate
FRAMES = 6
NAMES = ["Pilot Inserter", "Frame Synchronizer", "DD Channel Estimator", "Pilot Remover"]


def through(*between, is_tagged=True, chunk=None, noise=1e-3, override=None, **options):
    """How many frames come out, and how many of them have a capacity."""
    symbols = qpsk((FRAMES + 1) * SIZE)
    items = symbols if is_tagged else WAVEFORM.modulate(symbols)
    channel = tgp.dd_channel(RATE, None, "veh-a", 300, noise, **options)
    channel._wants = lambda port: chunk or 1 << 16
    found, tags = stream(
        items,
        *[tgp.zak_modulator(WAVEFORM)][:is_tagged],
        channel,
        *between,
        tgp.zak_demodulator(WAVEFORM),
        tgp.dd_equalizer(WAVEFORM, override),
        chunk=chunk,
    )
    return min(len(found) // SIZE, FRAMES), sum(
        offset < FRAMES * SIZE for offset in values_of(tags, "capacity")
    )


class Noise(gr.sync_block):
    def __init__(self, power):
        super().__init__("noise", [np.complex64], [np.complex64])
        self.noise = gaussian(10 * LENGTH, 5) * power**0.5

    def work(self, inputs, outputs):
        count = len(outputs[0])
        outputs[0][:] = inputs[0][:count] + self.noise[self.nitems_read(0) :][:count]
        return count


STOCK = {
    "channel model": lambda: channels.channel_model(0, 0, 1, [1]),
    "fader": lambda: channels.fading_model(8, 1e-4, False, 4, 1),
    "gain": lambda: blocks.multiply_const_cc(0.5),
    "phase": lambda: blocks.multiply_const_cc(1j),
    "one symbol late": lambda: filters.fir_filter_ccf(1, [0] * 5 + [1]),
}


@pytest.mark.parametrize("is_tagged", [True, False])
@pytest.mark.parametrize("name", STOCK)
def test_a_stock_block_after_the_emulator_is_noticed(name, is_tagged, capfd):
    assert through(STOCK[name](), is_tagged=is_tagged) == (FRAMES, 0)
    warning = capfd.readouterr().err
    assert warning.count("does not fit") == 1
    assert all(name in warning and name.lower().replace(" ", "_") in warning for name in NAMES)


@pytest.mark.parametrize("is_tagged", [True, False])
@pytest.mark.parametrize("chunk", [13, 700])
def test_the_verdict_does_not_depend_on_chunking(chunk, is_tagged):
    options = {"chunk": chunk, "is_tagged": is_tagged, "noise": 0}
    assert through(blocks.multiply_const_cc(1), **options) == (FRAMES, FRAMES)
    assert through(blocks.multiply_const_cc(1.1), **options) == (FRAMES, 0)


def test_the_emulators_own_impairments_pass(capfd):
    radio = tgp.Impairments(carrier_offset=900, clock_offset_ppm=300, linewidth=50)
    assert through(impairments=radio, chunk=500) == (FRAMES, FRAMES)
    assert not capfd.readouterr().err


@pytest.mark.parametrize("is_tagged", [True, False])
@pytest.mark.parametrize(("override", "capacities"), [(None, 0), (0.011, FRAMES)])
def test_added_noise_passes_if_it_is_declared(override, capacities, is_tagged):
    noise = Noise(0.01)
    assert through(noise, override=override, is_tagged=is_tagged) == (FRAMES, capacities)


def test_a_second_emulator_does_not_vouch_for_the_first(capfd):
    assert through(tgp.dd_channel(RATE, noise_power=0.01)) == (FRAMES, 0)
    assert "last of several emulators" in capfd.readouterr().err
    chain = tgp.zak_modulator(WAVEFORM), tgp.dd_channel(RATE), tgp.dd_channel(RATE, [(2, 0, 9)])
    _, tags = stream(qpsk(SIZE), *chain, tgp.zak_demodulator(WAVEFORM), tgp.dd_equalizer(WAVEFORM))
    assert len(values_of(tags, "capacity")) == 1


def test_a_missing_tag_is_logged_as_no_capacity(capfd):
    symbols = qpsk(3 * SIZE)
    graph, sent, debug = gr.top_block(), source(symbols), blocks.message_debug()
    metrics = tgp.isac_metrics(WAVEFORM)
    chain = tgp.zak_modulator(WAVEFORM), tgp.zak_demodulator(WAVEFORM), tgp.dd_equalizer(WAVEFORM)
    graph.connect(sent, *chain, (metrics, 1))
    graph.connect(sent, metrics)
    graph.msg_connect(metrics, "metrics", debug, "store")
    finish(graph)
    assert [(r["capacity_bits_per_frame"], r["ber"]) for r in stored(debug)] == [(None, 0)] * 3
    warning = capfd.readouterr().err
    assert "no 'channel' tag" in warning
    assert all(name in warning for name in NAMES)


def by_hand(waveform, symbols, paths, noise, gain=1):
    """The estimates and the capacities of frames whose tags a user wrote."""
    frames = waveform.modulate(symbols).reshape(-1, waveform.frame_samples).T
    samples = ideal_channel(frames, paths, waveform.sample_rate).T.ravel()
    samples = gain * (samples + noise**0.5 * gaussian(len(samples), 3))
    value = Truth(Paths.of(paths, at_receiver=True), noise).tag().value
    tags = [tag(at, "channel", value) for at in range(0, len(samples), waveform.frame_samples)]
    found, tags = stream(
        samples, tgp.zak_demodulator(waveform), tgp.dd_equalizer(waveform), tags=tags
    )
    return found, values_of(tags, "capacity")


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("pulse", PULSES)
def test_no_symbols_make_a_true_tag_look_wrong(pulse, noise):
    index = np.arange(SIZE)
    symbols = [0 * index, 1 + 0 * index, (-1) ** index, (-1) ** (index // 16), gaussian(SIZE)]
    paths = [(1, 0, 0), (1, 1e-5, 40), (-1, 2e-5, 0)]
    _, capacities = by_hand(small_waveform(PULSES[pulse]), np.ravel(symbols), paths, noise)
    assert len(capacities) == len(symbols)


@pytest.mark.parametrize("gain", [30, 1e-3])
def test_a_hand_made_tag_far_from_the_power_is_noticed(gain, capfd):
    found, capacities = by_hand(WAVEFORM, qpsk(2 * SIZE), [(1, 0, 0)], 0.01, gain)
    assert (len(found), capacities) == (2 * SIZE, {})
    assert "power" in capfd.readouterr().err


def test_a_receiver_takes_negative_delays_and_the_emulator_does_not():
    paths, symbols = [(1, -2.3e-5, 200), (0.4j, 1e-5, -100)], qpsk(SIZE)
    found, capacities = by_hand(WAVEFORM, symbols, paths, 1e-6)
    assert error_db(found, symbols) < -35
    assert tgp.Equalizer(WAVEFORM).capacity(paths, 1e-6) == pytest.approx(capacities[0], 1e-3)
    for given in (paths, Paths.of(paths, at_receiver=True)):
        with pytest.raises(ValueError, match="delay"):
            tgp.Emulator(RATE, given)


def test_a_tag_holds_many_paths_and_an_error_power():
    paths = Paths(np.ones(65536, complex), np.zeros(65536), np.zeros(65536))
    found = Truth.of(Truth(paths, 0.5, 0.25).tag())
    assert (len(found.paths), found.noise_power, found.error_power) == (65536, 0.5, 0.25)
    plain = Truth(Paths.of([(1, 0, 0)]), 0.5).tag()
    assert set(pmt.to_python(plain.value)) == {"gain", "delay", "doppler", "noise_power"}
