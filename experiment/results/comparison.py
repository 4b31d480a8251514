"""The tensions of several runs side by side, each with the one that is predicted from the fluids' names."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

from ...analysis.dynamics.isotherms import WIDEST_ISOTHERM
from ...analysis.tension.prediction import Predictor
from ...core import InputError, PendropError, Uncertain
from ...core.columns import PRESSURE, TEMPERATURE
from ...core.messages import Message, as_message, prefixed
from ..store import Run
from .processing import analyse
from .records import Analysis, PointResult
from .run_series import RunSeries

MOST_RUNS = 50
Across = Literal["pressure", "temperature", "salinity"]
# Runs that were set to one state differ by up to this much, in mol/kg and as a share of the pressure.
_SAME_SALINITY, _COMPARABLE_PRESSURE = 1e-3, 0.03
Stated = Callable[[Across, float], str]


def _stated(quantity: Across, value: float) -> str:
    return TEMPERATURE.stated(value, ".2f") if quantity == "temperature" else PRESSURE.stated(value, ".3g")


@dataclass(frozen=True)
class ComparedPoint:
    """`salinity` is the ionic strength in mol/kg, or None without water. `against` is the other fluid."""

    run: str
    fluids: str
    against: str
    simulated: bool
    result: PointResult
    tension: Uncertain
    temperature: float | None
    pressure: float | None
    salinity: float | None
    predicted: Uncertain | None

    @property
    def deviation(self) -> float | None:
        """The predicted tension minus the measured one, as a fraction of the measured."""
        return None if self.predicted is None else self.predicted.value / self.tension.value - 1


@dataclass(frozen=True)
class ComparedRun:
    """`name` is its own among the runs. `remarks` say how it was predicted, or why it was not."""

    name: str
    run: Run
    analysis: Analysis
    fluids: str
    points: tuple[ComparedPoint, ...]
    remarks: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    runs: tuple[ComparedRun, ...]

    @property
    def points(self) -> list[ComparedPoint]:
        return [point for each in self.runs for point in each.points]

    @property
    def simulated(self) -> bool:
        return any(each.run.simulated for each in self.runs)

    @property
    def natural_axis(self) -> Across:
        """The pressure if it varies along any isotherm, and else what does vary."""
        for across in ("pressure", "temperature", "salinity"):
            for points in self.curves(across).values():
                if not _is_same(across, getattr(points[0], across), getattr(points[-1], across)):
                    return across
        return "pressure" if any(point.pressure for point in self.points) else "temperature"

    def curves(self, across: Across, stated: Stated = _stated) -> dict[str, list[ComparedPoint]]:
        """Return by name the groups of points that differ only in `across`, each in order of it."""
        held: list[Across] = [name for name in ("temperature", "pressure") if name != across]
        groups: list[list[ComparedPoint]] = []

        def belong(one: ComparedPoint, other: ComparedPoint) -> bool:
            if across == "pressure" and one.run != other.run:
                return False
            is_alike = one.against == other.against if across == "salinity" else one.fluids == other.fluids
            is_alike &= one.simulated == other.simulated
            return is_alike and all(_is_same(n, getattr(one, n), getattr(other, n)) for n in held)

        for point in (each for each in self.points if getattr(each, across) is not None):
            if (group := next((group for group in groups if belong(group[0], point)), None)) is None:
                groups.append(group := [])
            group.append(point)
        names = [self._name(group, across, stated) for group in groups]
        counts, curves = Counter(names), {}
        for name, group in zip(names, groups, strict=True):
            unique = f"{name} ({group[0].run})" if counts[name] > 1 else name
            curves[unique] = sorted(group, key=lambda point: getattr(point, across))
        return curves

    def _name(self, group: Sequence[ComparedPoint], across: Across, stated: Stated) -> str:
        point, words = group[0], []
        others = {each.against for each in self.points}
        if across == "salinity":
            words += [point.against] if len(others) > 1 else []
        elif len({each.fluids for each in self.points}) > 1:
            # What all have in common is left out.
            own = [name for name in point.fluids.split(" + ") if {name} != others]
            words.append(" + ".join(own))
        for held in ("temperature", "pressure"):
            if held != across and getattr(point, held):
                words.append(stated(held, fmean(getattr(each, held) for each in group)))
        if point.simulated and not all(each.run.simulated for each in self.runs):
            words.append("simulated")
        return ", ".join(filter(None, words)) or point.run


def compare_runs(runs: Sequence[Run], progress: Callable[[int, int], object] | None = None) -> Comparison:
    """Return the newest analysis of each run, with a predicted tension beside each measured one.

    Args:
        runs: Up to 50. One that is given twice counts once.
        progress: Is told how many runs are done, and of how many.

    Raises:
        InputError: There are too many runs, or none has a tension.
    """
    distinct = list({run.folder.resolve(): run for run in runs}.values())
    if len(distinct) > MOST_RUNS:
        raise InputError(f"{len(distinct)} runs are over the limit of {MOST_RUNS}: compare fewer")
    compared = []
    for name, run in zip(_names(distinct), distinct, strict=True):
        if progress:
            progress(len(compared), len(distinct))
        compared.append(_compared(name, run, analyse(run)))
    if not any(each.points for each in compared):
        raise InputError("none of these runs has a tension to compare")
    return Comparison(tuple(compared))


def _names(runs: Sequence[Run]) -> list[str]:
    """Return the shortest ends of their paths that tell the runs apart."""
    paths = [run.folder.resolve().parts for run in runs]
    depth = 1
    while len({parts[-depth:] for parts in paths}) < len(paths):
        depth += 1
    return ["/".join(parts[-depth:]) for parts in paths]


def _compared(name: str, run: Run, analysis: Analysis) -> ComparedRun:
    series = RunSeries(run, analysis)
    results = [point for point in analysis.counted_points if point.tension]
    remarks: list[str] = [] if results else [Message("no-tension", "it has no tension to compare")]
    predicted = list(_predictions(series, results, remarks))
    salinity = next((fluid.brine.ionic_strength for fluid in series.fluids if fluid.is_aqueous), None)
    points = tuple(
        ComparedPoint(
            run=name,
            fluids=series.system,
            against=" + ".join(fluid.name for fluid in series.fluids if not fluid.is_aqueous),
            simulated=run.simulated,
            result=result,
            tension=result.tension,
            temperature=None if result.temperature is None else result.temperature.value,
            pressure=None if result.pressure is None else result.pressure.value,
            salinity=salinity,
            predicted=tension,
        )
        for result, tension in zip(results, predicted, strict=True)
        if result.tension
    )
    return ComparedRun(name, run, analysis, series.system, points, tuple(dict.fromkeys(remarks)))


def _predictions(
    series: RunSeries, results: Sequence[PointResult], remarks: list[str]
) -> Iterator[Uncertain | None]:
    """Yield a tension or None for each result, and add to the `remarks`."""
    predictor = None
    try:
        if series.model is None:
            raise PendropError("it takes two fluids that pendrop knows by name")
        if results:
            predictor = Predictor(series.model)
            remarks.append(Message("predicted", f"predicted by {predictor.title}: {predictor.score}"))
    except PendropError as error:
        remarks.append(prefixed("no prediction: ", as_message(error).cause))
    for result in results:
        found = None
        try:
            if predictor is not None:
                if result.temperature is None or result.pressure is None:
                    raise PendropError("it takes the temperature and the pressure")
                found = predictor.predict(result.temperature.value, result.pressure.value)
                remarks += (prefixed("the prediction warns: ", warning) for warning in found.warnings)
        except PendropError as error:
            remarks.append(prefixed(f"no prediction at point {result.number}: ", as_message(error).cause))
        yield None if found is None else found.tension


def _is_same(name: Across, one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    if name == "pressure":
        return abs(one - other) <= _COMPARABLE_PRESSURE * max(one, other)
    return abs(one - other) <= (WIDEST_ISOTHERM if name == "temperature" else _SAME_SALINITY)
