"""An estimate's figures as people read them. Any of them may be None."""

import math
from typing import Any, Optional, Sequence

Message = dict[str, Any]
Ends = Optional[Sequence[Optional[float]]]

UNKNOWN = "–"


def number(value: float, digits: int) -> str:
    return f"{round(value, digits) + 0:.{digits}f}".replace("-", "−")


def with_interval(value: Optional[float], ends: Ends, digits: int = 1, unit: str = "") -> str:
    """Such as "8.4 (8.0 to 8.9)", or "≤ 0.1" for a bound, which is rounded outwards."""
    low, high = ends or (None, None)
    scale = 10 ** digits
    if low is not None and high is not None:
        span = f"{number(low, digits)} to {number(high, digits)}"
    elif high is not None:
        steps = math.ceil(round(high * scale, 6)) or 1  # a message's 0 was rounded already
        span = f"≤ {number(steps / scale, digits)}"
    elif low is not None:
        span = f"≥ {number(math.floor(round(low * scale, 6)) / scale, digits)}"
    else:
        return UNKNOWN if value is None else number(value, digits) + unit
    return span + unit if value is None else f"{number(value, digits)}{unit}  ({span})"


def guard_row(guard: Message) -> list[str]:
    standard = "ax" if guard["fft_size"] > 64 else "a/g/n/ac"
    return [f"{guard['guard_ns']} ns, {standard}",
            *(with_interval(guard[f"{name}_db"], guard[f"{name}_ci_db"])
              for name in ("l_delay", "f_delay")), guard["basis"]]


def sender(estimate: Message) -> str:
    parts = [estimate["ssid"], estimate["transmitter"] or "Unknown senders"]
    return "  ".join(filter(None, parts)) + (" (silent)" if estimate["stale"] else "")


def reverberation(estimate: Message) -> str:
    low, high = estimate["tau_r_ci_ns"]
    if estimate["tau_r_ns"] is None and (low is None or high is not None):
        return "Reverberation time τr: not measured"
    figure = with_interval(estimate["tau_r_ns"], estimate["tau_r_ci_ns"], 0, " ns")
    return f"Reverberation time τr: {figure}"


def progress(estimate: Message) -> str:
    looks = f"{int(estimate['looks'] or 0)} independent looks"
    if not estimate["verdict"].get("keep_moving", estimate["state"] == "few_looks"):
        return looks
    return f"{looks} of {estimate['looks_needed'] or 0:.0f}: keep moving the antenna"


def conditions(status: Optional[Message], estimate: Optional[Message]) -> str:
    parts = []
    if status and status["frequency_hz"] is not None:
        parts.append(f"{status['frequency_hz'] / 1e6:g} MHz")
    if estimate and estimate["snr_db"] is not None:
        parts.append(f"SNR {number(estimate['snr_db'], 0)} dB")
    if status:
        parts.append(f"{status['frames']} frames")
        parts += [f"{status['samples_lost']} samples lost"] * bool(status["samples_lost"])
        parts += ["ended"] * status["final"]
    return " · ".join(parts)
