"""Where a station's packets come from and go to: UDP datagrams, or IP through a TUN device."""

import contextlib
import errno
import fcntl
import os
import socket
import struct
import sys
from typing import Protocol

from gnuradio.tgp import checks
from gnuradio.tgp.station.outbox import MAX_PACKET_BYTES

# From linux/if_tun.h and linux/sockios.h.
_TUNSETIFF, _IFF_TUN, _IFF_NO_PI, _SIOCSIFTXQLEN, _NAME_BYTES = 0x400454CA, 1, 0x1000, 0x8943, 16
# Packets that the kernel queues for a TUN device. Its usual 500 would delay TCP by seconds.
_TUN_QUEUE = 32


class PacketPort(Protocol):
    #: Whether its senders slow down when it is not read, as TCP does.
    has_flow_control: bool

    def read(self) -> bytes | None:
        """The next packet to send, if one is waiting."""

    def write(self, packet: bytes) -> None:
        """Pass on a packet that has arrived."""

    def close(self) -> None: ...


class UdpPort:
    """Takes datagrams at `listen`, and sends what arrives to `deliver`. Both are (host, port)."""

    has_flow_control = False

    def __init__(self, listen: tuple[str, int], deliver: tuple[str, int]) -> None:
        for _, port in listen, deliver:
            checks.whole("a port", port, 1, 65535)
        with contextlib.ExitStack() as closing:
            self._in = closing.enter_context(_socket_for(listen)[0])
            self._out, self._target = _socket_for(deliver)
            closing.enter_context(self._out)
            try:
                self._in.bind(listen)
            except OSError as error:
                where = f"UDP port {listen[1]} of {listen[0]}"
                raise ValueError(f"cannot listen on {where}: {error.strerror}") from None
            self._in.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
            self._in.setblocking(False)
            closing.pop_all()

    def read(self) -> bytes | None:
        try:
            return self._in.recv(MAX_PACKET_BYTES)
        except BlockingIOError:
            return None

    def write(self, packet: bytes) -> None:
        # As on any network, a datagram that cannot go on is lost.
        with contextlib.suppress(OSError):
            self._out.sendto(packet, self._target)

    def close(self) -> None:
        self._in.close()
        self._out.close()


class TunPort:
    """Opens the TUN device `name`, and makes it if there is none. It may then be moved to another
    network namespace."""

    has_flow_control = True

    def __init__(self, name: str) -> None:
        if not sys.platform.startswith("linux"):
            raise ValueError("a TUN device needs Linux; use `ports` for UDP")
        if not 0 < len(packed := name.encode()) < _NAME_BYTES:
            raise ValueError(f"a TUN device's name has 1 to {_NAME_BYTES - 1} bytes, not {name!r}")
        self.name = name
        with contextlib.ExitStack() as closing:
            try:
                self._file = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
                closing.callback(os.close, self._file)
                fcntl.ioctl(
                    self._file, _TUNSETIFF, struct.pack("16sH22x", packed, _IFF_TUN | _IFF_NO_PI)
                )
            except OSError as error:
                message = f"cannot open the TUN device {name}: {error.strerror}"
                if isinstance(error, PermissionError):
                    message += f"; as root, run: ip tuntap add {name} mode tun user $USER"
                raise ValueError(message) from None
            closing.pop_all()
        with socket.socket() as control, contextlib.suppress(PermissionError):
            fcntl.ioctl(control, _SIOCSIFTXQLEN, struct.pack("16si20x", packed, _TUN_QUEUE))

    def read(self) -> bytes | None:
        try:
            return os.read(self._file, MAX_PACKET_BYTES)
        except BlockingIOError:
            return None
        except OSError as error:
            raise OSError(error.errno, f"the TUN device {self.name} is gone") from None

    def write(self, packet: bytes) -> None:
        try:
            os.write(self._file, packet)
        except OSError as error:
            # The device is down, or the far end has sent something other than IP.
            if error.errno not in (errno.EIO, errno.EINVAL, errno.EAGAIN):
                raise

    def close(self) -> None:
        os.close(self._file)


def _socket_for(address: tuple[str, int]) -> tuple[socket.socket, tuple[object, ...]]:
    try:
        family, kind, _, _, resolved = socket.getaddrinfo(*address, type=socket.SOCK_DGRAM)[0]
    except socket.gaierror as error:
        raise ValueError(f"{address[0]} is not a known host: {error.strerror}") from None
    return socket.socket(family, kind), resolved
