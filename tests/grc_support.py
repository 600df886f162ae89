"""Compiling and running the GRC examples."""

import functools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from gnuradio.tgp.cli import installation


@functools.cache
def _grc_home():
    """One per process, since grcc takes seconds to fill the cache of blocks that it keeps there."""
    return tempfile.TemporaryDirectory()


def grc_environment():
    return installation.environment_with_blocks() | {"HOME": _grc_home().name}


def compile_flowgraph(flowgraph, folder):
    """The Python script that grcc makes of a .grc file."""
    grcc = Path(installation.companion()).with_name("grcc")
    command = [sys.executable, grcc, "-o", folder, flowgraph]
    done = subprocess.run(command, capture_output=True, text=True, env=grc_environment())
    script = Path(folder, Path(flowgraph).stem + ".py")
    assert done.returncode == 0, done.stdout + done.stderr
    assert script.exists(), done.stdout + done.stderr
    return script


def compile_example(name, folder):
    return compile_flowgraph(installation.EXAMPLES / f"{name}.grc", folder)


def run_script(script, *arguments):
    command = [sys.executable, script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, cwd=script.parent, timeout=200)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return done


def on_a_screen(*command):
    """`command`, on a virtual screen the size of a small laptop's."""
    return ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24 -nolisten tcp", *map(str, command)]


def drive_window(script, steps, arguments="", needs_screen=False):
    """Open a Qt example off screen, and run `steps` with `graph` and `wait_for(condition)`."""
    driver = script.with_name("driver.py")
    driver.write_text(f"""
import os, time
from PyQt5 import Qt
from {script.stem} import {script.stem}

application = Qt.QApplication([])
graph = {script.stem}({arguments})
graph.start()
graph.show()

def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "the window never showed it"
        application.processEvents()
        time.sleep(0.01)

try:
    exec({steps!r})
finally:
    graph.stop()
    graph.wait()
os._exit(0)
""")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(script.parent)}
    line, folder = [sys.executable, driver], script.parent
    if needs_screen:
        line, environment["QT_QPA_PLATFORM"] = on_a_screen(*line), "xcb"
    done = subprocess.run(line, capture_output=True, text=True, env=environment, cwd=folder)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    assert "stopped:" not in done.stderr, done.stderr
