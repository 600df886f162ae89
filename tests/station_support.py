"""Ports, processes and network namespaces for the tests of the two-way link."""

import contextlib
import json
import os
import socket
import subprocess

from support import tgp_command


def free_ports(count):
    with contextlib.ExitStack() as closing:
        sockets = [closing.enter_context(udp_listener(0)) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


def udp_listener(port):
    made = socket.socket(type=socket.SOCK_DGRAM)
    made.bind(("127.0.0.1", port))
    made.settimeout(60)
    return made


def crosses(packets, port_in, listener):
    """Whether `packets`, sent to `port_in`, all come out at `listener` in order."""
    for packet in packets:
        listener.sendto(packet, ("127.0.0.1", port_in))
    return [listener.recv(70_000) for _ in packets] == packets


@contextlib.contextmanager
def started(*arguments, prefix=()):
    """A command that runs with --json, from when it is ready."""
    line = [*prefix, *tgp_command(*arguments, "--json")]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert json.loads(process.stdout.readline()) == {"ready": True}
            yield process
        finally:
            process.terminate()


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


def may_make_namespaces():
    name = f"tgp-probe-{os.getpid()}"
    try:
        ip("netns", "add", name)
        try:
            ip("-n", name, "tuntap", "add", "probe", "mode", "tun")
        finally:
            ip("netns", "delete", name)
    except (OSError, subprocess.CalledProcessError):
        return False
    return True


@contextlib.contextmanager
def joined_namespaces(*options):
    """Two new namespaces, at 10.77.0.1 and 10.77.0.2, that only `tgp pair` joins.

    Yields the command prefix that runs a program in each, and the pair's process.
    """
    names = [f"tgp{os.getpid()}{end}" for end in "ab"]
    with contextlib.ExitStack() as closing:
        for name in names:
            ip("netns", "add", name)
            closing.callback(ip, "netns", "delete", name)
        prefixes = [["ip", "netns", "exec", name] for name in names]
        pair = closing.enter_context(
            started("pair", "--tun", "tgp0,tgp1", *options, prefix=prefixes[0])
        )
        ip("-n", names[0], "link", "set", "tgp1", "netns", names[1])
        for index, name in enumerate(names):
            ip("-n", name, "address", "add", f"10.77.0.{index + 1}/24", "dev", f"tgp{index}")
            ip("-n", name, "link", "set", f"tgp{index}", "up")
        yield *prefixes, pair


def iperf3(client, server, *options):
    """The result of one TCP transfer from the first namespace to the second."""
    listening = [*server, "iperf3", "--server", "--one-off", "--bind", "10.77.0.2", "--forceflush"]
    with subprocess.Popen(listening, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            line = [*client, "iperf3", "--client", "10.77.0.2", "--json", *map(str, options)]
            done = subprocess.run(line, capture_output=True, text=True, check=True, timeout=200)
        finally:
            process.kill()
    return json.loads(done.stdout)["end"]["sum_received"]
