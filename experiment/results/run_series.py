"""A run's results as the series that `analysis.tension` smooths and correlates."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ...analysis import PhaseModel
from ...analysis.densities.model_selection import is_own_vapor
from ...analysis.substances.components import Component
from ...analysis.substances.compounds import Compound
from ...analysis.substances.fluids import Fluid, FluidLibrary, find_fluid
from ...analysis.tension import Series, summarise_isotherm
from ...analysis.tension.summary import IsothermSummary
from ...core import PendropError, Uncertain
from ..method import Engine
from ..store import Method, Run
from .processing import analyse
from .records import Analysis, Isotherm, PointResult

Row = dict[str, Uncertain | None]


def tension_series(run: Run, analysis: Analysis | None = None) -> Series:
    """Return a run's points that have a γ/Δρ, for `smooth` and the other fits of `analysis.tension`.

    Args:
        run: A stored run. `Series.isotherms` splits one that has several temperatures.
        analysis: Of that run; by default the newest.
    """
    return RunSeries(run, analysis or analyse(run)).tensions()


class NamedFluids:
    """A method's fluids. If one has no known name, `fluids` is empty and `model` None."""

    def __init__(self, method: Method) -> None:
        self._names = [name for name in (method.ambient_fluid, method.drop_fluid) if name]
        self.fluids_file = method.fluids_file
        self.library = FluidLibrary()
        self.model: PhaseModel | None = None
        self.fluids: list[Fluid] = []
        with suppress(PendropError):
            engine = Engine(replace(method, calibrations={}, density_table=None))
            self.library = engine.library
            drop, ambient = method.drop_fluid or "", method.ambient_fluid or ""
            names = [drop] if is_own_vapor(ambient) else [drop, ambient]
            self.fluids = [find_fluid(name, self.library) for name in names]
            self.model = engine.densities.make_model()

    @property
    def system(self) -> str:
        """The fluids' names, the more volatile first."""
        return Series.of().with_fluids(self.fluids).fluid_names or " + ".join(self._names)

    @property
    def compounds(self) -> list[Compound]:
        """The fluids as chemicals, the more volatile first. An unknown one has only its name."""
        known = sorted(self.fluids, key=lambda fluid: fluid.mean_critical_temperature)
        return [*map(Compound.of, known)] or [*map(Compound, self._names)]


class RunSeries(NamedFluids):
    """Fluids that have no known name leave the series without components."""

    def __init__(self, run: Run, analysis: Analysis) -> None:
        super().__init__(analysis.method.with_files(run.path))
        self._points, self._isotherms = analysis.counted_points, analysis.isotherms
        components = dict.fromkeys(component for fluid in self.fluids for component in fluid.components)
        self._components = sorted(components, key=lambda component: component.critical_temperature)

    def summary(self, isotherm: Isotherm) -> IsothermSummary:
        return summarise_isotherm(self.tensions(isotherm.points), self.model)

    def summaries(self) -> list[IsothermSummary]:
        return [self.summary(isotherm) for isotherm in self._isotherms]

    def tensions(self, numbers: Sequence[int] | None = None) -> Series:
        """Return the points with a γ/Δρ, or those of these `numbers`. Only measured phases are taken over."""
        points = [
            p for p in self._points if p.tension_per_delta_rho and (numbers is None or p.number in numbers)
        ]
        rows = [self._row(point) for point in points]
        columns = {name: [row.get(name) for row in rows] for name in ("pressure", *(rows[0] if rows else ()))}
        values = {name: [q.value if q else math.nan for q in column] for name, column in columns.items()}
        spreads = {name: [q.uncertainty if q else 0.0 for q in column] for name, column in columns.items()}
        fractions = {
            key: [self._fractions(point, self._phases(point)[index]) for point in points]
            for index, key in enumerate("xy")
            if points and len(self._components) > 1
        }
        series = Series.of(self._components, uncertainties=spreads, credit="", **values, **fractions)
        return series.with_fluids(self.fluids)

    def bubble_points(self) -> Series | None:
        """Return the bubble points, each with the composition that was injected."""
        found = [
            (point.temperature.value, point.bubble_point.pressure.value, point.compositions["overall"])
            for point in self._points
            if point.bubble_point and point.temperature and point.compositions.get("overall")
        ]
        if not found:
            return None
        temperatures, pressures, compositions = zip(*found, strict=True)
        names = list(max(compositions, key=len))
        components: list[Component] = [find_fluid(name, self.library).components[0] for name in names]
        x = [[float(composition.get(name, 0.0)) for name in names] for composition in compositions]
        return Series.of(components, temperature=temperatures, pressure=pressures, x=x)

    def _phases(self, point: PointResult) -> tuple[str, str]:
        """Return which of `heavy` and `light` the liquid and the vapor are: a dense gas may be heavier."""
        rising = next((drop.rising for drop in point.counted_drops if drop.rising is not None), None)
        if rising is None or len(self.fluids) < 2:
            return "heavy", "light"
        drop, ambient = (fluid.mean_critical_temperature for fluid in self.fluids)
        return ("light", "heavy") if rising == (drop > ambient) else ("heavy", "light")

    def _row(self, point: PointResult) -> Row:
        used, (liquid, vapor) = point.densities, self._phases(point)
        measured = used if used and point.measured and used.source == point.measured.source else None
        return {
            "temperature": point.temperature,
            "pressure": point.pressure,
            "ratio": point.tension_per_delta_rho,
            "tension": point.tension,
            "delta_rho": None if used is None else used.delta_rho,
            "liquid_density": getattr(measured, liquid, None),
            "vapor_density": getattr(measured, vapor, None),
        }

    def _fractions(self, point: PointResult, phase: str) -> list[float]:
        found = {}
        for name, fraction in point.compositions.get(phase, {}).items():
            with suppress(PendropError):
                found[find_fluid(name, self.library).name] = fraction.value
        fractions = [found.get(component.name, math.nan) for component in self._components]
        # A sample with other substances in it is not of this system.
        return fractions if abs(sum(fractions) - 1) < 0.01 else [math.nan] * len(fractions)
