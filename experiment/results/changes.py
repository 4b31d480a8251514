"""What differs between two analyses of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

from ...core import Uncertain
from ...core.columns import CONTACT_ANGLE, DELTA_RHO, LEAK, PRESSURE, TEMPERATURE, TENSION, ShownQuantity
from ..corrections import grouped_words
from ..store import Method
from .records import Analysis, PointResult

_UNITS = {
    "pixel_size": (1e-6, "µm"),
    "needles": (1e-3, "mm"),
    "gravity": (1.0, "m/s²"),
    "atmosphere": (1e3, "kPa"),
    "temperature_uncertainty": (1.0, "K"),
    "pressure_uncertainty": (0.01, "%"),
    "density_uncertainty": (1.0, "kg/m³"),
    "allowed_leak": (LEAK.size, LEAK.unit),
}
_LABELS = {"calibrations": "calibration of", "needles": "needle", "corrections": "correction of"}


@dataclass(frozen=True)
class Change:
    """A setting or a result, before and after, in words. `relative` is the change of a number."""

    what: str
    before: str
    after: str
    relative: float | None = None

    @property
    def share(self) -> str:
        return "" if self.relative is None else f"{self.relative:+z.2%}"

    def __str__(self) -> str:
        return f"{self.what}: {self.before} → {self.after}" + (self.share and f" ({self.share})")


@dataclass(frozen=True)
class Changes:
    settings: tuple[Change, ...]
    results: tuple[Change, ...]


def is_new_model_unused(old: Analysis, new: Analysis) -> bool:
    """Return whether the model was changed, but every tension rests on measured densities alone."""
    gaps = [(p.densities.delta_rho, p.measured and p.measured.delta_rho) for p in new.points if p.densities]
    return old.method.model != new.method.model and {used == measured for used, measured in gaps} == {True}


def _unset(setting: str) -> str:
    return "as recorded" if setting.startswith("needle ") else "none"


def compare(old: Analysis, new: Analysis) -> Changes:
    """Return the `settings` and the main `results` that differ between two analyses, in words.

    Args:
        old: The analysis before.
        new: The analysis after, of the same run.
    """
    before, after = (describe_method(each.method) | {"software": each.software} for each in (old, new))
    settings = [
        Change(name, before.get(name, _unset(name)), after.get(name, _unset(name)))
        for name in {**before, **after}
        if before.get(name) != after.get(name)
    ]
    earlier, results = {point.number: point for point in old.points}, []
    for point in new.points:
        where = f"point {point.number}"
        if (was := earlier.get(point.number)) is None:
            results.append(Change(where, "none", point.status))
            continue
        if was.status != point.status:
            results.append(Change(where, was.status, point.status))
        for (name, shown, first), (*_, second) in zip(*_numbers(was, point), strict=True):
            if first != second:
                texts = (shown.stated(each) if each else "none" for each in (first, second))
                relative = second.value / first.value - 1 if first and second and first.value else None
                results.append(Change(f"{where}, {name}", next(texts), next(texts), relative))
        if was.compositions != point.compositions:
            results.append(Change(f"{where}, composition", _composition(was), _composition(point)))
    return Changes(tuple(settings), tuple(results))


def _numbers(*points: PointResult) -> list[list[tuple[str, ShownQuantity, Uncertain | None]]]:
    is_aside = all(point.densities != point.predicted for point in points)
    return [
        [
            ("tension", TENSION, point.tension),
            ("Δρ", DELTA_RHO, None if point.densities is None else point.densities.delta_rho),
            ("tension with predicted Δρ", TENSION, point.predicted_tension if is_aside else None),
            ("temperature", TEMPERATURE, point.temperature),
            ("pressure", PRESSURE, point.pressure),
            ("angle", CONTACT_ANGLE, point.angle),
            *((name, CONTACT_ANGLE, each) for name, each in point.moving_angles.items()),
            ("leak", LEAK, None if point.leak is None else point.leak.rate),
        ]
        for point in points
    ]


def _composition(point: PointResult) -> str:
    phases = point.compositions.items()
    return ", ".join(f"{phase} {n} {x.format()}" for phase, xs in phases for n, x in xs.items()) or "none"


def describe_method(method: Method) -> dict[str, str]:
    """Return the settings that are given, in words."""
    lines = {}
    for field in fields(method):
        value, label = getattr(method, field.name), _LABELS.get(field.name, field.name)
        if field.name == "corrections":
            value = grouped_words(method.corrections)
        entries = value.items() if isinstance(value, Mapping) else [("", value)]
        for key, entry in entries:
            if entry not in (None, ()):
                lines[f"{label} {key}".strip().replace("_", " ")] = _words(field.name, entry)
    if "camera" in method.calibrations:
        del lines["camera gamma"]  # The record's own applies.
    return lines


def _words(name: str, value: object) -> str:
    unit, symbol = _UNITS.get(name, (1.0, ""))
    if isinstance(value, Path):
        return f"{value.name} ({value.parent.name[:6]})"
    if isinstance(value, Uncertain):
        spread = f" ± {value.uncertainty / unit:.3g}" if value.uncertainty else ""
        return f"{value.value / unit:.9g}{spread} {symbol}".strip()
    if isinstance(value, float):
        return f"{value / unit:.9g} {symbol}".strip()
    if name == "interactions" and isinstance(value, tuple):
        parts = (
            ("/".join(v) if k == "pair" else f"{k} {v}" for k, v in vars(i).items() if v is not None)
            for i in value
        )
        return "; ".join(" ".join(part) for part in parts)
    return str(value)
