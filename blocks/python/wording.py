"""An estimate's figures as people read them. Any of them may be None."""

from typing import Any, Optional, Sequence

from .roomtail_python import _figure  # type: ignore[import]

Message = dict[str, Any]
Ends = Optional[Sequence[Optional[float]]]

UNKNOWN = "–"
PARAMETERS = {"--rssi": "Laptop RSSI", "--noise-figure": "Radio NF", "--client": "Client",
              "--full-scale-dbm": "Full Scale", "--frames": "Decode Every Frame",
              "--bits": "samples scaled to the full range",
              "`roomtail calibrate`": "`roomtail calibrate` and give Calibrated Radio"}


def for_blocks(text: str) -> str:
    """The library's advice names the command's flags."""
    for flag, parameter in PARAMETERS.items():
        text = text.replace(flag, parameter)
    return text


def with_interval(value: Optional[float], ends: Ends, digits: int = 1, unit: str = "") -> str:
    """Such as "8.4 (8.0 to 8.9)", or "≤ 0.1" for a bound."""
    shown, span = _figure(value, *(ends or (None, None)), digits)
    text = shown if shown == UNKNOWN else shown + unit
    return str(f"{text}  ({span})" if span and value is not None else text)


def main_guards(estimate: Message) -> list[Message]:
    """Those of the link that is judged, and any other that is in use."""
    sizes = {estimate["verdict"].get("fft_size") or 64,
             *(each["fft_size"] for each in estimate.get("traffic", []))}
    return [each for each in estimate["guards"]
            if each["fft_size"] in sizes and not each.get("ruled_out")]


def guard_row(guard: Message, main: bool) -> list[str]:
    standard = "ax" if guard["fft_size"] > 64 else "a/g/n/ac"
    mbps = (guard.get("link") or {}).get("goodput_mbps") if main else None
    return [f"{guard['guard_ns']} ns, {standard}",
            *(with_interval(guard[f"{name}_db"], guard[f"{name}_ci_db"])
              for name in ("l_delay", "f_delay")),
            with_interval(mbps, None, int(0 < (mbps or 0) < 9.95)), guard["basis"]]


def headline(status: Optional[Message], estimate: Optional[Message]) -> str:
    faults = [each["text"] for each in (status or {}).get("warnings", [])
              if each["code"].startswith("radio_")]
    return str(faults[-1] if faults else estimate["verdict"]["headline"] if estimate else
               "No transmitter is heard." if status else "Listening…")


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
        parts.append(f"SNR {with_interval(estimate['snr_db'], None)} dB")
    if status:
        parts.append(f"{status['frames']} frames")
        parts += [f"{status['samples_lost']} samples lost"] * bool(status["samples_lost"])
        parts += ["ended"] * status["final"]
    return " · ".join(parts)
