"""Scenes with exact delays, and the estimator in a flowgraph."""

import io

import numpy as np

from gnuradio import tgp
from gnuradio.tgp.modem.format1.transmitter import Transmitter

from support import finish, gaussian, ideal_channel, qpsk, source

WAVEFORM = tgp.Waveform()
RATE, SIZE = WAVEFORM.sample_rate, WAVEFORM.frame_samples


def frames_of(waveform, count=1, seed=0):
    return waveform.modulate(qpsk(count * waveform.symbols_per_frame, seed))


def bursts(count):
    transmitter, rng = Transmitter(WAVEFORM), np.random.default_rng(0)
    return [next(transmitter.send(io.BytesIO(rng.bytes(90)).read)).samples for _ in range(count)]


def paths_of(waveform, scene, seed=0):
    """`scene` has rows of frame SNR in dB, for noise of variance 1, and delay and Doppler bins."""
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(scene)))
    unit = waveform.symbols_per_frame**-0.5
    return [
        (
            unit * 10 ** (snr_db / 20) * phase,
            delay / waveform.bandwidth,
            doppler / waveform.duration,
        )
        for (snr_db, delay, doppler), phase in zip(scene, phases, strict=True)
    ]


def signals(waveform, scene, frames=1, seed=0, noise=1.0):
    sent = frames_of(waveform, frames, seed)
    echo = ideal_channel(sent, paths_of(waveform, scene, seed), waveform.sample_rate)
    return sent, (echo + noise * gaussian(len(sent), [seed, 1])).astype(np.complex64)


def bins(waveform, targets):
    """[target, delay or Doppler]"""
    places = [(t.delay * waveform.bandwidth, t.doppler * waveform.duration) for t in targets]
    return np.reshape(places, (-1, 2))


def estimates(block, sent, echo, sent_tags=(), echo_tags=(), chunk=None):
    from gnuradio import gr

    graph = gr.top_block()
    graph.connect(source(sent, sent_tags, chunk), (block, 0))
    graph.connect(source(echo, echo_tags, chunk), (block, 1))
    return messages_from(graph, block, "targets")


def messages_from(graph, block, port):
    """Run `graph`, and give what `block` sent."""
    from gnuradio import blocks
    from gnuradio.tgp.blocks.runtime.messages import from_message

    debug = blocks.message_debug()
    graph.msg_connect(block, port, debug, "store")
    finish(graph)
    assert block.failure is None
    return [from_message(debug.get_message(k)) for k in range(debug.num_messages())]
