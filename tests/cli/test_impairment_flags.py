import numpy as np
import pytest
from click.testing import CliRunner

from gnuradio.tgp.cli.commands import link, sense

from support import error_db, json_lines, run_tgp

SMALL = "--grid 16x12 --frames 10 --json"


def record(command, flags):
    done = CliRunner().invoke(command.command, f"{SMALL} {flags}", catch_exceptions=False)
    return json_lines(done.stdout)[0]


def test_link_and_sense_take_impairments_and_say_so():
    clean, coarse = (record(link, f"--channel awgn {flags}") for flags in ("", "--adc-bits 2"))
    assert "adc_bits" not in clean
    assert coarse["adc_bits"] == 2
    assert coarse["evm"] > 2 * clean["evm"]
    offset = record(sense, "--frame-snr 70 --carrier-offset 50")
    assert offset["doppler_mse"] == pytest.approx(50**2, rel=0.02)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--jitter 1e-3", "jitter"),
        ("--adc-headroom-db 3", "--adc-bits"),
        ("--pilot-power-db 3", "--csi pilot"),
        ("--csi pilot --pilot-power-db 99", "pilot_power_db"),
    ],
)
def test_bad_flags_are_named(flags, cause):
    with pytest.raises(ValueError, match=cause):
        record(link, flags)


def test_channel_sets_levels_against_the_recording(tmp_path):
    (0.01 * np.exp(0.2j * np.arange(100_000))).astype(np.complex64).tofile(tmp_path / "in.cf32")
    flags = "--channel awgn --clock-offset-ppm 100 --carrier-offset 1920 --dc-db -20"
    run_tgp("channel", tmp_path / "in.cf32", tmp_path / "out.cf32", *flags.split(), timeout=60)
    found = np.fromfile(tmp_path / "out.cf32", np.complex64)
    assert len(found) == 99_991
    tone = 0.01 * np.exp(1j * (0.2 * 1.0001 + 2e-3 * np.pi) * np.arange(len(found)))
    assert error_db(found[20:-20], tone[20:-20] + 0.001 * np.exp(0.25j * np.pi)) < -55


def test_the_modem_gets_through_everything_at_once(tmp_path):
    data, names = (
        np.random.default_rng(0).bytes(3000),
        ("in", "a.sigmf-data", "b.sigmf-data", "out"),
    )
    paths = [tmp_path / name for name in names]
    paths[0].write_bytes(data)
    flags = (
        "--snr 20 --carrier-offset 21e3 --clock-offset-ppm -40 --jitter 5e-9 --linewidth 10 "
        "--iq-gain-db 0.5 --iq-phase-deg 3 --dc-db -15 --backoff-db 12 --adc-bits 8"
    )
    run_tgp("tx", *paths[:2], timeout=60)
    run_tgp("channel", *paths[1:3], *flags.split(), timeout=60)
    run_tgp("rx", *paths[2:], timeout=60)
    assert paths[3].read_bytes() == data
