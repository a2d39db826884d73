"""The Qt blocks: the result, and a Wi-Fi channel chooser. Only a window needs to import this."""

import html
import json
import math
from typing import Callable, Optional

from PyQt5 import QtCore, QtGui, QtWidgets  # before pyqtgraph, which then uses the same Qt
import pyqtgraph  # type: ignore[import]

from . import wording
from .roomtail_python import mailbox, wifi_channels  # type: ignore[import]
from .wording import Message

REFRESH_MS = 100
MEASURED, FITTED, FAINT = "#1f6fd0", "#d9730d", "#808080"
CAUTION = "background: #fff1c9; color: #3d2e00; padding: 6px"
COLUMNS = ["Guard", "L_delay, dB (95%)", "F_delay, dB (95%)", "Mb/s", "Basis"]
GRADE_COLOURS = {"fine": "#17734a", "marginal": "#e0a020", "bad": "#b3261e"}


def label(name: str, scale: float = 1, bold: bool = False) -> QtWidgets.QLabel:
    """For plain text: some of it comes from the air."""
    made = QtWidgets.QLabel()
    made.setObjectName(name)
    made.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    made.setTextInteractionFlags(QtCore.Qt.TextInteractionFlag.TextSelectableByMouse)
    font = made.font()
    font.setPointSizeF(scale * font.pointSizeF())
    font.setBold(bold)
    made.setFont(font)
    return made


class ProfilePlot(pyqtgraph.PlotWidget):  # type: ignore[misc]
    """The power delay profile, its fit and its floor."""

    def __init__(self, palette: QtGui.QPalette) -> None:
        super().__init__(background=palette.base().color())
        ink = palette.text().color()
        for side, title in ("bottom", "Delay (ns)"), ("left", "Power (dB)"):
            axis = self.getAxis(side)
            axis.setTextPen(ink)
            axis.setLabel(title)
            axis.enableAutoSIPrefix(False)
        self.showGrid(x=True, y=True, alpha=0.15)
        self.setMouseEnabled(False, False)
        self.setMenuEnabled(False)
        self.hideButtons()
        self.addLegend(offset=(-10, 10), labelTextColor=ink)
        dashed = QtCore.Qt.PenStyle.DashLine
        self.curves = {
            "power_db": self.plot(name="Measured", pen=pyqtgraph.mkPen(MEASURED, width=2)),
            "fit_db": self.plot(name="Fitted room", pen=pyqtgraph.mkPen(FITTED, width=2)),
            "floor_db": self.plot(name="Floor", pen=pyqtgraph.mkPen(FAINT, style=dashed))}
        self.setRange(xRange=(-400, 2500), yRange=(-60, 3), padding=0)
        self.setMinimumSize(340, 220)

    def sizeHint(self) -> QtCore.QSize:
        """GRC's window scrolls rather than give a widget less than this."""
        return QtCore.QSize(480, 240)

    def draw(self, profile: Optional[Message]) -> None:
        if not profile:
            for curve in self.curves.values():
                curve.clear()
            return
        count, floor_db = len(profile["power_db"]), profile["floor_db"]
        delays = [profile["start_ns"] + n * profile["step_ns"] for n in range(count)]
        for name, points in {**profile, "floor_db": [floor_db] * count}.items():
            if name in self.curves:
                self.curves[name].setData(
                    delays, [math.nan if each is None else each for each in points],
                    connect="finite", antialias=True)
        bottom_db = 10 * math.floor(min(floor_db or -60, -20) / 10) - 10  # in steps, to stand still
        self.setYRange(bottom_db, 3, padding=0)


class ResultView(QtWidgets.QWidget):
    """Shows a tracker's latest round of messages."""

    def __init__(self) -> None:
        super().__init__()
        self.estimates: dict[Optional[str], Message] = {}
        self.status: Optional[Message] = None
        self.in_round: set[Optional[str]] = set()
        self.chosen: Optional[str] = None  # by the user: an address, or "" for the unknown pool

        self.senders = QtWidgets.QComboBox()
        self.senders.setSizeAdjustPolicy(QtWidgets.QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.senders.setMinimumContentsLength(40)
        self.senders.activated.connect(self.choose)
        self.conditions = label("conditions")
        self.headline = label("headline", 1.5, bold=True)
        self.headline.setWordWrap(True)
        self.reverberation = label("reverberation", 1.2)
        self.walk = QtWidgets.QProgressBar()
        self.cells = [[label(f"cell {row} {column}", bold=row == 0 or column == 1)
                       for column in range(len(COLUMNS))] for row in range(6)]
        self.notes = QtWidgets.QTextBrowser()
        self.notes.setFrameShape(QtWidgets.QFrame.NoFrame)
        self.notes.setMinimumHeight(110)
        self.notes.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Ignored)
        self.notes_html = ""
        self.profile = ProfilePlot(self.palette())
        self.lay_out()
        self.refresh()

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        """GRC's window opens small whatever it holds, and would scroll."""
        size = self.window().size().expandedTo(QtCore.QSize(1100, 680))
        self.window().resize(size.boundedTo(self.screen().availableSize()))

    def lay_out(self) -> None:
        top = QtWidgets.QHBoxLayout()
        top.addWidget(self.senders)
        top.addStretch()
        top.addWidget(self.conditions)
        guards = QtWidgets.QGridLayout()
        guards.setHorizontalSpacing(18)
        for row, cells in enumerate(self.cells):
            for column, cell in enumerate(cells):
                guards.addWidget(cell, row, column)
        for column in 1, 2:
            guards.setColumnMinimumWidth(
                column, self.cells[0][1].fontMetrics().horizontalAdvance("−00.0  (−00.0 to −00.0)"))
        figures = QtWidgets.QVBoxLayout()
        figures.addWidget(self.reverberation)
        figures.addWidget(self.walk)
        figures.addLayout(guards)
        figures.addWidget(self.notes, 1)
        middle = QtWidgets.QHBoxLayout()
        middle.addLayout(figures, 1)
        middle.addWidget(self.profile, 1)
        whole = QtWidgets.QVBoxLayout(self)
        whole.addLayout(top)
        whole.addWidget(self.headline)
        whole.addLayout(middle, 1)

    def take(self, messages: list[Message]) -> None:
        for message in messages:
            if message["type"] == "estimate":
                self.estimates[message["transmitter"]] = message
                self.in_round.add(message["transmitter"])
            elif message["type"] == "status":
                # What was forgotten, dropped, or heard on the channel before, is no longer shown.
                self.status = message
                self.estimates = {
                    who: each for who, each in self.estimates.items()
                    if who in self.in_round and each["final"] == message["final"]
                    and each["frequency_hz"] == message["frequency_hz"]}
                self.in_round = set()
        if messages:
            self.refresh()

    def choose(self, index: int) -> None:
        self.chosen = self.senders.itemData(index)
        self.refresh()

    def pick(self) -> Optional[Message]:
        """The user's choice, or else the most heard; and lists the others."""
        ranked = sorted(self.estimates.values(), key=lambda each: (
            each["stale"], each["transmitter"] is None, -each["frames"]))
        shown = next((each for each in ranked if (each["transmitter"] or "") == self.chosen),
                     ranked[0] if ranked else None)
        if not self.senders.view().isVisible():  # or the list would change under the pointer
            self.senders.clear()
            for each in ranked:
                self.senders.addItem(wording.sender(each), each["transmitter"] or "")
            self.senders.setCurrentIndex(ranked.index(shown) if shown else -1)
            self.senders.setEnabled(bool(ranked))
        return shown

    def refresh(self) -> None:
        estimate = self.pick()
        self.conditions.setText(wording.conditions(self.status, estimate))
        self.headline.setText(wording.headline(self.status, estimate))
        self.reverberation.setText(wording.reverberation(estimate) if estimate else "")
        looks = (estimate["looks"] or 0) / (estimate["looks_needed"] or 1) if estimate else 0
        self.walk.setValue(round(100 * min(looks, 1)))
        self.walk.setFormat(wording.progress(estimate) if estimate else "")
        colour = GRADE_COLOURS.get(estimate["verdict"].get("grade") if estimate else "", FAINT)
        self.headline.setStyleSheet(f"border-left: 5px solid {colour}; padding-left: 8px")
        main = wording.main_guards(estimate) if estimate else []
        others = [each for each in estimate["guards"] if each not in main] if estimate else []
        rows = [COLUMNS, *(wording.guard_row(each, each in main) for each in main + others)]
        for row, cells in enumerate(self.cells):
            for column, cell in enumerate(cells):
                cell.setText(rows[row][column] if row < len(rows) else wording.UNKNOWN)
                cell.setEnabled(row <= len(main))
        self.profile.draw(estimate["apdp"] if estimate else None)
        self.write_notes(estimate)

    def write_notes(self, estimate: Optional[Message]) -> None:
        cautions = [("Warning", each) for each in (self.status or {}).get("warnings", [])]
        cautions += [("Doubt", each) for each in (estimate or {}).get("doubts", [])]
        actions = estimate["verdict"].get("actions", []) if estimate else []
        text = "".join(f"<p><b>{number}. {html.escape(each['title'])}.</b> "
                       f"{html.escape(each['text'])}</p>" for number, each in enumerate(actions, 1))
        text += "".join(f'<p style="{CAUTION}"><b>{kind}:</b> {html.escape(each["text"])}</p>'
                        for kind, each in cautions)
        text += f"<p>{html.escape(estimate['verdict']['text'])}</p>" if estimate else ""
        if text != self.notes_html:
            bar, self.notes_html = self.notes.verticalScrollBar(), text
            place = bar.value()
            self.notes.setHtml(wording.for_blocks(text))
            bar.setValue(place)


class result(mailbox):  # type: ignore[misc]
    """A block for a tracker's `out`, whose `widget` goes into a window.

    The window fetches the messages, so no thread of the flowgraph ever waits for Qt or for Python.
    """

    def __init__(self) -> None:
        super().__init__()
        self.widget = ResultView()
        self.timer = QtCore.QTimer(self.widget)
        self.timer.timeout.connect(lambda: self.widget.take(list(map(json.loads, self.fetch()))))
        self.timer.start(REFRESH_MS)


class ChannelChooser(QtWidgets.QWidget):
    """Calls back with the centre, in Hz, of each Wi-Fi channel that the user picks."""

    def __init__(self, title: str, frequency_hz: float, on_choice: Callable[[float], None]) -> None:
        super().__init__()
        self.channels = QtWidgets.QComboBox()
        self.channels.setMaxVisibleItems(20)
        self.channels.setStyleSheet("combobox-popup: 0")  # or the list is as high as the screen
        for band, number, centre_hz in wifi_channels():
            self.channels.addItem(f"{band} GHz, channel {number} ({centre_hz / 1e6:g} MHz)",
                                  centre_hz)
        self.show_frequency(frequency_hz)
        self.channels.activated.connect(lambda index: on_choice(self.channels.itemData(index)))
        row = QtWidgets.QHBoxLayout(self)
        row.addWidget(name := label("title"))
        name.setText(title)
        row.addWidget(self.channels, 1)

    def show_frequency(self, frequency_hz: float) -> None:
        """From any thread."""
        QtCore.QMetaObject.invokeMethod(self, "select", QtCore.Q_ARG(float, frequency_hz))

    @QtCore.pyqtSlot(float)
    def select(self, frequency_hz: float) -> None:
        if self.channels.findData(frequency_hz) < 0:
            self.channels.addItem(f"{frequency_hz / 1e6:g} MHz", frequency_hz)
        self.channels.setCurrentIndex(self.channels.findData(frequency_hz))
