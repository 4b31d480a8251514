"""The picture of the chosen row, with its fit, its result and its warnings."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QImage, QResizeEvent
from PyQt6.QtWidgets import QWIDGETSIZE_MAX, QBoxLayout, QCheckBox

from ...core import Uncertain
from ...vision import ContactAngle, Drop
from ...vision.pendant.tracing import Tracing
from ...vision.sessile.tracing import AngleTracing
from ..jobs import Job, run_job
from ..widgets import Card, ElidedLabel, PictureView, button, column, label, panel, row, scrolling, styled
from ..widgets.figure_menu import Writer, is_simulated
from ..widgets.picture_view import to_image, tracing_of

Loader = Callable[[], tuple[np.ndarray | None, Drop | ContactAngle | None]]


class PictureCard(Card):
    """One picture loads at a time, and only the latest that was asked for is shown."""

    def __init__(self) -> None:
        self.view, self.caption = PictureView(), ElidedLabel(role="muted")
        self.caption.elided = Qt.TextElideMode.ElideMiddle
        self.result, self.messages = label(role="title", wrap=True), label(wrap=True, selectable=True)
        self.messages.setMinimumWidth(20)
        self.exclude_button = button("Exclude…", tip="Leave the chosen rows out, with a reason")
        fit = QCheckBox("Fit")
        self._notes = scrolling(column(self.messages, None))
        self._lines = column(self.result, (self._notes, 1), spacing=4)
        self._words = panel(self._lines)
        self._split = column((self.view, 1), self._words, spacing=6)
        self.tools = row((self.caption, 1), fit, self.exclude_button, spacing=6)
        super().__init__("", self.tools, (self._split, 1), margin=8, spacing=6)
        self._is_compact = False
        self._is_excluded = self._is_outdated = False
        self._wanted: Loader | None = None
        self._delta_rho: Uncertain | None = None
        self._job: Job | None = None
        fit.setChecked(True)
        fit.toggled.connect(self._show_fit)

    @property
    def is_loading(self) -> bool:
        return self._job is not None

    def fit(self, is_compact: bool) -> None:
        """In a low window the words stand beside the picture, and the result above it, where it has room."""
        self._is_compact = is_compact
        above, beside = (self.result, self.caption) if is_compact else (self.caption, self.result)
        self.tools.insertWidget(0, above, 1)
        self._lines.insertWidget(0, beside)
        directions = QBoxLayout.Direction
        self._split.setDirection(directions.LeftToRight if is_compact else directions.TopToBottom)
        self._make_room()

    def resizeEvent(self, a0: QResizeEvent | None) -> None:
        self._make_room()

    def _make_room(self) -> None:
        """Give the messages all the lines that they need. They scroll only beyond 40% of the card."""
        if self._is_compact:
            self._words.setMinimumSize(int(0.32 * self.width()), 0)
            self._words.setMaximumSize(int(0.32 * self.width()), QWIDGETSIZE_MAX)
            return
        needed = self.result.fontMetrics().height() + self.messages.heightForWidth(self.width() - 18) + 8
        height = min(max(needed, 64), int(0.4 * self.height()))
        self._words.setMinimumSize(0, height)
        self._words.setMaximumSize(QWIDGETSIZE_MAX, height)

    def say(self, result: str, messages: str, status: str) -> None:
        self.result.setText(result)
        self.messages.setText(messages)
        self._make_room()
        self._is_excluded = status == "excluded"
        self.fade(self._is_outdated)
        styled(self.messages, role={"failed": "error", "warning": "warning"}.get(status, "muted"))

    def fade(self, is_outdated: bool) -> None:
        self._is_outdated = is_outdated
        styled(self.result, stale=is_outdated or self._is_excluded)

    def load(self, loader: Loader | None, caption: str = "", delta_rho: Uncertain | None = None) -> None:
        """`delta_rho` gives the saved figure its tension."""
        self._wanted, self._delta_rho, self.view.figure = loader, delta_rho, None
        self.caption.setText(caption if loader else "")
        if loader is None:
            self._show(caption)
        else:
            self.view.set_notice("", dimmed=True)
            self._start()

    def _start(self) -> None:
        if (loader := self._wanted) is None or self._job is not None:
            return

        delta_rho = self._delta_rho
        title = self.caption.text() + (", SIMULATED" if is_simulated(self) else "")

        def work(_: Job) -> Callable[[], None]:
            pixels, drop = loader()
            if pixels is None:
                return partial(self._show, "This file cannot be read.")
            figure = drop and self.view.fit_figure(pixels, drop, delta_rho, title)
            return partial(self._show, "", to_image(pixels), drop and tracing_of(drop), figure)

        def finish(show: Callable[[], None]) -> None:
            self._job = None
            if loader is self._wanted:
                show()
            else:
                self._start()

        self._job = run_job(work, finish, lambda error: finish(partial(self._show, error)))

    def _show(
        self,
        instead: str,
        image: QImage | None = None,
        tracing: Tracing | AngleTracing | None = None,
        figure: Writer | None = None,
    ) -> None:
        self.view.figure = figure
        self.view.placeholder = instead
        self.view.show_picture(image, tracing)
        self.view.set_notice("")

    def _show_fit(self, shown: bool) -> None:
        self.view.show_fit = self.view.show_residuals = shown
        self.view.update()
