"""The snapshot and record buttons."""

import threading
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from ...core import units
from ...core.messages import prefixed
from ...experiment.live.loop import STALE_AFTER, LiveLoop
from ...experiment.live.meter import CellState
from ...experiment.live.recording import LiveRecording, dated_path, save_snapshot
from ..application import Application
from ..disk import answering
from ..jobs import Job, run_job
from ..signals import pyqtSignal
from ..widgets import Remark, button, column, counted, row, styled
from ..widgets.picture_view import doubted
from .setup_panel import SetupPanel


class Capture(QWidget):
    """`saved` is the latest snapshot or recording. `changed` fires when a recording starts or ends."""

    changed = pyqtSignal()

    def __init__(self, app: Application, setup: SetupPanel) -> None:
        super().__init__()
        self._app, self._setup = app, setup
        self.pipeline: LiveLoop | None = None
        self.saved: Path | None = None
        self.recording: Job | None = None
        self._ending = threading.Event()
        self.snapshot_button = button(
            "Snapshot", self._snapshot, tip="Save this picture, and a figure of its fit"
        )
        self.record_button = button("Record", self._toggle, tip="Store pictures and readings as a run")
        self.text = Remark("muted")
        self.open_button = button(
            "Analyse", lambda: app.show("analyse", [self.saved] if self.saved else []), "link"
        )
        buttons = row(self.snapshot_button, self.record_button, None, self.open_button, spacing=6)
        self.setLayout(column(buttons, self.text, spacing=2))
        self.open_button.hide()

    def follow(self, pipeline: LiveLoop | None) -> None:
        self.end()
        self.pipeline = pipeline
        self.setEnabled(pipeline is not None and pipeline.feed is not None)

    def end(self) -> None:
        self._ending.set()

    def _say(self, text: str, role: str = "muted", saved: Path | None = None) -> None:
        styled(self.text, role=role).say(text)
        self.saved = saved
        self.open_button.setVisible(saved is not None)
        if saved is not None:
            self._app.tell(f"Saved {saved}")

    def _snapshot(self) -> None:
        pipeline = self.pipeline
        if pipeline is None or pipeline.feed is None or pipeline.feed.frame is None:
            self._say("There is no picture yet", "error")
            return
        if pipeline.feed.age > STALE_AFTER and not pipeline.feed.frame.source:
            self._say("Not saved: the camera gives no new pictures", "error")
            return
        fitted, state, folder = pipeline.fitted, pipeline.state, self._app.data_folder
        frame, drop = pipeline.feed.frame, None
        if fitted and not pipeline.mistake and (fitted.frame is frame or fitted.age < 1):
            frame, drop = fitted.frame, fitted.found and doubted(fitted.found, self._setup.carried.doubt)
        if pipeline.feed.age > STALE_AFTER:
            state = CellState()  # A watched folder's last picture is not of the present state.
        delta_rho = None if state.densities is None else state.densities.delta_rho
        known = ((state.temperature, units.TEMPERATURE), (state.pressure, units.PRESSURE))
        words = [self._app.units.format(value.value, dimension) for value, dimension in known if value]
        title = ", ".join((["SIMULATED"] if self._app.connection.virtual else []) + words)
        run_job(
            lambda _: save_snapshot(folder, frame, drop, delta_rho, title=title),
            lambda path: self._say(f"Saved {path.name}", saved=path),
            lambda error: self._say(prefixed("Not saved: ", error), "error"),
        )

    def _toggle(self) -> None:
        pipeline, rig = self.pipeline, self._app.connection.rig
        meter = None if pipeline is None else pipeline.meter
        if self.recording is not None:
            self.end()
        elif (
            pipeline is None or rig is None or meter is None or not (meter.has_scale or meter.setup.of_angles)
        ):
            self._say("Give the needle under Setup first", "error")
        elif pipeline.mistake or not self._setup.interval.validate():
            self._say("Correct the mistake under Setup first", "error")
        elif self._setup.carried.words:
            self._setup.carried.once_confirmed(lambda: self.recording or self._toggle())
        elif not answering([self._app.data_folder]):
            self._say(f"The drive of {self._app.data_folder} does not answer", "error")
        else:
            folder = dated_path(self._app.data_folder, "recording")
            interval = self._setup.interval.value().value
            ending = self._ending = threading.Event()
            simulated = self._app.connection.virtual is not None

            def record(job: Job) -> int:
                with LiveRecording(folder, meter.setup, now=rig.clock.now, simulated=simulated) as recording:
                    last = None
                    while not ending.is_set():
                        if pipeline.feed is not None and interval < 2:
                            pipeline.feed.watch()
                        fitted = pipeline.fitted
                        if fitted is None or fitted is last or fitted.age > STALE_AFTER:
                            if fitted is None or fitted.age > STALE_AFTER:
                                job.progress(recording.count, 0, ", waiting for a picture")
                            ending.wait(0.01)
                            continue
                        last, due = fitted, rig.clock.now() + interval
                        recording.add(fitted.frame, fitted.found, pipeline.state)
                        job.progress(recording.count, 0, "" if fitted.found else ", waiting for a drop")
                        rig.clock.wait(ending, due - rig.clock.now())
                    return recording.count

            self.recording = job = self._app.connection.work(record)
            job.progressed.connect(
                lambda count, _, note: self._say(f"● Recording: {counted(count, 'picture')}{note}", "error")
            )
            job.succeeded.connect(
                lambda count: self._say(
                    f"Recorded {counted(count, 'picture')}", saved=folder if count else None
                )
            )
            job.failed.connect(self._failed)
            job.ended.connect(self._ended)
            self._say("● Recording", "error")
            self.record_button.setText("End recording")
            self.changed.emit()

    def _failed(self, error: str) -> None:
        self._say(error, "error")
        self._app.alarms.add(prefixed("The recording has ended: ", error))

    def _ended(self) -> None:
        self.recording = None
        if self.saved is not None:
            self._app.preferences.remember("run", self.saved)
        self.record_button.setText("Record")
        self.changed.emit()
