import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, pdu, tgp

from support import finish, gaussian, stream, tag, values_of

BAND = 8000, 2700, 1500, 44100


@pytest.mark.parametrize("chunk", [None, 50])
def test_the_blocks_do_what_the_classes_do_and_move_tags(chunk):
    samples = gaussian(3000)
    chain = tgp.to_audio(*BAND), tgp.from_audio(*BAND)
    for block in chain if chunk else ():
        block._wants = lambda port: chunk
    found, tags = stream(samples, *chain, tags=[tag(1234, "mark", 1)])
    assert len(found) > 2850
    assert (found == tgp.FromAudio(*BAND).process(tgp.ToAudio(*BAND).process(samples))).all()
    assert values_of(tags, "mark") == {1234: 1}


def test_a_lone_packet_crosses_a_stock_wav_file(tmp_path):
    plan, name, data = tgp.Plan.load("hf"), str(tmp_path / "air.wav"), bytes(range(200))
    graph, transmitter = gr.top_block(), tgp.packet_transmitter(plan)
    length = [tag(0, "packet_len", len(data))]
    to_pdu = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    wav = blocks.wavfile_sink(name, 1, 44100, blocks.FORMAT_WAV, blocks.FORMAT_PCM_16)
    graph.connect(blocks.vector_source_b(list(data), False, 1, length), to_pdu)
    graph.msg_connect(to_pdu, "pdus", transmitter, "pdus")
    graph.connect(transmitter, tgp.to_audio(*BAND), wav)
    finish(graph)
    wav.close()

    graph, receiver, debug = gr.top_block(), tgp.packet_receiver(plan), blocks.message_debug()
    graph.connect(blocks.wavfile_source(name, False), tgp.from_audio(*BAND), receiver)
    graph.msg_connect(receiver, "pdus", debug, "store")
    finish(graph)
    assert debug.num_messages() == 1
    assert (
        np.array(pmt.u8vector_elements(pmt.cdr(debug.get_message(0))), np.uint8).tobytes() == data
    )
