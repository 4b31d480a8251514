"""Carrying out a plan from its checks to its report, and ending in the safe state whatever happens."""

import contextlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from ...core import InputError, PendropError
from ...core.errors import own_fault
from ...core.messages import as_message, kind_of, prefixed, worded
from ...instrument import InstrumentError, Rig
from .. import results
from ..method import day
from ..planning.bounds import hold_to, stated_bounds
from ..planning.dry_run import DryRun, StepEstimate, dry_run
from ..planning.plan import Plan
from ..planning.plan_file import read_plan, write_plan
from ..planning.pump_limits import remember_limits
from ..results.run_engine import RunEngine
from ..safety.awake import staying_awake
from ..safety.control import AbortedError, AlarmError, Control
from ..safety.hazards import Alarm
from ..safety.ownership import ports_of
from ..safety.supervisor import Supervisor
from ..store import Run, StorageError
from ..store.records import Level
from ..store.writer import RunWriter, create_run, resume_run
from ..telling.outlets import telling
from .cell_sensors import CellSensors
from .diagnostics import LEVELS, keeping_log, log, log_traffic
from .equilibration import Equilibrator
from .events import MEASURING, Asking, Ended, Notice, Progress, RunEvent, Stream, Watching
from .plan_steps import PlanSteps
from .pressure import Pressuriser
from .procedures import RunBench
from .prompts import Prompter
from .recorder import Recorder
from .watch import keep_watch, needs_watch

# Seconds between further tries to stop a pump that did not confirm it: ten minutes in all.
_STOP_PAUSES = (5.0, 10.0, 15.0, 30.0, 60.0, 120.0, 120.0, 240.0)


class Runner:
    """One run of a plan on a rig. `run` blocks; the other calls are for any other thread.

    Args:
        plan: A `Plan`, or the path of its file.
        rig: The instruments. Prompts go to its operator.
        folder: A new or empty folder for the run.
        listener: Is given each event, in the thread that caused it, and must return at once. Its faults end
            no run.
        supervisor: One that is already watching the rig. It is used, and left watching.
        simulated: Marks the run as made on the virtual rig.
        files: Files to copy into the run beside the plan, by name.
        details: JSON values to keep in the run.
        report: Whether to write the report at the end.
        watch: Whether a cell that is under pressure when the run ends is watched and logged, until it is
            vented or `release` is called.

    Raises:
        InputError: The plan's file cannot be read, or has mistakes.
    """

    def __init__(
        self,
        plan: Plan | Path | str,
        rig: Rig,
        folder: Path | str,
        *,
        listener: Callable[[RunEvent], object] = lambda _: None,
        supervisor: Supervisor | None = None,
        simulated: bool = False,
        files: Mapping[str, Path | str] | None = None,
        details: Mapping[str, Any] | None = None,
        report: bool = True,
        watch: bool = False,
    ) -> None:
        self.plan = plan if isinstance(plan, Plan) else read_plan(plan)
        self.rig, self.folder = rig, Path(folder)
        self.control = Control(rig.clock)
        self._files = {**({} if isinstance(plan, Plan) else {"plan": plan}), **(files or {})}
        self._details, self._simulated, self._writes_report = details, simulated, report
        self._events, self._is_resumed = Stream(self._excuse_listener), False
        self.subscribe(listener)
        self._was_finished = False
        self._given_supervisor = supervisor
        self._supervisor: Supervisor | None = None
        self._run: RunWriter | None = None
        self._equilibrator: Equilibrator | None = None
        self._plan_steps: PlanSteps | None = None
        self._aborted, self._has_listener_failed = threading.Event(), False
        self._doubts: list[str] = []
        self._left: list[StepEstimate] = []
        self._step_began, self._pace = 0.0, (0.0, 0.0)
        self._measuring_since: float | None = None
        self._started, self._released = threading.Lock(), threading.Event()
        self._unguarded, self._is_watching = "", False
        if not watch:
            self._released.set()

    @classmethod
    def resuming(cls, folder: Path | str, rig: Rig, *, simulated: bool = False, **options: Any) -> Self:
        """Return the runner that carries on a stored run, by the run's own copy of its plan.

        Args:
            folder: The run's folder.
            rig: The instruments.
            simulated: Whether this is the virtual rig.
            options: The other keywords of `Runner`.

        Raises:
            InputError: The folder holds no run, or a real run would go on with the virtual rig, or the
                reverse.
        """
        stored = Run(folder)
        if stored.simulated != simulated:
            made, asked = ("the virtual", "a real") if stored.simulated else ("a real", "the virtual")
            raise InputError(f"{folder} was measured on {made} rig, and cannot go on with {asked} one")
        runner = cls(stored.file("plan"), rig, stored.folder, simulated=simulated, **options)
        runner._is_resumed = True
        return runner

    @property
    def paused(self) -> bool:
        """Whether the run is paused."""
        return self.control.paused

    @property
    def watching(self) -> bool:
        """Whether the run has ended, and its cell is watched until `release`."""
        return self._is_watching

    def subscribe(self, listener: Callable[[RunEvent], object]) -> None:
        """Add another listener, which gets each event from now on.

        Args:
            listener: Like that of `Runner`.
        """
        self._events.subscribers.append(listener)

    def pause(self) -> None:
        """Hold the present set points, and start nothing new. The supervisor keeps watching."""
        self.control.pause()
        self._notice("paused")

    def resume(self) -> None:
        """Go on after `pause`."""
        self.control.resume()
        self._notice("going on")

    def skip(self) -> None:
        """Give up the present point, keeping the drops that it has."""
        self.control.skip()

    def abort(self, reason: str = "stopped by the operator") -> None:
        """Stop the pumps from this thread, even if the run's own is stuck, and end the run.

        Args:
            reason: Why, which the run's log keeps.
        """
        self.control.abort(reason)
        self._aborted.set()
        if supervisor := self._supervisor:
            supervisor.stop()

    def release(self) -> None:
        """End the watch that follows the run, or do without it if it has not begun."""
        self._released.set()

    def run(self) -> Ended:
        """Carry out the plan, and return how the run ended.

        The errors below come before anything is stored or moved. A later failure is returned, and not raised.
        `KeyboardInterrupt` and `SystemExit` are raised again once the run is closed, to end a script too.

        Raises:
            InputError: The plan does not suit the rig, the folder is in use, or this runner has run before.
            InstrumentError: An instrument that the plan needs does not answer, or cannot do its part.
            PendropError: Another process owns the rig or the run, or an alarm stands.
        """
        # The status page and the messages outlast the rest, to hear the last event.
        with contextlib.ExitStack() as outlets:
            return self._run_once(outlets)

    def _run_once(self, outlets: contextlib.ExitStack) -> Ended:
        if not self._started.acquire(blocking=False):
            raise InputError("a runner runs once: make another with Runner.resuming")
        method = results.current_method(Run(self.folder)) if self._is_resumed else None
        forecast = dry_run(self.plan, self.rig.file, method)
        if forecast.errors:
            raise InputError("\n".join(forecast.errors))
        passed_on: BaseException | None = None
        with contextlib.ExitStack() as stack:
            if self._is_resumed:
                # First of all, so that a run that another process owns is left alone, with its rig.
                self._run = stack.enter_context(resume_run(self.folder, now=self.rig.clock.now))
            supervisor = self._supervise(stack)
            serials = self._check_instruments(forecast)
            if self._run:
                self._reopen(self._run)
            run = self._run = self._run or stack.enter_context(self._create())
            stack.enter_context(keeping_log(run.folder, supervisor))
            warn = partial(self._notice, level="warning")
            outlets.enter_context(telling(self._events, run, supervisor, warn, lambda: self.paused))
            recorder = stack.enter_context(Recorder(supervisor, run, self.control, serials, warn))
            try:
                try:
                    if ports_of(self.rig.file):
                        stack.enter_context(staying_awake(warn))
                    self._carry_out(run, supervisor, forecast, serials)
                    supervisor.check()
                    failure = None
                finally:
                    supervisor.stop()
            except BaseException as error:
                log.info("the run ends early", exc_info=error)
                log_traffic(self.rig)
                failure = self.control.failure or error
                is_debugged = not isinstance(error, PendropError) and os.environ.get("PENDROP_DEBUG")
                passed_on = error if is_debugged or not isinstance(error, Exception) else None
                self._stop_heating_up()
            if not (passed_on or self._given_supervisor):
                self._insist(supervisor)
            recorder.flush()
            ended = self._end(run, failure, supervisor)
            if not (passed_on or self._released.is_set()) and needs_watch(supervisor):
                ended = self._watch(run, ended, supervisor)
        self._tell(ended)
        if passed_on:
            raise passed_on
        return ended

    def _supervise(self, stack: contextlib.ExitStack) -> Supervisor:
        safety, valve_open = self.plan.safety, self.plan.pump.valve_open
        if supervisor := self._given_supervisor:
            supervisor.check()
            supervisor.configure(safety, valve_open=valve_open)
        else:
            supervisor = stack.enter_context(Supervisor(self.rig, safety, valve_open=valve_open))
        supervisor.on_alarm.append(self._alarmed)
        stack.callback(supervisor.on_alarm.remove, self._alarmed)
        self._supervisor = supervisor
        stack.callback(setattr, self, "_supervisor", None)
        # An operator that stands in for another names that one as its `person`.
        if isinstance(prompter := getattr(self.rig.operator, "person", self.rig.operator), Prompter):
            stack.callback(vars(prompter).update, called_off=prompter.called_off, timeout=prompter.timeout)
            stack.callback(setattr, prompter, "on_prompt", prompter.on_prompt)
            prompter.on_prompt = lambda prompt: self._tell(Asking(prompt))
            prompter.called_off = lambda: self.control.is_interrupted
            prompter.timeout = self.plan.operator.timeout
        return supervisor

    def _check_instruments(self, forecast: DryRun) -> dict[str, str]:
        """Return the serial numbers, if every instrument that the plan uses answers, and can do its part."""
        file, reports = self.rig.file, self.rig.check()
        remember_limits(file, reports, written=file.limits.max_pressure)
        bounds = {name: [*own, *reports[name].bounds] for name, own in stated_bounds(self.plan, file).items()}
        beyond = hold_to(self.plan, bounds, forecast.volume)
        self._doubts = beyond.warnings
        silent = [f"{name}: {reports[name].error}" for name in bounds if reports[name].error]
        if problems := silent + beyond.errors:
            advice = worded("see `pendrop rig check`", window="press “Test all” in Rig")
            raise InstrumentError("\n".join([*problems, f"nothing was started: {advice}"]))
        return {name: report.identity.serial_number for name, report in reports.items() if report.identity}

    def _create(self) -> RunWriter:
        fluids = " + ".join(filter(None, [self.plan.fluids.ambient, self.plan.fluids.drop]))
        solid = self.plan.contact_angle.solid if self.plan.kind == "contact_angle" else ""
        solid = solid or self.plan.description.solid
        if solid and self._simulated:
            solid = f"a simulated stand-in for {solid}"
        rest = self.plan.description.model_dump(exclude={"solid"}, exclude_defaults=True)
        described = {name: each for name, each in {"solid": solid, "description": rest}.items() if each}
        with tempfile.TemporaryDirectory() as scratch:
            files = dict(self._files)
            if "plan" not in files:
                files["plan"] = Path(scratch, "plan.toml")
                write_plan(self.plan, files["plan"])
            return create_run(
                self.folder,
                self.plan.method(self.rig.file.atmosphere),
                title=self.plan.title or fluids or self.plan.kind.replace("_", " "),
                simulated=self._simulated,
                files=files,
                details={**(self._details or {}), **described},
                now=self.rig.clock.now,
            )

    def _reopen(self, run: RunWriter) -> None:
        self._was_finished = run.status == "finished"
        run.reopen()
        for name, path in self._files.items():
            if name != "plan" and (kept := run.replace_file(name, Path(path), self._details or {})):
                self._notice(f"going on with another {name} file, kept as {kept.as_posix()}")

    def _carry_out(
        self, run: RunWriter, supervisor: Supervisor, forecast: DryRun, serials: Mapping[str, str]
    ) -> None:
        plan, control = self.plan, self.control
        supervisor.check()
        engine = RunEngine(run, results.current_method(run))
        sensors = CellSensors(supervisor, control, engine.records, serials)
        pump = Pressuriser(supervisor, plan.pump, control=control, say=self._notice)
        equilibrator = self._equilibrator = Equilibrator(supervisor, control, sensors, pump, plan.stability)
        warn = partial(self._notice, level="warning")
        bench = RunBench(
            plan, engine, run, supervisor, control, sensors, pump, equilibrator, self._stage, warn
        )
        if pump.is_automatic and (limit := self.rig.file.limits.max_pressure):
            self.rig.pressure_pump.limit_pressure(limit)
        if plan.doses and self.rig.has_automatic("dosing_pump"):
            self.rig.dosing_pump.stop()  # A dose from before a crash may still be under way.
        for doubt in self._doubts:
            warn(doubt)
        for role, record in engine.records.items():
            serial = serials.get(self.rig.file.roles.get(role, ""))
            for caution in record.cautions(serial=serial, on=day(self.rig.clock.now())):
                self._notice(caution, "warning")
        with control.unskippable():
            control.sleep(1.5 * supervisor.interval)  # Until the supervisor has seen every instrument.
        plan_steps = self._plan_steps = PlanSteps(bench, forecast, self._tell)
        self._left = plan_steps.remaining()
        if self._was_finished and not self._left:
            # The cell may have been vented or opened since, so it is not brought to `finish` again.
            self._notice("the run had finished: nothing is left to measure")
            return
        while self._left:
            self._step_began, self._measuring_since = control.now(), None
            plan_steps.visit(self._left[0])
            done = self._left.pop(0)
            # The first step includes heating from who knows where, and a skipped one says nothing.
            if done.step.number > 1 and (taken := control.now() - self._step_began) > plan.stability.window:
                self._pace = self._pace[0] + taken, self._pace[1] + done.duration
        with control.unskippable():
            if plan.finish.pressure:
                pump.go_to(plan.finish.pressure)
            if plan.finish.temperature:
                equilibrator.reach_temperature(plan.finish.temperature)

    def _stop_heating_up(self) -> None:
        try:
            if held := self._equilibrator and self._equilibrator.stop_heating_up():
                self._notice(f"the cell was still heating up, and is held at {held:.1f} K")
        except Exception as error:
            words = "the cell is still heating up, which raises its pressure: "
            self._notice(prefixed(words, error, code="still-heating"), "alarm")

    def _insist(self, supervisor: Supervisor) -> None:
        """Go on stopping what did not confirm it: a cable that was out for a while may be back."""
        if supervisor.unstopped and not self._aborted.is_set():
            self._notice(f"{'; '.join(supervisor.unstopped)}; trying again for 10 min", "alarm")
            for pause in _STOP_PAUSES:
                due = self.rig.clock.now() + pause
                while self.rig.clock.now() < due and not self._aborted.is_set():
                    self.rig.clock.sleep(max(0.5, self.rig.clock.shortest_poll))
                if self._aborted.is_set() or not supervisor.stop():
                    return

    def _end(self, run: RunWriter, failure: BaseException | None, supervisor: Supervisor) -> Ended:
        unstopped = supervisor.unstopped
        if failure is None:
            status, message = "finished", "the run finished"
        elif isinstance(failure, AbortedError | KeyboardInterrupt | SystemExit):
            status, message = "aborted", str(failure) if isinstance(failure, AbortedError) else "interrupted"
        elif isinstance(failure, PendropError | OSError):
            status, message = "failed", str(failure)
        else:
            status, message = "failed", own_fault(failure)
        for problem in unstopped:
            self._notice(problem, "alarm")
        for alarm in supervisor.alarms:
            if not (isinstance(failure, AlarmError) and failure.code == alarm.cause):
                self._record(alarm.message, "alarm")
        log.info("%s: %s", status, message)
        report = None
        with self._excusing_the_report():
            try:
                run.end(status, message)
            except StorageError:
                run.end(status, message)  # The first failure has freed the run's reserve of disk space.
            report = self._report(run)
        return Ended(status, message, run.folder, report, tuple(unstopped))

    def _report(self, run: RunWriter) -> Path | None:
        if not (self._writes_report and run.points()):
            return None
        from ..report import write_report

        results.analyse(run)
        return write_report(run)

    @contextlib.contextmanager
    def _excusing_the_report(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            log.warning("no report was written", exc_info=error)
            warning = prefixed("no report was written: ", error, code="no-report")
            self._tell(Notice(self.rig.clock.now(), "warning", warning))

    def _watch(self, run: RunWriter, ended: Ended, supervisor: Supervisor) -> Ended:
        reading = supervisor.reading("cell_pressure", "pressure")
        self._plan_steps, self._is_watching = None, True
        self._record("the cell is watched until it is vented or released", "info")
        self._tell(Watching(ended, reading.value if reading else None))
        was_alarmed = keep_watch(supervisor, run, self._released)
        self._is_watching = False
        self._notice(
            f"the watch has ended: the cell is {'released' if self._released.is_set() else 'vented'}"
        )
        if was_alarmed:
            with self._excusing_the_report():
                self._report(run)
        return replace(ended, unstopped=tuple(supervisor.unstopped))

    def _alarmed(self, alarm: Alarm) -> None:
        self.control.fail(AlarmError(alarm.message))
        self._tell(Notice(alarm.time, "alarm", alarm.message))

    def _stage(self, stage: str) -> None:
        taken, foreseen = self._pace
        pace = taken / foreseen if foreseen else 1.0
        (present, *later), now = self._left, self.control.now()
        if kind_of(stage) == MEASURING:
            self._measuring_since = now
        left = present.measuring - (now - (self._measuring_since or now))
        if self._measuring_since is None:
            left = max(left, present.duration * pace - (now - self._step_began))
        remaining = max(left, 0.0) + pace * sum(each.duration for each in later)
        self._tell(Progress(self._left[0].step, len(self.plan.steps), stage, remaining))
        log.info("%s: %s", present.step, stage)
        if self._run:
            self._run.event(f"{present.step}: {stage}", point=self._point)
        if (supervisor := self._supervisor) and supervisor.guardian.problem != self._unguarded:
            self._unguarded = supervisor.guardian.problem
            self._notice(self._unguarded, "warning")

    def _notice(self, message: str, level: Level = "info") -> None:
        self._tell(Notice(self.rig.clock.now(), level, as_message(message, "RunEvent")))
        self._record(message, level)

    def _record(self, message: str, level: Level) -> None:
        log.log(LEVELS[level], "%s", message)
        # A full disk shows at the next write of data; it must not hide this message's own cause.
        with contextlib.suppress(PendropError):
            if self._run:
                self._run.event(message, level=level, point=self._point)

    @property
    def _point(self) -> int | None:
        return self._plan_steps.point if self._plan_steps else None

    def _tell(self, event: RunEvent) -> None:
        self._events.publish(event)

    def _excuse_listener(self, error: Exception) -> None:
        # A closed terminal, or one that cannot print γ, is no reason to lose a night's run.
        if not self._has_listener_failed:
            self._has_listener_failed = True
            self._record(f"the run's progress could not be shown ({error!r})", "warning")
