"""A run's one stream of events, for the terminal, the window, messages and the status page.

Times are seconds of the rig's clock.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from ...core.columns import CONTACT_ANGLE, LEAK, PRESSURE, TENSION
from ...instrument import Frame
from ...vision import Drop
from ..angle_course import hysteresis_words
from ..planning.plan import Step
from ..results import PointResult
from ..store.records import Level
from .prompts import Prompt

# The codes of those stages that are not only shown.
GROWING, BY_HAND, MEASURING = "growing", "by-hand", "measuring"


@dataclass(frozen=True)
class Progress:
    """The event of a new stage in a run.

    Attributes:
        step: The state that is worked on, with its `number`, `temperature` (K) and `pressure` (Pa).
        steps: How many the plan has.
        stage: In words, like `waiting for equilibrium`.
        remaining: The seconds that the whole run is expected still to take.
    """

    step: Step
    steps: int
    stage: str
    remaining: float


@dataclass(frozen=True)
class Notice:
    """The event of a new line in a run's log.

    Attributes:
        time: In seconds since 1970, on the rig's clock.
        level: `info`, `warning` or `alarm`.
        message: What happened.
    """

    time: float
    level: Level
    message: str


@dataclass(frozen=True)
class Seen:
    """The event of a picture that was taken.

    Attributes:
        frame: The picture.
        drop: The drop in it, or None if there is none.
    """

    frame: Frame
    drop: Drop | None


@dataclass(frozen=True)
class PointEnded:
    """The event of a point that is over.

    Attributes:
        step: The state that the plan asked for.
        result: What was found there, from the data so far.
    """

    step: Step
    result: PointResult


@dataclass(frozen=True)
class Ended:
    """The last event of a run, which `Runner.run` also returns.

    Attributes:
        status: `finished`, `aborted` or `failed`.
        message: Why it ended.
        folder: The run folder.
        report: The report's file, if one was written.
        unstopped: A line for each instrument that did not confirm its stop. If there is any, go to the rig.
    """

    status: Literal["finished", "aborted", "failed"]
    message: str
    folder: Path
    report: Path | None = None
    unstopped: tuple[str, ...] = ()


@dataclass(frozen=True)
class Watching:
    """The event of a run that has ended, and whose cell is still watched.

    Attributes:
        ended: How the run ended.
        pressure: The cell's in Pa, if that is known.
    """

    ended: Ended
    pressure: float | None


@dataclass(frozen=True)
class Asking:
    """The event of a run that waits for the operator.

    Attributes:
        prompt: What is asked. The wait is over when `prompt.closed` is set.
    """

    prompt: Prompt


RunEvent = Progress | Notice | Seen | Asking | PointEnded | Watching | Ended


class Stream:
    """Gives each event to all subscribers, in the thread that caused it, so each must return at once.

    A subscriber's fault goes to `on_fault`, and costs no other its events.
    """

    def __init__(self, on_fault: Callable[[Exception], object] = lambda _: None) -> None:
        self.subscribers: list[Callable[[RunEvent], object]] = []
        self._on_fault = on_fault

    @contextlib.contextmanager
    def subscribed(self, subscriber: Callable[[RunEvent], object]) -> Iterator[None]:
        self.subscribers.append(subscriber)
        try:
            yield
        finally:
            self.subscribers.remove(subscriber)

    def publish(self, event: RunEvent) -> None:
        for subscriber in tuple(self.subscribers):
            try:
                subscriber(event)
            except Exception as error:
                self._on_fault(error)


def finding(result: PointResult) -> str:
    """Return a point's result in a few words."""
    if result.tension:
        return TENSION.stated(result.tension)
    if result.angle:
        moving = f", {hysteresis_words(result.hysteresis)}" if result.hysteresis else ""
        return f"{CONTACT_ANGLE.text(result.angle)}° at rest{moving}"
    if result.leak:
        fall = result.leak.rate
        way, speed = "falls" if fall.value >= 0 else "rises", replace(fall, value=abs(fall.value))
        return f"the pressure {way} by {LEAK.stated(speed)}: {result.leak.verdict}"
    if result.bubble_point:
        return f"bubble point at {PRESSURE.stated(result.bubble_point.pressure)}"
    return result.status
