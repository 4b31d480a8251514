"""What is done at one point of each kind of plan, after Dickson (1987), Deam (1969) and Chung (1993)."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from ...analysis.substances.fluids import find_fluid
from ...core import InputError, PendropError
from ...core.messages import Message
from ...core.units import Dimension, parse_quantity
from ...instrument import Frame, InstrumentError
from ..method import Engine
from ..planning.plan import Plan, Step
from ..safety.control import Control
from ..safety.hazards import FROZEN_SENSOR, is_vented
from ..safety.supervisor import Supervisor
from ..store.records import Needle
from ..store.writer import RunWriter
from .cell_sensors import CellSensors
from .drop_maker import DropFellError, DropMaker
from .equilibration import Equilibrator
from .events import BY_HAND, GROWING, MEASURING
from .pressure import Pressuriser, instruct
from .prompts import Task
from .watch import is_seen_vented

_AREA = Dimension("peak area", "15230.5", {"": 1.0})


@dataclass(frozen=True)
class RunBench:
    """All that a procedure works with. `stage` tells what it is doing."""

    plan: Plan
    engine: Engine
    run: RunWriter
    supervisor: Supervisor
    control: Control
    sensors: CellSensors
    pump: Pressuriser
    equilibrator: Equilibrator
    stage: Callable[[str], None]
    warn: Callable[[str], None]

    def doubt(self, point: int, doubt: str) -> None:
        if doubt:
            self.run.note(point, doubt)
            self.warn(doubt)

    def doubt_sensors(self, point: int) -> None:
        """Note a transducer or a thermometer that has not shown that it is alive."""
        doubts, noted = self.supervisor.doubts(), getattr(self.run.point(point), "notes", ())
        for role in ("cell_pressure", "cell_temperature"):
            if role in doubts and doubts[role] not in noted:
                self.doubt(point, doubts[role])


def ask_for_needle(bench: RunBench, needle: Needle) -> None:
    """Have the operator fit a needle, with the pump stopped: it would feed a cell that is opened."""
    bench.pump.release()
    bench.stage(Message(BY_HAND, "waiting for the needle"))
    words = (
        f"fit the needle {needle.name!r} ({needle.diameter.value * 1e3:.3g} mm) "
        "unless it is in place, and bring it into focus"
    )
    reading = bench.sensors.pressure()
    shown = None if reading is None or is_vented(bench.supervisor.rig, reading.require()) else reading.value
    if shown is not None or not is_seen_vented(bench.supervisor):
        state = "may be under pressure" if shown is None else f"is at {shown / 1e6:.3g} MPa"
        words = (
            f"CAUTION, the cell {state}: vent it before you loosen any fitting. Close and fill it before you "
            f"confirm, since the run then raises the pressure again. Now {words}"
        )
    with bench.supervisor.allowing("fall"):
        instruct(bench.supervisor.rig, Task.of(words, "needle", needle.name))


def reach_equilibrium(bench: RunBench, step: Step, point: int) -> None:
    assert step.pressure
    equilibrator = bench.equilibrator
    if step.temperature != equilibrator.temperature:
        # Heating raises the pressure, so any surplus goes first.
        if bench.pump.is_automatic and equilibrator.is_above(step.pressure):
            bench.stage("lowering the pressure")
            equilibrator.reach_pressure(step.pressure)
        bench.stage("reaching the temperature")
        equilibrator.reach_temperature(step.temperature, pressure=step.pressure)
    bench.stage("ramping the pressure")
    equilibrator.reach_pressure(step.pressure)
    bench.stage("waiting for equilibrium")
    bench.doubt(point, equilibrator.settle())
    bench.stage(Message(MEASURING, "starting to measure"))


def measure_tension(bench: RunBench, point: int, maker: DropMaker, store: Callable[..., None]) -> None:
    """Grow, age, capture and shed drops until the point has as many as planned."""
    count, falls = bench.plan.drops.count, 0
    number = len(bench.run.drops(point)) + 1
    maker.shed()  # Whatever hangs there has lived through another state.
    while number <= count:
        keep_state(bench, point)
        try:
            bench.stage(Message(GROWING, f"growing drop {number} of {count}"))
            maker.grow()
            bench.stage(f"ageing drop {number} of {count}")
            doubt = maker.age(bench.plan.ageing)
            bench.stage(f"capturing drop {number} of {count}")
            _capture(bench, maker, partial(store, point, number), doubt)
        except DropFellError as error:
            falls += 1
            maker.aim_smaller(error, falls)
            continue
        number, falls = number + 1, 0
        maker.shed()


def follow_drop(bench: RunBench, point: int, maker: DropMaker, store: Callable[..., None]) -> None:
    """Capture one drop at intervals. If it falls, or the run was interrupted, a new one starts from zero."""
    rules, falls = bench.plan.ageing, 0
    number = sum(1 for _ in bench.run.each_drop(point)) + 1
    maker.shed()
    while True:
        try:
            bench.stage(Message(GROWING, "growing the drop"))
            maker.grow()
            bench.stage("following the drop")
            for moment in range(math.floor(rules.duration / rules.interval + 1e-9) + 1):
                due = maker.formed + moment * rules.interval
                maker.hold(due - bench.control.clock.now(), interval=min(rules.interval / 2, 15.0))
                if bench.pump.keep_supplied():
                    words = "the pump was refilled while the drop was followed"
                    bench.doubt(point, Message("refilled", words))
                _capture(bench, maker, partial(store, point, number))
                number += 1
                maker.correct()  # Moments may follow too closely for `hold` to look between them.
            maker.shed()
            return
        except DropFellError as error:
            falls += 1
            maker.aim_smaller(error, falls)


def check_for_leaks(bench: RunBench, point: int) -> None:
    """Shut the cell off and watch its pressure."""
    rules = bench.plan.leak_test
    bench.pump.isolate()
    bench.stage("watching the closed cell")
    for number, _ in enumerate(bench.control.ticks(rules.interval, rules.duration), 1):
        bench.run.add_sample(point, number, bench.sensors.record())
    bench.doubt_sensors(point)
    if (doubt := bench.supervisor.doubts().get("cell_pressure")) and doubt.code == FROZEN_SENSOR:
        # The next step would open the valve to a cell of unknown pressure.
        raise InstrumentError(doubt)


def ask_for_areas(bench: RunBench, point: int) -> None:
    """Have the operator sample both phases, and type the chromatograph's peak areas."""
    if not (wanted := bench.plan.operator.chromatograms):
        return
    library, fluids = bench.engine.library, bench.plan.fluids
    found = (find_fluid(name, library) for name in (fluids.ambient, fluids.drop) if name)
    names = list(dict.fromkeys(name for fluid in found for name in fluid.composition))
    bench.stage("waiting for the chromatograph")
    for phase in ("heavy", "light"):
        done = sum(sampled == phase for sampled, _ in bench.run.areas(point))
        for number in range(done + 1, wanted + 1):
            title = f"chromatogram {number} of {wanted}, {phase} phase"
            while not any((areas := {name: _area(bench, title, phase, name) for name in names}).values()):
                title = f"not all areas can be zero. {title}"
            bench.run.add_areas(point, phase, areas)


def _area(bench: RunBench, title: str, phase: str, component: str) -> float:
    if (operator := bench.supervisor.rig.operator) is None:
        raise InstrumentError("nobody is there to give the chromatograph's areas")
    complaint = ""
    while True:
        question = f"{complaint}{title}: what is the peak area of {component}?"
        typed = operator.ask(Task.of(question, "areas", (phase, component)), _AREA)
        try:
            if (area := parse_quantity(re.sub(r"\s", "", typed), _AREA).value) < 0:
                raise InputError("an area cannot be negative")
            return area
        except PendropError as error:
            complaint = f"{error}. "


def keep_state(bench: RunBench, point: int) -> None:
    if bench.pump.keep_supplied():
        bench.stage("waiting for equilibrium")
        bench.doubt(point, bench.equilibrator.settle())


def _capture(bench: RunBench, maker: DropMaker, store: Callable[..., None], doubt: str = "") -> None:
    """Store frames as they are taken, with the readings that gather meanwhile."""
    readings, notes = bench.sensors.record(), [*filter(None, [doubt]), *bench.equilibrator.departures()]
    notes += bench.supervisor.doubts().values()

    def frames() -> Iterator[Frame]:
        for index in range(bench.plan.drops.frames):
            if index:
                bench.control.sleep(bench.plan.drops.frame_interval)
            frame = maker.watch().frame
            readings.extend(bench.sensors.record(by_hand=False))
            yield frame
        readings.append(bench.sensors.camera(bench.control.clock.now()))

    store(frames(), readings, formed=maker.formed, notes=notes)
