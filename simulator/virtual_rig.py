"""Emulated instruments around a simulated cell. A procedure sees it through the drivers alone."""

import contextlib
import math
import random
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..analysis.substances.fluids import find_fluid, library_of
from ..calibration import load_record
from ..core.closing import Closing
from ..core.units import Dimension
from ..experiment import results
from ..experiment.planning import estimates
from ..experiment.planning.plan import Optics, Plan
from ..experiment.planning.plan_file import DEMO, read_plan
from ..experiment.record_roles import RECORD_KINDS
from ..experiment.store import Run
from ..experiment.store.records import Injection
from ..instrument import InstrumentError, Operator, PressurePump, Rig, RigFile, read_rig_file
from ..instrument.task import Task
from .cell import ROOM, Cell, GasCap, KnownCharge
from .dosing_line import DosingLine, ValveLine
from .emulated_rig import EmulatedRig
from .emulators.mechanisms import Piston, Plunger
from .hands import VirtualHands, period_of
from .needle_drop import DropCamera, NeedleDrop
from .protocol_inprocess import DirectLine
from .solid_drop import SOLID_SOURCE, SolidDrop
from .stepped_clock import SteppedClock
from .truth import TrueState, drop_truth, solubility

RIG_FILE = Path(__file__).with_name("virtual_rig.toml")
_BENCH_PRESSURE, _BOTTLE = 8e6, 5e6
_BENCH_SPEED = 20.0
# Standard deviations of the sensors' noise, in SI.
_PRESSURE_NOISE, _TEMPERATURE_NOISE, _DENSITY_NOISE = 200.0, 0.002, 0.005
_LOW_CYLINDER = 30e-6
_TUBES = ("heavy_density", "light_density")
# A rig file names no models, so a rehearsal has those that are made for pressure.
_STRONG_MODELS = {"new-era": "NE8000", "anton-paar-dma": "4200M"}


class _Emulators(EmulatedRig):
    def _new_cable(self, *, echo: bool) -> Any:
        return DirectLine(echo=echo)


def rehearsal(plan: Plan) -> Plan:
    """Return a plan without what it says of the real camera and site, which the virtual ones are not."""
    records = {role: path for role, path in plan.calibrations.items() if role != "camera"}
    return plan.model_copy(update={"optics": Optics.model_validate({}), "calibrations": records})


def never_stall(content: dict[str, Any]) -> None:
    """Let a rehearsal of pendrop 0.1.0 go on as it began, with syringe pumps of unlimited force."""
    for entry in content.get("instruments", {}).values():
        if entry.get("driver") in ("harvard", "new-era"):
            entry["force"] = "10000 N"


class VirtualRig(Closing):
    """A whole rig, until closed. Give its `rig` to a `Runner`, a `Supervisor` or a `DropMaker`.

    Its own hands change needles, inject and vent, read dials and work manual instruments. Faults are made
    through `cell`, `drop`, `line` (of a dosing valve or a high-pressure dosing pump), `camera`, `emulators`,
    `sensors` and `cables`.

    Args:
        plan: With one, the cell is cold, holds the plan's fluids, and runs as fast as the computer allows.
            Without, it holds CO2 + n-decane at 344.3 K and 8 MPa, ready for a drop, and its clock runs at
            most 20 times too fast.
        operator: A person who confirms each step before the rig's own hands take it. It is kept as `person`.
        resuming: A stored run, whose last state it takes up.
        file: Another rig's file, to rehearse with its instruments, limits and needles.
        fastest: The most times too fast that its clock may run. `clock.fastest` changes it later.
        seed: Makes the noise repeatable.

    Attributes:
        rig: The `Rig` of its emulated instruments.
        source: Where its true densities and tensions come from, in words.
        on_task: Is called with each step of its hands, and any answer.

    Raises:
        InputError: A driver has no emulator, or the plan names an unknown needle.
    """

    def __init__(
        self,
        plan: Plan | None = None,
        *,
        operator: Operator | None = None,
        resuming: Run | None = None,
        file: RigFile | None = None,
        fastest: float | None = None,
        seed: int | None = None,
    ) -> None:
        file = file or read_rig_file(RIG_FILE)
        self._file, self.person, self._random = file, operator, random.Random(seed)
        self.on_task: Callable[[str, str], object] = lambda _task, _answer: None
        self.line: DosingLine | ValveLine | None = None
        self._seed = seed
        self.load(plan, resuming=resuming)
        fastest = fastest or (math.inf if plan or resuming else _BENCH_SPEED)
        start = None if resuming is None else resuming.last_time + 60.0
        self.clock = SteppedClock(start=start, fastest=fastest)
        with contextlib.ExitStack() as stack:
            stack.callback(self.clock.close)
            self._far = stack.enter_context(_Emulators(file, clock=self.clock))
            self.emulators: dict[str, Any] = self._far.emulators
            self.cables: dict[str, Any] = self._far.cables
            self.sensors = self._far.sensors
            self._plunger, self._dosed = Plunger(self.clock), 0.0
            self._hands = VirtualHands(file, self.cell, self.drop, self.clock.sleep)
            self._wire(plan, is_warm=plan is None or resuming is not None)
            self.clock.on_step = self._step
            self.rig = stack.enter_context(Rig(self._far.file, clock=self.clock, operator=self))
            self._stack = stack.pop_all()

    def load(self, plan: Plan | None, *, resuming: Run | None = None) -> None:
        """Put the fluids of another plan into the cell, which keeps its temperature. Stop the pumps first."""
        own = plan or read_plan(resuming.file("plan") if resuming else DEMO)
        method = results.current_method(resuming) if resuming else own.method()
        self._library, self._plan = library_of(method.fluids_file), own
        paths = method.calibrations
        self._tubes = {role: load_record(paths[role], RECORD_KINDS[role]) for role in _TUBES if role in paths}
        old: Cell | None = getattr(self, "cell", None)
        if old:
            temperature, pressure = old.temperature, min(max(old.pressure, 1e5), *own.pressure_list, 1e9)
        elif plan or resuming:
            is_heated = "thermostat" in self._file.roles
            temperature = ROOM if is_heated else own.temperatures[0]
            pressure = min(_BOTTLE, 0.8 * min(own.pressure_list, default=_BOTTLE))
        else:
            temperature, pressure = own.temperatures[0], _BENCH_PRESSURE
        if resuming:
            temperature = _last(resuming, "cell_temperature", "temperature") or temperature
            pressure = _last(resuming, "cell_pressure", "pressure") or pressure
        self.truth = drop_truth(own, method)
        self.source, contents = self.truth.source, GasCap(max(pressure, 101_325.0), temperature)
        if own.kind == "leak_test":
            self.source = "a tight cell of gas over a liquid"
        if own.bubble_point:
            found = solubility(own, self._library)
            self.source, contents = found.source, KnownCharge(found, temperature)
        if old:
            old.contents = contents
            self.drop.knock()
        else:
            self.cell = Cell(contents, temperature)
            needles = self._file.needles
            self.drop = NeedleDrop(None, self.state)
            self.camera = DropCamera(self.drop, self._seed)
            self.needle = "medium" if "medium" in needles else next(iter(needles), "")
        self.show_solid(own.kind == "contact_angle")
        if self.camera.solid is not None:
            self.source += f"; {SOLID_SOURCE}"
        if named := own.operator.fitted_needle or (own.needles[0] if len(own.needles) == 1 else None):
            self.needle = estimates.needle_name(named, self._file)
        if self.needle:
            self.fit_needle(self.needle)
        if resuming and isinstance(contents, KnownCharge):
            for point in resuming.points():
                for injection in resuming.injections(point.number):
                    self._inject(injection)
            if contents.gas:
                contents.settle_at(max(pressure, 0.5e6))

    def state(self) -> TrueState:
        """Return the true densities and tension. They follow the liquid's saturation, which lags."""
        return self.truth.state(self.cell.temperature, self.cell.contents.saturation)

    def show_solid(self, is_shown: bool, volume: float = 0.0) -> None:
        """Put the stand-in for a solid before the needle, with a drop of this volume, or take it away."""
        rules = self._plan.contact_angle
        solid = SolidDrop(
            self.state, lambda: self.cell.pressure, rules.volume + (rules.stroke or rules.volume)
        )
        solid.step(volume)
        self.camera.solid = solid if is_shown else None

    def fit_needle(self, name: str) -> None:
        self.needle = estimates.needle_name(name, self._file)
        self.drop.fit(self._file.needles[self.needle])

    def close(self) -> None:
        self._stack.close()

    def ask(self, question: str, dimension: Dimension) -> str:
        """Return the answer to a question for the operator, with its unit.

        Args:
            question: As a procedure asks it. A `person` answers if there is one, and else its own hands.
            dimension: The kind of quantity that is wanted.

        Raises:
            InstrumentError: Nobody is there who could answer.
        """
        if isinstance(question, Task) and question.kind == "read":
            shown = self._hands.read(question.subject)
            if self.person:
                return self.person.ask(f"{question} (The virtual one shows {shown}.)", dimension)
            self.on_task(question, shown)
            return shown
        if self.person:
            return self.person.ask(question, dimension)
        if not (isinstance(question, Task) and question.kind == "areas"):
            raise InstrumentError(f"nobody is there to answer: {question}")
        phase, component = question.subject
        is_ambient = (
            component in find_fluid(self._plan.fluids.ambient or component, self._library).composition
        )
        return f"{(9e4 if is_ambient == (phase == 'light') else 1e4) * self._random.gauss(1, 0.005):.0f}"

    def instruct(self, instruction: str) -> None:
        is_urgent = isinstance(instruction, Task) and instruction.kind == "shut"
        if self.person and not is_urgent:
            self.person.instruct(instruction)
        if not isinstance(instruction, Task):
            return
        if instruction.kind not in ("needle", "inject", "vent", "solid"):
            self.on_task(instruction, "")
            self._hands.holds_pressure = self._plan.doses
            self._hands.do(instruction)
        if self.person and is_urgent:  # The virtual drop would not wait for a click.
            self.person.instruct(instruction)
        with self.clock.standing():
            if instruction.kind == "needle":
                self.fit_needle(instruction.subject)
            elif instruction.kind == "solid":
                self.show_solid(
                    True, self._plan.contact_angle.volume if instruction.subject == "place" else 0.0
                )
            elif instruction.kind == "inject":
                self._inject(instruction.subject)
            elif instruction.kind == "vent":
                self.cell.contents.pressure = self.cell.contents.saturation = 0.98 * instruction.subject

    def alert(self, message: str) -> None:
        self._hands.let_go()
        if self.person:
            self.person.alert(message)

    def _inject(self, injection: Injection) -> None:
        contents, rules = self.cell.contents, self._plan.bubble_point
        assert rules and isinstance(contents, KnownCharge)
        (moles,) = estimates.moles_of([injection], self._library).values()
        if injection.fluid == rules.solvent.fluid:
            contents.add_solvent(moles, injection.volume.value)
        else:
            contents.add_gas(moles)

    def _step(self, seconds: float) -> None:
        for emulator in self._moving:
            with emulator.lock:
                emulator.advance()
        self.cell.step(seconds)
        dosed, self._dosed = self._plunger.net - self._dosed, self._plunger.net
        dosed += self._hands.step(seconds) + (0.0 if self.line is None else self.line.step(seconds))
        if self.camera.solid is None:
            self.drop.step(seconds, dosed)
        else:
            self.camera.solid.step(dosed)

    def _noisy(self, value: Callable[[], float], noise: float) -> Callable[[], float]:
        # A stream of its own, so that the order in which threads poll the sensors changes no number.
        own = random.Random(self._random.random())
        return lambda: own.gauss(value(), noise)

    def _wire(self, plan: Plan | None, *, is_warm: bool) -> None:
        cell, roles = self.cell, self._file.roles
        movers = (roles.get(role, "") for role in ("pressure_pump", "dosing_pump"))
        self._moving = [self.emulators[name] for name in movers if name in self.emulators]
        temperature = self._noisy(lambda: cell.temperature, _TEMPERATURE_NOISE)
        values = {
            "cell_pressure": self._noisy(lambda: cell.pressure, _PRESSURE_NOISE),
            "cell_temperature": temperature,
            "heavy_density": self._noisy(lambda: self.state().heavy, _DENSITY_NOISE),
            "light_density": self._noisy(lambda: self.state().light, _DENSITY_NOISE),
        }
        for role, name in roles.items():
            emulator, entry = self.emulators.get(name), self._file.instruments[name]
            if role in _TUBES and getattr(entry.settings, "measures", "") == "period":
                values[role] = partial(self._period, role, values[role])
            described = self._far.sensors.get(name)
            if model := _STRONG_MODELS.get(entry.driver):
                self.emulators[name].model = model
            if role == "camera":
                self._far.pictures[name] = self.camera.picture
            elif entry.kind.needs_operator and role != "thermostat":
                if role in values:
                    self._hands.dials[name] = values[role]
                elif role == "isolation_valve":
                    self._hands.valve = self._plan.pump.valve_open
                    cell.is_open = lambda: self._hands.valve == self._plan.pump.valve_open
            elif role == "pressure_pump":
                piston = _piston_of(emulator, entry.settings)
                piston.volume = _LOW_CYLINDER if plan and not plan.bubble_point else piston.volume
                cell.attach(piston)
            elif role == "dosing_pump":
                self._wire_dosing(name)
            elif role == "isolation_valve":
                valve = self.emulators[name]
                valve.position = self._plan.pump.valve_open
                cell.is_open = lambda valve=valve: valve.position == self._plan.pump.valve_open
            elif role == "thermostat":
                cell.heater = heater = (described or emulator or self._hands).heater
                self._hands.dials[name] = temperature
                is_also_probe = roles.get("cell_temperature") == name
                heater.temperature = temperature if is_also_probe else lambda: cell.bath_temperature
                if is_warm:
                    heater.set_point, heater.running = round(cell.temperature + 0.2, 2), True
                    cell.bath_temperature = heater.set_point
            elif role in values and name not in (roles.get("pressure_pump"), roles.get("thermostat")):
                if role == "light_density" and hasattr(emulator, "serial_number"):
                    self.emulators[name].serial_number = "80000001"  # A record finds its tube by this.
                _connect(described or emulator, values[role], temperature)

    def _wire_dosing(self, name: str) -> None:
        emulator, entry = self.emulators[name], self._file.instruments[name]
        if issubclass(entry.kind, PressurePump):
            self.line = DosingLine(_piston_of(emulator, entry.settings), lambda: self.cell.pressure)
        elif hasattr(emulator, "plunger"):
            self._plunger = emulator.plunger
            self._plunger.pressure = lambda: self.cell.pressure
        else:
            emulator.position = entry.settings.dosing_shut
            self.line = ValveLine(lambda: emulator.position == entry.settings.dosing_open)

    def _period(self, role: str, density: Callable[[], float]) -> float:
        return period_of(density(), self._tubes.get(role), self.cell.temperature, self.cell.pressure)


def _piston_of(pump: Any, settings: Any) -> Piston:
    if hasattr(pump, "pumps"):
        return pump.pumps[settings.pump]
    return pump.cylinders[settings.cylinder == "B"] if hasattr(pump, "cylinders") else pump.piston


def _connect(sensor: Any, value: Callable[[], float], temperature: Callable[[], float]) -> None:
    if hasattr(sensor, "value"):
        sensor.value = value
    elif hasattr(sensor, "density"):
        sensor.density, sensor.temperature = value, temperature
    elif hasattr(sensor, "temperatures"):
        sensor.temperatures = dict.fromkeys(sensor.temperatures, value)
    elif hasattr(sensor, "pressure"):
        sensor.pressure = sensor.second_pressure = value
    else:
        sensor.temperature = value


def _last(run: Run, role: str, quantity: str) -> float | None:
    history = run.history(role, quantity, bins=2000)
    return history[-1][2] if history else None
