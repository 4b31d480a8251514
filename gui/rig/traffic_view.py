"""The bytes on the ports, as they pass."""

from dataclasses import replace
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFontDatabase
from PyQt6.QtWidgets import QCheckBox, QPlainTextEdit

from ...core.files import write_file
from ...instrument.traffic import Traffic, TrafficLog
from ..application import Application
from ..widgets import NO_CORNER, Card, button, dialogs, label, row, run_job

_MOST_LINES = 300


class TrafficView(Card):
    """Call `refresh` on a timer. It looks at the log and is no listener, so no port ever waits for it."""

    def __init__(self, app: Application) -> None:
        self.text = QPlainTextEdit()
        self.only, self.pause = QCheckBox("Only the chosen instrument"), QCheckBox("Pause")
        self.save_button = button("Save…", self._ask_file, "link", tip="Write the last 5,000 lines to a file")
        top = row(label("Traffic", "heading"), None, self.only, self.pause, self.save_button, spacing=14)
        super().__init__("", top, (self.text, 1))
        self._app, self._log, self.port = app, TrafficLog(), ""
        self._shown: tuple[TrafficLog, str] | None = None
        self._last: Traffic | None = None
        self._names: dict[str, str] = {}
        self.text.setReadOnly(True)
        self.text.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.text.setMaximumBlockCount(_MOST_LINES)
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.setStyleSheet("QPlainTextEdit { font-size: 12px; }" + NO_CORNER)
        self.text.setPlaceholderText("Connect the rig, or test an instrument.  > is sent, and < received.")

    def follow(self, log: TrafficLog, names: dict[str, str] | None = None) -> None:
        """`names` stand in for the ports."""
        self._log, self._names = log, names or {}

    def refresh(self) -> None:
        if self.pause.isChecked():
            return
        port = self.port if self.only.isChecked() else ""
        if self._shown != (self._log, port):
            self._shown, self._last = (self._log, port), None
            self.text.clear()
        entries, lines = self._log.entries(), []
        for entry in reversed(entries):
            if entry is self._last or len(lines) == _MOST_LINES:
                break
            if not self.only.isChecked() or entry.port == port:
                lines.append(str(replace(entry, port=self._names.get(entry.port, entry.port))))
        self._last = entries[-1] if entries else None
        if lines:
            self.text.appendPlainText("\n".join(reversed(lines)))
            if bar := self.text.verticalScrollBar():
                bar.setValue(bar.maximum())

    def _ask_file(self) -> None:
        entries = self._log.entries()

        def write(path: Path) -> None:
            run_job(
                lambda _: write_file(path, "".join(f"{entry}\n" for entry in entries)),
                lambda _: self._app.tell(f"Saved {path}"),
                self._app.tell,
            )

        dialogs.save_file(self, "Save the traffic", write, start=self._app.suggested_path("traffic.txt"))
