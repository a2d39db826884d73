"""Uses the examples' windows as a person would: qt_user.py SCRIPT ARGUMENTS_AS_JSON.

Run it with the examples' modules on PYTHONPATH. Prints what was seen at each step.
"""

import importlib
import json
import re
import sys
import time
from contextlib import contextmanager

import numpy as np
from gnuradio.roomtail import qt
from PyQt5 import Qt

ROOM_ON_THE_SCREEN = Qt.QSize(1366, 768 - 80)  # less a title bar and a panel
FASTER = 8  # than real time, for a simulated room


def scrolls(window):
    return any(area.verticalScrollBar().maximum() or area.horizontalScrollBar().maximum()
               for area in window.findChildren(Qt.QScrollArea))


def seen_in(view):
    window = view.window()
    tau_r = re.search(r": (\d+)", view.reverberation.text())
    delays, levels = view.profile.curves["power_db"].getData()
    return {
        "headline": view.headline.text(), "tau_r_ns": tau_r and int(tau_r[1]),
        "conditions": view.conditions.text(), "walk": view.walk.text(),
        "notes": view.notes.toPlainText(),
        "senders": [view.senders.itemText(n) for n in range(view.senders.count())],
        "guards": ["|".join(cell.text() for cell in row) for row in view.cells[1:]],
        "greyed": [not row[0].isEnabled() for row in view.cells[1:]],
        "fall_db": None if delays is None else -np.diff(np.interp([300, 700], delays, levels))[0],
        "fits": window.size() == ROOM_ON_THE_SCREEN and not scrolls(window)}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        Qt.QApplication.processEvents()
        time.sleep(0.01)
    for _ in range(3):  # for the layout
        Qt.QApplication.processEvents()


def looks_in(view):
    return int((view.walk.text() or "0").split()[0])


@contextmanager
def opened(example, size=ROOM_ON_THE_SCREEN, **arguments):
    name = f"roomtail_{example}"
    window = getattr(importlib.import_module(name), name)(**arguments)
    if hasattr(window, "throttle"):
        window.throttle.set_sample_rate(FASTER * window.samp_rate)
    window.start()
    if size:
        window.resize(size)
    window.show()
    try:
        yield window, window.findChild(qt.ResultView)
    finally:
        window.close()


def press_start_again(window):
    next(each for each in window.findChildren(Qt.QPushButton)
         if "Start again" in each.text()).click()


def move_the_sliders(**arguments):
    with opened("simulated", size=None, **arguments) as (window, view):
        def slide(start, end):
            next(box for box in window.findChildren(Qt.QDoubleSpinBox)
                 if box.value() == start).setValue(end)

        wait_until(lambda: looks_in(view) > 80)
        opened_whole = not scrolls(window)
        window.resize(ROOM_ON_THE_SCREEN)
        wait_until(lambda: True)
        yield {**seen_in(view), "opened_whole": opened_whole}
        slide(130, 250)
        window.set_memory_s(20)
        then_s = view.status["stream_s"]
        wait_until(lambda: view.status["stream_s"] > then_s + 0.6)  # the old room is under way
        press_start_again(window)
        wait_until(lambda: looks_in(view) > 80
                   and view.pick()["frames"] < view.status["frames"] - 160)
        yield seen_in(view)
        slide(50, 70)
        wait_until(lambda: "clipping" in view.notes.toPlainText())
        yield seen_in(view)


def change_the_channel(**arguments):
    with opened(**arguments) as (window, view):
        wait_until(lambda: looks_in(view) > 80)
        yield seen_in(view)
        channels = window.findChild(qt.ChannelChooser).channels
        assert channels.currentText() == "5 GHz, channel 36 (5180 MHz)"
        Qt.QApplication.sendEvent(
            channels, Qt.QKeyEvent(Qt.QEvent.KeyPress, Qt.Qt.Key_Down, Qt.Qt.NoModifier))
        wait_until(lambda: "5180" not in view.conditions.text() and looks_in(view) > 80)
        if arguments["example"] == "soapy":
            # Its stock source marks no sample as retuned, so the first looks may be the old
            # channel's. By now more samples have passed than the flowgraph's buffers hold.
            press_start_again(window)
            then_s = view.status["stream_s"]
            wait_until(lambda: view.status["stream_s"] > then_s + 0.6 and looks_in(view) > 80)
        yield seen_in(view)


def read_the_numbers(publish):
    with opened("stock_sinks") as (window, _):
        wait_until(lambda: window.meter.nitems_written(0) > 10)
        texts = " ".join(each.text() for each in window.findChildren(Qt.QLabel))
        yield {unit: float(value) for value, unit in re.findall(r"(\d+\.\d+) +(\S+)", texts)}


def read_messages(messages, publish):
    view = qt.ResultView()
    view.take(messages)
    yield seen_in(view)
    view.senders.activated.emit(1)
    yield seen_in(view)
    view.take(messages[-1:])
    yield seen_in(view)


if __name__ == "__main__":
    application = Qt.QApplication([])
    print(json.dumps(list(globals()[sys.argv[1]](**json.loads(sys.argv[2])))))
