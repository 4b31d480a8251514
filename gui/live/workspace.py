"""The Live workspace's layout, and what ties its parts to the rig."""

from pathlib import Path

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QTabWidget

from ...experiment.live.loop import STALE_AFTER, LiveLoop
from ...experiment.store import Method
from ...instrument import Rig
from ...simulator.solid_drop import SOLID_SOURCE
from ...vision import ContactAngle
from ..application import Application
from ..connecting import NoRig
from ..method_fields import baseline_text
from ..opened_rig import virtual_setup
from ..widgets import Card, column, panel, row, scrolling, sentence, stack
from ..workspace import Workspace
from .camera_panel import CameraPanel
from .capture import Capture
from .charts import Charts
from .controls import Controls
from .exposure import Exposure
from .keeping import Keeping
from .readouts import QualityMeters, Readouts
from .setup_panel import SetupPanel

_VIRTUAL_DROP = 8e-9


class LiveWorkspace(Workspace):
    key, title, manual = "live", "Live", "gui.md#live"

    def __init__(self, app: Application) -> None:
        super().__init__(app)
        self.pipeline: LiveLoop | None = None
        self._rig: Rig | None = None
        self._ticks = 0
        self.empty = NoRig(app)
        self.camera, self.readouts, self.charts = CameraPanel(app), Readouts(app), Charts(app)
        self.meters, self.controls, self.setup = QualityMeters(), Controls(app), SetupPanel(app)
        self.capture = Capture(app, self.setup)
        self.camera.body.addWidget(self.capture)
        self.keeping = Keeping(app, self.setup.carried)
        self.camera.body.addWidget(self.keeping)
        self.side_tabs = QTabWidget()
        self.exposure = Exposure()
        self.side_tabs.addTab(scrolling(column(self.exposure, self.controls, None, margin=8)), "Control")
        self.side_tabs.addTab(scrolling(column(self.setup, margin=8)), "Setup")
        self._side = column(self.meters, (Card("", self.side_tabs, margin=3), 1))
        self._middle = column(self.readouts, (self.charts, 1))
        side, middle = panel(self._side), scrolling(self._middle)
        side.setFixedWidth(316)
        middle.setMinimumWidth(284)
        self._working = panel(row((self.camera, 5), (middle, 4), side))
        self._pages = stack(self.empty, self._working)
        self.setLayout(column(self._pages))
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self.setup.changed.connect(self._configure)
        self.camera.view.region_changed.connect(self._configure)
        self.keeping.read.connect(self._take_reading)
        self.camera.view.baseline_moved.connect(self._take_baseline)
        self.capture.changed.connect(self._lock_setup)
        app.connection.changed.connect(self._follow_rig)
        app.run_method_changed.connect(self._follow_run)
        app.run_kind_changed.connect(
            lambda kind: self.setup.quantity.set_value("angle" if kind == "contact_angle" else "tension")
        )
        app.needle_fitted.connect(self._take_needle)
        self._follow_rig()

    def fit(self, is_compact: bool) -> None:
        """In a small window the charts are a tab, and the meters take their place."""
        if is_compact:
            self.side_tabs.addTab(self.charts, "Charts")
            self._middle.addWidget(self.meters, 1)
        else:
            self.side_tabs.removeTab(self.side_tabs.indexOf(self.charts))
            self._side.insertWidget(0, self.meters)
            self._middle.removeWidget(self.charts)
            self._middle.addWidget(self.charts, 1)
            self.charts.show()
        self.camera.fit(is_compact)

    def use_record(self, role: str, path: Path) -> bool:
        field = self.setup.fields.get(role)
        if self.pipeline is None or field is None or field.isHidden() or not self.setup.isEnabled():
            return False
        field.enter(str(path))
        return True

    def unfinished(self) -> str:
        if self.capture.recording is not None:
            return "A recording is under way. What it has stored so far is kept."
        return self.controls.doing and f"{self.controls.doing}: that is not finished."

    def wind_down(self) -> None:
        self.capture.end()

    def shut_down(self) -> None:
        self._timer.stop()
        self._follow(None)

    def _follow_rig(self) -> None:
        connection, rig = self.app.connection, self.app.connection.rig
        if rig is self._rig:
            return
        self._rig = rig
        self._pages.setCurrentWidget(self.empty if rig is None else self._working)
        self.charts.history.clear()
        self.setProperty("simulated", connection.virtual is not None)
        if rig is None:
            self.shut_down()
            return
        key = str(connection.path.absolute()) if connection.path else connection.name
        self.setup.load(rig.file, key, virtual_setup(connection.virtual) if connection.virtual else {})
        self.camera.view.set_region(None)
        self.camera.region_button.setChecked(False)
        self._follow(LiveLoop(rig, self.setup.setup(None), connection.feed, connection.fresh_readings))
        self._configure()
        is_sensed = {name: self.setup.fields[name].isHidden() for name in ("temperature", "pressure")}
        self.charts.show_sensors(**is_sensed)
        is_ready = self.setup.fields["needle"].value() and rig.has("dosing_pump")
        is_ready = is_ready and not self.setup.carried.words
        self.side_tabs.setCurrentIndex(0 if is_ready else 1)
        if self.isVisible():
            self.side_tabs.setFocus()  # One Tab short of what comes next, which Space must not start.
        self.controls.load(key)
        self.exposure.follow(rig)
        self._timer.start(250)

    def _follow(self, pipeline: LiveLoop | None) -> None:
        if self.pipeline is not None:
            self.pipeline.close()
        self.pipeline = self.controls.pipeline = pipeline
        self.camera.follow(pipeline)
        self.capture.follow(pipeline)
        self.keeping.follow(pipeline)

    def _configure(self) -> None:
        if self.pipeline is None or self._rig is None:
            return
        virtual, needle = self.app.connection.virtual, self.setup.fields["needle"].text()
        is_other = virtual and needle in self._rig.file.needles and needle != virtual.needle
        if is_other and not self.app.connection.occupied:
            virtual.fit_needle(needle)
        self._follow_quantity()
        self.pipeline.configure(self.setup.setup(self.camera.view.region), self.setup.mistake())

    def _follow_quantity(self) -> None:
        """Hide what is for pendant drops alone while angles are measured."""
        of_angles, connection = self.setup.of_angles, self.app.connection
        self.camera.view.set_baseline(self.setup.setup(None).method.baseline if of_angles else None)
        virtual = None if connection.occupied else connection.virtual
        if virtual and of_angles != (virtual.camera.solid is not None):
            virtual.show_solid(of_angles, _VIRTUAL_DROP)
            if of_angles:
                self.app.tell(sentence(SOLID_SOURCE))
        if of_angles == self.charts.of_angles:
            return
        self.charts.of_angles = of_angles
        self.charts.history.clear()
        self.camera.baseline_button.setVisible(of_angles)
        self.controls.show_for(of_angles=of_angles)
        for each in (
            self.keeping,
            self.camera.overlays[1],
            self.meters.meters["size"],
            self.meters.meters["focus"],
        ):
            each.setVisible(not of_angles)

    def _take_baseline(self, baseline: tuple[float, ...]) -> None:
        if self.setup.isEnabled():
            self.setup.baseline.enter(baseline_text(baseline))

    def _follow_run(self, method: Method | None) -> None:
        self.capture.end()
        self.setup.follow_run(method)
        self._lock_setup()

    def _take_needle(self, name: str) -> None:
        if name != self.setup.fields["needle"].text():
            self.capture.end()
            self.setup.fields["needle"].enter(name)

    def _take_reading(self, name: str, text: str) -> None:
        if self.setup.isEnabled() and not self.setup.fields[name].isHidden():
            self.setup.fields[name].enter(text)

    def _lock_setup(self) -> None:
        """A recording stores one setup for all its pictures, and a run has its own."""
        is_recording = self.capture.recording is not None
        self.camera.region_button.setEnabled(not is_recording)
        for each in (self.setup, self.exposure):
            each.setEnabled(not is_recording and self.setup.run_method is None)

    def _tick(self) -> None:
        if self.pipeline is None or self._rig is None:
            return
        self._ticks += 1
        fitted, state = self.pipeline.fitted, self.pipeline.state
        if self.pipeline.mistake:
            fitted = None
        self.camera.view.doubt = self.setup.carried.doubt
        self.readouts.refresh(
            fitted, state, self.pipeline.fluids, self.setup.carried.words, of_angles=self.setup.of_angles
        )
        now = self._rig.clock.now()
        if self._ticks % 2:
            self.meters.refresh(fitted)
            drop = fitted.found if fitted and fitted.age < STALE_AFTER else None
            found = {"γ": self.readouts.tension_shown, "T": state.temperature, "P": state.pressure}
            if isinstance(drop, ContactAngle):
                found["γ"] = drop.angle
            self.charts.history.add(now, found | {"V": None if drop is None else drop.volume})
        elif self.isVisible():
            self.charts.redraw(now)
