"""GNU Radio blocks that measure what a room's echoes cost a Wi-Fi link.

    source -> channel_estimator -> tail_tracker -> meter, publisher or json_sink
"""

import sys
import warnings
from types import TracebackType
from typing import Any, Optional

import pmt  # type: ignore[import]

from . import intermissions
from .roomtail_python import (  # type: ignore[import]
    BadSetting, Failure, __version__, channel_estimator, channel_vectors, item_type_of, json_sink,
    mailbox, meter, player, profile_vectors, publisher, recorder, room_source, tail_tracker,
    wifi_channels)

__all__ = ["BadSetting", "Failure", "__version__", "channel_estimator", "channel_vectors",
           "item_type_of", "json_sink", "mailbox", "meter", "player", "profile_vectors",
           "publisher", "recall", "recorder", "room_source", "tail_tracker", "to_dict",
           "wifi_channels", "word_errors"]

for _kind in channel_estimator, json_sink, mailbox, meter, publisher, recorder, tail_tracker:
    _kind.to_basic_block = intermissions.to_basic_block


def word_errors() -> None:
    """If one of these blocks' errors ends the program, it is one line and not a traceback."""
    earlier = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException,
             trace: Optional[TracebackType]) -> None:
        if isinstance(error, (BadSetting, Failure)):
            print(f"roomtail: {error}", file=sys.stderr)
        else:
            earlier(kind, error, trace)

    if getattr(earlier, "__module__", None) != __name__:
        sys.excepthook = hook


def to_dict(message: Any) -> Any:
    """An estimate, a status or a frame's keys in plain Python, as json.loads would give them."""
    if pmt.is_null(message):
        return None
    if pmt.is_dict(message):
        items = pmt.dict_items(message)
        pairs = (pmt.nth(i, items) for i in range(pmt.length(items)))
        named = ((pmt.symbol_to_string(pmt.car(pair)), pmt.cdr(pair)) for pair in pairs)
        return {key: to_dict(value) for key, value in named if key != "whole"}
    if pmt.is_vector(message):
        return [to_dict(pmt.vector_ref(message, i)) for i in range(pmt.length(message))]
    if pmt.is_u8vector(message):
        return bytes(pmt.u8vector_elements(message)).decode(errors="backslashreplace")
    return pmt.to_python(message)


def recall(source: Any, estimator: Any, tracker: Any, channel: int = 0) -> None:
    """Sets the blocks up as the command was when it made the recording that `source` plays.

    `channel` counts the Wi-Fi channels that it measured. Other recordings change nothing.
    """
    then = source.recorded_settings()
    if then is None:
        return
    if len(then["offsets_hz"]) > 1:
        warnings.warn(f"the recording holds {len(then['offsets_hz'])} Wi-Fi channels, and one "
                      f"estimator measures one: this is number {channel}, from 0", stacklevel=2)
    estimator.set_sample_rate(source.sample_rate())
    estimator.set_offset(then["offsets_hz"][channel])
    estimator.set_interval(then["interval_s"])
    tracker.configure(**then["tracker"])
