"""Opening a rig for a command, and the operator at a terminal."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ... import instrument
from ...core import InputError
from ...core.messages import prefixed
from ...core.units import Dimension
from ...experiment.safety.stop_requests import stop_through_owners
from ...instrument import InstrumentError, Rig, RigFile, read_rig_file
from ...instrument.example_rigs import example_rig
from ...instrument.rescue_pumps import salvage_pumps
from ...instrument.rig import explain
from ..output import tell


class TerminalOperator:
    """Puts the questions of manual instruments on standard error, and reads standard input."""

    def ask(self, question: str, dimension: Dimension) -> str:
        tell(question)
        try:
            return input()
        except EOFError:
            raise InstrumentError(f"nobody is there to answer: {question}") from None

    def instruct(self, instruction: str) -> None:
        tell(f"{instruction}, then press Enter")
        try:
            input()
        except EOFError:
            raise InstrumentError(f"nobody is there to do this: {instruction}") from None

    def alert(self, message: str) -> None:
        tell(message)


@contextlib.contextmanager
def opened_rig(path: Path | None, *, simulate: bool, traffic: Path | None) -> Iterator[Rig]:
    with contextlib.ExitStack() as stack:
        file = read_rig_file(_chosen(path, simulate))
        rig = Rig(_emulated(file, stack) if simulate else file, operator=TerminalOperator())
        _log_traffic(rig, traffic, stack)
        yield stack.enter_context(rig)


def stop_pumps(path: Path | None, *, simulate: bool, traffic: Path | None) -> bool:
    """Return whether every pump is known to stand."""
    path, doubts = _chosen(path, simulate), []
    try:
        file = read_rig_file(path)
    except InputError as error:
        file, doubts = salvage_pumps(path)
        if not file.instruments:
            raise InputError(prefixed("", error, "\nno pump was found to stop: stop them by hand")) from None
        tell(f"warning: {error}")
    with contextlib.ExitStack() as stack:
        pumps, unusable = _only_pumps(_emulated(file, stack) if simulate else file)
        # Not exclusive, so that a stop gets through while a monitor has the port, where the system allows.
        rig = Rig(pumps, exclusive=False)
        try:
            _log_traffic(rig, traffic, stack)
        except InputError as error:
            tell(f"warning: {error}")
        stack.callback(rig.close, within=2.0)
        results, owner_alarmed = stop_through_owners(rig)
        results |= unusable
        for name, pump in rig.instruments.items():
            if pump.needs_operator:
                results[name] = "is worked by hand: stop it yourself"
        for name, problem in results.items():
            print(f"{name}: {problem or 'stopped'}", flush=True)
        if owner_alarmed:
            tell("the pendrop that has this rig raised an alarm, which ends any run: it can be resumed")
        for name, pump in rig.instruments.items():
            if isinstance(pump, instrument.SerialInstrument) and pump.port.held_elsewhere:
                tell(f"warning: another program holds {pump.port.name}, and may start {name} again")
    for doubt in doubts:
        tell(doubt)
    if not results:
        tell(f"{path} has no pumps")
    return not doubts and not any(results.values())


def _only_pumps(file: RigFile) -> tuple[RigFile, dict[str, str | None]]:
    """Return a rig of the pumps alone, and the error of each whose driver cannot even be made."""
    pumps, unusable = {}, {}
    for name, entry in file.instruments.items():
        if issubclass(entry.kind, instrument.Pump):
            try:
                entry.kind(name, entry.settings)
                pumps[name] = entry
            except Exception as error:
                unusable[name] = explain(name, error)
    return replace(file, instruments=pumps, roles={}), unusable


def _chosen(path: Path | None, simulate: bool) -> Path:
    if path is None and not simulate:
        raise InputError(
            "give the rig file, or --simulate to try the example; `pendrop rig example` prints one"
        )
    return path or example_rig()


def _emulated(file: RigFile, stack: contextlib.ExitStack) -> RigFile:
    from ...simulator import EmulatedRig

    tell("simulated: these are emulators, not your instruments")
    return stack.enter_context(EmulatedRig(file)).file


def _log_traffic(rig: Rig, path: Path | None, stack: contextlib.ExitStack) -> None:
    if path is None:
        return
    try:
        log = stack.enter_context(path.open("ab", buffering=0))
    except OSError as error:
        raise InputError(f"--traffic: cannot write {path}: {error.strerror}") from None
    rig.traffic.listeners.append(lambda entry: log.write(f"{entry}\n".encode()))
