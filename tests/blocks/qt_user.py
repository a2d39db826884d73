"""Uses the simulated example's window as a person would. Run with its module on PYTHONPATH.

Prints, before and after the slider is moved and the button pressed, the result line and how steeply
the measured curve falls on screen.
"""

import json
import sys
import time

import numpy as np
from PyQt5 import Qt


def widget(window, kind, text):
    return next(each for each in window.findChildren(kind) if text in each.text())


def drawn_heights(window):
    """Of the blue curve in each column that has it, as shares of the plot's height."""
    canvas = window.findChild(Qt.QWidget, "QwtPlotCanvas")
    image = canvas.grab().toImage().convertToFormat(Qt.QImage.Format_RGB32)
    pixels = np.frombuffer(image.bits().asstring(image.byteCount()), np.uint32)
    blue = pixels.reshape(image.height(), -1) == 0xFF0000FF
    return 1 - blue.argmax(axis=0)[blue.any(axis=0)] / image.height()


def look(app, window, rounds=4):
    until = window.profile_plot.nitems_read(0) + 2 * rounds
    while window.profile_plot.nitems_read(0) < until:
        app.processEvents()
        time.sleep(0.01)
    app.processEvents()
    heights = drawn_heights(window)
    return {"result": widget(window, Qt.QLineEdit, "tau_r").text(),
            "peak": heights.max(), "middle": heights[len(heights) // 2]}


def main():
    app = Qt.QApplication([])
    from roomtail_simulated import roomtail_simulated
    window = roomtail_simulated(publish=sys.argv[1])
    window.start()
    window.resize(900, 600)
    window.show()
    try:
        before = look(app, window)
        next(box for box in window.findChildren(Qt.QDoubleSpinBox)
             if box.value() == window.get_tau_r_ns()).setValue(250)
        window.set_memory_s(20)
        look(app, window, 1)  # the old room's samples are still on their way
        widget(window, Qt.QPushButton, "Start again").click()
        print(json.dumps([before, look(app, window)]))
    finally:
        window.close()


if __name__ == "__main__":
    main()
