"""Keeps Python blocks alive for as long as their flowgraph, and no longer.

GNU Radio holds no reference to the Python object of a block, and crashes if that is freed. It also
tells a block nothing about its flowgraph. So this module wraps `connect` and `msg_connect` of
`gr.hier_block2`, which `gr.top_block` inherits, to record who contains whom. A graph keeps alive
only our blocks, and the hierarchical blocks that contain them.

If a block is connected in some other way, nothing is known of its graph and it is never freed.
"""

import functools
import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from gnuradio import gr

# Our blocks, and hierarchical blocks that contain them, that no known graph keeps alive.
_unowned: dict[int, object] = {}


@dataclass
class _Links:
    parent: Callable[[], Any] = lambda: None  # a weak reference
    members: dict[int, Any] = field(default_factory=dict)
    #: Blocks from outside this package that send messages to this one: (C++ handle, their port).
    foreign_senders: dict[tuple[int, str], tuple[Any, str]] = field(default_factory=dict)
    #: The C++ handles of such blocks that this one sends messages to.
    foreign_receivers: dict[int, Any] = field(default_factory=dict)


class Owned:
    """Mix into a block or a hierarchical block: the graph that connects it then refers to it."""

    def to_basic_block(self) -> Any:
        _keep_alive(self)
        inner = vars(self)
        return (inner["gateway"] if "gateway" in inner else inner["_impl"]).to_basic_block()


def top_block_of(block: Owned) -> Any:
    """The `gr.top_block` that `block` is in, or None if that is not known."""
    root = _root_of(block)
    return root if isinstance(root, gr.top_block) else None


def may_share_graph(candidate: Owned, block: Owned) -> bool:
    """False if `candidate` is in another flowgraph than `block`, or in none."""
    root = _root_of(candidate)
    if isinstance(root, gr.top_block):
        return top_block_of(block) in (None, root)
    return id(root) in _unowned


def owned_blocks(graph: Any) -> Iterator[Any]:
    """Our blocks in `graph`, at any depth."""
    for member in list(_links(graph).members.values()):
        if isinstance(member, Owned):
            yield member
        yield from owned_blocks(member)


def foreign_senders(block: Owned) -> list[tuple[Any, str]]:
    """(C++ handle, port) of each other block that was ever connected to an input of `block`."""
    return list(_links(block).foreign_senders.values())


def foreign_receivers(block: Owned) -> list[Any]:
    """The C++ handle of each other block that was ever connected to an output of `block`."""
    return list(_links(block).foreign_receivers.values())


def _links(block: Any) -> _Links:
    return vars(block).setdefault("_tgp_links", _Links())


def _root_of(block: Any) -> Any:
    while (parent := _links(block).parent()) is not None:
        block = parent
    return block


def _keep_alive(block: Any) -> None:
    """Make each graph above `block` refer to the one below it."""
    while (parent := _links(block).parent()) is not None:
        _links(parent).members[id(block)] = block
        _unowned.pop(id(block), None)
        block = parent
    if not isinstance(block, gr.top_block):
        _unowned[id(block)] = block


def _record(graph: Any, endpoints: list[Any]) -> None:
    for block in endpoints:
        if isinstance(block, Owned | gr.hier_block2) and block is not graph:
            _links(block).parent = weakref.ref(graph)
            if isinstance(block, Owned) or _links(block).members:
                _keep_alive(block)


def _wrap_connect(connect: Any) -> Any:
    @functools.wraps(connect)
    def wrapped(self: Any, *points: Any) -> None:
        connect(self, *points)
        _record(self, [each if hasattr(each, "to_basic_block") else each[0] for each in points])

    return wrapped


def _wrap_msg_connect(msg_connect: Any) -> Any:
    @functools.wraps(msg_connect)
    def wrapped(self: Any, src: Any, srcport: Any, dst: Any = None, dstport: Any = None) -> None:
        msg_connect(self, src, srcport, dst, dstport)
        if dst is None:
            (src, srcport), (dst, _) = src, srcport
        _record(self, [src, dst])
        # A hierarchical block only forwards messages, and its own ports are unused in a run.
        if isinstance(src, Owned) and not isinstance(dst, Owned | gr.hier_block2):
            handle = dst.to_basic_block()
            _links(src).foreign_receivers[handle.unique_id()] = handle
        if isinstance(dst, Owned) and not isinstance(src, Owned | gr.hier_block2):
            handle = src.to_basic_block()
            _links(dst).foreign_senders[handle.unique_id(), str(srcport)] = handle, str(srcport)

    return wrapped


gr.hier_block2.connect = _wrap_connect(gr.hier_block2.connect)
gr.hier_block2.msg_connect = _wrap_msg_connect(gr.hier_block2.msg_connect)
