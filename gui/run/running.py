"""A run in the background, as the GUI thread sees it."""

import contextlib
import math
import threading
from collections.abc import Callable
from pathlib import Path

from PyQt6.QtCore import QObject

from ...core import PendropError
from ...core.messages import kind_of
from ...experiment import results
from ...experiment.planning.plan import Plan
from ...experiment.running.events import GROWING, Ended, Notice, PointEnded, Progress, RunEvent
from ...experiment.running.runner import Runner
from ...experiment.running.watch import log_until_released, needs_watch
from ...experiment.store import Method, Run
from ..application import Application
from ..jobs import Cancelled, Job, run_job
from ..signals import pyqtSignal


class Running(QObject):
    """Owns the rig from `start` or `resume` until `ended` or `refused`.

    `runner` is None between runs. `told` gives each `Progress`, `Notice` and `PointEnded`.
    A real cell that is under pressure is logged on into the run's folder, until the next run or its venting.
    """

    told = pyqtSignal(object)
    ended = pyqtSignal(object)
    refused = pyqtSignal(str)
    changed = pyqtSignal()

    def __init__(self, app: Application) -> None:
        super().__init__()
        self._app = app
        self.runner: Runner | None = None
        self.is_ending = False
        self._usual_speed, self._speed = 1.0, math.inf
        self._logger: tuple[threading.Thread, threading.Event] | None = None
        app.stopped.connect(self._stop)

    def start(self, plan: Plan, folder: Path) -> None:
        self._launch(lambda rig, **options: Runner(plan, rig, folder, **options), plan)

    def resume(self, folder: Path) -> None:
        self._launch(lambda rig, **options: Runner.resuming(folder, rig, **options), None)

    def set_speed(self, speed: float) -> None:
        """Choose how fast a virtual rig's time passes during runs."""
        self._speed = speed
        self._pace(speed)

    def _pace(self, speed: float) -> None:
        if self.runner is not None and (virtual := self._app.connection.virtual):
            virtual.clock.fastest = speed

    def toggle_pause(self) -> None:
        if (runner := self.runner) is not None:
            # The runner notes it on the disk, which may be slow.
            act = runner.resume if runner.paused else runner.pause
            run_job(lambda _: act(), failed=self._app.tell).ended.connect(self.changed)

    def skip(self) -> None:
        if self.runner is not None:
            self.runner.skip()

    def abort(self) -> None:
        if self.runner is not None:
            self._end("aborted by the operator")
            self._app.connection.stop_pumps()

    def _stop(self) -> None:
        self._end("stopped by the operator")

    def _end(self, reason: str) -> None:
        if self.runner is not None:
            self.runner.control.abort(reason)
            self.is_ending = True
            self.changed.emit()

    def _launch(self, make: Callable[..., Runner], new_plan: Plan | None) -> None:
        connection = self._app.connection
        supervisor, virtual = connection.supervisor, connection.virtual
        assert supervisor is not None and self.runner is None
        jobs: list[Job] = []

        def listen(event: RunEvent) -> None:
            # Nothing that goes wrong with showing a run may end it.
            with contextlib.suppress(Cancelled, PendropError):
                # Live shows the camera by itself, and a queue of pictures would only take memory.
                if isinstance(event, Progress | Notice | PointEnded):
                    jobs[0].deliver(event)
                is_growing = isinstance(event, Progress) and kind_of(event.stage) == GROWING
                if is_growing and (needle := Run(runner.folder).points()[-1].needle):
                    jobs[0].deliver(needle.name)

        def work(job: Job) -> Ended:
            jobs.append(job)
            self._end_logging()
            if virtual and new_plan:
                supervisor.stop()
                with supervisor.allowing("fall"), virtual.clock.standing():
                    virtual.load(new_plan)
            job.deliver(new_plan.method() if new_plan else results.current_method(Run(runner.folder)))
            ended = runner.run()
            if not virtual and needs_watch(supervisor):
                arguments = supervisor, ended.folder, (released := threading.Event()), ended
                logger = threading.Thread(
                    target=log_until_released, args=arguments, name="watch", daemon=True
                )
                self._logger = logger, released
                logger.start()
            return ended

        path = connection.path
        runner = make(
            supervisor.rig,
            listener=listen,
            supervisor=supervisor,
            simulated=virtual is not None,
            files={"rig": path} if path else {},
            details={"rig": str(path.resolve())} if path else {},
        )
        self.runner, self.is_ending = runner, False
        self._usual_speed = virtual.clock.fastest if virtual else 1.0
        self._pace(self._speed)
        connection.occupy("a run")
        job = connection.work(work)
        job.delivered.connect(self._pass_on)
        job.succeeded.connect(lambda ended: (self._release(), self.ended.emit(ended)))
        job.failed.connect(lambda error: (self._release(), self.refused.emit(error)))
        self.changed.emit()

    def _end_logging(self) -> None:
        if self._logger is not None:
            logger, released = self._logger
            released.set()
            logger.join()

    def _pass_on(self, events: list[Progress | Notice | PointEnded | Method | str]) -> None:
        for event in events:
            if isinstance(event, Method):
                if self.runner is not None:
                    self._app.run_kind_changed.emit(self.runner.plan.kind)
                self._app.run_method_changed.emit(event)
            elif isinstance(event, str):
                self._app.needle_fitted.emit(event)
            else:
                self.told.emit(event)

    def _release(self) -> None:
        self._pace(self._usual_speed)
        if self._app.connection.virtual and (supervisor := self._app.connection.supervisor):
            # It polls less often while time runs fast.
            supervisor.configure(supervisor.safety, valve_open=supervisor.valve_open)
        self.runner, self.is_ending = None, False
        self._app.run_method_changed.emit(None)
        self._app.connection.occupy("")
        self.changed.emit()
