"""The state of the run in words, and its buttons."""

import math
from collections.abc import Callable, Mapping

from PyQt6.QtWidgets import QProgressBar, QWidget

from ..widgets import Card, FileField, Picker, Remark, button, label, menu_button, row, styled
from ..widgets.basics import panel, paragraph, plain_tip, sentence

_SPEEDS = {"20 × time": 20.0, "100 × time": 100.0, "Full speed": math.inf}
_MOST_LINES = 4


class StatusCard(Card):
    def __init__(self, stored_runs: Callable[[], Mapping[str, Callable[[], object]]]) -> None:
        self.headline, self.detail = paragraph("title"), paragraph("muted")
        self.problems = Remark()
        self.bar = QProgressBar()
        self.bar.setTextVisible(False)
        self.start = button("Start", role="primary")
        self.virtual = button("Connect the virtual rig")
        self.resume = button("Resume", role="primary", tip="Carry on after the last stored drop")
        self.pause = button("Pause", tip="Hold the set points, and start nothing new")
        self.skip = button("Skip point", tip="Give up this point, and keep the drops that it has")
        self.abort = button("Abort…", role="danger")
        self.report, self.analyse = button("Open the report"), button("Analyse")
        self.again = button("New run")
        self.samples = button("Samples…", tip="Samples, solid and operator")
        self.stored = menu_button("Open a run", stored_runs)
        self.stored.setToolTip("Look at a stored run, or resume it")
        self.speed = Picker(_SPEEDS, math.inf)
        self.speed.setToolTip("How fast the virtual rig's time passes")
        self.speed.setMinimumContentsLength(9)
        self.folder = FileField("A new or empty folder for the run", mode="folder")
        self.folder_row = panel(row(label("Save in", "muted"), (self.folder, 1), self.stored))
        self._buttons = (
            *(self.speed, self.virtual, self.start, self.pause, self.skip, self.abort),
            *(self.again, self.samples, self.analyse, self.report, self.resume),
        )
        top = row((self.headline, 1), *self._buttons, spacing=6)
        super().__init__("", top, self.detail, self.bar, self.problems, self.folder_row, margin=10, spacing=6)

    def offer(self, *shown: QWidget) -> None:
        """Show these of the buttons, the bar and the folder's row, and hide the others."""
        for widget in (*self._buttons, self.bar, self.folder_row):
            widget.setVisible(widget in shown)

    def say(
        self, headline: str, detail: str = "", problems: tuple[str, ...] = (), role: str = "error"
    ) -> None:
        self.headline.setText(headline)
        self.detail.setText(sentence(detail))
        lines = [sentence(line)[:400] for problem in problems for line in problem.splitlines()]
        hidden = len(lines) - _MOST_LINES
        more = [f"and {hidden} more: point here to see all"] if hidden > 0 else []
        styled(self.problems, role=role).say("\n".join([*lines[:_MOST_LINES], *more]))
        self.problems.setToolTip(plain_tip("\n".join(lines)) if more else "")
