"""Growing, holding and shedding a drop, with the camera as the only witness."""

import math
from collections.abc import Callable
from functools import cached_property, partial

from ...analysis.dynamics.falls import has_fallen
from ...core import PendropError, Uncertain
from ...core.messages import Message, prefixed
from ...instrument import Frame, InstrumentError, LimitError, Rig
from ...instrument.task import Task, TaskKind
from ...vision import Drop, NoDropError, measure_drop
from ..live.camera_feed import is_repeat
from ..planning.estimates import BEST_WIDTH
from ..planning.plan import Ageing, Drops
from ..safety.control import Control
from ..safety.steadiness import Window
from .dosing import Doser, doser_for
from .events import Seen
from .pressure import instruct

_REST = 2.0
_SIZE_TOLERANCE, _HOLD_TOLERANCE = 0.04, 0.02
_LARGEST_STEP = 0.35
_MOST_DOSES = 60
_SHRINKING, _SMALLEST_TARGET = 0.88, 0.25
# Below this Worthington number a drop is too round for its capillary length to be believed.
_TELLING = 0.15
_NO_DROP_HOLDS = 0.85
_LOOKS_IN_WINDOW = 4
# Doses while nothing shows, in drops: first as expected, then for a far smaller drop, then for an empty line.
_BLIND_DOSES = (0.45, 0.2, 0.2, 0.2, *[0.06] * 6)
_PRIMING = 1.25
# Without a way to draw liquid back, the size is neared from below, and this share of it is enough.
_LARGE_ENOUGH, _LARGE_ENOUGH_BY_HAND = 0.92, 0.75
# A line that lags is at rest once a drop gains under 1% between two looks.
_LAG_LOOK, _LAG_GAIN, _LONGEST_LAG = 4.0, 0.01, 120.0
_HAND_LOOK, _REACTION, _HAND_PATIENCE = 0.5, 2.0, 180.0


class DropError(PendropError):
    """No drop could be made or kept."""


class DropFellError(DropError):
    """The drop has left the needle."""


class FrozenCameraError(InstrumentError):
    """The camera repeats one picture."""


class DropMaker:
    """Makes drops with the rig's dosing pump, and judges their size by its camera.

    The calls block. `control.abort()` from another thread ends them with `AbortedError`, and stops a dose
    under way.

    Args:
        rig: A rig with a camera and a dosing pump.
        needle_diameter: The needle's outer diameter, in metres.
        settings: A plan's `drops`. Without it, the defaults.
        control: Pauses and ends the waits. Without it, it has its own.
        length: The capillary length to expect in metres, if one is known.
        measure: Stands in for `measure_drop`, to add a calibration.
        on_look: Is given every picture, as a `Seen`.
        say: Is given remarks, such as that a drop fell.
        guide: Where drops are made by hand, it is given words on the growing drop.
    """

    def __init__(
        self,
        rig: Rig,
        needle_diameter: float | Uncertain,
        settings: Drops | None = None,
        *,
        control: Control | None = None,
        length: float | None = None,
        measure: Callable[..., Drop] = measure_drop,
        on_look: Callable[[Seen], object] = lambda _: None,
        say: Callable[[str], object] = lambda _: None,
        guide: Callable[[str], object] = lambda _: None,
    ) -> None:
        self.settings = settings or Drops.model_validate({})
        self.control = control or Control(rig.clock)
        self.worthington = self.settings.worthington
        """The size to aim for, which is lowered whenever a drop falls."""
        self.length = length or float(needle_diameter) / BEST_WIDTH
        self.formed = rig.clock.now()
        self.volume = 0.0
        """What `correct` and `hold` keep the drop at."""
        self._rig, self._diameter, self._on_look, self._say = rig, float(needle_diameter), on_look, say
        self._measure = partial(measure, needle_diameter=needle_diameter)
        self._last: Seen | None = None
        self._changed, self._refusal, self._guide = False, "", guide

    def look(self) -> Seen:
        """Take a picture and measure it. A camera that fails or freezes is reconnected, then given up."""
        frame = self.grab()
        try:
            drop = self._measure(frame.pixels, previous=None if self._changed else self._last_drop)
        except NoDropError:
            drop = None
        self._last = seen = Seen(frame, drop)
        self._changed = False
        self._on_look(seen)
        return seen

    def grab(self) -> Frame:
        """Return a picture. A camera that fails or freezes is reconnected, for up to two minutes.

        Raises:
            InstrumentError: The camera still gives no new picture.
        """
        camera, failures = self._rig.camera, 0

        def grab_once() -> Frame:
            nonlocal failures
            try:
                frame = camera.grab()
                if self._last and is_repeat(frame, self._last.frame):
                    raise FrozenCameraError(f"{camera.name}: it repeats one picture: replug or restart it")
                return frame
            except InstrumentError as error:
                if (failures := failures + 1) == 1:
                    self._say(prefixed("", error, "; reconnecting"))
                camera.close()
                raise

        self.control.check()
        return self.control.ride_out(grab_once, (InstrumentError,))

    def make(self) -> Drop:
        """Grow a drop to the wanted Worthington number, and return it as measured.

        If a drop falls, the next one is made smaller.

        Raises:
            DropError: No drop formed, or it fell at every attempt.
        """
        falls = 0
        while True:
            try:
                return self.grow()
            except DropFellError as error:
                falls += 1
                self.aim_smaller(error, falls)

    def aim_smaller(self, cause: DropFellError, falls: int) -> None:
        """Raises `DropError` if so many `falls` in a row have used up the attempts."""
        if falls >= self.settings.attempts:
            raise DropError(f"the drop fell {falls} times: use a finer needle, or damp vibration")
        self.worthington = max(self.worthington * _SHRINKING, min(_SMALLEST_TARGET, self.worthington))
        words = f"{cause}: the next is grown to a Worthington number of {self.worthington:.2f}"
        self._say(Message("smaller-drop", words))

    def grow(self) -> Drop:
        """Dose and look in turns until the drop has its size. Raises `DropFellError` if it falls first."""
        if self._rig.dosing_pump.needs_operator:
            return self._grow_by_hand()
        before, blind, unseen = None, 0, 0.0
        drop = self._sized(self._recent())
        for _ in range(_MOST_DOSES):
            if before and (drop is None or has_fallen(before.volume or 0, drop.volume or 0)):
                raise DropFellError("the drop fell as it grew")
            if drop is None:
                listed = blind < len(_BLIND_DOSES)
                share = _BLIND_DOSES[blind] if listed else 0.2 * _PRIMING ** (blind - len(_BLIND_DOSES))
                dose, blind = share * self._whole, blind + 1
                if (unseen := unseen + dose) > max(self.settings.max_volume, 2 * self._whole):
                    break
            else:
                volume, worthington = drop.volume or 0.0, drop.worthington or 0.0
                if worthington > _TELLING:
                    self.length, before = drop.capillary_length, drop
                share = worthington / self.worthington
                if abs(share - 1) < _SIZE_TOLERANCE or (
                    share > _LARGE_ENOUGH and not self._doser.can_withdraw
                ):
                    return self._keep(drop)
                missing = volume * (1 / share - 1)
                dose = min(max(missing, -0.2 * volume), max(_LARGEST_STEP * self._whole, 0.2 * volume))
            if self._doser.is_priming:
                before = None  # Such a dose may well push off what hangs there.
            self.dose(dose)
            drop = self._sized(self._after_dose())
        if self._refusal:
            raise DropError(prefixed("no drop formed, since the pump refuses its doses: ", self._refusal))
        raise DropError(
            "no drop of the wanted size formed: check the dosing line, the needle's width, the camera's "
            "view, and that there are two phases"
        )

    def watch(self) -> Seen:
        """Look at the drop that was made, and return the picture with its measurement.

        Raises:
            DropError: The drop has fallen.
        """
        for _ in range(2):  # One bad picture, as of a passing bubble, is no fall.
            seen = self.look()
            if (drop := self._sized(seen)) and not has_fallen(self.volume, drop.volume or 0.0):
                return seen
        raise DropFellError("the drop fell")

    def correct(self) -> None:
        """Dose what the drop had lost or gained at the latest look, if that is over 2%."""
        drop = self._last_drop
        missing = self.volume - ((drop and drop.volume) or self.volume)
        if abs(missing) <= _HOLD_TOLERANCE * self.volume or self._rig.dosing_pump.needs_operator:
            return
        if missing > 0 or self._doser.can_withdraw:
            self.dose(missing)

    def hold(self, seconds: float = math.inf, *, volume: float | None = None, interval: float = 5.0) -> None:
        """Keep the drop's volume steady, while it dissolves or swells.

        Args:
            seconds: For how long. The default is until it is aborted.
            volume: In m³. The default is the volume that it was made with, or else has now.
            interval: The seconds between two looks.

        Raises:
            DropError: There is no drop, or it falls.
        """
        if volume or not self.volume:
            if (drop := self._sized(self.look())) is None:
                raise DropError("there is no whole drop in view to hold: make one first")
            self.volume = drop.volume or 0.0
            if volume:
                self.dose(volume - self.volume)
                self.volume = volume
        end = self.control.now() + seconds
        while (left := end - self.control.now()) > 1e-3:
            self.control.sleep(min(interval, left))
            if end - self.control.now() > _REST:
                self.watch()
                self.correct()

    def age(self, rules: Ageing) -> str:
        """Hold the drop until γ/Δρ is steady. Return a doubt to record if the time ran out."""
        window, interval = Window(rules.window * 0.99), rules.window / (_LOOKS_IN_WINDOW - 1)
        change = math.inf
        for _ in self.control.ticks(min(interval, 30.0), rules.timeout):
            seen = self.watch()
            assert seen.drop
            window.add(seen.frame.time, seen.drop.tension_per_delta_rho.value)
            self.correct()
            if trend := window.trend():
                change = abs(trend.drift / trend.mean)
                if change <= rules.drift and seen.frame.time - self.formed >= rules.least:
                    return ""
        words = f"after {rules.timeout / 60:g} min γ/Δρ still changed by {change:.2%} in a window"
        return Message("not-aged", words, "age it longer")

    def shed(self) -> None:
        """Overfill the drop until it falls.

        Raises:
            DropError: It does not fall.
        """
        drop = self._sized(self._recent())
        for count in range(_MOST_DOSES):
            if drop is None:
                self.volume = 0.0
                return
            volume = drop.volume or 0.0
            share = _NO_DROP_HOLDS / (drop.worthington or 1.0) - 1 if count == 0 else 0.0
            if self._rig.dosing_pump.needs_operator:
                self._ask("let the drop fall off the needle, and stop the flow", "shed")
            else:
                self.dose(volume * min(max(share, 0.15), 1.5))
            after = self._sized(self._after_dose())
            drop = after if after and (after.volume or 0.0) > 0.9 * volume else None
        raise DropError("the drop does not fall: check the dosing line for a leak or a gas pocket")

    def dose(self, volume: float) -> None:
        """Dispense `volume`, or withdraw it if negative, and let the drop come to rest."""
        limits, before = self._rig.file.limits, self._last_drop
        amount = min(abs(volume), limits.max_dose or math.inf)
        flow = min(max(self._whole, amount) / self.settings.growth_time, limits.max_flow or math.inf)
        try:
            self._doser.dose(math.copysign(amount, volume), flow)
        except LimitError as error:
            # Mostly a dose below the pump's resolution. Nothing was sent, and the next look asks again.
            self._refusal = str(error)
            return
        self._refusal = ""
        self._changed = amount > 0.1 * self._whole
        if not self._doser.lags:
            self.control.sleep(_REST)
            return
        after, gained = self._come_to_rest(), None
        if after and before and before.volume:
            gained = (after.volume or 0.0) - before.volume
            if abs(gained) < max(0.2 * amount, _HOLD_TOLERANCE / 2 * before.volume):
                gained = 0.0
        self._doser.learn(gained)

    @cached_property
    def _doser(self) -> Doser:
        return doser_for(self._rig, self.control)

    def _after_dose(self) -> Seen:
        has_looked = not self._rig.dosing_pump.needs_operator and self._doser.lags
        return self._recent() if has_looked else self.look()

    def _come_to_rest(self) -> Drop | None:
        """Watch until the line has given what it held back, and return the drop that hangs then."""
        self.control.sleep(_LAG_LOOK)
        drop, last = None, math.inf
        for _ in self.control.ticks(_LAG_LOOK, _LONGEST_LAG):
            drop = self._sized(self.look())
            volume = 0.0 if drop is None else drop.volume or 0.0
            if abs(volume - last) <= _LAG_GAIN * max(volume, self._whole):
                break
            last = volume
        return drop

    def _keep(self, drop: Drop) -> Drop:
        self.formed, self.volume = self._rig.clock.now(), drop.volume or 0.0
        return drop

    def _grow_by_hand(self) -> Drop:
        for _ in range(_MOST_DOSES):
            drop = self._sized(self._recent())
            if drop and (drop.worthington or 0.0) > _LARGE_ENOUGH_BY_HAND * self.worthington:
                self.length = drop.capillary_length
                return self._keep(drop)
            self._ask(
                "get ready to grow the drop slowly. Begin after you confirm, and stop when told", "grow"
            )
            try:
                largest = self._follow_hand()
            except DropError:
                self._ask("STOP the flow", "shut")
                raise
            except BaseException:
                self._rig.dosing_pump.stop()
                raise
            self._ask("STOP the flow now, so that the drop stays as it is", "shut")
            drop = self._come_to_rest()
            if drop is None or has_fallen(largest, drop.volume or 0.0):
                raise DropFellError("the drop fell before the flow had stopped")
        raise DropError("the drop does not keep its size: check the dosing line for a leak")

    def _follow_hand(self) -> float:
        """Show the drop growing, and return its volume when it will have its size by the time a hand acts."""
        self._guide("let it flow slowly: no drop shows yet")
        largest, told, earlier = 0.0, 0, None
        for elapsed in self.control.ticks(_HAND_LOOK, _HAND_PATIENCE):
            if (drop := self._sized(self.look())) is None:
                continue
            if largest and has_fallen(largest, drop.volume or 0.0):
                raise DropFellError("the drop fell as it grew")
            largest, share = max(largest, drop.volume or 0.0), (drop.worthington or 0.0) / self.worthington
            earlier = earlier or (elapsed, share)
            rate = (share - earlier[1]) / max(elapsed - earlier[0], _REACTION)
            if share + max(rate, 0.0) * _REACTION >= 1:
                return largest
            if (tenths := int(10 * share)) > told:
                told = tenths
                self._guide(f"[{'#' * tenths:.<10}] {share:.0%} of its size")
        raise DropError(
            f"the drop did not reach its size in {_HAND_PATIENCE / 60:g} min: check the dosing line, "
            "the needle's width, the camera's view, and that there are two phases"
        )

    def _ask(self, words: str, kind: TaskKind) -> None:
        self.control.check()
        instruct(self._rig, Task.of(f"{self._rig.dosing_pump.name}: {words}", kind))
        self._changed = True

    def _recent(self) -> Seen:
        last = self._last
        return last if last and self._rig.clock.now() - last.frame.time < _REST / 2 else self.look()

    @property
    def _last_drop(self) -> Drop | None:
        return self._last.drop if self._last else None

    @property
    def _whole(self) -> float:
        """The volume of a finished drop."""
        return self.worthington * math.pi * self._diameter * self.length**2

    @staticmethod
    def _sized(seen: Seen) -> Drop | None:
        return seen.drop if seen.drop and seen.drop.volume and seen.drop.worthington else None
