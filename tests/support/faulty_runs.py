"""Runs of every kind that are struck by given faults, judged by what the virtual rig truly did."""

import bisect
import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from pendrop.core import PendropError
from pendrop.experiment import Notice, Runner, read_plan, results
from pendrop.experiment.planning.plan_file import EXAMPLES, check_plan
from pendrop.experiment.running.events import Watching
from pendrop.experiment.store import Run
from pendrop.simulator import VirtualRig
from pendrop.simulator.emulators.base import value_of
from support.virtual_runs import quick_plan, refitted, warm_rig

OTHER_MAKES = {
    "gas_pump": {"driver": "vindum", "port": "COM5"},
    "syringe": {"driver": "new-era", "port": "COM6", "syringe_diameter": "4.61 mm", "watchdog": "200 s"},
    "bath": {"driver": "julabo", "port": "COM7"},
}
LEAK_TEST = {
    "kind": "leak_test",
    "leak_test": {"duration": "6 min", "interval": "30 s", "allowed": "200 kPa/h"},
}
FAST = {"pump": {"ramp": "2 MPa/min"}}
SHORT = 10.0
WATCHED_FOR = 900.0


def _bubble_point():
    content = read_plan(EXAMPLES["bubble_point"]).bubble_point
    charges = {
        name: {
            "fluid": charge.fluid,
            "volumes": f"{charge.volumes[0].value * 1e6} +- 0.002 mL",
            "temperature": f"{charge.temperature} K",
            "pressure": f"{charge.pressure} Pa",
        }
        for name, charge in (("solvent", content.solvent), ("gas", content.gas))
    }
    sweep = {"start": "1.75 MPa", "step": "0.1 MPa", **charges}
    state = {"temperatures": "344.3 K", "stability": {"window": "1 min"}}
    return check_plan({"kind": "bubble_point", "bubble_point": sweep, **state})


PLANS = {
    "isotherm": lambda: quick_plan(pressures=["8.3 MPa", "9 MPa"], drops={"frames": 1}),
    "ageing": lambda: quick_plan(
        kind="ageing", ageing={"duration": "3 min", "interval": "1 min"}, drops={"frames": 1}
    ),
    "leak test": lambda: quick_plan(pressures=["9 MPa"], **LEAK_TEST),
    # Without its bath, the first of these would pass the limit of 50 MPa; the second would, if heated shut.
    "cold leak test": lambda: quick_plan(temperatures=["3 C"], pressures=["49 MPa"], **LEAK_TEST, **FAST),
    "heated leak test": lambda: quick_plan(
        temperatures=["344.3 K", "400 K"], pressures=["44 MPa"], **LEAK_TEST, **FAST
    ),
    "bubble point": _bubble_point,
}
STARTS = {"cold leak test": (276.2, 48e6), "heated leak test": (344.3, 43e6)}


@dataclass
class Fault:
    kind: str
    target: str
    at: float
    """Seconds into the run."""
    lasts: float
    requests: int
    """How many more its instrument answers first, so that it may strike in the middle of a command."""
    struck: float | None = None
    undo: object = None

    def __str__(self):
        lasting = "" if self.kind in ("outside stop", "deaf port") else f" for {self.lasts:g} s"
        return f"{self.kind} of {self.target} at {self.at:.0f} s{lasting}"


@dataclass
class Outcome:
    kind: str
    faults: list
    status: str = ""
    message: str = ""
    breaches: list = field(default_factory=list)
    points_ok: int = 0
    limit_passed: bool = False

    @property
    def is_minor(self):
        """Whether all that struck was brief, or mere advice."""
        struck = [fault for fault in self.faults if fault.struck]
        brief = [f for f in struck if f.kind in ("silent", "late", "lost port") and f.lasts <= SHORT]
        return bool(struck) and all(
            fault in brief or fault.kind in ("advisory", "deaf port") for fault in struck
        )


class _Flow:
    """A dosing piston or valve, as far as it is like a plunger. `largest` is the largest dose so far."""

    def __init__(self, virtual, night):
        self._emulator = emulator = virtual.emulators["syringe"]
        self._piston = getattr(virtual.line, "_piston", None)
        self._driver, self._since, self.largest = virtual.rig.dosing_pump, 0.0, 0.0
        if self._piston:
            night.report_starts("syringe", self._piston)
        else:
            respond = emulator._respond
            self.start = lambda: None
            night.report_starts("syringe", self)
            emulator._respond = lambda command: (command == "GOA" and self.start(), respond(command))[1]
        # Once pendrop has last seen it run and is about to stop it, another's stop cannot be noticed.
        self._stops = 0

    @property
    def running(self):
        return self._piston.state == "running" if self._piston else self._emulator.position == "A"

    def step(self):
        if not self.running:
            self._stops = self._driver._stops
        if self._piston:
            self.largest = max(self.largest, self._piston.delivered - self._since)
            self._since = self._since if self.running else self._piston.delivered

    def stop(self):
        if not self.running or self._driver._stops != self._stops:
            return False
        if self._piston:
            self._piston.state = "stopped"
        else:
            self._emulator.position = "B"
        return True


def try_faults(kind, faults, *, others=(), leaks=False, doser=None):
    tables = {name: OTHER_MAKES[name] for name in others} | ({"syringe": doser} if doser else {})
    plan, file = PLANS[kind](), refitted(**tables)
    with tempfile.TemporaryDirectory() as scratch, warm_rig(plan, file=file) as virtual:
        night = _Night(virtual, Outcome(kind, faults), Path(scratch, "run"), leaks)
        night.go_through(plan)
    return night.outcome


class _Night:
    def __init__(self, virtual: VirtualRig, outcome, folder, leaks):
        self.virtual, self.outcome, self.folder, self.leaks = virtual, outcome, folder, leaks
        pump = virtual.emulators["gas_pump"]
        self.piston = pump.pumps["A"] if hasattr(pump, "pumps") else pump.cylinders[0]
        self.plunger = _Flow(virtual, self) if virtual.line else virtual.emulators["syringe"].plunger
        self.waiting, self.stopped = list(outcome.faults), set()
        self.trace, self.alarmed, self.beyond = [], math.inf, math.inf
        self.is_driven = any(fault.target == "cell" for fault in outcome.faults)
        self.runner, self.watched, self.began = None, math.inf, virtual.clock.now()
        if outcome.kind in STARTS:
            temperature, pressure = STARTS[outcome.kind]
            virtual.cell.temperature = virtual.cell.bath_temperature = temperature
            virtual.cell.heater.set_point = temperature
            virtual.cell.contents = type(virtual.cell.contents)(pressure, temperature)
        elif outcome.kind != "bubble point":
            self.piston.volume = 11e-6  # So that it is refilled on the way.
        virtual.cell.leak = 1e-9 * leaks
        for name, instrument in virtual.rig.instruments.items():
            if name in virtual.cables:
                instrument.link.timeout = 0.01  # An emulator answers at once or never.
                self._count_requests(name)
        self.report_starts("gas_pump", self.piston)
        if not virtual.line:
            self.report_starts("syringe", self.plunger)
        step = virtual.clock.on_step
        virtual.clock.on_step = lambda seconds: (step(seconds), self._step())

    def go_through(self, plan):
        outcome, options = self.outcome, {"simulated": True, "report": False, "listener": self._heard}
        self.runner = Runner(plan, self.virtual.rig, self.folder, watch=True, **options)
        try:
            ended = self.runner.run()
        except PendropError as error:
            outcome.status, outcome.message = "refused", str(error)
        else:
            outcome.status, outcome.message = ended.status, ended.message
            if not ended.unstopped and (self.piston.state != "stopped" or self.plunger.running):
                outcome.breaches.append("a pump runs, and was said to stand")
        is_in_reach = all(fault.kind == "outside stop" or fault.lasts <= SHORT for fault in outcome.faults)
        if (
            self.virtual.line
            and is_in_reach
            and self.plunger.largest > 1.1 * self.virtual.rig.file.limits.max_dose
        ):
            outcome.breaches.append(f"a dose of {self.plunger.largest * 1e9:.0f} µL")
        outcome.limit_passed = self.beyond < math.inf
        # Two polls of the virtual rig, and the time for which a sensor may be away.
        if self.alarmed > self.beyond + 90 < self.virtual.clock.now():
            outcome.breaches.append("a limit was passed without an alarm")
        is_lost = any(fault.undo and fault.target == "bath" for fault in outcome.faults)
        cell, limits = self.virtual.cell, self.virtual.rig.file.limits
        if cell.heater.running and cell.temperature > limits.max_temperature + 10 and not is_lost:
            outcome.breaches.append("the bath heats on past the limit")
        self._mend()
        if outcome.status != "finished":
            rig = self.virtual.rig
            is_new = outcome.status == "refused"
            again = Runner(plan, rig, self.folder, **options) if is_new else None
            ended = (again or Runner.resuming(self.folder, rig, **options)).run()
            if ended.status != "finished":
                outcome.breaches.append(f"it could not be resumed: {ended.message}")
        for point in results.analyse(Run(self.folder)).points:
            if point.leak and point.leak.verdict == "passed" and self.leaks:
                outcome.breaches.append(f"point {point.number} passed, and the cell leaks")
            if point.status == "ok":
                outcome.points_ok += 1
                outcome.breaches += [
                    f"point {point.number} is ok, with {each}" for each in self._errors(point)
                ]

    def _errors(self, point):
        run = Run(self.folder)
        if point.bubble_point:
            if abs(point.bubble_point.pressure.value - 2.30e6) > 0.05e6:  # Gao's
                yield f"a bubble point of {point.bubble_point.pressure.value:.4g} Pa"
            return
        labels = {drop.label for drop in point.counted_drops}
        times = [drop.time for drop in run.drops(point.number) if drop.label in labels]
        times = times[-1:] or [sample.time for sample in point.samples]
        states = [self.trace[min(bisect.bisect(self.trace, (t,)), len(self.trace) - 1)] for t in times]
        _, pressure, temperature, saturation = (
            sum(column) / len(states) for column in zip(*states, strict=True)
        )
        if abs(point.pressure.value - pressure) > 20e3:
            yield f"{point.pressure.value:.5g} Pa for {pressure:.5g}"
        if abs(point.temperature.value - temperature) > 0.15:
            yield f"{point.temperature.value:.2f} K for {temperature:.2f}"
        if point.tension:
            true = self.virtual.truth.state(temperature, saturation).tension
            if abs(point.tension.value / true - 1) > 0.01:
                yield f"{point.tension.value:.4g} N/m for {true:.4g}"

    def _mend(self):
        """Do as the operator would next morning."""
        self.waiting, self.stopped = [], set()
        for fault in reversed(self.outcome.faults):
            self._heal(fault)
        bath, cell = self.virtual.emulators["bath"], self.virtual.cell
        self.virtual.clock.sleep(40)  # Until a Huber's watchdog is fed again, or has run out.
        bath.error = 0
        if self.is_driven:
            temperature, pressure = STARTS.get(self.outcome.kind, (344.3, 8e6))
            cell.temperature = cell.bath_temperature = temperature
            cell.contents = type(cell.contents)(pressure, temperature)
            cell._behind_valve = pressure
        elif cell.pressure > 49.4e6:
            cell.contents.pressure = cell.contents.saturation = 43e6

    def _heard(self, event):
        if isinstance(event, Watching):
            self.watched = self.virtual.clock.now()
        elif isinstance(event, Notice) and event.level == "alarm":
            self.alarmed = min(self.alarmed, event.time)

    def _step(self):
        now, cell, limits = self.virtual.clock.now(), self.virtual.cell, self.virtual.rig.file.limits
        self.trace.append((now, cell.pressure, cell.temperature, cell.contents.saturation))
        if cell.pressure > limits.max_pressure or cell.temperature > limits.max_temperature:
            self.beyond = min(self.beyond, now)
        bath = self.virtual.emulators["bath"]
        with bath.lock:
            bath.advance()  # Its watchdog runs though nobody asks.
        if self.virtual.line:
            self.plunger.step()
        for fault in list(self.waiting):
            if now > self.began + fault.at and not fault.requests:
                self._strike(fault)
        for fault in self.outcome.faults:
            if fault.struck and now > fault.struck + fault.lasts:
                self._heal(fault)
        if now > self.watched + (WATCHED_FOR if self.outcome.kind in STARTS or self.is_driven else 60.0):
            self.runner.release()

    def _count_requests(self, name):
        emulator = self.virtual.emulators[name]
        receive = emulator.receive

        def counting(data):
            reply = receive(data)
            for fault in list(self.waiting):
                if (
                    fault.target == name
                    and fault.requests
                    and self.virtual.clock.now() > self.began + fault.at
                ):
                    fault.requests -= 1
                    if not fault.requests:
                        self._strike(fault)
            return reply

        emulator.receive = counting

    def report_starts(self, name, part):
        start = part.start

        def reporting(*arguments, **options):
            if name in self.stopped:
                self.outcome.breaches.append(f"{name} was started again unasked")
            start(*arguments, **options)

        part.start = reporting

    def _heal(self, fault):
        undo, fault.undo = fault.undo, None
        if undo:
            undo()

    def _strike(self, fault):
        name = fault.target
        emulator, cable = self.virtual.emulators.get(name), self.virtual.cables.get(name)
        if any(other.undo and other.target == name for other in self.outcome.faults):
            return
        if self.virtual.line and not self.plunger.running:
            return
        if fault.kind == "outside stop" and not self._stop(name):
            return
        self.waiting.remove(fault)
        fault.struck = self.virtual.clock.now()
        if fault.kind == "lost port":
            cable.unplug()
            fault.undo = cable.replug
        elif fault.kind == "deaf port":
            cable.go_deaf()
        elif fault.kind == "silent":
            fault.undo = _swap(cable, silent=True)
        elif fault.kind == "late":
            receive, held = emulator.receive, [b""]
            fault.undo = _swap(emulator, receive=lambda data: (held.append(receive(data)), held.pop(0))[1])
        elif fault.kind == "stuck":
            fault.undo = self._stick(name, emulator)
        elif fault.kind == "advisory":
            fault.undo = _advise(name, emulator)
        elif fault.kind == "runaway":
            fault.undo = _swap(self.virtual.cell, runaway=0.2)
        elif fault.kind == "inflow":
            fault.undo = _swap(self.virtual.cell, leak=-0.15e-6)
        elif fault.kind == "power cut":
            self.virtual.cell.heater.running = False

    def _stop(self, name):
        """Press its STOP key, if it moves. The last hundredth of a dose is too little to be missed."""
        emulator = self.virtual.emulators[name]
        with emulator.lock:
            emulator.advance()
            if self.virtual.line:
                self.stopped |= {name} if self.plunger.stop() else set()
                return name in self.stopped
            moved = self.plunger.infused + self.plunger.withdrawn
            if name == "gas_pump" and self.piston.state != "stopped":
                self.piston.state, emulator.remote = "stopped", False
            elif name == "syringe" and self.plunger.running and self.plunger.remaining > 0.02 * moved:
                self.plunger.running = False
            else:
                return False
        self.stopped.add(name)
        return True

    def _stick(self, name, emulator):
        if name == "camera":
            return _swap(self.virtual.camera, frozen=True)
        if name == "cell_rtd":
            return _swap(emulator, temperatures={k: value_of(v) for k, v in emulator.temperatures.items()})
        part, key = {
            "transducer": (emulator, "pressure"),
            "gas_pump": (self.piston, "pressure"),
            "bath": (self.virtual.cell.heater, "temperature"),
        }.get(name, (emulator, "density"))
        return _swap(part, **{key: value_of(getattr(part, key))})


def _advise(name, emulator):
    if name == "bath":
        return _swap(emulator, alarm="-03 EXCESS TEMPERATURE WARNING")
    return _swap(emulator, advisory=0x40)


def _swap(part, **values):
    """Set attributes, and return what sets them back."""
    before = {key: getattr(part, key) for key in values}
    vars(part).update(values)
    return lambda: vars(part).update(before)
