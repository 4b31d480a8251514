"""The button that adds the present drop and readings to an isotherm."""

import time

from PyQt6.QtWidgets import QWidget

from ...core import InputError, units
from ...core.columns import TENSION
from ...core.messages import prefixed
from ...experiment.live.kept_points import KeptIsotherm, state_to_keep
from ...experiment.live.loop import STALE_AFTER, Fitted, LiveLoop
from ...experiment.live.meter import CellState
from ...experiment.live.recording import dated_path
from ...experiment.results import PointResult
from ...instrument import Frame
from ..application import Application
from ..jobs import Job
from ..signals import pyqtSignal
from ..widgets import Remark, button, column, counted, row, sentence, styled
from ..widgets.carried_over import CarriedOver

_FRAMES, _GATHERING = 3, 2.0


class Keeping(QWidget):
    """`isotherm` is the one that the next drop joins. Other fluids or records begin a new one.

    `read` gives the name and the raw value of each dial that the operator has just read for a point.
    """

    read = pyqtSignal(str, str)

    def __init__(self, app: Application, carried: CarriedOver) -> None:
        super().__init__()
        self._app, self._carried = app, carried
        self.pipeline: LiveLoop | None = None
        self.isotherm: KeptIsotherm | None = None
        self.job: Job | None = None
        tip = "Add this drop and the readings to an isotherm, which has a report like any run"
        self.keep_button = button("Keep this point", self._keep, tip=tip)
        self.text = Remark("muted")
        self.open_button = button("Analyse", self._open, "link")
        self.new_button = button("New", self._begin_anew, "link", tip="Begin another isotherm")
        buttons = row(self.keep_button, None, self.open_button, self.new_button, spacing=6)
        self.setLayout(column(buttons, self.text, spacing=2))
        self._say("")

    def follow(self, pipeline: LiveLoop | None) -> None:
        self.pipeline = pipeline
        self.setEnabled(pipeline is not None and pipeline.feed is not None)
        self._begin_anew()

    def _begin_anew(self) -> None:
        self.isotherm = None
        self._say("")

    def _open(self) -> None:
        if self.isotherm is not None:
            self._app.show("analyse", [self.isotherm.folder])

    def _say(self, text: str, role: str = "muted") -> None:
        styled(self.text, role=role).say(text)
        self.keep_button.setEnabled(self.job is None)
        for each in (self.open_button, self.new_button):
            each.setVisible(self.isotherm is not None and self.job is None)
        if role == "error":
            self._app.tell(sentence(text))

    def _keep(self) -> None:
        connection, pipeline = self._app.connection, self.pipeline
        rig, meter = connection.rig, None if pipeline is None else pipeline.meter
        if pipeline is None or rig is None or meter is None or not meter.has_scale:
            self._say("Give the needle under Setup first", "error")
            return
        if pipeline.mistake or connection.occupied:
            self._say(pipeline.mistake or f"The rig is in use by {connection.occupied}", "error")
            return
        if self._carried.words:
            self._say(f"Confirm under Setup what is carried over: {self._carried.words}", "error")
            return
        isotherm, data_folder = self.isotherm, self._app.data_folder
        simulated = connection.virtual is not None

        def work(_: Job) -> tuple[KeptIsotherm, PointResult, CellState]:
            # The pictures come first, since the drop may fall while the dials are read.
            frames = _frames_of_drop(pipeline)
            state = state_to_keep(rig, meter, pipeline.state)
            into = isotherm
            if into is None or not into.takes(meter.setup):
                into = KeptIsotherm(
                    dated_path(data_folder, "isotherm"), meter.setup, rig, simulated=simulated
                )
            return into, into.keep(frames, state, meter.setup), state

        self.job = job = connection.work(work)
        job.succeeded.connect(lambda found: self._kept(*found))
        job.failed.connect(self._failed)
        self._say("Keeping…")

    def _kept(self, isotherm: KeptIsotherm, point: PointResult, state: CellState) -> None:
        self.job, self.isotherm = None, isotherm
        dials = {"cell_temperature": units.TEMPERATURE, "cell_pressure": units.PRESSURE}
        for reading in state.readings:
            if (
                reading.role == f"cell_{reading.quantity}"
                and reading.instrument
                and reading.value is not None
            ):
                self.read.emit(reading.quantity, self._app.units.format(reading.value, dials[reading.role]))
        known = ((point.temperature, units.TEMPERATURE), (point.pressure, units.PRESSURE))
        words = [self._app.units.format(value.value, dimension) for value, dimension in known if value]
        words += [TENSION.stated(point.tension)] if point.tension else ["no tension: see Analyse"]
        self._say(f"Point {point.number}, {counted(len(point.drops), 'drop')}: {', '.join(words)}")
        self._app.tell(f"Kept in {isotherm.folder}: {self.text.text()}")
        self._app.preferences.remember("run", isotherm.folder)

    def _failed(self, error: str) -> None:
        self.job = None
        self._say(prefixed("Not kept: ", error), "error")


def _frames_of_drop(pipeline: LiveLoop) -> list[Frame]:
    """Return the next few pictures that hold a drop, or the only one of a slow camera or a folder."""
    found: list[Fitted] = []
    deadline = time.monotonic() + _GATHERING
    while len(found) < _FRAMES and time.monotonic() < deadline:
        if pipeline.feed is not None:
            pipeline.feed.watch()
        fitted = pipeline.fitted
        is_present = fitted is not None and (fitted.age < STALE_AFTER or fitted.frame.source)
        if fitted and is_present and fitted.drop and all(fitted.frame is not each.frame for each in found):
            found.append(fitted)
        time.sleep(0.02)
    if not found:
        raise InputError("there is no drop in the present picture")
    return [each.frame for each in found]
