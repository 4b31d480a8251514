"""Measuring without pause. Only the newest results are kept, for a window or a script to fetch."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ...core import PendropError
from ...core.errors import describe
from ...instrument import Frame, Reading, Rig
from ...vision import ContactAngle, Drop
from ...vision.pendant import quality
from ...vision.pendant.quality import Indicator
from ...vision.pendant.tracing import Tracing, trace
from ...vision.sessile.tracing import AngleTracing, trace_angle
from .camera_feed import CameraFeed, is_repeat
from .meter import CellState, LiveMeter, LiveSetup

STALE_AFTER = 4.0
"""Real seconds."""
SENSOR_QUANTITIES = {
    "cell_temperature": ("temperature",),
    "cell_pressure": ("pressure",),
    "heavy_density": ("density", "period", "temperature"),
    "light_density": ("density", "period", "temperature"),
}
_STATE_PERIOD = 0.5
# A search for a drop that is not there costs many fits, and need not run flat out.
_PAUSE_WITHOUT_DROP = 0.1


@dataclass(frozen=True, eq=False)
class Fitted:
    """A frame, and the drop in it or the `problem`. `arrived` is the frame's `time.monotonic`."""

    frame: Frame
    arrived: float
    drop: Drop | None = None
    tracing: Tracing | AngleTracing | None = None
    problem: str = ""
    indicators: dict[str, Indicator] = field(default_factory=dict)
    contact: ContactAngle | None = None
    """In place of `drop`, if the setup is of angles."""

    @property
    def found(self) -> Drop | ContactAngle | None:
        return self.drop or self.contact

    @property
    def age(self) -> float:
        return time.monotonic() - self.arrived


class LiveLoop:
    """Fits frames in one thread and works out the cell's state in another, so that neither delays the other.

    `meter` is None while a new setup is being read, or if `setup_error` says why it cannot be used.
    While there is a `mistake` in a field, the setup lacks that field, and the state is unknown.

    Args:
        rig: An open rig.
        setup: The scale and the fluids. `configure` changes it.
        feed: The camera's frames. Without one, only the state is followed. Its owner closes it.
        fresh: Returns the present readings of a sensor's role. By default the instrument is asked.
    """

    def __init__(
        self,
        rig: Rig,
        setup: LiveSetup,
        feed: CameraFeed | None,
        fresh: Callable[[str], tuple[Reading, ...]] | None = None,
    ) -> None:
        self._rig, self.feed, self._fresh = rig, feed, fresh or self._ask
        self.meter: LiveMeter | None = None
        self.setup_error = self.mistake = ""
        self.fits = 0
        self._setup = setup
        self._fitted: tuple[LiveSetup, Fitted] | None = None
        self._state: tuple[LiveSetup, float, CellState] | None = None
        self._woken, self._ended = threading.Event(), threading.Event()
        works = [self._follow_state, *([self._fit_frames] if self.feed else [])]
        for work in works:
            threading.Thread(target=work, name="live", daemon=True).start()

    @property
    def fitted(self) -> Fitted | None:
        """The newest fit, unless it was made with an earlier setup."""
        latest = self._fitted
        return latest[1] if latest and latest[0] is self._setup else None

    @property
    def state(self) -> CellState:
        latest = self._state
        if self.mistake:
            return CellState(problem=f"see Setup: {self.mistake}")
        if latest and latest[0] is self._setup and time.monotonic() - latest[1] < 2 * STALE_AFTER:
            return latest[2]
        return CellState(problem=self.setup_error or "waiting for the densities")

    @property
    def of_angles(self) -> bool:
        return self._setup.of_angles

    @property
    def fluids(self) -> str:
        method = self._setup.method
        names = filter(None, [method.drop_fluid, method.ambient_fluid])
        return " in ".join(names) if method.drop_fluid else ""

    def configure(self, setup: LiveSetup, mistake: str = "") -> None:
        self.mistake = mistake
        if setup != self._setup:
            self._setup, self.meter, self.setup_error = setup, None, ""
            self._woken.set()

    def close(self) -> None:
        self._ended.set()
        self._woken.set()

    def _follow_state(self) -> None:
        meter, tried = None, None
        while not self._ended.is_set():
            self._woken.clear()
            setup, began = self._setup, time.monotonic()
            try:
                if setup is not tried:
                    tried, meter = setup, None
                    meter = LiveMeter(setup, self._rig)
                if meter is not None:
                    self.meter = meter if setup is self._setup else None
                    polled = filter(self._rig.has_automatic, SENSOR_QUANTITIES)
                    readings = {role: self._fresh(role) for role in polled}
                    self._state = setup, began, meter.state(readings)
            except Exception as error:
                self.setup_error = "" if meter else describe(error)
                self._state = setup, began, CellState(problem=describe(error))
            # An equation of state gets at most a tenth of the time.
            self._woken.wait(min(max(_STATE_PERIOD, 10 * (time.monotonic() - began)), 2.0))

    def _ask(self, role: str) -> tuple[Reading, ...]:
        readings = self._rig.instruments[self._rig.file.roles[role]].snapshot().readings
        return tuple(
            each for each in readings if each.quantity in SENSOR_QUANTITIES[role] and each.value is not None
        )

    def _fit_frames(self) -> None:
        assert self.feed is not None
        frame, drop = None, None
        while not self._ended.is_set():
            meter = self.meter
            if meter is None:
                self._ended.wait(0.05)
                continue
            if self.feed.newer_than(frame if self.fitted else None, 0.2) is None:
                continue
            newer, arrived = self.feed.following(frame if drop and self.fitted else None)
            is_frozen = frame is not None and newer is not frame and is_repeat(frame, newer)
            frame = newer
            if is_frozen and self.fitted and not frame.source:
                continue
            fitted = _fit(meter, frame, arrived, drop)
            self._fitted, drop = (meter.setup, fitted), fitted.found
            self.fits += 1
            if drop is None:
                self._ended.wait(_PAUSE_WITHOUT_DROP)


def _fit(meter: LiveMeter, frame: Frame, arrived: float, previous: Drop | ContactAngle | None) -> Fitted:
    drop, contact, tracing, problem, indicators = None, None, None, "", {}
    try:
        try:
            if meter.setup.of_angles:
                contact = meter.measure_angle(
                    frame.pixels, previous if isinstance(previous, ContactAngle) else None
                )
                tracing = trace_angle(contact)
            else:
                drop = meter.measure(frame.pixels, previous=previous if isinstance(previous, Drop) else None)
                tracing = trace(drop)
        except PendropError as error:
            problem = str(error)
        indicators = {
            "size": quality.size_indicator(drop),
            "focus": quality.focus_indicator(drop),
            "exposure": quality.exposure_indicator(frame.pixels, drop),
        }
    except Exception as error:
        problem = describe(error)
    return Fitted(frame, arrived, drop, tracing, problem, indicators, contact)
