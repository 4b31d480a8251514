"""The connected rig: its state, its latest readings and its latest picture."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from PyQt6.QtCore import QObject, QTimer

from ..core.errors import InputError, in_file
from ..core.messages import as_message, kind_of, prefixed, subject_of
from ..core.settings import KeyedError
from ..experiment.live.camera_feed import CameraFeed
from ..experiment.live.loop import SENSOR_QUANTITIES, STALE_AFTER
from ..experiment.safety import hazards
from ..experiment.safety.supervisor import Supervisor
from ..instrument import Frame, Pump, Reading, Rig, RigFile, read_rig_file
from ..instrument.rig import Report, pumps_of
from .alarms import Alarm, Alarms
from .jobs import Job, run_job
from .opened_rig import OpenedRig, RigMaker, real_rig, virtual_rig
from .preferences import Preferences
from .prompts import Prompts
from .signals import pyqtSignal

State = Literal["disconnected", "connecting", "connected", "disconnecting"]
_SUPERVISOR = "supervisor: "
_STOP_WITHOUT_RIG = {
    "disconnected": "STOP: no rig is connected",
    "connecting": "STOP: the pumps are stopped as soon as the rig is connected",
    "disconnecting": "STOP: disconnecting stops the pumps",
}


@dataclass(frozen=True)
class Sensed:
    """The last good reading of an instrument, as the instrument gave it. `age` is in real seconds."""

    reading: Reading | None = None
    age: float = 0.0
    problem: str = ""
    interval: float = 0.0

    @property
    def value(self) -> float | None:
        return None if self.reading is None else self.reading.value

    @property
    def stale(self) -> bool:
        return self.reading is None or bool(self.problem) or self.age > max(STALE_AFTER, 2 * self.interval)


class Connection(QObject):
    """Connects in the background. From then on a supervisor polls the rig, and the camera is read.

    Attributes:
        state: Whether there is a rig.
        path: The rig's file, if it came from one.
        error: Why the last attempt to connect failed.
        occupied: What has the rig to itself, like "a run", or empty. Move nothing while another has it.
        handled: What the operator has the rig do by hand, like "Making a drop". Claim it only when empty.
        troubled: The instruments that fail or report a fault, with since when by `time.monotonic`.

    Signals:
        changed: One of the first four above has changed.
        updated: Fires four times a second while connected: time to show `reports` and `sensed` anew.
        halted: The rig is about to be let go, or has raised an alarm: end all that moves it.
        damaged: Gives the rig file whose mistakes have kept it from connecting.
    """

    changed = pyqtSignal()
    updated = pyqtSignal()
    halted = pyqtSignal()
    damaged = pyqtSignal(object)
    message = pyqtSignal(str)
    _alarmed = pyqtSignal(object)

    def __init__(self, preferences: Preferences, alarms: Alarms, prompts: Prompts) -> None:
        super().__init__()
        self.state: State = "disconnected"
        self.path: Path | None = None
        self.error = ""
        self.occupied = ""
        self.handled = ""
        self.troubled: dict[str, float] = {}
        self._preferences, self._alarms, self._prompts = preferences, alarms, prompts
        self._opened: OpenedRig | None = None
        self._alarming: set[str] = set()
        self._stops = 0
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._update)
        self._alarmed.connect(self._raise)
        prompts.alerted.connect(self._alert)
        alarms.acknowledged.connect(self._acknowledge)

    @property
    def rig(self) -> Rig | None:
        """Its instruments wait for their replies: use them only inside a `Job`."""
        return None if self._opened is None else self._opened.rig

    @property
    def supervisor(self) -> Supervisor | None:
        return None if self._opened is None else self._opened.supervisor

    @property
    def virtual(self) -> Any:
        """The simulator behind a virtual rig, with its `emulators` and `cables` by name. Otherwise None."""
        return None if self._opened is None else self._opened.virtual

    @property
    def name(self) -> str:
        if self.rig is None:
            return ""
        return (
            "Virtual rig" if self.virtual else self.rig.file.name or (self.path.name if self.path else "Rig")
        )

    @property
    def feed(self) -> CameraFeed | None:
        return None if self._opened is None else self._opened.feed

    @property
    def frame(self) -> Frame | None:
        """The camera's latest frame. To show it live, look on a timer whether it is another object."""
        return self.feed and self.feed.watch()

    def reports(self) -> dict[str, Report]:
        """Return the latest report of each polled instrument that has been heard from, by its name."""
        latest = self.supervisor.latest() if self.supervisor else {}
        return {name: report for name, (_, report) in latest.items()}

    def sensed(self, role_or_name: str, quantity: str) -> Sensed:
        """Return the last good reading, as in `sensed("cell_pressure", "pressure")`. Check its `stale`.

        Any thread may call this.
        """
        if (opened := self._opened) is None:
            return Sensed()
        name = opened.rig.file.roles.get(role_or_name, role_or_name)
        reading, arrived, interval = opened.good.get((name, quantity), (None, time.monotonic(), 0.0))
        problems = opened.supervisor.latest().get(name, (0, Report()))[1].problems
        return Sensed(reading, time.monotonic() - arrived, "; ".join(problems), interval)

    def fresh_readings(self, role: str) -> tuple[Reading, ...]:
        """Return those of a sensor's last readings that are not stale. Any thread may call this.

        Those of a sensor that seems to have frozen carry a warning.
        """
        sensed = (self.sensed(role, quantity) for quantity in SENSOR_QUANTITIES[role])
        readings = [each.reading for each in sensed if each.reading is not None and not each.stale]
        doubt = supervisor.doubts().get(role) if (supervisor := self.supervisor) else None
        if doubt is not None and doubt.code == hazards.FROZEN_SENSOR:
            readings = [replace(reading, message=reading.message or doubt) for reading in readings]
        return tuple(readings)

    @property
    def _pumps(self) -> dict[str, Pump]:
        return pumps_of(self.rig) if self.rig else {}

    def running_pumps(self) -> list[str]:
        pumps = self._pumps
        return [
            name
            for name, report in self.reports().items()
            if name in pumps and report.snapshot.state in ("running", "refilling")
        ]

    def connect_file(self, path: Path) -> None:
        """Connect the rig of a file, in place of any other. `changed` tells how it went."""

        def read() -> RigFile:
            try:
                return read_rig_file(path)
            except KeyedError as error:
                first = next(iter(error.mistakes.values()))
                words = f"{path.name} has mistakes, which Rig shows. The first: "
                with in_file(path):
                    raise InputError(prefixed(words, first)) from None

        self.connect_with(real_rig(read), path)

    def connect_rig(self, file: RigFile) -> None:
        """Connect a rig that has no file."""
        self.connect_with(real_rig(lambda: file))

    def connect_virtual(self, *, then: Callable[[], object] | None = None, **options: Any) -> None:
        """`options` are those of `simulator.VirtualRig`."""
        self.connect_with(virtual_rig(**options), then=then)

    def connect_with(
        self, make: RigMaker, path: Path | None = None, *, then: Callable[[], object] | None = None
    ) -> None:
        """Call `then` once it is connected, unless a STOP came meanwhile: that is carried out instead."""
        stops = self._stops

        def connected(opened: OpenedRig) -> None:
            self._connected(opened)
            if self._stops != stops:
                self.stop_pumps()
            elif then is not None:
                then()

        def failed(error: str) -> None:
            self.refuse(error)
            if path is not None and as_message(error).file == str(path):
                self.damaged.emit(path)
            if self._stops != stops:
                self._alert("STOP has reached no pump, since the rig did not connect: stop any by hand")

        def begin() -> None:
            self.error, self.path = "", path
            self._set_state("connecting")
            operator = self._prompts.operator
            run_job(lambda _: OpenedRig(make, operator, self._alarmed.emit), connected, failed)

        self.disconnect_rig(then=begin)

    def refuse(self, error: str) -> None:
        """Tell why a rig was not connected."""
        self.error = error
        self.message.emit(prefixed("Not connected: ", error))
        self._set_state("connected" if self._opened else "disconnected")

    def disconnect_rig(self, then: Callable[[], object] | None = None) -> None:
        """Stop the pumps and let go of all ports, in the background. Refused while `occupied`."""
        if self.occupied:
            self.message.emit(f"The rig is in use by {self.occupied}: end that first")
        elif self.state == "connected" and (opened := self._let_go()):
            self._set_state("disconnecting")
            job = run_job(lambda _: (opened.make_safe(), opened.close())[1], self.report_doubts, self._alert)
            job.ended.connect(lambda: self._set_state("disconnected"))
            if then is not None:
                job.ended.connect(then)
        elif self.state == "disconnected" and then is not None:
            then()

    def occupy(self, by: str) -> None:
        """Claim the rig for something, like "a calibration". An empty text gives it back."""
        self.occupied = by
        self.changed.emit()

    def work(self, task: Callable[[Job], Any]) -> Job:
        """Start a job that `make_safe` waits for. One that moves the rig must end on STOP."""
        ended, users = threading.Event(), self._opened.users if self._opened else []
        users.append(ended)

        def run(job: Job) -> Any:
            try:
                return task(job)
            finally:
                ended.set()
                users.remove(ended)

        return Job(run).start()

    def stop_pumps(self) -> None:
        self._stops += 1
        if (supervisor := self.supervisor) is None:
            self.message.emit(_STOP_WITHOUT_RIG[self.state])
            return
        self.message.emit("Stopping the pumps…")
        run_job(lambda _: supervisor.stop(), self._report_stop, self._alert)

    def make_safe(self, then: Callable[[list[str]], object]) -> None:
        """Wait in the background until the rig stands, and call back with what may still be running."""
        if (opened := self._opened) is not None:
            run_job(lambda _: opened.make_safe(), then, lambda error: then([error]))
        elif self.state == "disconnected":
            then([])
        else:
            run_job(lambda job: job.cancelled.wait(0.1), lambda _: self.make_safe(then))

    def close(self) -> list[str]:
        """Stop the pumps and let go of the rig before returning, as the program ends."""
        opened, self.state = self._let_go(), "disconnected"
        return opened.close() if opened else []

    def _let_go(self) -> OpenedRig | None:
        self.halted.emit()
        opened, self._opened = self._opened, None
        self._timer.stop()
        self._prompts.decline_all()
        self.troubled.clear()
        self._alarming.clear()
        return opened

    def _connected(self, opened: OpenedRig) -> None:
        self._opened = opened
        if self.path is not None:
            self._preferences.remember("rig", self.path)
        self._timer.start(250)
        self._set_state("connected")

    def _set_state(self, state: State) -> None:
        self.state = state
        self.changed.emit()

    def _update(self) -> None:
        if (rig := self.rig) is None:
            return
        now = time.monotonic()
        problems = {name: "; ".join(report.problems) for name, report in self.reports().items()}
        if self.feed is not None:
            problems[self.feed.camera.name] = self.feed.error
        before = self.troubled
        self.troubled = {name: before.get(name, now) for name, problem in problems.items() if problem}
        # The supervisor speaks for the instruments that it depends on.
        watched = {rig.file.roles.get(role) for role in hazards.WATCHED_ROLES}
        lasting = {name for name, since in self.troubled.items() if now - since > STALE_AFTER} - watched
        for name in lasting - self._alarming:
            self._alarms.add(f"{name}: {problems[name]}", key=f"instrument {name}")
        for name in self._alarming - lasting:
            self._alarms.mark_over(f"instrument {name}")
        self._alarming = lasting
        if watched & before.keys() and not watched & self.troubled.keys():
            self._alarms.mark_over(f"{_SUPERVISOR}sensor")
        self.updated.emit()

    def _raise(self, alarm: hazards.Alarm) -> None:
        self.halted.emit()
        self._alarms.add(prefixed("Pumps told to stop: ", alarm.message), key=_SUPERVISOR + alarm.cause)
        if (supervisor := self.supervisor) is not None:
            run_job(lambda _: supervisor.stop(), self.report_doubts, self._alert)

    def has_alarmed(self, message: str) -> bool:
        """Return whether an alarm of the supervisor's that is still pending is of this message's kind."""
        return kind_of(message) in (kind_of(alarm.text) for alarm in self._supervisors_alarms())

    def _supervisors_alarms(self) -> list[Alarm]:
        return [alarm for alarm in self._alarms.pending if alarm.key.startswith(_SUPERVISOR)]

    def _acknowledge(self, alarm: Alarm) -> None:
        is_last = not self._supervisors_alarms()
        if self.supervisor is not None and alarm.key.startswith(_SUPERVISOR) and is_last:
            self.supervisor.acknowledge()

    def _report_stop(self, doubts: list[str]) -> None:
        self.report_doubts(doubts)
        pumps = self._pumps.values()
        by_hand = [pump.name for pump in pumps if pump.needs_operator]
        if doubts or by_hand:
            self.message.emit(f"Stop by hand: {', '.join([*by_hand, *map(subject_of, doubts)])}")
        else:
            self.message.emit("All pumps are stopped" if pumps else "The rig has no pumps to stop")

    def report_doubts(self, doubts: list[str]) -> None:
        for doubt in doubts:
            self._alarms.add(prefixed("MAY STILL BE RUNNING: ", doubt), key=f"stop {subject_of(doubt)}")

    def _alert(self, text: str) -> None:
        self._alarms.add(text)
