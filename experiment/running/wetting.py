"""What is done at one point of a plan of contact angles: a drop is placed, rests, advances and recedes."""

import math
from collections.abc import Callable, Iterator

from ...core.messages import Message, prefixed
from ...instrument import Frame, LimitError
from ...instrument.task import Task
from ...vision import ContactAngle, Drop, NoDropError
from ..store.records import Needle, RawReading
from .dosing import doser_for
from .drop_maker import DropError, DropMaker
from .events import GROWING, Seen
from .pressure import instruct
from .procedures import RunBench, keep_state

_PORTIONS = 4
# What may go into an empty line before a drop shows.
_MOST_UNSEEN = 100e-9
_SHRUNK = 0.5
_FRAME_INTERVAL = 1.0


class Wetter:
    """Makes and measures drops on the solid. Without a pump that it can work, the operator makes them."""

    def __init__(self, bench: RunBench, needle: Needle | None, on_look: Callable[[Seen], object]) -> None:
        self._bench, self._needle = bench, needle
        self._rig, self._rules = bench.supervisor.rig, bench.plan.contact_angle
        self._doser = doser_for(self._rig, bench.control) if self._rig.has_automatic("dosing_pump") else None
        # It takes the pictures, and reconnects a camera that fails or freezes.
        self._camera = DropMaker(
            self._rig, 1e-3, control=bench.control, measure=_nothing_hangs, on_look=on_look, say=bench.warn
        )
        self._formed: float | None = None

    def measure(self, point: int) -> None:
        """Store the drop at rest, and then each step of its stroke."""
        bench, rules = self._bench, self._rules
        keep_state(bench, point)
        self._provide(is_first=point == 1)
        bench.stage("letting the drop rest")
        bench.control.sleep(rules.rest)
        bench.stage("capturing the drop at rest")
        self._capture(point, 1, rules.frames)
        if rules.stroke is None:
            return
        # Outside the drop, the needle would draw the other phase into its line.
        if not self._watch()[1].needle_inside:
            words = "the needle is not in the drop, so it was neither advanced nor receded"
            bench.doubt(point, Message("no-stroke", words))
            return
        number, dosed = 1, 0.0
        for words, direction in (("widening", 1), ("narrowing", -1)):
            bench.stage(f"{words} the drop")
            for _ in range(rules.steps):
                self._dose(step := direction * rules.stroke / rules.steps)
                number, dosed = number + 1, dosed + step
                moment = RawReading("course", "volume", dosed, bench.control.clock.now())
                if not self._capture(point, number, 1, moment).needle_inside:
                    words = "the drop left the needle, so its stroke was cut short"
                    bench.doubt(point, Message("short-stroke", words))
                    return

    def _provide(self, *, is_first: bool) -> None:
        bench, rules = self._bench, self._rules
        drop = self._find()
        if rules.drop == "new" and (drop or not is_first):
            self._ask("take the drop away, and move the solid to a fresh spot", "clear")
            if self._doser and self._find():
                raise DropError("the old drop is still on the solid")
            drop = None
        elif drop is None and not is_first:
            bench.warn(Message("drop-gone", "the drop is gone from the solid, so a new one is made"))
        if drop is None:
            self._place()
            self._exercise()
            self._formed = bench.control.clock.now()
        elif self._doser and drop.needle_inside and drop.volume and drop.volume < _SHRUNK * rules.volume:
            bench.warn(Message("drop-shrank", "the drop has lost half of its volume, and is filled up"))
            self._dose(rules.volume - drop.volume)

    def _place(self) -> None:
        volume = self._rules.volume
        if self._doser is None:
            self._ask(f"put a drop of about {volume * 1e9:.3g} µL on the solid", "place")
            return
        self._bench.stage(Message(GROWING, "growing the drop on the solid"))
        portion = volume / _PORTIONS
        for _ in range(_PORTIONS + math.ceil(_MOST_UNSEEN / portion)):
            self._dose(portion)
            if self._find():
                self._dose(volume - portion)
                return
        raise DropError(
            "no drop formed on the solid: check the dosing line, the camera's view, and that the needle's "
            "tip is close to the solid"
        )

    def _exercise(self) -> None:
        """Give a new drop the history of those at later points, or its angle at rest would stand apart."""
        if (stroke := self._rules.stroke) is None:
            return
        for step in (stroke / 2, stroke / 2, -stroke / 2, -stroke / 2):
            if not self._watch()[1].needle_inside:
                return
            self._dose(step)

    def _ask(self, words: str, kind: str) -> None:
        self._bench.stage("waiting for the operator")
        self._bench.control.check()
        caution = "Do not open the cell or loosen a fitting: it may be under pressure"
        instruct(self._rig, Task.of(f"{words}. {caution}", "solid", kind))

    def _dose(self, volume: float) -> None:
        assert self._doser
        limits = self._rig.file.limits
        parts = math.ceil(abs(volume) / (limits.max_dose or abs(volume)))
        try:
            for _ in range(parts):
                self._doser.dose(volume / parts, min(self._rules.flow, limits.max_flow or math.inf))
        except LimitError as error:
            raise DropError(prefixed("the pump refuses its dose: ", error)) from None

    def _look(self) -> tuple[Frame, ContactAngle | None]:
        frame = self._camera.look().frame
        diameter = None if self._needle is None else self._needle.diameter
        try:
            return frame, self._bench.engine.measure_angle(frame.pixels, needle_diameter=diameter)
        except NoDropError:
            return frame, None

    def _find(self) -> ContactAngle | None:
        """One bad picture, as of a passing bubble, does not mean that the drop is gone."""
        return self._look()[1] or self._look()[1]

    def _watch(self) -> tuple[Frame, ContactAngle]:
        for _ in range(2):
            frame, drop = self._look()
            if drop is not None:
                return frame, drop
        raise DropError("there is no drop on the solid in view")

    def _capture(self, point: int, number: int, count: int, *more: RawReading) -> ContactAngle:
        bench, drops = self._bench, []
        # The picture comes first, since the contact line relaxes once a dose has ended.
        first = self._watch()
        readings = [*bench.sensors.record(by_hand=not more), *more, bench.sensors.camera(first[0].time)]
        notes = [*bench.equilibrator.departures(), *bench.supervisor.doubts().values()]

        def frames() -> Iterator[Frame]:
            for index in range(count):
                if index:
                    bench.control.sleep(_FRAME_INTERVAL)
                frame, drop = self._watch() if index else first
                drops.append(drop)
                yield frame

        bench.run.add_drop(point, number, frames(), readings, formed=self._formed, notes=notes)
        return drops[-1]


def _nothing_hangs(*_: object, **__: object) -> Drop:
    raise NoDropError("the drop lies on a solid")
