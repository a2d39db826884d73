"""Tells the blocks when a flowgraph is locked.

GNU Radio calls a block's stop() for lock() as for the flowgraph's end, and gives it no way to ask
which it is. A block must send its finals before that call returns, or never. So the Python methods
are wrapped, and do what they did besides.
"""

from typing import Any, Callable

from gnuradio import gr  # type: ignore[import]

from .roomtail_python import _intermission  # type: ignore[import]

Method = Callable[[Any], None]


def open_ones(graph: Any) -> list[Any]:
    held: list[Any] = vars(graph).setdefault("_roomtail_intermissions", [])
    return held


def as_it_was(kind: type, name: str) -> Method:
    """A method that the class lacks is its C++ object's."""
    def forwarded(self: Any) -> None:
        getattr(self._impl, name)()

    method: Method = vars(kind).get(name, forwarded)
    return method


def opening(method: Method) -> Method:
    def lock(self: Any) -> None:
        """Stops the flowgraph until unlock(), so that it can be changed."""
        open_ones(self).append(_intermission())
        method(self)
    return lock


def closing(method: Method, everything: bool) -> Method:
    def wrapped(self: Any) -> None:
        try:
            method(self)
        finally:
            held = open_ones(self)
            for _ in range(len(held) if everything else min(len(held), 1)):
                held.pop().close()
    wrapped.__doc__ = method.__doc__
    return wrapped


def watch_locks() -> None:
    for kind in gr.hier_block2, gr.top_block:
        kind.lock = opening(as_it_was(kind, "lock"))
        kind.unlock = closing(as_it_was(kind, "unlock"), everything=False)
    gr.top_block.stop = closing(gr.top_block.stop, everything=True)
