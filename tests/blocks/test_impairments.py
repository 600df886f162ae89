import numpy as np
import pytest
import yaml

from gnuradio import blocks, channels, gr, tgp

from grc_support import compile_flowgraph, run_script
from support import ROOT, error_db, finish, gaussian, small_waveform, source, stream, tag, values_of


def impaired(samples, tags=(), chunk=None, **fields):
    block = tgp.radio_impairments(1e6, tgp.Impairments(**fields))
    return stream(samples, block, tags=tags, chunk=chunk)


def test_it_agrees_with_the_stock_blocks_that_are_sound():
    samples = gaussian(3000) / 5
    stock = blocks.rotator_cc(2 * np.pi * 0.01), channels.iqbal_gen(1.5, -7, 1)
    found, _ = impaired(samples, carrier_offset=1e4, iq_gain_db=1.5, iq_phase_deg=-7)
    assert error_db(found, stream(samples, *stock)[0]) < -70

    graph, quantizer, sink = gr.top_block(), channels.quantizer(6), blocks.vector_sink_f()
    graph.connect(source(samples), blocks.complex_to_real(), quantizer, sink)
    finish(graph)
    found, _ = impaired(samples, adc_bits=6, adc_headroom_db=0, signal_power=1)
    assert (found.real == sink.data()).all()


@pytest.mark.parametrize("chunk", [None, 7])
@pytest.mark.parametrize("ppm", [-5000, 0, 5000])
def test_tags_stay_on_their_samples(ppm, chunk):
    samples, places = np.zeros(3000), [0, 777, 1500, 2901]
    samples[places] = 1
    tags = [tag(place, "here", place) for place in places]
    found, tags = impaired(samples, tags, chunk, clock_offset_ppm=ppm)
    assert list(values_of(tags, "here").values()) == places
    for offset in values_of(tags, "here"):
        assert abs(found[offset]) == np.abs(found[max(offset - 5, 0) : offset + 5]).max() > 0.6


def test_the_emulator_amplifies_before_its_paths_and_keeps_frames_tagged():
    waveform = small_waveform()
    radios = tgp.Impairments(clock_offset_ppm=1000, backoff_db=-20, dc_db=-60, signal_power=1)
    channel = tgp.dd_channel(waveform.sample_rate, [(10, 0, 0)], impairments=radios)
    found, tags = stream(gaussian(10 * 192), tgp.zak_modulator(waveform), channel, chunk=500)
    assert 0.7 < np.quantile(np.abs(found), 0.8) < 1.1
    starts = [round(frame * waveform.frame_samples / 1.001) for frame in range(10)]
    assert list(values_of(tags, "packet_len")) == list(values_of(tags, "channel")) == starts


def test_a_bad_change_keeps_the_old_impairments():
    block = tgp.radio_impairments(1e6, tgp.Impairments(dc_db=0, signal_power=1))
    with pytest.raises(ValueError, match="impairments must be"):
        block.set_impairments({"dc_db": 3})
    assert np.abs(stream(np.zeros(5), block)[0]) == pytest.approx(1)


def test_grc_builds_both_blocks_and_their_sliders(tmp_path):
    flowgraph = yaml.safe_load((ROOT / "examples/isac_headless.grc").read_text())
    named = {block["name"]: block for block in flowgraph["blocks"]}
    named["fading"]["parameters"]["impairments"] = "tgp.Impairments(linewidth=snr / 1e3)"
    named["target"]["id"] = "tgp_radio_impairments"
    named["target"]["parameters"] = {"carrier_offset": "max_doppler"}
    (tmp_path / "isac_headless.grc").write_text(yaml.safe_dump(flowgraph))
    script = compile_flowgraph(tmp_path / "isac_headless.grc", tmp_path)
    assert script.read_text().count("set_impairments(tgp.Impairments(") == 2
    run_script(script, "--frames", 3, "--max-doppler", 432)
    assert tgp.read_log(tmp_path / "metrics.jsonl")[1][1]["doppler"] == pytest.approx(432, abs=1)
