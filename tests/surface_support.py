"""The public names that show only when the product runs: tags, and keys of messages and JSON."""

import contextlib
import os
import tempfile
from pathlib import Path

from gnuradio import blocks, gr, tgp
from gnuradio.tgp.cli.main import tgp as commands
from gnuradio.tgp.station.running import RateMeter
from gnuradio.tgp.station.station import Station

from packet_support import as_pdu, transmitted
from support import finish, json_lines, qpsk, source, stored, stream

PLAN = tgp.Plan.load("narrow")
PATHS = [(1, 0, 0), (0.1, 10e-6, 600)]


def keys_of(value, prefix=""):
    """Sorted. A key within the value of another is written `outer.inner`."""
    if isinstance(value, dict):
        inner = (keys_of(item, f"{prefix}{key}.") for key, item in value.items())
        return sorted({prefix + key for key in value}.union(*inner))
    if isinstance(value, list | tuple):
        return sorted(set().union(*(keys_of(item, prefix) for item in value)))
    return []


def tag_names(tags):
    return keys_of([{key: value} for _, key, value in tags])


def messages_of(block, ports, *inputs):
    graph, sinks = gr.top_block(), {port: blocks.message_debug() for port in ports}
    for index, samples in enumerate(inputs):
        graph.connect(source(samples), (block, index))
    for port, sink in sinks.items():
        graph.msg_connect(block, port, sink, "store")
    finish(graph)
    for port, sink in sinks.items():
        yield f"messages {block.name()} {port}", keys_of(stored(sink))


def echo_of(samples):
    return tgp.Emulator(PLAN.sample_rate, PATHS, noise_power=1e-5).process(samples)[0]


def packet_surface():
    transmitter = tgp.packet_transmitter(PLAN, sender=1, padding=20_000)
    samples, tags = transmitted(transmitter, as_pdu(bytes(1000)))
    yield "tags packet_transmitter", tag_names(tags)
    receiver = tgp.packet_receiver(PLAN, carrier_frequency=5.8e9)
    yield from messages_of(receiver, ["pdus", "metrics", "targets", "responses"], echo_of(samples))
    yield "messages link_station metrics", keys_of(RateMeter(Station(PLAN)).record())


def stream_surface():
    waveform, symbols = PLAN.waveform, qpsk(4 * PLAN.data_symbols)
    _, tags = stream(
        symbols,
        tgp.pilot_inserter(PLAN),
        tgp.zak_modulator(waveform),
        tgp.dd_channel(PLAN.sample_rate, PATHS[:1], noise_power=1e-3),
        tgp.frame_synchronizer(PLAN),
        tgp.zak_demodulator(waveform),
        tgp.dd_channel_estimator(PLAN),
        tgp.dd_equalizer(waveform),
    )
    yield "tags dd_equalizer", tag_names(tags)
    sent = waveform.modulate(PLAN.frame_format().insert(symbols))
    radar = tgp.dd_estimator(waveform, 20e-6, 2e3, carrier_frequency=5.8e9)
    yield from messages_of(radar, ["targets", "responses"], sent, echo_of(sent))


def printed_json(line):
    """From a command that runs in this process."""
    with tempfile.TemporaryFile("w+") as file, os.fdopen(os.dup(1)) as kept:
        os.dup2(file.fileno(), 1)
        try:
            with contextlib.redirect_stdout(file):
                commands.main([*line.split(), "--json"], standalone_mode=False)
        finally:
            os.dup2(kept.fileno(), 1)
        file.seek(0)
        return json_lines(file.read())


def json_surface():
    with tempfile.TemporaryDirectory() as folder:
        data, air, targets = (Path(folder, name) for name in ("data", "air.cf32", "targets"))
        data.write_bytes(bytes(1000))
        yield "json plan", keys_of(printed_json("plan --plan hf"))
        yield "json tx", keys_of(printed_json(f"tx {data} {air} --plan narrow --padding 20000"))
        tgp.write_recording(air, echo_of(tgp.read_recording(air).samples), PLAN.sample_rate)
        line = f"rx {air} {data} --plan narrow --targets {targets} --frequency 5.8e9"
        yield "json rx", keys_of(printed_json(line))
        yield "json rx --targets", keys_of(json_lines(targets.read_text()))
    line = "compare --plan hf --channel awgn --snr 4 --realisations 1 --frames 1 --workers 1"
    yield "json compare", keys_of(printed_json(line))


def running_surface():
    yield from packet_surface()
    yield from stream_surface()
    yield from json_surface()
