"""Keeps a measurement going over lock() and unlock(). blocks/runtime.h says why that takes help.

Only a flowgraph that one of our blocks is connected in is touched: it gets a subclass of its class.
From its start to its stop, it holds an intermission for those blocks.
"""

import sys
import weakref
from typing import Any, Iterable

from gnuradio import gr  # type: ignore[import]

from .roomtail_python import _intermission  # type: ignore[import]


def to_basic_block(self: Any) -> Any:
    """Every connect() asks this of its blocks, which have no other way to learn their flowgraph."""
    caller = sys._getframe(1)  # connect(), or a comprehension within it
    callers = (each.f_locals.get("self") for each in (caller, caller.f_back) if each)
    graph = next((each for each in callers if isinstance(each, gr.hier_block2)), self)
    if graph is not self:
        adopt(graph, getattr(self, "_roomtail_ids", None) or [self.unique_id()])
    return gr.gr_python.basic_block.to_basic_block(getattr(self, "_impl", self))


def adopt(graph: Any, unique_ids: Iterable[int]) -> None:
    if "_roomtail_ids" not in vars(graph):
        graph.__class__ = watched(type(graph))
        graph._roomtail_ids, graph._roomtail_hold = set(), _intermission()
        weakref.finalize(graph, graph._roomtail_hold.close)
    graph._roomtail_ids.update(unique_ids)


def watched(kind: Any) -> Any:
    if not issubclass(kind, gr.top_block):
        return type(kind)(kind.__name__, (kind,), {"to_basic_block": to_basic_block})

    class flowgraph(kind):  # type: ignore[misc]
        _roomtail_locks = 0

        def start(self, *arguments: Any, **keywords: Any) -> None:
            super().start(*arguments, **keywords)
            self._roomtail_hold.open(self._roomtail_ids)

        def lock(self) -> None:
            getattr(super(), "lock", self._impl.lock)()
            self._roomtail_locks += 1

        def unlock(self) -> None:
            super().unlock()
            self._roomtail_locks = max(self._roomtail_locks - 1, 0)
            if not self._roomtail_locks and self._roomtail_hold.close():  # ends those taken out
                self._roomtail_hold.open(self._roomtail_ids)

        def stop(self) -> None:
            self._roomtail_hold.close()
            super().stop()

        def wait(self) -> None:
            super().wait()  # which, on Ctrl-C, stops the flowgraph past the method above
            self._roomtail_hold.close()

    flowgraph.__name__ = kind.__name__
    return flowgraph
