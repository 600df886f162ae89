import os
import subprocess
import sys

STOCK_FFT = "from gnuradio import fft; fft.fft_vcc(16, True, [], False, 1)"
OUR_FFT = "from gnuradio.tgp.kernels import native; native.periodogram([1] * 16, 16)"


def test_gnu_radio_can_still_read_its_wisdom_after_our_ffts(tmp_path):
    for script in (STOCK_FFT, f"{OUR_FFT}; {STOCK_FFT}"):
        environment = os.environ | {"HOME": str(tmp_path)}
        done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr
        assert b"wisdom" not in done.stdout + done.stderr
    assert list(tmp_path.rglob("*wisdom"))
