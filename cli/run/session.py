"""A run at a terminal: its rig, its signals, and what the operator types."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

from ...core import InputError
from ...core.settings import read_toml
from ...experiment import Ended, Plan, Prompt, Prompter, Runner, dry_run, read_plan, results
from ...experiment.planning.dry_run import DryRun
from ...experiment.running.events import RunEvent, Watching
from ...experiment.running.plan_steps import points_by_step
from ...experiment.safety.process_end import ENDING_SIGNALS
from ...experiment.store import Run
from ...instrument import Rig, RigFile, read_rig_file, rig_file
from ...simulator.stepped_clock import SteppedClock
from ...simulator.virtual_rig import RIG_FILE, VirtualRig, never_stall, rehearsal
from .display import RELEASING, Narrator, telling_aside

# Ctrl-Z, or using the terminal from the background, would suspend the supervisor and leave the pumps running.
_SUSPENDING = ("SIGTSTP", "SIGTTIN", "SIGTTOU")


@dataclass(frozen=True)
class Job:
    """What the command line asks for, read and checked."""

    plan: Plan
    plan_path: Path
    rig: RigFile
    rig_path: Path
    simulate: bool
    folder: Path
    resumed: Run | None = None

    @classmethod
    def new(cls, plan: Path, rig: Path | None, simulate: bool, folder: Path | None) -> Self:
        rig = rig or RIG_FILE
        checked = rehearsal(read_plan(plan)) if simulate else read_plan(plan)
        return cls(checked, plan, read_rig_file(rig), rig, simulate, folder or Path())

    @classmethod
    def stored(cls, folder: Path, rig: Path | None, simulate: bool) -> Self:
        run = Run(folder)
        if simulate and not run.simulated:
            raise InputError(f"{folder} was measured on a real rig: leave out --simulate")
        if not rig and "rig" not in run.files and not run.simulated:
            raise InputError(f"{folder} holds no rig file: give it with --rig")
        plan, path = run.file("plan"), rig or (run.file("rig") if "rig" in run.files else RIG_FILE)
        content = read_toml(path, version=rig_file.VERSION)
        if content.pop("version") == 1 and run.simulated and not rig:
            never_stall(content)
        # The paths in the run's copy start from where the original was.
        file = rig_file.check_rig(content, source=rig or run.details.get("rig", path))
        return cls(read_plan(plan), plan, file, path, run.simulated, folder, run)

    def dry_run(self) -> DryRun:
        return dry_run(self.plan, self.rig, self.resumed and results.current_method(self.resumed))

    def is_whole(self) -> bool:
        """Tell whether the latest try at each step has its result, and no leak test has failed."""
        run = Run(self.folder)
        latest = {point.number: point.status for point in points_by_step(run).values()}
        found = [point for point in results.analyse(run).points if point.number in latest]
        verdicts = [point.leak.verdict for point in found if point.leak]
        return "failed" not in (*latest.values(), *(point.status for point in found), *verdicts)


def is_at_terminal() -> bool:
    """Tell whether someone has typed this command, and can both read what is told and type an answer."""
    if not all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr)):
        return False
    if sys.platform == "win32":
        return sys.stdout is not None and sys.stdout.isatty()
    # A shell makes a typed command the leader of the terminal's job. A script's commands are not.
    with contextlib.suppress(OSError):
        if os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp():
            return os.getpgrp() == os.getpid()
    return True


def carry_out(job: Job, *, watch: bool = False) -> Ended:
    if errors := job.dry_run().errors:
        raise InputError("\n".join(errors))
    with contextlib.ExitStack() as stack:
        tell = stack.enter_context(telling_aside())
        prompter, narrator = Prompter(partial(_show, tell), tell), Narrator(tell, brief=job.simulate)
        if job.simulate:
            virtual = stack.enter_context(VirtualRig(job.plan, resuming=job.resumed, file=job.rig))
            tell(f"SIMULATED: a virtual rig behind the real drivers. Its truth is {virtual.source}.")
            virtual.on_task = lambda task, answer: tell(
                f"  >>> {task} [virtual operator: {answer or 'done'}]"
            )
            rig = virtual.rig
        else:
            rig = stack.enter_context(Rig(job.rig, operator=prompter))

        def listen(event: RunEvent) -> None:
            if isinstance(event, Watching) and isinstance(rig.clock, SteppedClock):
                rig.clock.fastest = 1.0  # Or else a watch would log years.
            narrator(event)

        options: dict[str, Any] = {
            "listener": listen,
            "simulated": job.simulate,
            "watch": watch,
            "files": {"plan": job.plan_path, "rig": job.rig_path},
            "details": {} if job.rig_path == RIG_FILE else {"rig": str(job.rig_path.resolve())},
        }
        if job.resumed:
            runner = Runner.resuming(job.folder, rig, **options)
        else:
            runner = Runner(job.plan, rig, job.folder, **options)
        if watch or not job.simulate:
            threading.Thread(
                target=_listen, args=(runner, prompter, tell), name="keyboard", daemon=True
            ).start()
        return _run_until_ended(runner, tell)


def _run_until_ended(runner: Runner, tell: Callable[[str], None]) -> Ended:
    """Run in another thread, so that a signal never breaks into an exchange with an instrument."""
    outcome = Future[Ended]()

    def work() -> None:
        try:
            outcome.set_result(runner.run())
        except BaseException as error:
            outcome.set_exception(error)

    worker, handled = threading.Thread(target=work, name="run", daemon=True), 0
    with _catching_signals() as caught:
        worker.start()
        while worker.is_alive():
            worker.join(0.05)
            if handled == len(caught):
                continue
            name, handled = caught[handled], handled + 1
            if handled >= 3:
                raise KeyboardInterrupt
            # Whoever sends any other signal wants the program gone.
            if name != "SIGINT" or handled > 1 or runner.watching:
                runner.release()
            if handled == 1 and not runner.watching:
                runner.abort(f"stopped by {'Ctrl-C' if name == 'SIGINT' else name}")
                tell("the pumps were told to stop; closing the run (Ctrl-C twice more leaves at once)")
    return outcome.result()


@contextlib.contextmanager
def _catching_signals() -> Iterator[list[str]]:
    caught: list[str] = []
    with contextlib.ExitStack() as stack:
        for name in (
            ENDING_SIGNALS + _SUSPENDING if threading.current_thread() is threading.main_thread() else ()
        ):
            # Under nohup a hang-up is ignored, and stays so.
            if (number := getattr(signal, name, None)) and signal.getsignal(number) != signal.SIG_IGN:
                handler = signal.SIG_IGN if name in _SUSPENDING else lambda *_, name=name: caught.append(name)
                stack.callback(signal.signal, number, signal.signal(number, handler))
        yield caught


def _show(tell: Callable[[str], None], prompt: Prompt) -> None:
    tell(f"\a>>> {prompt.text}" + ("" if prompt.dimension else ", then press Enter"))


def _listen(runner: Runner, prompter: Prompter, tell: Callable[[str], None]) -> None:
    """Give each typed line to the prompt that waits, or else take it as a command."""

    def leave() -> None:
        if runner.watching:
            runner.release()
        else:
            runner.abort()

    commands = {"p": runner.pause, "r": runner.resume, "s": runner.skip, "q": leave}
    commands |= {"pause": runner.pause, "resume": runner.resume, "skip": runner.skip, "quit": leave}
    is_typed = sys.stdin is not None and sys.stdin.isatty()
    for line in _lines():
        command = commands.get(line.strip().casefold())
        if runner.watching and command is not leave:
            tell(RELEASING)
        elif command:
            command()
        elif prompt := prompter.next_prompt(wait=not is_typed):
            prompt.answer(line.strip())
        elif line.strip():
            tell("type p to pause, r to resume, s to skip this point or q to quit, then Enter")
    while prompt := prompter.next_prompt(wait=True):
        prompt.decline("nobody is there, since the input is closed")


def _lines() -> Iterator[str]:
    """Yield the lines of standard input. Its buffer's lock, held by a daemon thread, would spoil the exit."""
    with (
        contextlib.suppress(OSError, ValueError, AttributeError),
        open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as stream,
    ):
        yield from (line.decode(sys.stdin.encoding or "utf-8", "replace") for line in stream)
