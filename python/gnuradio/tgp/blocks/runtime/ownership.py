"""Keeps Python blocks alive for as long as their flowgraph.

GNU Radio holds no reference to a block's Python half, and crashes if that is freed.
"""

import sys
import weakref
from types import FrameType
from typing import Any

from gnuradio import gr

_CONNECT_DEPTH = 6
# Blocks within someone else's hierarchical block, which may itself be freed while it runs.
_kept_for_good: dict[int, object] = {}


class Owned:
    """Mix into a block or a hierarchical block: the graph that connects it then refers to it."""

    _owner: "weakref.ref[Any] | None" = None

    def to_basic_block(self) -> Any:
        # Connecting calls this, and tells a block nothing else about its graph.
        call = _connect_call(sys._getframe(1))
        graph, peer = call.get("self"), call.get("dst")
        if call.get("src") is self and peer is not None and not isinstance(peer, Owned):
            vars(self).setdefault("_message_peers", []).append(peer.to_basic_block())
        if graph is not None and graph is not self:
            vars(graph).setdefault("_tgp_blocks", {})[id(self)] = self
            self._owner = weakref.ref(graph)
        if self._owner is None or not isinstance(graph, gr.top_block | Owned | None):
            _kept_for_good[id(self)] = self
        return self._handle()

    def _handle(self) -> Any:
        inner = vars(self)
        return (inner["gateway"] if "gateway" in inner else inner["_impl"]).to_basic_block()

    def _owner_in_charge(self) -> Any:
        """The top block, if this is connected to one through blocks of this package alone."""
        owner = self._owner and self._owner()
        if isinstance(owner, Owned):
            return owner._owner_in_charge()
        return owner if isinstance(owner, gr.top_block) else None

    def _may_share_graph(self, other: "Owned") -> bool:
        mine, theirs = self._owner_in_charge(), other._owner_in_charge()
        if mine is None:
            return self._is_kept_for_good()
        return theirs is None or mine is theirs

    def _is_kept_for_good(self) -> bool:
        owner = self._owner and self._owner()
        return id(self) in _kept_for_good or (
            isinstance(owner, Owned) and owner._is_kept_for_good()
        )


def _connect_call(frame: FrameType | None) -> dict[str, Any]:
    """The variables of the graph's method that is running: for `msg_connect`, also its two ends."""
    for _ in range(_CONNECT_DEPTH):
        if frame is None:
            break
        if isinstance(frame.f_locals.get("self"), gr.hier_block2):
            return dict(frame.f_locals)
        frame = frame.f_back
    return {}
