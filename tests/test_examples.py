import itertools

import numpy as np
import pytest
import yaml

from gnuradio import tgp

from grc_support import compile_example, compile_flowgraph, drive_window, run_script
from support import ROOT, error_db

EXAMPLES = sorted(path.stem for path in (ROOT / "examples").glob("*.grc"))
DEFINITIONS = {path.name: yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.yml")}


@pytest.mark.parametrize("name", EXAMPLES)
def test_every_example_compiles(tmp_path, name):
    script = compile_example(name, tmp_path)
    assert "tgp" in compile(script.read_text(), script, "exec").co_names


def test_every_block_is_in_grc_with_help_and_checks():
    ids = {definition["id"] for definition in DEFINITIONS.values()}
    blocks = [name for name in tgp.__all__ if tgp._MODULES[name].startswith("blocks.")]
    assert {f"tgp_{name}" for name in blocks} | {"variable_tgp_waveform"} <= ids
    for name, definition in DEFINITIONS.items():
        assert len(definition["documentation"]) > 100, name
        is_checked = definition.get("asserts") or "value" in definition
        assert is_checked or not definition["parameters"], name


def test_headless(tmp_path):
    run_script(compile_example("isac_headless", tmp_path), "--frames", 60, "--log", "out.csv")
    records = tgp.read_log(tmp_path / "out.csv")[1]
    assert len(records) == 60
    assert records[-1]["mean_ber"] < 0.03
    assert records[-1]["doppler"] == pytest.approx(700, abs=50)


def test_to_and_from_files(tmp_path):
    run_script(compile_example("frames_to_file", tmp_path))
    run_script(compile_example("frames_from_file", tmp_path), "--snr", 50)
    sent, found = (
        np.fromfile(tmp_path / f"{n}.cf32", np.complex64) for n in ("symbols", "estimates")
    )
    assert len(sent) == 20 * 1536
    assert error_db(found, sent) < -25


def test_the_live_plots_follow_the_sliders(tmp_path):
    steps = """
def capacity():
    values = graph.plots._curves and graph.plots._curves["capacity"][1].getData()[1]
    return 0 if values is None or not len(values) else values[-1]

wait_for(lambda: capacity() > 6000 and graph.dd_map._image.image is not None)
graph.set_snr(0)
graph.set_max_doppler(100)
wait_for(lambda: capacity() < 2000)
assert list(graph.plots._curves) == ["capacity", "delay", "doppler"]
wait_for(lambda: "real time" in graph.plots.widget().speed.text())
"""
    drive_window(compile_example("isac_live", tmp_path), steps)


def edited_headless(folder, block, **parameters):
    flowgraph = yaml.safe_load((ROOT / "examples/isac_headless.grc").read_text())
    next(each for each in flowgraph["blocks"] if each["name"] == block)["parameters"] |= parameters
    (folder / "isac_headless.grc").write_text(yaml.safe_dump(flowgraph))
    return compile_flowgraph(folder / "isac_headless.grc", folder)


@pytest.mark.parametrize(
    ("block", "parameters"),
    [
        ("waveform", {"pulse": "rrc"}),
        ("waveform", {"pulse": "own", "own_pulse": "tgp.GaussianSinc(0.1)"}),
        ("fading", {"profile": "tdl-d", "fading": "per-frame"}),
        ("fading", {"profile": "awgn"}),
    ],
)
def test_other_choices_in_grc_run(tmp_path, block, parameters):
    run_script(edited_headless(tmp_path, block, **parameters), "--frames", 10)
    assert tgp.read_log(tmp_path / "metrics.jsonl")[1][9]["mean_ber"] < 0.04


def test_the_showcase_shows_what_its_controls_do(tmp_path):
    steps = """
import showcase

def shows(text):
    wait_for(lambda: text in graph.plots.widget().status.text())

def target_at(km_per_hour):
    found = graph.radar_map._markers.data
    return len(found) and abs(3.6 * found["y"][0] - km_per_hour) < 3

showcase.snippets_main_after_init(graph)
shows("gamma 0.79, alpha 0, beta 7.21")
wait_for(lambda: target_at(130) and graph.plots._pdus)
assert graph.width() <= 1366 and graph.height() <= 768
assert graph.top_scroll.viewport().rect().contains(graph.top_widget.rect())
graph.set_speed(40)
graph.set_gamma(0.6)
shows("Refused: the requested pulse does not fit the plan: it occupies")
shows("gamma 0.79")
graph.set_beta(6.5)
shows("gamma 0.6, alpha 0, beta 6.5")
assert "Refused" not in graph.plots.widget().status.text()
graph._demand_button_group.button(3).click()
assert not graph._beta_win.isEnabled()
shows("beta 7.")
graph._demand_button_group.button(0).click()
shows("gamma 0.6, alpha 0, beta 6.5")
wait_for(lambda: graph.plots._latest["beta"] == 6.5 and target_at(40))
shows(" received, at ")
"""
    drive_window(compile_example("showcase", tmp_path), steps, needs_screen=True)


def test_a_flowgraph_saved_by_the_first_release_runs(tmp_path):
    steps = """
wait_for(lambda: graph.radar_map._image.image is not None and len(graph.plots._curves) == 3)
graph.set_beta(9)
wait_for(lambda: "beta 9" in graph.plots.widget().status.text())
"""
    drive_window(compile_flowgraph(ROOT / "tests/vectors/showcase.grc", tmp_path), steps)


def test_the_manuals_flowgraph_from_an_empty_canvas(tmp_path):
    """Only the parameters that the manual names are set; the rest are GRC's defaults."""
    chain = [
        ("analog_random_uniform_source_x", {"type": "byte", "minimum": "0", "maximum": "4"}),
        (
            "digital_chunks_to_symbols_xx",
            {"in_type": "byte", "dimension": "1", "symbol_table": "tgp.constellation('qpsk')"},
        ),
        ("tgp_zak_modulator", {}),
        ("blocks_throttle", {"samples_per_second": "waveform.sample_rate"}),
        ("tgp_dd_channel", {"noise_power": "0.01"}),
        ("tgp_zak_demodulator", {}),
        ("tgp_dd_equalizer", {}),
        ("qtgui_const_sink_x", {}),
    ]
    named = [("waveform", "variable_tgp_waveform", {})] + [(f"{id}_0", id, p) for id, p in chain]
    state = {"state": "enabled", "coordinate": [0, 0], "rotation": 0}
    flowgraph = {
        "options": {"parameters": {"id": "first", "generate_options": "qt_gui"}, "states": state},
        "blocks": [{"name": n, "id": id, "parameters": p, "states": state} for n, id, p in named],
        "connections": [[a[0], "0", b[0], "0"] for a, b in itertools.pairwise(named[1:])],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "first.grc").write_text(yaml.safe_dump(flowgraph))
    steps = "wait_for(lambda: graph.tgp_dd_equalizer_0._written > 20 * 1536)"
    drive_window(compile_flowgraph(tmp_path / "first.grc", tmp_path), steps)


def test_the_plan_example_follows_its_sliders(tmp_path):
    steps = """
wait_for(lambda: graph.receiver.counts()["packets_ok"] > 3 and graph.plots._rows)
failed = graph.receiver.counts()["packets_failed"]
graph.set_snr(20)
graph.set_mode(24)
wait_for(lambda: graph.receiver.counts()["packets_failed"] > failed + 2)
"""
    drive_window(compile_example("plan_link", tmp_path), steps)


def test_files_and_variables_for_the_channel_in_grc(tmp_path):
    (tmp_path / "it's.csv").write_text("delay_ns,power_db\n0,0\n310,-9\n")
    flowgraph = yaml.safe_load((ROOT / "examples/isac_headless.grc").read_text())
    fading, target = (each for each in flowgraph["blocks"] if each["id"] == "tgp_dd_channel")
    fading["parameters"] |= {"profile": "profile-file", "file": str(tmp_path / "it's.csv")}
    target["parameters"] |= {"profile": "paths", "paths": "[(1, 1e-5, 70 * frames, 500)]"}
    (tmp_path / "isac_headless.grc").write_text(yaml.safe_dump(flowgraph))
    script = compile_flowgraph(tmp_path / "isac_headless.grc", tmp_path)
    assert ".set_paths([(1, 1e-5, 70 * self.frames, 500)])" in script.read_text()
    run_script(script, "--frames", 10)
    last = tgp.read_log(tmp_path / "metrics.jsonl")[1][9]
    assert last["mean_ber"] < 0.1
    assert last["true_doppler"] == pytest.approx(700 + 500 * 9 * 10142 / 1.92e6)
