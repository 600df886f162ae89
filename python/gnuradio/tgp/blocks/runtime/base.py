"""What every block shares: message ports, the end of a run, and error reports."""

import contextlib
import functools
import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import pmt
from gnuradio import gr
from gnuradio.tgp.blocks.runtime.listeners import RECORDS, Listener
from gnuradio.tgp.blocks.runtime.messages import Record, from_message, symbol, to_message
from gnuradio.tgp.blocks.runtime.ownership import (
    Owned,
    foreign_receivers,
    foreign_senders,
    may_share_graph,
    top_block_of,
)
from gnuradio.tgp.blocks.runtime.run_state import RunState, SenderCount
from gnuradio.tgp.cores import find_blas, one_blas_thread

_SYSTEM = pmt.intern("system")
_DONE = pmt.intern("done")
_blocks: "weakref.WeakSet[Block]" = weakref.WeakSet()
_blocks_lock, _warning_lock = threading.Lock(), threading.Lock()


class Block(Owned, gr.basic_block):
    """Subclasses fill in `_begin` and `_end`, add their message ports, and call `_publish`.

    A dict is better given to `_publish_record`, and taken from a record port. Between two such
    blocks it passes as it is, with others in one batch, and no PMT is built.

    An exception in any of their code is printed, kept in `failure`, and stops the flowgraph. A
    block with no input stream ends when all the blocks that send data to it have ended. While any
    block runs, NumPy's BLAS is limited to one thread.
    """

    def __init__(self, name: str, in_sig: Any = None, out_sig: Any = None) -> None:
        gr.basic_block.__init__(self, name, in_sig, out_sig)
        #: The exception that ended the run, if this block raised one.
        self.failure: Exception | None = None
        self.run_state = RunState()
        self._handlers: dict[str, Callable[[Any], None]] = {}
        self._listeners: dict[str, list[Listener]] = {}
        self._record_handlers: dict[str, Callable[[Record], None]] = {}
        self._outboxes: dict[str, list[Record]] = {}
        self._control_ports: set[str] = set()
        self._ending = SenderCount([], [], 0)
        self._warned: set[str] = set()
        self._while_running = contextlib.ExitStack()
        find_blas()
        self.set_msg_handler(_SYSTEM, self._on_system)
        with _blocks_lock:
            _blocks.add(self)

    def _begin(self) -> None:
        """Called each time the flowgraph starts, also after lock and unlock."""

    def _end(self) -> None:
        """Called each time it stops."""

    def _settings(self) -> dict[str, Any]:
        """What a log of this block's messages should begin with."""
        return {}

    def _sender_settings(self) -> dict[str, Any]:
        """The merged `_settings` of the blocks that send to this one."""
        return {key: value for each in self._senders() for key, value in each._settings().items()}

    def _add_input_port(
        self, port: str, handler: Callable[[Any], None], is_control: bool = False
    ) -> None:
        """A ValueError from `handler` skips that message, with a warning.

        The block does not wait for the senders of a control port to end, since they may be
        downstream of it.
        """
        # GNU Radio finds a handler by its name on the block, and must not hold the block alive.
        block = weakref.proxy(self)

        def guarded(message: Any) -> None:
            block._handle_message(port, message)

        guarded.__name__ = f"_guarded_{port}"
        setattr(self, guarded.__name__, guarded)
        self._handlers[port] = handler
        if is_control:
            self._control_ports.add(port)
        self.message_port_register_in(symbol(port))
        self.set_msg_handler(symbol(port), guarded)

    def _add_record_port(self, port: str, handler: Callable[[Record], None]) -> None:
        """An input port for dicts. `handler` must not change them: other blocks have them too."""
        self._add_input_port(port, lambda message: handler(from_message(message)))
        self._record_handlers[port] = handler
        self.run_state.inboxes[port] = deque()

    def _add_output_port(self, port: str) -> None:
        self._listeners[port] = []
        self.message_port_register_out(symbol(port))

    def _has_subscribers(self, port: str) -> bool:
        return not pmt.is_null(self.gateway.message_subscribers(symbol(port)))

    def _publish(self, port: str, message: Any) -> None:
        self.gateway.message_port_pub(symbol(port), message)
        self._count_published(port, 1)

    def _publish_record(self, port: str, record: Record) -> None:
        """Publish a dict, once the present call from GNU Radio ends.

        Its values must be as `from_message` would give them: plain numbers, and lists of floats.
        """
        self._outboxes.setdefault(port, []).append(record)

    def _flush(self) -> None:
        """Called at the end of each call from GNU Radio."""
        while self._outboxes:
            port, records = self._outboxes.popitem()
            listeners = [each for each in self._listeners[port] if each.takes_records]
            if len(listeners) == pmt.length(self.gateway.message_subscribers(symbol(port))):
                for listener in listeners:
                    listener.deliver(records)
                self._count_published(port, len(records))
            else:
                for record in records:
                    self._publish(port, to_message(record))

    def _count_published(self, port: str, count: int) -> None:
        self.run_state.published[port] += count
        for listener in self._listeners[port]:
            listener.wake()
            if not listener.make_room():
                self._warn(f"a block on '{port}' takes no messages; its oldest are dropped", port)

    def _senders(self, port: str | None = None) -> "list[Block]":
        """Our blocks that send to `port` of this one, or to any port: once for each connection."""
        return [
            block
            for block in self._neighbours()
            for output in block._listeners
            for alias, their_port in _subscriptions(block.gateway, output)
            if alias == self.alias() and port in (None, pmt.symbol_to_string(their_port))
        ]

    def _warn(self, message: str, kind: str | None = None) -> None:
        """Print `message`, unless one of this `kind` has been printed before."""
        with _warning_lock:
            is_new = kind not in self._warned
            if kind is not None:
                self._warned.add(kind)
        if is_new:
            print(f"{self.name()}: {message}", file=sys.stderr, flush=True)

    def _fail(self, error: Exception) -> None:
        if self.failure is not None:
            return
        self.failure = error
        expected = isinstance(error, ValueError | OSError)
        if self.run_state.prints_failure:
            self._warn(f"stopped: {error if expected else repr(error)}")
        self._finish()
        if (graph := top_block_of(self)) is not None:
            threading.Thread(target=graph.stop, daemon=True).start()

    def _finish(self) -> None:
        """End a block that has no input stream, once it has handled what is queued."""
        self.run_state.is_ending = True
        self.gateway.system_handler(pmt.cons(_DONE, pmt.from_long(1)))

    def start(self) -> bool:
        self.run_state.has_ended = self.run_state.is_ending = False
        self._while_running.enter_context(one_blas_thread())
        self._ending = self._count_senders()
        for port in self._listeners:
            self._listeners[port] = list(self._find_listeners(port))
        self._guard(self._begin)
        self.run_state.mark_start()
        return True

    def stop(self) -> bool:
        # A message can arrive between the scheduler's last check of its port and the end.
        for port in self._handlers:
            for _ in range(self.gateway.nmsgs(symbol(port))):
                self._handle_message(port, self.gateway.delete_head_nowait(symbol(port)))
        self._guard(self._end)
        self._while_running.close()
        self.run_state.has_ended = True
        for listeners in self._listeners.values():
            for listener in listeners:
                listener.notify_end()
        return True

    def _guard(self, action: Callable[[], None]) -> None:
        try:
            action()
            self._flush()
        except Exception as error:
            self._fail(error)

    def _handle_message(self, port: str, message: Any) -> None:
        handler, items = self._handlers[port], [message]
        if message is RECORDS and (inbox := self.run_state.inboxes.get(port)):
            handler, items = self._record_handlers[port], inbox.popleft()
        if self.failure is not None:
            return self._finish()
        self._guard(functools.partial(self._handle_or_skip, port, handler, items))

    def _handle_or_skip(self, port: str, handler: Callable[[Any], None], items: list[Any]) -> None:
        for item in items:
            try:
                handler(item)
            except ValueError as error:
                self._warn(f"ignored a message on '{port}': {error}")

    def _on_system(self, message: Any) -> None:
        # GNU Radio would end this block with the first of its senders.
        if pmt.is_pair(message) and pmt.eqv(pmt.car(message), _DONE):
            self._ending.count_done()
        if self._ending.is_complete() or self.failure is not None:
            self._finish()

    def _count_senders(self) -> SenderCount:
        ours = {port: [each.run_state for each in self._senders(port)] for port in self._handlers}
        foreign = [
            port
            for handle, their_port in foreign_senders(self)
            for alias, port in _subscriptions(handle, their_port)
            if alias == self.alias()
        ]
        foreign_ports = [pmt.symbol_to_string(port) for port in foreign]
        in_use = {port for port in ours if ours[port]} | set(foreign_ports)
        awaited = in_use - self._control_ports or in_use
        return SenderCount(
            [state for port in ours if port in awaited for state in ours[port]],
            [state for port in ours if port not in awaited for state in ours[port]],
            sum(port in awaited for port in foreign_ports),
        )

    def _find_listeners(self, port: str) -> Iterator[Listener]:
        ours = {block.alias(): block for block in self._neighbours()}
        others = {handle.alias(): handle for handle in foreign_receivers(self)}
        for alias, their_port in _subscriptions(self.gateway, port):
            if alias in ours:
                yield Listener(ours[alias].gateway, their_port, ours[alias].run_state)
            elif alias in others:
                yield Listener(others[alias], their_port)

    def _neighbours(self) -> "list[Block]":
        """Our blocks that may be in this flowgraph. An earlier one may have used the same names."""
        with _blocks_lock:
            blocks = list(_blocks)
        return [block for block in blocks if may_share_graph(block, self)]


def _subscriptions(handle: Any, port: str) -> list[tuple[str, Any]]:
    """(alias, port) of each block that receives from an output port of the block `handle`."""
    found, rest = [], handle.message_subscribers(symbol(port))
    while pmt.is_pair(rest):
        found.append((pmt.symbol_to_string(pmt.caar(rest)), pmt.cdar(rest)))
        rest = pmt.cdr(rest)
    return found
