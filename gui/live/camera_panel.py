"""The live picture and its tools."""

import time

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QPushButton

from ...experiment.live.camera_feed import CameraFeed
from ...experiment.live.loop import STALE_AFTER, LiveLoop
from ...instrument.cameras.folder import FolderCamera
from ..application import Application
from ..widgets import Card, ElidedLabel, PictureView, button, row, sentence
from ..widgets.figure_menu import is_simulated

# A fit that is older than this gives way to the newest picture, without an outline.
_MOST_LAG = 0.5


class CameraPanel(Card):
    def __init__(self, app: Application) -> None:
        super().__init__(margin=8)
        self.pipeline: LiveLoop | None = None
        self.view = PictureView()
        self.rate = ElidedLabel(role="muted")
        self.rate.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.region_button = button("Region", tip="Drag a box to look for the drop only there")
        self.region_button.setCheckable(True)
        self.region_button.clicked.connect(self._toggle_region)
        self.view.region_changed.connect(lambda region: self.region_button.setChecked(region is not None))
        self.baseline_button = button("Baseline", self.view.draw_baseline, tip="Drag along the solid")
        self.baseline_button.hide()
        self.zoom_in = button("+", lambda: self.view.zoom_by(1.5), tip="Zoom in, or scroll. Drag to pan")
        self.zoom_out = button("−", lambda: self.view.zoom_by(1 / 1.5), tip="Zoom out")
        self.whole = button("Whole", self.view.fit_view, tip="Show the whole picture, or double-click")
        self.overlays = [
            self._switch(app, "Outline", "show_fit"),
            self._switch(app, "Residuals", "show_residuals"),
        ]
        for each in (self.zoom_in, self.zoom_out):
            each.setStyleSheet("padding: 5px 8px;")
        zoom = (self.zoom_out, self.zoom_in, self.whole)
        self.body.addLayout(
            row(*self.overlays, self.region_button, self.baseline_button, (self.rate, 1), *zoom, spacing=4)
        )
        self.body.addWidget(self.view, 1)
        self._shown: object = None
        self._counted = (0.0, 0, 0)
        self._timer = QTimer(self)
        self._timer.setTimerType(Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._show_newest)

    def fit(self, is_compact: bool) -> None:
        for each in (self.rate, self.zoom_in, self.zoom_out, self.whole):
            each.setVisible(not is_compact)

    def follow(self, pipeline: LiveLoop | None) -> None:
        self.pipeline, self._shown = pipeline, None
        self.view.show_picture(None)
        self.view.figure = None
        self.view.placeholder = "This rig has no camera. Add one in the Rig workspace."
        self.rate.setText("")
        if pipeline is None or pipeline.feed is None:
            self._timer.stop()
        else:
            self._counted = (time.monotonic(), pipeline.feed.count, pipeline.fits)
            self._timer.start(33)

    def _switch(self, app: Application, text: str, attribute: str) -> QPushButton:
        def switch(is_on: bool) -> None:
            setattr(self.view, attribute, is_on)
            app.preferences.set(f"live/{attribute}", is_on)
            self.view.update()

        made = button(text)
        made.setCheckable(True)
        made.setChecked(app.preferences.get(f"live/{attribute}", True))
        setattr(self.view, attribute, made.isChecked())
        made.toggled.connect(switch)
        return made

    def _toggle_region(self, is_on: bool) -> None:
        if is_on:
            self.view.choose_region()
        else:
            self.view.set_region(None)
            self.view.region_changed.emit(None)

    def _show_newest(self) -> None:
        if self.pipeline is None or (feed := self.pipeline.feed) is None or not self.isVisible():
            return
        frame, fitted = feed.watch(), self.pipeline.fitted
        waiting = _waiting_for_file(feed)
        if frame is None:
            text = waiting or (f"No picture: {feed.error}" if feed.error else "Waiting for the camera…")
            if text != self.view.placeholder:
                self.view.placeholder = text
                self.view.update()
            return
        outlined = (
            fitted if fitted and fitted.found and (fitted.frame is frame or fitted.age < _MOST_LAG) else None
        )
        if (outlined or frame) is not self._shown:
            self._shown = outlined or frame
            self.view.show_picture(
                (outlined.frame if outlined else frame).pixels, None if outlined is None else outlined.tracing
            )
            self.view.figure = None
            if outlined and outlined.found and not self.pipeline.mistake:
                # A watched folder's last picture is not of the present state.
                densities = self.pipeline.state.densities if feed.age < STALE_AFTER else None
                delta_rho = None if densities is None else densities.delta_rho
                title = "SIMULATED" if is_simulated(self) else ""
                self.view.figure = self.view.fit_figure(
                    outlined.frame.pixels, outlined.found, delta_rho, title
                )
        if waiting and feed.age > STALE_AFTER:
            self.view.set_notice(f"This picture is {feed.age:.0f} s old. {waiting}")
        elif feed.error or feed.age > STALE_AFTER:
            self.view.set_notice(f"No new picture for {feed.age:.0f} s. {sentence(feed.error)}", dimmed=True)
        elif fitted and fitted.age > STALE_AFTER:
            self.view.set_notice(f"No new fit for {fitted.age:.0f} s: the camera may be frozen")
        else:
            self.view.set_notice(sentence(fitted.problem) if fitted else "")
        self._count(feed.count, self.pipeline.fits)

    def _count(self, frames: int, fits: int) -> None:
        since, frames_then, fits_then = self._counted
        if (elapsed := time.monotonic() - since) > 2:
            self._counted = (time.monotonic(), frames, fits)
            # A frame may be counted just before the interval and its fit within it.
            taken = frames - frames_then
            self.rate.setText(
                f"{min(fits - fits_then, taken) / elapsed:.0f} of {taken / elapsed:.0f} fps fitted "
            )


def _waiting_for_file(feed: CameraFeed) -> str:
    if not isinstance(feed.camera, FolderCamera) or feed.error:
        return ""
    return f"Waiting for a new file in {feed.camera.settings.folder}. Open those that are there in Analyse."
