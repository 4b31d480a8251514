"""Going through a plan's steps: what is left, which needle, and when to stop short of a critical point."""

import math
from collections.abc import Callable
from functools import cached_property, partial

from ...core import PendropError
from ...core.messages import Message, prefixed
from ...core.units import STANDARD_GRAVITY
from .. import results
from ..planning import estimates
from ..planning.dry_run import DryRun, StepEstimate
from ..planning.kinds import KINDS
from ..planning.plan import Step
from ..results.processing import point_result
from ..safety.control import SkippedError
from ..store import Run
from ..store.records import GIVEN_UP, Needle, Point
from . import procedures, sweep
from .cell_sensors import TUBES
from .drop_maker import DropError, DropMaker
from .events import PointEnded, RunEvent
from .procedures import RunBench
from .prompts import NoAnswerError
from .wetting import Wetter

_ONE_PHASE = 10.0  # kg/m³ between the densitometers
_FAILURES_IN_A_ROW = 3
_NEAR_CRITICAL = 0.97
_JUMP = 1.6


def points_by_step(run: Run) -> dict[int, Point]:
    """Return the latest point of each step that was begun."""
    return {point.details["step"]: point for point in run.points() if "step" in point.details}


class PlanSteps:
    def __init__(self, bench: RunBench, forecast: DryRun, tell: Callable[[RunEvent], None]) -> None:
        self._bench, self._forecast, self._tell = bench, forecast, tell
        self._plan, self._run, self._rig = bench.plan, bench.run, bench.supervisor.rig
        self._isotherms: dict[float, estimates.IsothermSoFar] = {}
        self._ceilings: dict[float, tuple[float, str]] = {}
        self._bubble_factor, self._failures = 1.0, 0
        self._needles = estimates.usable_needles(self._plan, self._rig.file)
        self._fitted = self._needle_at_start()
        self._needle_doubt = ""
        self.point: int | None = None
        """The number of the point that is being measured."""

    def remaining(self) -> list[StepEstimate]:
        """Return the steps still to do, after learning from those that are done."""
        begun, left = points_by_step(self._run), []
        analysed = {result.number: result for result in results.analyse(self._run).points} if begun else {}
        for forecast in self._forecast.forecasts:
            point = begun.get(forecast.step.number)
            # A sweep is not made again, since later injections may have changed its mixture.
            is_retried = point and point.status == "failed" and point.kind != "bubble_point"
            if point is None or point.status == "open" or is_retried:
                left.append(forecast)
            else:
                self._learn(forecast, analysed[point.number])
        return left

    def visit(self, forecast: StepEstimate) -> None:
        """Measure one step, or record why not. What endangers the whole run is raised."""
        step, run = forecast.step, self._run
        earlier = points_by_step(run).get(step.number)
        if earlier and earlier.status != "open":
            earlier = None
        if (
            earlier
            and earlier.kind in ("leak", "angle")
            and (run.samples(earlier.number) or run.drops(earlier.number))
        ):
            run.end_point(earlier.number, "skipped", "the test was interrupted, and is made again")
            earlier = None
        needle = self._needle_for(forecast) if self._plan.makes_drops else self._named_needle()
        point = earlier or run.begin_point(
            max((each.number for each in run.points()), default=0) + 1,
            kind=KINDS[self._plan.kind].point,
            temperature=step.temperature,
            pressure=step.pressure,
            needle=needle,
            details={"step": step.number},
        )
        self.point = point.number
        try:
            self._bench.control.forget_skip()
            try:
                self._carry_out(forecast, point.number, needle, was_interrupted=earlier is not None)
            except NoAnswerError:
                self._bench.control.check()  # A skip or an abort may have called the prompt off.
                raise
            run.end_point(point.number, "done")
            self._failures = 0
        except (SkippedError, DropError, sweep.NoBreakError) as error:
            is_skipped = isinstance(error, SkippedError)
            run.end_point(point.number, "skipped" if is_skipped else "failed", str(error))
            self._bench.warn(prefixed(f"point {point.number} ({step}): ", error, code=GIVEN_UP))
            self._failures += not is_skipped
        self.point = None
        result = point_result(run, point.number)
        self._learn(forecast, result)
        self._tell(PointEnded(step, result))
        if self._failures >= _FAILURES_IN_A_ROW:
            raise PendropError(f"{_FAILURES_IN_A_ROW} points in a row have failed: look at the rig")

    def _carry_out(
        self, forecast: StepEstimate, point: int, needle: Needle | None, *, was_interrupted: bool
    ) -> None:
        procedure = {
            "isotherm": partial(self._make_drops, procedures.measure_tension, needle),
            "ageing": partial(self._make_drops, procedures.follow_drop, needle),
            "contact_angle": self._measure_angles,
            "leak_test": self._test_for_leaks,
            "bubble_point": partial(self._find_bubble_point, was_interrupted=was_interrupted),
        }[self._plan.kind]
        procedure(forecast, point)

    def _measure_angles(self, forecast: StepEstimate, point: int) -> None:
        procedures.reach_equilibrium(self._bench, forecast.step, point)
        self._wetter.measure(point)

    @cached_property
    def _wetter(self) -> Wetter:
        return Wetter(self._bench, self._named_needle(), self._tell)

    def _named_needle(self) -> Needle | None:
        """Return the needle that scales a drop on a solid, if there is no doubt which one is in place."""
        name = next(iter(self._needles)) if len(self._needles) == 1 else self._plan.operator.fitted_needle
        if not (name and self._plan.doses):
            return None
        name = estimates.needle_name(name, self._rig.file)
        return Needle(name, self._rig.file.needles[name].outer_diameter)

    def _test_for_leaks(self, forecast: StepEstimate, point: int) -> None:
        procedures.reach_equilibrium(self._bench, forecast.step, point)
        procedures.check_for_leaks(self._bench, point)

    def _make_drops(
        self, work: Callable[..., None], needle: Needle | None, forecast: StepEstimate, point: int
    ) -> None:
        bench, step = self._bench, forecast.step
        needle = self._worth_trying(forecast, needle)
        if is_changed := needle.name != self._fitted:
            self._fitted, self._needle_doubt = None, ""
            procedures.ask_for_needle(bench, needle)
            self._fitted = needle.name
        procedures.reach_equilibrium(bench, step, point)
        self._require_two_phases(step)
        maker = DropMaker(
            self._rig,
            needle.diameter,
            self._plan.drops,
            control=bench.control,
            length=self._length(forecast),
            measure=bench.engine.measure,
            on_look=self._tell,
            say=bench.warn,
            guide=bench.stage,
        )
        expected = maker.length
        try:
            work(bench, point, maker, partial(self._run.add_drop, needle=needle))
        except DropError as error:
            critical = self._so_far(step).critical_pressure() or math.inf
            if forecast.two_phase is not False and (step.pressure or 0.0) < _NEAR_CRITICAL * critical:
                raise
            reason = f"no drop holds from {step} on, near or past the critical point"
            self._ceilings[step.temperature] = step.pressure or 0.0, reason
            raise SkippedError(prefixed(f"{reason} (", error, ")")) from None
        # The needle sets the scale, so another in its place would give a wrong tension and no other sign.
        jump = (maker.length / expected) ** 2
        if is_changed and self._so_far(step).length_at(step.pressure or 0.0) and not 1 / _JUMP < jump < _JUMP:
            self._needle_doubt = Message(
                "other-needle",
                f"γ/Δρ changed with the needle to {jump:.2g} times what the earlier points suggest: "
                f"check that the needle in place is {needle.name}",
            )
        bench.doubt(point, self._needle_doubt)
        procedures.ask_for_areas(bench, point)

    def _find_bubble_point(self, forecast: StepEstimate, point: int, was_interrupted: bool) -> None:
        bench, step = self._bench, forecast.step
        try:
            if bench.equilibrator.temperature != step.temperature:
                bench.stage("reaching the temperature")
                bench.equilibrator.reach_temperature(step.temperature)
            bench.pump.release()
            with bench.supervisor.allowing("fall"):  # The gas dissolves.
                sweep.inject(bench, step, point, was_interrupted=was_interrupted)
                bench.pump.take_hold()
        except (SkippedError, NoAnswerError) as error:
            raise PendropError(prefixed("the run cannot go on without its injection (", error, ")")) from None
        sweep.sweep(bench, point, forecast.bubble_point and forecast.bubble_point * self._bubble_factor)

    def _needle_at_start(self) -> str | None:
        """Return the needle that is known to be in place. After an interruption, it may have been changed."""
        file, named = self._rig.file, self._plan.operator.fitted_needle
        if len(file.needles) == 1:
            return next(iter(file.needles))
        name = named and estimates.needle_name(named, file)
        return name if list(self._needles) == [name] or not self._run.points() else None

    def _so_far(self, step: Step) -> estimates.IsothermSoFar:
        return self._isotherms.setdefault(step.temperature, estimates.IsothermSoFar({}))

    def _learn(self, forecast: StepEstimate, result: results.PointResult) -> None:
        if result.tension_per_delta_rho and forecast.step.pressure:
            self._so_far(forecast.step).ratios[forecast.step.pressure] = result.tension_per_delta_rho.value
        if result.bubble_point and forecast.bubble_point:
            self._bubble_factor = result.bubble_point.pressure.value / forecast.bubble_point

    def _length(self, forecast: StepEstimate) -> float | None:
        so_far = self._so_far(forecast.step)
        only = next((math.sqrt(ratio / STANDARD_GRAVITY) for ratio in so_far.ratios.values()), None)
        return so_far.length_at(forecast.step.pressure or 0.0) or only or forecast.length

    def _needle_for(self, forecast: StepEstimate) -> Needle | None:
        length = self._length(forecast)
        name = estimates.choose_needle(self._needles, length, rising=forecast.rising, fitted=self._fitted)
        return None if name is None else Needle(name, self._needles[name].outer_diameter)

    def _worth_trying(self, forecast: StepEstimate, needle: Needle | None) -> Needle:
        """Return the needle, or raise `SkippedError` for a point at which no drop can be expected."""
        step, so_far = forecast.step, self._so_far(forecast.step)
        pressure, share = step.pressure or 0.0, self._plan.drops.closest_to_critical
        ceiling, reason = self._ceilings.get(step.temperature, (math.inf, ""))
        if pressure >= ceiling:
            raise SkippedError(reason)
        critical = so_far.critical_pressure()
        if critical and pressure > max(share * critical, *so_far.ratios):
            raise SkippedError(
                f"too near the critical point: it is above {share:.1%} of the {critical / 1e6:.3f} MPa "
                "that the drops point to"
            )
        if needle is None:
            raise SkippedError("no needle points the way that the drop goes here")
        length = so_far.length_at(pressure)
        if critical and length and needle.diameter.value > estimates.WIDEST * length:
            raise SkippedError(
                "too near the critical point: it needs a needle of about "
                f"{estimates.BEST_WIDTH * length * 1e3:.2g} mm"
            )
        return needle

    def _require_two_phases(self, step: Step) -> None:
        heavy, light = (self._bench.sensors.density(role) for role in TUBES)
        if heavy and light and abs(heavy.require() - light.require()) < _ONE_PHASE:
            reason = f"past the critical point: the densitometers show one phase at {step}"
            # Densities also meet where they cross, far from any critical point; there the drops grow.
            ratios = self._so_far(step).ratios
            if not ratios or ratios[max(ratios)] <= ratios[min(ratios)]:
                self._ceilings[step.temperature] = step.pressure or 0.0, reason
                raise SkippedError(reason)
            raise SkippedError("the phases are too alike in density for a drop to hang or rise")
