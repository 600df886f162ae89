"""BLAS's threads spin between calls, so they are switched off while a flowgraph runs."""

import os
import subprocess
import sys

SCRIPT = """
import numpy as np, threadpoolctl
from gnuradio import blocks, gr, tgp
from gnuradio.tgp.cores import usable_cores
from gnuradio.tgp.modem.format2.read_ahead import ReadAhead

def counts():
    return {each["num_threads"] for each in threadpoolctl.threadpool_info()
            if each["user_api"] == "blas"}

class Spy(gr.sync_block):
    def __init__(self):
        super().__init__("spy", [np.complex64], None)
    def work(self, inputs, outputs):
        self.counts = counts()
        return len(inputs[0])

waveform, spy = tgp.Waveform(), Spy()
before = counts()
assert before <= {min(2, usable_cores())}, before
for _ in range(3):  # each run has new threads
    graph, modulator = gr.top_block(), tgp.zak_modulator(waveform)
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), modulator, spy)
    spy.counts = None
    graph.start()
    while spy.counts is None:
        pass
    during = spy.counts
    graph.stop()
    graph.wait()
    graph.disconnect_all()
    assert during <= {1} and counts() == before, (during, counts())

ahead = ReadAhead(2)  # its jobs go on between the receiver's calls
ahead.begin("frame", counts)
assert ahead.result("frame") <= {1} and counts() == before
"""


def test_blas_has_one_thread_in_every_run_and_its_own_number_afterwards():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", SCRIPT], env=environment, check=True, timeout=60)
