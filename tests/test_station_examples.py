from grc_support import compile_example, drive_window
from station_support import free_ports


def test_the_pair_example_carries_udp_and_follows_its_slider(tmp_path):
    port_in, port_out = free_ports(2)
    steps = f"""
import socket
listener = socket.socket(type=socket.SOCK_DGRAM)
listener.bind(("127.0.0.1", {port_out}))
listener.settimeout(60)
wait_for(lambda: graph.a.status()["mode"] > 8)
listener.sendto(b"hello", ("127.0.0.1", {port_in}))
assert listener.recv(100) == b"hello"
wait_for(lambda: graph.a.status()["beta"] > graph.plan.waveform.pulse.beta)
wait_for(lambda: "Link up" in graph.plots.widget().status.text())
def is_plotted(curve):
    return curve.yData is not None and max(curve.yData, default=0) > 8

wait_for(lambda: all(is_plotted(curves[-1]) for curves in graph.plots._curves.values()))
assert list(graph.plots._curves) == ["rate", "mode", "snr"]
graph.set_snr(2)
wait_for(lambda: graph.a.status()["mode"] < 7)
"""
    arguments = f"port_in={port_in}, port_out={port_out}"
    drive_window(compile_example("station_pair", tmp_path), steps, arguments)
