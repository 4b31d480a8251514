"""The results of a run, in SI. What could not be found is None, and `messages` say why."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ...analysis.densities.source import PhaseDensities
from ...analysis.dynamics.hysteresis import Hysteresis
from ...analysis.dynamics.oscillation import Oscillation
from ...core import Uncertain
from ...core.messages import Messages
from ...vision.sessile.result import AngleFigures
from ..store import Method
from ..store.records import Kind

Status = Literal["ok", "warning", "failed", "skipped", "excluded", "unfinished"]
COUNTED: tuple[Status, ...] = ("ok", "warning")


@dataclass(frozen=True, kw_only=True)
class DropResult:
    """The mean of a drop's frames. `label` is like `3.2`."""

    label: str
    status: Status
    messages: Messages = ()
    notes: Messages = ()
    """Remarks that need no action, and leave the status as it is."""
    time: float
    formed: float | None = None
    frames: int = 0
    """How many are in the mean."""
    temperature: float | None = None
    pressure: float | None = None
    tension_per_delta_rho: Uncertain | None = None
    tension: Uncertain | None = None
    repeatability: float | None = None
    """The part of the relative uncertainty that is this drop's own."""
    bond: float | None = None
    worthington: float | None = None
    volume: float | None = None
    area: float | None = None
    residual: float | None = None
    rising: bool | None = None
    contact: AngleFigures | None = None
    """Of a drop on a solid: the figures of its first frame, with the mean `angle` of all."""
    is_of_course: bool = False
    """Whether a drop on a solid is one moment of a stroke or a series, and not a drop at rest."""

    @property
    def age(self) -> float | None:
        return None if self.formed is None else self.time - self.formed


def is_ok(drop: DropResult) -> bool:
    return drop.status == "ok"


@dataclass(frozen=True, kw_only=True)
class AgeingCourse:
    """Tension against age, for one drop. Analyses before format 3 have nothing from `mean` on."""

    first: Uncertain
    last: Uncertain
    duration: float
    start: float
    """The age at `first`."""
    drift: Uncertain | None = None
    """In N/m per s, over the last third."""
    equilibrium: Uncertain | None = None
    """γ∞, if the data determine it."""
    time_constant: Uncertain | None = None
    """τ of γ∞ + A exp(−t/τ) if that law fits, and then `amplitude` is A."""
    amplitude: float | None = None
    mean: Uncertain | None = None
    frames: int = 0
    """How many are in the mean."""
    oscillation: Oscillation | None = None
    messages: Messages = ()


@dataclass(frozen=True, kw_only=True)
class Leak:
    rate: Uncertain
    """The fall of pressure in Pa/s."""
    make_up: Uncertain | None = None
    """What the pump supplied, in m³/s."""
    per_kelvin: Uncertain | None = None
    """The change of pressure with temperature, if it could be told from the leak and was taken out."""
    duration: float
    line: tuple[float, float]
    """The fitted pressure at the start and at the end."""
    verdict: Literal["passed", "failed", "undecided", "no limit"]


@dataclass(frozen=True, kw_only=True)
class BubblePoint:
    pressure: Uncertain
    volume: Uncertain
    branches: tuple[tuple[tuple[float, float], ...], ...]
    """Volumes and pressures along the two fitted curves: with two phases, then with one."""
    at_composition: float | None = None
    """The uncertainty of the pressure when that of the composition is counted too."""
    budget: Mapping[str, float] = field(default_factory=dict)
    """Standard uncertainties in Pa, by cause."""


@dataclass(frozen=True, kw_only=True)
class SampleResult:
    label: str
    time: float
    pressure: float
    temperature: float | None = None
    volume: float | None = None
    excluded: bool = False


@dataclass(frozen=True, kw_only=True)
class PointResult:
    """The result of one point of a run. What could not be found is None, and `messages` say why.

    Attributes:
        number: The point's number, from 1.
        kind: What was measured, like `tension`, `ageing`, `angle`, `leak` or `bubble_point`.
        status: `ok`, `warning`, `failed`, `skipped`, `excluded` or `unfinished`.
        messages: Why the status is not `ok`.
        notes: Remarks on its drops that need no action.
        temperature: In K.
        pressure: Absolute, in Pa.
        needle: The name of the needle.
        tension_per_delta_rho: γ/Δρ in m³/s², which the pictures alone give.
        tension: In N/m.
        densities: The `heavy` and `light` densities and the `delta_rho` that the tension rests on, in kg/m³.
            They are `measured`, `predicted`, or one phase from each.
        measured: The densities that were measured.
        predicted: The densities that the model gives.
        predicted_tension: The tension in N/m with the `predicted` densities.
        budget: Relative standard uncertainties of the tension, by cause. They add in squares.
        compositions: Mole fractions: `heavy` and `light` from the chromatograph, `overall` from injections.
        drops: The result of each drop.
        samples: The readings of a leak test or of a bubble point's sweep.
        ageing: The tension against age of the longest-lived drop, with its `equilibrium` in N/m.
        courses: The same for each drop, in the order of time.
        angle: The contact angle at rest, in radians through the denser phase.
        hysteresis: The advancing and receding angles, in radians.
        leak: A leak test's `rate` in Pa/s, and its `verdict`.
        bubble_point: The `pressure` in Pa at which the last bubble dissolves.
    """

    number: int
    kind: Kind
    status: Status
    messages: Messages = ()
    notes: Messages = ()
    temperature: Uncertain | None = None
    pressure: Uncertain | None = None
    needle: str = ""
    tension_per_delta_rho: Uncertain | None = None
    tension: Uncertain | None = None
    densities: PhaseDensities | None = None
    measured: PhaseDensities | None = None
    predicted: PhaseDensities | None = None
    predicted_tension: Uncertain | None = None
    budget: Mapping[str, float] = field(default_factory=dict)
    compositions: Mapping[str, Mapping[str, Uncertain]] = field(default_factory=dict)
    drops: tuple[DropResult, ...] = ()
    samples: tuple[SampleResult, ...] = ()
    ageing: AgeingCourse | None = None
    courses: tuple[AgeingCourse, ...] = ()
    angle: Uncertain | None = None
    hysteresis: Hysteresis | None = None
    leak: Leak | None = None
    bubble_point: BubblePoint | None = None

    @property
    def is_half_measured(self) -> bool:
        """Whether the tension rests on one measured and one predicted density."""
        used, predicted = self.densities, self.predicted
        return bool(used and predicted and not self.measured and used.source != predicted.source)

    @property
    def moving_angles(self) -> dict[str, Uncertain | None]:
        """Those of `hysteresis` by name, each None if there is none."""
        return (self.hysteresis or Hysteresis()).by_name()

    @property
    def counted_drops(self) -> list[DropResult]:
        return [drop for drop in self.drops if drop.status in COUNTED]


@dataclass(frozen=True, kw_only=True)
class Isotherm:
    temperature: float
    points: tuple[int, ...]
    critical_pressure: Uncertain | None = None


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """A run's results by one method. None is ever replaced.

    Attributes:
        number: Counted from 1. It is 0 for one that is not stored.
        created: When it was made, in seconds since 1970.
        software: The release of pendrop that made it.
        simulated: Whether the run was on the virtual rig.
        revision: `Run.revision` of the data that it covers.
        note: Why it was made.
        method: The settings that it was made with.
        points: The result of each point.
        isotherms: The points in groups of one `temperature`, each with its `critical_pressure` in Pa if the
            drops show one.
        assumptions: Uncertainties that were assumed, or left out, because none was given.
    """

    number: int
    created: float
    software: str
    simulated: bool
    revision: int
    note: str = ""
    method: Method
    points: tuple[PointResult, ...]
    isotherms: tuple[Isotherm, ...] = ()
    assumptions: tuple[str, ...] = ()

    @property
    def counted_points(self) -> list[PointResult]:
        return [point for point in self.points if point.status in COUNTED]
