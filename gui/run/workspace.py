"""The Run workspace: it shows a dry run, then the run that goes on, then the run as it is stored."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...core import PendropError
from ...core.dates import duration_words
from ...core.messages import prefixed
from ...experiment.live.recording import dated_path
from ...experiment.planning.dry_run import DryRun, dry_run
from ...experiment.running.events import Ended, Notice, PointEnded, Progress
from ...experiment.store import Run
from ..analyse.publishing import ask_description
from ..application import Application
from ..disk import answering
from ..jobs import Job, cancel, run_job
from ..widgets import column, counted, dialogs, row, unfold
from ..workspace import Workspace
from .plan_editor import PlanEditor
from .progress_view import ProgressView
from .running import Running
from .status_card import StatusCard
from .stored import StoredRun, read_stored

_ENDINGS = {"finished": "Finished", "aborted": "Stopped", "failed": "Failed", "unfinished": "Interrupted"}


class RunWorkspace(Workspace):
    """`forecast` is the dry run of the plan in the form. `stored` is the run on show once it has ended."""

    key, title, manual = "run", "Run", "gui.md#run"

    def __init__(self, app: Application) -> None:
        super().__init__(app)
        self.forecast: DryRun | None = None
        self.stored: StoredRun | None = None
        self._progress: Progress | None = None
        self._refusal, self._ending = "", ""
        self._checking: Job | None = None
        self._reading: Job | None = None
        self._checked: tuple = ()
        self._started: Path | None = None
        self._is_compact = False
        self.running = Running(app)
        self.editor, self.card, self.view = PlanEditor(app), StatusCard(self._stored_runs), ProgressView(app)
        self.setLayout(row(self.editor, (column(self.card, (self.view, 1)), 1)))
        card = self.card
        for each, act in (
            (card.start, self._start),
            (card.virtual, app.connection.connect_virtual),
            (card.pause, self.running.toggle_pause),
            (card.skip, self.running.skip),
            (card.abort, self._ask_to_abort),
            (card.resume, self._resume),
            (card.report, self._open_report),
            (card.analyse, lambda: app.show("analyse", [self.stored.run.folder] if self.stored else [])),
            (card.again, self._plan_anew),
            (card.samples, self._describe),
        ):
            each.clicked.connect(lambda _, act=act: act())
        card.speed.changed.connect(lambda: self.running.set_speed(card.speed.value()))
        self.editor.changed.connect(self._plan_anew)
        app.connection.changed.connect(self._rig_changed)
        self.running.changed.connect(self._refresh)
        self.running.told.connect(self._follow)
        self.running.ended.connect(self._ended)
        self.running.refused.connect(self._refused)
        self._refresh()

    def activated(self) -> None:
        if self.stored is not None and self.running.runner is None:
            # Analyse may have reprocessed it.
            self._show_stored(self.stored.run.folder, self._ending)
        self._rig_changed()

    def fit(self, is_compact: bool) -> None:
        self._is_compact = is_compact
        self.editor.setFixedWidth(350 if is_compact else 390)
        self.view.fit(is_compact)
        self._refresh()

    def ask_to_open(self) -> None:
        if self.running.runner is None:
            self.editor.browse()
        else:
            super().ask_to_open()

    def use_record(self, role: str, path: Path) -> bool:
        if self.running.runner is not None:
            return False
        field = self.editor.form.fields[f"calibrations.{role}"]
        field.enter(str(path))
        unfold(field)
        return True

    def open_paths(self, paths: list[Path]) -> None:
        if self.running.runner is not None:
            self.app.tell("A run is going on: end it first")
        elif paths[0].is_dir():
            self._show_stored(paths[0])
        else:
            self.editor.open(paths[0])

    def unfinished(self) -> str:
        if self.running.runner is not None:
            return "A run is going on. What it has measured is kept, and it can be resumed."
        return "The plan has changes that are not saved." if self.editor.modified else ""

    def _plan_anew(self) -> None:
        if self.running.runner is None:
            cancel(self._reading)
            self.stored, self._refusal, self._checked, self._started = None, "", (), None
            self.view.show_results({})
            self.view.log.clear()
            self._rig_changed()

    def _rig_changed(self) -> None:
        """Make the dry run again, if what it rests on has changed."""
        plan, rig = self.editor.plan, self.app.connection.rig
        is_planning = self.running.runner is None and self.stored is None and not self._is_reading
        if is_planning and self.isVisible() and (plan, rig) != self._checked:
            self._checked, self.forecast = (plan, rig), None
            self.view.expect(plan.steps if plan else ())
            cancel(self._checking)
            if plan is not None and rig is not None:
                self._checking = run_job(
                    lambda _: dry_run(plan, rig.file), self._take_forecast, self._refused
                )
        self._refresh()

    def _take_forecast(self, forecast: DryRun) -> None:
        self.forecast = forecast
        self.view.expect(self.view.steps, forecast.forecasts)
        self._refresh()

    def _is_rig_free(self) -> bool:
        connection = self.app.connection
        if busy := connection.occupied or connection.handled:
            self._refused(f"the rig is busy ({busy.lower()}): end that first")
        elif connection.supervisor is not None and connection.supervisor.alarms:
            self._refused("acknowledge the alarm first")
        else:
            return connection.rig is not None
        return False

    def _start(self) -> None:
        self.editor.recheck()
        plan = self.editor.plan
        if plan is None or not self.card.folder.validate() or not self._is_rig_free():
            return
        folder = self.card.folder.value() or self.app.data_folder
        if not answering([folder]):
            self._refused(f"the drive of {folder} does not answer: check it, or save the run elsewhere")
            return
        if folder == self.app.data_folder or (folder.is_dir() and any(folder.iterdir())):
            folder = dated_path(folder, "run")
        self._progress, self._refusal = None, ""
        self.view.log.clear()
        self._started = folder = folder.resolve()
        self.running.start(plan, folder)

    def _resume(self) -> None:
        stored, connection = self.stored, self.app.connection
        if stored is None or connection.occupied or connection.handled:
            self._is_rig_free()
        elif stored.run.simulated and (connection.virtual or connection.rig is None):
            # A new virtual rig takes up the run's last state, and its time.
            connection.connect_virtual(resuming=stored.run, fastest=20.0, then=self._carry_on)
        elif self._is_rig_free():
            self._carry_on()

    def _carry_on(self) -> None:
        if self.stored is not None:
            cancel(self._reading)
            self._progress, self._refusal = None, ""
            try:
                self.running.resume(self.stored.run.folder)
            except PendropError as error:
                self._refused(str(error))

    def _describe(self) -> None:
        if self.stored is not None:
            ask_description(self, self.app, self.stored.run.folder)

    def _ask_to_abort(self) -> None:
        text = "Aborting stops the pumps. What was measured is kept, and the run can be resumed."
        dialogs.ask(self, "Abort the run?", text, {"Abort": self.running.abort})

    def _follow(self, event: Progress | Notice | PointEnded) -> None:
        rig, runner = self.app.connection.rig, self.running.runner
        if isinstance(event, Notice):
            self.view.log.add(event.time, event.level, event.message)
        elif isinstance(event, PointEnded):
            self.view.show_results(self.view.results | {event.step.number: event.result})
        elif rig is not None and runner is not None:
            if self._progress is None:
                self.app.preferences.remember("run", runner.folder)
            if self._progress is None or self._progress.step != event.step:
                self.view.show_results(self.view.results, event.step.number)
            self._progress = event
            self.view.log.add(rig.clock.now(), "info", f"point {event.step.number}: {event.stage}")
        self._refresh()

    def _ended(self, ended: Ended) -> None:
        if ended.status == "failed" and not self.app.connection.has_alarmed(ended.message):
            self.app.alarms.add(prefixed("The run has failed: ", ended.message))
        self.app.connection.report_doubts(list(ended.unstopped))
        self.app.tell(f"{_ENDINGS[ended.status]}: {ended.folder}")
        self._show_stored(ended.folder, "" if ended.status == "finished" else ended.message)

    def _refused(self, error: str) -> None:
        self._refusal = error
        self._refresh()

    def _stored_runs(self) -> dict[str, Callable[[], object]]:
        recent = self.app.preferences.recent("run")
        start = recent[0].parent if recent else None
        browse = partial(dialogs.open_folder, self, "Open a run", self._show_stored, start=start)
        return {"Browse…": browse, **{str(path): partial(self._show_stored, path) for path in recent}}

    def _show_stored(self, folder: Path, ending: str = "") -> None:
        def take(stored: StoredRun | None) -> None:
            if stored is None:
                self.app.show("analyse", [folder])
                return
            self.stored, self._ending, self._refusal = stored, ending, ""
            self.app.preferences.remember("run", stored.run.folder)
            self.view.expect(stored.steps)
            self.view.show_results(stored.results)
            self.view.log.clear()
            for event in stored.events:
                self.view.log.add(event.time, event.level, event.message)
            self._refresh()

        if self.running.runner is None:
            cancel(self._checking, self._reading)
            self._checked = ()
            self._reading = run_job(lambda _: read_stored(folder), take, self._refused)
            self._reading.ended.connect(self._rig_changed)
            self._refresh()

    @property
    def _is_reading(self) -> bool:
        return self._reading is not None and self._reading.running and not self._reading.cancelled.is_set()

    def _open_report(self) -> None:
        def write(_: Job) -> Path:
            from ...experiment.report import write_report

            # Always anew: the one in the folder may be of another analysis.
            return write_report(Run(folder))

        if self.stored is not None:
            folder = self.stored.run.folder
            self.app.tell("Writing the report…")
            run_job(write, self.app.browse, self._refused)

    def _refresh(self) -> None:
        self.editor.lock(self.running.runner is not None)
        stored = self.stored if self.running.runner is None else None
        is_virtual = self.app.connection.virtual is not None
        self.setProperty("simulated", is_virtual if stored is None else stored.run.simulated)
        # Beside a run of another plan, the form would mislead. A small window has no room for it beside any.
        is_own = self.stored is None or self.stored.run.folder == self._started
        is_planning = self.stored is None and self.running.runner is None
        self.editor.setVisible(is_planning if self._is_compact else is_own)
        if self.running.runner is not None:
            self._show_running()
        elif self._is_reading:
            self.card.offer()
            self.card.say("Reading the run…")
        elif self.stored is not None:
            self._show_ended(self.stored)
        else:
            self._show_planning()

    def _show_running(self) -> None:
        card, runner, progress = self.card, self.running.runner, self._progress
        assert runner is not None
        controls = card.pause, card.skip, card.abort
        card.offer(*controls, card.bar, *([card.speed] if self.app.connection.virtual else []))
        card.pause.setText("Go on" if runner.paused else "Pause")
        for each in controls:
            each.setEnabled(not self.running.is_ending)
        card.bar.setRange(0, progress.steps if progress else 0)
        card.bar.setValue(len(self.view.results))
        if self.running.is_ending:
            card.say("Stopping…", "The pumps are told to stop, and the run is being closed.")
        elif progress is None:
            card.say("Starting…", "Checking the instruments")
        else:
            paused = ", paused" if runner.paused else ""
            place = f"Point {progress.step.number} of {progress.steps}{paused}"
            card.say(place, f"{progress.stage}. About {duration_words(progress.remaining)} to go.")

    def _show_ended(self, stored: StoredRun) -> None:
        card, can_resume = self.card, stored.status != "finished"
        card.offer(
            card.again, card.samples, card.analyse, card.report, *([card.resume] if can_resume else [])
        )
        can_run = stored.run.simulated or self.app.connection.rig is not None
        card.resume.setEnabled(can_run and self.app.connection.state != "connecting")
        lost = sum(result.status in ("failed", "skipped") for result in stored.results.values())
        count = f"{len(stored.results) - lost} of {counted(len(stored.steps), 'point')}"
        problems = (
            self._ending,
            self._refusal,
            "Connect the rig to resume it" if can_resume and not can_run else "",
        )
        headline = f"{_ENDINGS[stored.status]}: {count}" + (", simulated" if stored.run.simulated else "")
        card.say(headline, f"{stored.run.title}, in {stored.run.folder}", problems)

    def _show_planning(self) -> None:
        card, forecast, connection = self.card, self.forecast, self.app.connection
        is_absent = connection.state == "disconnected"
        extra = [card.virtual] if is_absent else [card.speed] if connection.virtual else []
        card.offer(card.start, card.folder_row, *extra)
        card.start.setEnabled(
            bool(connection.rig and self.editor.plan and not (forecast and forecast.errors))
        )
        card.folder.edit.setPlaceholderText(f"a new folder in {self.app.data_folder}")
        refusal = (self._refusal,)
        if self.editor.plan is None:
            card.say("The plan has mistakes", "Correct what is marked in the form.", refusal)
        elif connection.rig is None:
            card.say(
                "No rig is connected", "Connect one to check the plan against it, and to run it.", refusal
            )
        elif forecast is None:
            card.say("Checking the plan…", "", refusal)
        elif forecast.errors:
            card.say("The plan cannot run on this rig", "Found by the dry run:", (*refusal, *forecast.errors))
        else:
            count = counted(len(forecast.forecasts), "point")
            detail = f"Dry run: {count}, in about {duration_words(forecast.duration)}."
            if not self.editor.plan.calibrations:
                detail += " The plan names no calibration record."
            role = "error" if self._refusal else "warning"
            card.say(
                "Not started" if self._refusal else "Ready to start",
                detail,
                (*refusal, *forecast.warnings),
                role,
            )
