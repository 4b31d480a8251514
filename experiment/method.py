"""A method at work. Batches, runs and the live view all measure a picture, and find its densities, here."""

import datetime
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..analysis import PhaseModel, phase_model, read_density_table
from ..analysis.densities.model_selection import is_own_vapor
from ..analysis.densities.source import DensitySource
from ..analysis.substances.fluids import FluidLibrary, find_fluid, library_of
from ..core import InputError, Uncertain
from ..core.assumed import Assumed, bare_inputs
from ..core.errors import blaming
from ..core.messages import Message, setting
from ..core.outline_file import EdgePoints
from ..vision import ContactAngle, Correction, Drop, measure_angle, measure_drop
from ..vision.pendant.drop import with_budget
from ..vision.pendant.measure import measure_outline
from .corrections import correction_words
from .plausibility import expected_tension
from .steady_baseline import SteadyBaseline
from .store.method import Method

Found = TypeVar("Found", Drop, ContactAngle)
Scale = tuple[Uncertain | None, Uncertain | None]
_SAME_ASPECT = 0.001


class Engine:
    """A method with its files read. Making one raises if they cannot be used.

    A tension is `measure(pixels).tension(densities.at(temperature, pressure, given).used.delta_rho)`. The two
    steps are apart because fits are kept while densities are revised, and only the first knows the shape.
    """

    def __init__(self, method: Method) -> None:
        self.method = method
        self.records: dict[str, Any] = {
            role: _record(role, path) for role, path in method.calibrations.items()
        }
        self.library = library_of(method.fluids_file)
        assumed = Assumed(
            method.temperature_uncertainty, method.pressure_uncertainty, method.density_uncertainty
        )
        self._gravity = method.gravity and assumed.of("gravity", method.gravity)
        make_model = partial(
            _model_of,
            {"drop": method.drop_fluid, "ambient": method.ambient_fluid},
            self.library,
            model=method.model,
            interactions=method.interactions,
            gas_fraction=method.gas_fraction,
        )
        table = read_density_table(method.density_table, assumed.density) if method.density_table else None
        expect = partial(expected_tension, make_model=make_model)
        self.densities = DensitySource(make_model, table, method.density_source, assumed, expect)
        self.assumptions: list[str] = []

    def assume(self, assumption: str) -> None:
        if assumption not in self.assumptions:
            self.assumptions.append(assumption)

    def assume_uncertainty(self, *names: str) -> None:
        """Note what is taken for the uncertainties of inputs that came with none."""
        for name in names:
            self.assume(self.densities.assumed.sentence(name))

    def measure(
        self,
        pixels: np.ndarray,
        *,
        needle_diameter: Uncertain | None,
        scale: Scale | None = None,
        previous: Drop | None = None,
        serial: str | None = None,
        on: datetime.date | None = None,
        correction: Correction | None = None,
        stated_aspect: float = 1.0,
    ) -> Drop:
        """Fit a picture by the method's optics. `serial` and `on` are held against the camera's record.

        `scale` is the width and the aspect of the pixels, if this picture has its own. The region and the
        scale of a `correction` replace all others. `stated_aspect` is the one in the header of its file.
        """
        method = self.method
        common: dict[str, Any] = {"gravity": self._gravity, "region": method.region, "previous": previous}
        common["correction"] = correction
        bare: tuple[str, ...] = ()
        if optics := self.records.get("camera"):
            drop = optics.measure(pixels, needle_diameter=needle_diameter, serial=serial, on=on, **common)
        else:
            scaled, bare = self._scale(needle_diameter, scale, correction)
            drop = measure_drop(pixels, camera_gamma=method.camera_gamma, **scaled, **common)
        return _noted(self._held_to(stated_aspect, scale, self._assuming(drop, bare)), correction)

    def measure_outline(
        self,
        traced: EdgePoints,
        *,
        needle_diameter: Uncertain | None,
        scale: Scale,
    ) -> Drop:
        """Do as `measure` does for an outline. `scale` is the length of its unit, and the aspect."""
        scaled, bare = self._scale(needle_diameter, scale)
        drop = measure_outline(traced, gravity=self._gravity, **scaled)
        return self._assuming(drop, bare)

    def measure_angle(
        self,
        pixels: np.ndarray,
        *,
        needle_diameter: Uncertain | None = None,
        scale: Scale | None = None,
        previous: ContactAngle | None = None,
        serial: str | None = None,
        on: datetime.date | None = None,
        steady: SteadyBaseline | None = None,
        correction: Correction | None = None,
        stated_aspect: float = 1.0,
    ) -> ContactAngle:
        """Do as `measure` does for a drop on a solid, on the method's baseline if it has one.

        `steady` is the baseline of the picture's series, which serves if the picture does not show its own.
        """
        method = self.method
        common = {"gravity": self._gravity, "region": method.region, "previous": previous}
        common["correction"] = correction
        bare: tuple[str, ...] = ()
        if optics := self.records.get("camera"):
            measure = partial(optics.measure_angle, pixels, serial=serial, on=on, **common)
        else:
            scaled, bare = self._scale(needle_diameter, scale, correction)
            measure = partial(measure_angle, pixels, camera_gamma=method.camera_gamma, **scaled, **common)
        if steady is None or method.baseline is not None or (correction and correction.baseline):
            found = measure(baseline=method.baseline)
        else:
            found = steady.measure(lambda baseline: measure(baseline=baseline))
        if found.tension_per_delta_rho is not None:
            found = replace(found, not_given=self._not_given(*bare, *found.not_given))
        return _noted(self._held_to(stated_aspect, scale, found), correction)

    def _held_to(self, stated: float, scale: Scale | None, found: Found) -> Found:
        """Warn if the picture's file states another aspect of its pixels than the fit has taken."""
        record, own = self.records.get("camera"), scale[1] if scale else self.method.pixel_aspect
        given = float(record.fit["pixel_aspect"] if record else own or 1.0)
        # Most files state square pixels for want of knowing better.
        if min(abs(stated - 1), abs(stated / given - 1)) < _SAME_ASPECT:
            return found
        words = f"the file states a pixel aspect of {stated:.5g}, not {given:.5g}"
        warning = Message("stated-aspect", words, f"if that is right, give it as {setting.pixel_aspect}")
        return replace(found, warnings=(warning, *found.warnings))

    def _scale(
        self,
        needle: Uncertain | None,
        scale: Scale | None,
        correction: Correction | None = None,
    ) -> tuple[dict[str, Any], tuple[str, ...]]:
        """Return the arguments that give a fit its scale, and the input whose uncertainty is assumed."""
        size, aspect = scale or (self.method.pixel_size, self.method.pixel_aspect)
        assumed = self.densities.assumed
        if correction is not None and correction.scale_points:
            size, bare = None, ()
        elif size:
            size, bare = assumed.of("scale", size), bare_inputs({"scale": size})
        else:
            needle, bare = needle and assumed.of("needle", needle), bare_inputs({"needle": needle})
        return {"needle_diameter": needle, "pixel_size": size, "pixel_aspect": aspect or 1.0}, bare

    def _assuming(self, drop: Drop, bare: tuple[str, ...]) -> Drop:
        budget = drop.budget()
        return with_budget(drop, replace(budget, not_given=self._not_given(*bare, *budget.not_given)))

    def _not_given(self, *names: str) -> tuple[str, ...]:
        return (*names, *bare_inputs({"gravity": self.method.gravity}))


def _model_of(fluids: dict[str, str | None], library: FluidLibrary, **options: Any) -> PhaseModel:
    """Do as `phase_model` does, but let a refusal tell which of the `fluids` has a name that is no good."""
    try:
        return phase_model(*fluids.values(), library=library, **options)
    except InputError:
        for place, name in fluids.items():
            if name and not is_own_vapor(name):
                with blaming(place):
                    find_fluid(name, library)
        raise


def _noted(drop: Found, correction: Correction | None) -> Found:
    """Let the result say that it was corrected, wherever it is shown or exported."""
    if correction is None:
        return drop
    note = Message("corrected", f"corrected by hand: {correction_words(correction)}")
    return replace(drop, notes=(*drop.notes, note))


def day(time: float) -> datetime.date:
    """Return the day against which a calibration falls due: the same in every time zone."""
    return datetime.date(1970, 1, 1) + datetime.timedelta(seconds=time)


def _record(role: str, path: Path) -> Any:
    from ..calibration import load_record
    from .record_roles import RECORD_KINDS

    return load_record(path, RECORD_KINDS[role])
