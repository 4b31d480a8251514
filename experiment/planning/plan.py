"""What a run is to measure, and how. Quantities are SI here, and text with a unit in the file."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ...analysis.densities.measured import table_as_chosen
from ...core import Uncertain, units
from ...core import settings as files
from ...core.camera_limits import check_aspect, check_gamma
from ...core.key_words import file_key, like_key
from ...core.messages import Message, worded
from ...core.settings import Quantity, Settings
from ...core.table_choices import TableChoices, parse_columns
from ...instrument.keys import between
from ..store import Method
from ..store.description import LONGEST_TEXT, ChemicalSample, Description, check_description
from ..store.method import CALIBRATED_ROLES
from .kinds import KINDS

MOST_POINTS = 1000
MOST_MOMENTS = 100_000


def _above_zero(value: Any) -> Any:
    if not float(value) > 0:
        raise ValueError("must be above zero")
    return value


def _listed(given: Any) -> Any:
    return [given] if isinstance(given, str | int | float) else given


_POSITIVE = AfterValidator(_above_zero)
Duration = Annotated[files.Time, between("0.01 s", "10000 h")]
Pressure = Annotated[files.Pressure, between("1 Pa", "1000 MPa", units.PRESSURE)]
Temperature = Annotated[files.Temperature, between("2 K", "1500 K", units.TEMPERATURE)]
PressureStep = Annotated[files.PressureDifference, _POSITIVE]
TemperatureStep = Annotated[files.TemperatureDifference, _POSITIVE]
DensityStep = Annotated[files.Density, _POSITIVE]
PressureRate = Annotated[float, Quantity(units.PRESSURE_RATE), _POSITIVE]
Volume = Annotated[files.Volume, _POSITIVE]
Position = Annotated[str, AfterValidator(lambda position: position.strip().upper().lstrip("0"))]


class PressureRange(Settings):
    """From `start` to `stop`, both included, by `step` or in `count` even parts."""

    start: Pressure
    """The first pressure of a range."""
    stop: Pressure
    """The last pressure of the range."""
    step: PressureStep | None = None
    """The distance between two pressures. Give either this or `count`."""
    count: int | None = Field(None, ge=2, le=MOST_POINTS)
    """The number of evenly spaced pressures, with the first and the last."""

    @model_validator(mode="after")
    def _is_spaced(self) -> Self:
        if (self.step is None) == (self.count is None):
            raise files.key_error("step", f"give either step, {like_key('step', '0.5 MPa')}, or count")
        if self.step and abs(self.stop - self.start) / self.step > MOST_POINTS:
            raise ValueError(f"the range is over the limit of {MOST_POINTS} points: take a larger step")
        return self

    @property
    def values(self) -> tuple[float, ...]:
        span = self.stop - self.start
        if self.count:
            return tuple(self.start + span * index / (self.count - 1) for index in range(self.count))
        step = math.copysign(self.step or 0.0, span)
        return (*(self.start + step * index for index in range(math.ceil(span / step - 1e-6))), self.stop)


class Fluids(Settings):
    drop: str | None = None
    """The fluid of the drop or bubble, like `n-decane` or `brine:1.5mol/kg`."""
    ambient: str | None = None
    """The fluid around the drop, like `CO2`."""
    file: files.RelativePath | None = None
    """A file that defines your own components and mixtures."""


class DensitySettings(Settings):
    source: Literal["auto", "measured", "table", "model"] = "auto"
    """Where the densities come from. `auto` takes the densitometers, or else the table, or else the model."""
    model: str | None = None
    """The equation of state, like `pc-saft`. By default pendrop chooses one for the fluids."""
    table: files.RelativePath | None = None
    """A file with your own densities against temperature and pressure."""
    columns: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    """Which column of the table holds what, if its header does not tell, like `heavy_density=DMA 1`."""
    sheet: str | None = None
    """The sheet that holds the table, if a workbook has several."""
    gas_fraction: Annotated[files.Ratio, Field(gt=0, lt=1)] | None = None
    """The mole fraction of the more volatile fluid in the cell. It matters with three components or more."""

    @model_validator(mode="after")
    def _has_its_table(self) -> Self:
        if (self.source == "table" or self.columns or self.sheet) and not self.table:
            raise ValueError(f"name the file too, {like_key('table', 'densities.csv')}")
        parse_columns(self.columns)
        return self

    @property
    def choices(self) -> TableChoices:
        return TableChoices(parse_columns(self.columns), self.sheet)


class Stability(Settings):
    """When the cell counts as being in equilibrium. Every condition must hold over one `window`."""

    window: Duration = 600.0
    """How long the readings must be steady. Choose about the time that your cell takes to follow its bath."""
    temperature_tolerance: TemperatureStep = 0.1
    """How far the temperature may be from its set point."""
    temperature_drift: TemperatureStep = 0.03
    """How much a line fitted to the temperature may change over one window."""
    temperature_scatter: TemperatureStep = 0.03
    """How much the temperature may scatter about that line, as a root mean square."""
    pressure_tolerance: PressureStep = 10e3
    """How far the pressure may be from its set point."""
    pressure_drift: PressureStep = 5e3
    """How much a line fitted to the pressure may change over one window."""
    pressure_scatter: PressureStep = 5e3
    """How much the pressure may scatter about that line, as a root mean square."""
    density_drift: DensityStep = 0.2
    """How much a line fitted to each measured density may change over one window."""
    density_scatter: DensityStep = 0.2
    """How much each density may scatter about that line, as a root mean square."""
    timeout: Duration = 4 * 3600.0
    """The longest wait for the temperature, and then again for equilibrium."""
    on_timeout: Literal["measure", "skip", "stop"] = "measure"
    """What follows a time-out: measure with a warning, skip the point, or stop the run."""

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.timeout <= self.window:
            raise files.key_error("timeout", "must be longer than window")
        return self


class Drops(Settings):
    """How pendant drops are made and photographed."""

    count: int = Field(3, ge=1, le=1000)
    """The number of drops at each point."""
    frames: int = Field(5, ge=1, le=1000)
    """The number of images of each drop."""
    frame_interval: Duration = 1.0
    """The time between two images of a drop."""
    worthington: float = Field(0.6, ge=0.2, le=0.9)
    """The size to which a drop is grown, as a Worthington number. About 0.7 is the most that can hang."""
    attempts: int = Field(4, ge=1, le=20)
    """How often pendrop tries to make a drop that keeps falling, before the point fails."""
    growth_time: Duration = 20.0
    """The time in which the dosing pump would fill a whole drop. This sets its flow."""
    max_volume: Volume = 100e-9
    """The most that is dispensed while the camera sees no drop."""
    expected_tension: Annotated[files.Tension, _POSITIVE] | None = None
    """A rough tension, used to choose the needle. By default pendrop estimates it."""
    closest_to_critical: Annotated[files.Ratio, Field(ge=0.5, le=1)] = 0.99
    """Points above this share of the critical pressure are skipped. The drops so far give that pressure."""


class Ageing(Settings):
    """How long a drop ages before it is measured."""

    least: Annotated[files.Time, between("0 s", "10000 h")] = 120.0
    """The shortest time for which a drop ages."""
    window: Duration = 60.0
    """The time over which the drop's γ/Δρ must be steady."""
    drift: Annotated[files.Ratio, Field(gt=0, le=0.5)] = 0.002
    """How much γ/Δρ may change over one window."""
    timeout: Duration = 1800.0
    """The longest wait for a steady drop. After it the drop is measured with a warning."""
    duration: Duration = 1800.0
    """For a plan of the kind `ageing`: how long the drop is followed."""
    interval: Duration = 30.0
    """For a plan of the kind `ageing`: the time between two measurements."""

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.timeout < max(self.least, self.window):
            raise files.key_error("timeout", "must be at least as long as least and window")
        _check_moments(self.duration, self.interval)
        return self


class Wetting(Settings):
    """The drop or bubble on a solid, in a plan of the kind `contact_angle`."""

    solid: str = Field("", max_length=200)
    """The name of the solid, for the report."""
    drop: Literal["same", "new"] = "same"
    """`same` keeps one drop or bubble. With `new`, you are asked to clear the solid at each point."""
    volume: Annotated[files.Volume, between("0.1 uL", "1 mL", units.VOLUME)] = 8e-9
    """The volume of the drop at rest."""
    rest: Annotated[files.Time, between("0 s", "10000 h")] = 120.0
    """The wait before the angle at rest is measured."""
    frames: int = Field(5, ge=1, le=1000)
    """The number of images of the drop at rest. They are taken a second apart."""
    stroke: Annotated[files.Volume, between("0.1 uL", "1 mL", units.VOLUME)] | None = None
    """The volume that is added and then drawn back, to measure the advancing and the receding angle."""
    steps: int = Field(15, ge=6, le=500)
    """The number of steps of the stroke in each direction."""
    flow: Annotated[files.Flow, _POSITIVE] = 20e-9 / 60
    """The flow of every dose."""


class LeakTest(Settings):
    """The record of the shut cell's pressure, in a plan of the kind `leak_test`."""

    duration: Duration = 3600.0
    """How long the pressure is recorded."""
    interval: Duration = 60.0
    """The time between two readings."""
    allowed: PressureRate = 10e3 / 3600
    """The fastest loss of pressure that passes the test."""

    @model_validator(mode="after")
    def _has_moments(self) -> Self:
        _check_moments(self.duration, self.interval)
        return self


def _check_moments(duration: float, interval: float) -> None:
    if not 2 <= duration / interval <= MOST_MOMENTS:
        raise files.key_error("duration", f"must be 2 to {MOST_MOMENTS} times interval")


class Charge(Settings):
    """Volumes of a pure fluid, each as the injection pump shows it at its own temperature and pressure."""

    fluid: str
    """The name of a pure fluid."""
    volumes: Annotated[
        tuple[Annotated[Uncertain, Quantity(units.VOLUME), _POSITIVE], ...], BeforeValidator(_listed)
    ] = Field(min_length=1, max_length=100)
    """The volumes to inject, as the injection pump shows them, like `["1.060 +- 0.002 mL"]`."""
    temperature: Temperature
    """The temperature of the fluid in the injection pump."""
    pressure: Pressure
    """The pressure of the fluid in the injection pump."""


class SweepSettings(Settings):
    """For a plan of the kind `bubble_point`. The solvent goes in first. A sweep follows each gas volume."""

    solvent: Charge
    gas: Charge
    start: Pressure | None = None
    """The first pressure of a sweep. By default it is 65% of the predicted bubble point."""
    step: PressureStep | None = None
    """The rise in pressure at each step. By default it is 2.5% of the predicted bubble point."""


class Pump(Settings):
    """How the pressure pump and its isolation valve are worked."""

    ramp: PressureRate = 1e6 / 60
    """How fast the pressure's set point moves."""
    refill_below: Volume = 10e-6
    """The pump is refilled when it holds less than this."""
    valve_open: Position = "A"
    """The position of the isolation valve that joins the pump to the cell. Check this on your rig."""
    valve_shut: Position = "B"
    """The position of the isolation valve that shuts the pump off. Check this on your rig."""
    timeout: Duration = 600.0
    """The longest wait for the pressure to move when it should. A refill may take six times as long."""

    @model_validator(mode="after")
    def _differ(self) -> Self:
        if self.valve_open == self.valve_shut:
            raise files.key_error(
                "valve_open", f"it and {file_key('valve_shut')} must be different positions"
            )
        return self


class Safety(Settings):
    """When the supervisor raises an alarm. The limits of the rig file hold as well."""

    interval: Annotated[files.Time, between("0.1 s", "10 s")] = 1.0
    """The time between two readings of each instrument."""
    stale_after: Annotated[files.Time, between("1 s", "10 min")] = 15.0
    """How long an instrument may give no valid reading."""
    disagreement: PressureStep = 0.5e6
    """How far the pressures of the running pump and the transducer may differ."""
    leak_rate: PressureRate = 0.2e6 / 60
    """A pressure that falls faster than this for 30 s counts as a leak."""
    leak_flow: Annotated[files.Flow, _POSITIVE] = 0.5e-6 / 60
    """A pump that keeps delivering more than this, while the pressure does not rise, shows a leak."""
    leak_time: Annotated[files.Time, between("1 min", "2 h")] = 300.0
    """How long the pump must deliver more than `leak_flow` before the alarm."""


class Optics(Settings):
    """How images are read. If the camera has a calibration record, leave out the first three keys."""

    pixel_size: Annotated[files.UncertainLength, _POSITIVE] | None = None
    """The width of one pixel at the drop, like `17.5 um`. Without it, the needle gives the scale."""
    pixel_aspect: Annotated[Uncertain, Quantity(units.RATIO), AfterValidator(check_aspect)] | None = None
    """The height of a pixel divided by its width. By default pixels are square."""
    camera_gamma: Annotated[float, AfterValidator(check_gamma)] = 1.0
    """The gamma with which the camera encodes brightness: 1 if it is linear, and 2.2 for sRGB."""
    gravity: Annotated[Uncertain, Quantity(units.ACCELERATION), _POSITIVE] | None = None
    """The local acceleration of gravity. By default it is 9.80665 m/s², with an uncertainty of 0.1%."""
    region: tuple[int, int, int, int] | None = None
    """The part of the image to search, in pixels: left, top, right, bottom. By default it is the whole
    image."""
    baseline: tuple[int, int, int, int] | None = None
    """For contact angles: the column and row of two points on the solid. By default pendrop finds the
    solid."""

    @model_validator(mode="after")
    def _is_plausible(self) -> Self:
        """Otherwise the first drop would find it out, hours into the run."""
        if self.pixel_size and self.pixel_size.value > 1e-3:
            raise files.key_error(
                "pixel_size", 'check the unit: it is the width of one pixel, like "17.5 um"'
            )
        left, top, right, bottom = self.region or (0, 0, 1, 1)
        if not (0 <= left < right and 0 <= top < bottom):
            raise files.key_error(
                "region", "is empty: give left, top, right, bottom, not a width and a height"
            )
        if self.baseline and abs(self.baseline[2] - self.baseline[0]) <= abs(
            self.baseline[3] - self.baseline[1]
        ):
            raise files.key_error(
                "baseline", "must be two points side by side: give column, row, column, row"
            )
        return self


class Hands(Settings):
    """What the person at the rig is asked."""

    timeout: Duration = 4 * 3600.0
    """The longest wait for an answer. After it the run stops."""
    fitted_needle: str | None = None
    """The name of the needle that is in place at the start. You are then not asked for it."""
    chromatograms: int = Field(0, ge=0, le=20)
    """The number of chromatograms that you are asked for, of each phase at each point."""


class Finish(Settings):
    """Where a finished run leaves the cell, if not at its last point."""

    pressure: Pressure | None = None
    """The pressure at which to leave the cell."""
    temperature: Temperature | None = None
    """The temperature at which to leave the cell."""


FreeText = Annotated[str, Field(max_length=LONGEST_TEXT)]


class Chemical(Settings):
    name: FreeText
    """The chemical, like `n-decane` or `NaCl`."""
    supplier: FreeText = ""
    """Where it came from, with its lot if that matters."""
    purity: FreeText = ""
    """Its purity with the basis, like `99.5 mol%`."""
    treatment: FreeText = ""
    """How it was purified, dried or degassed."""
    analysis: FreeText = ""
    """How the purity was found, like `GC`."""


class RunDescription(Settings):
    """What a paper must say of the run. You can also add it, or change it, after the run."""

    operator: FreeText = ""
    """Who makes the run."""
    solid: FreeText = ""
    """The solid that the drops touch, and how it was prepared."""
    samples: tuple[Chemical, ...] = ()
    """The chemicals, each in a section of its own that is headed `[[description.samples]]`."""

    @property
    def value(self) -> Description:
        samples = tuple(ChemicalSample(**dict(each)) for each in self.samples)
        return Description(self.operator, self.solid, samples)

    @model_validator(mode="after")
    def _can_be_stored(self) -> Self:
        check_description(self.value)
        return self


@dataclass(frozen=True)
class Step:
    """One state of a plan, numbered from 1. A bubble point has an `injection` in place of a pressure."""

    number: int
    temperature: float
    pressure: float | None
    injection: int | None = None

    def __str__(self) -> str:
        where = f"{self.pressure / 1e6:.3f} MPa" if self.pressure else f"injection {self.number}"
        return f"{self.temperature:.2f} K, {where}"


class Plan(Settings):
    """What a run is to measure, and how. `read_plan` makes it.

    Its fields are the keys of a plan's file, which docs/plan-keys.md describes. Quantities are in SI here,
    and text with a unit in the file.
    """

    title: str = Field("", max_length=200)
    """A name for the run, which its report shows."""
    kind: Literal["isotherm", "ageing", "contact_angle", "leak_test", "bubble_point"] = "isotherm"
    """What the run measures. An `isotherm` is the tension at each pressure."""
    temperatures: Annotated[tuple[Temperature, ...], BeforeValidator(_listed)] = Field(
        min_length=1, max_length=MOST_POINTS
    )
    """One temperature or a list of them. Every pressure is measured at each temperature."""
    pressures: Annotated[tuple[Pressure, ...] | PressureRange, BeforeValidator(_listed)] = ()
    """Absolute pressures, as a list like `["7 MPa", "8 MPa"]` or as a range. A bubble point takes none."""
    needles: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    """The names of those needles of the rig file that the run may use. By default it may use all."""
    fluids: Fluids = Fluids()
    """The two fluids in the cell."""
    densities: DensitySettings = DensitySettings()
    """Where the densities of the two phases come from."""
    stability: Stability = Stability()  # pyright: ignore[reportCallIssue]
    drops: Drops = Drops()  # pyright: ignore[reportCallIssue]
    ageing: Ageing = Ageing()
    contact_angle: Wetting = Wetting()  # pyright: ignore[reportCallIssue]
    leak_test: LeakTest = LeakTest()
    bubble_point: SweepSettings | None = None
    pump: Pump = Pump()
    safety: Safety = Safety()
    optics: Optics = Optics()  # pyright: ignore[reportCallIssue]
    operator: Hands = Hands()  # pyright: ignore[reportCallIssue]
    finish: Finish = Finish()
    description: RunDescription = RunDescription()
    calibrations: dict[str, files.RelativePath] = {}  # noqa: RUF012
    """The file of a calibration record for each role, like `cell_pressure = "transducer.toml"`."""

    @field_validator("temperatures", "pressures", mode="before")
    @classmethod
    def _is_no_run_on_text(cls, given: Any) -> Any:
        if isinstance(given, str) and re.search(r"\.\.|[^\d\s]\s*[,;]\s*\d", given):
            raise ValueError(
                worded(
                    'quote each value, like ["7 MPa", "8 MPa"]; pressures may also be a range, like '
                    '{ start = "7 MPa", stop = "12 MPa", count = 11 }',
                    window="give a list, like 7, 8, 9 MPa",
                )
            )
        return given

    @field_validator("calibrations")
    @classmethod
    def _by_role(cls, given: dict[str, Any]) -> dict[str, Any]:
        roles = {files.plain_key(role): role for role in CALIBRATED_ROLES}
        for key in given:
            if files.plain_key(key) not in roles:
                raise ValueError(f"{key} is no role: {files.did_you_mean(key, CALIBRATED_ROLES)}")
        return {roles[files.plain_key(key)]: path for key, path in given.items()}

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.kind == "bubble_point") != (self.bubble_point is not None):
            raise ValueError(
                worded(
                    'kind = "bubble_point" and a [bubble_point] section go together',
                    window="fill in the fields under “Bubble point”",
                )
            )
        if self.bubble_point:
            if len(self.temperatures) > 1 or self.pressures:
                raise ValueError("a bubble-point run takes one temperature and no pressures")
        elif not self.pressure_list:
            advice = worded('add them, like pressures = ["7 MPa", "8 MPa"]', window="add them")
            raise files.key_error("pressures", Message("missing", "missing", advice))
        if len(self.temperatures) * len(self.pressure_list) > MOST_POINTS:
            raise ValueError(f"the plan is over the limit of {MOST_POINTS} points: split it")
        if len({self.contact_angle.solid, self.description.solid} - {""}) > 1:
            raise files.key_error("contact_angle.solid", "the description names another solid: keep one")
        optics = self.optics
        if "camera" in self.calibrations and (
            optics.pixel_size or optics.pixel_aspect or optics.camera_gamma != 1
        ):
            raise ValueError(
                "the camera's record holds the scale, aspect and gamma: leave them out of "
                + worded("[optics]", window="“Optics”")
            )
        return self

    @property
    def makes_drops(self) -> bool:
        return KINDS[self.kind].makes_drops

    @property
    def doses(self) -> bool:
        """Whether it works the camera and the dosing pump, for drops that hang or lie on a solid."""
        return "camera" in KINDS[self.kind].roles

    @property
    def pressure_list(self) -> tuple[float, ...]:
        return self.pressures.values if isinstance(self.pressures, PressureRange) else self.pressures

    @property
    def steps(self) -> list[Step]:
        """All pressures in their order, at each temperature in turn."""
        if self.bubble_point:
            count = len(self.bubble_point.gas.volumes)
            return [Step(index + 1, self.temperatures[0], None, index) for index in range(count)]
        states = ((t, p) for t in self.temperatures for p in self.pressure_list)
        return [Step(number, *state) for number, state in enumerate(states, 1)]

    def method(self, atmosphere: float | None = None) -> Method:
        """Return how the run's raw data are to be analysed."""
        return Method(
            drop_fluid=self.fluids.drop,
            ambient_fluid=self.fluids.ambient,
            fluids_file=self.fluids.file,
            density_source=self.densities.source,
            model=self.densities.model,
            density_table=table_as_chosen(self.densities.table, self.densities.choices),
            gas_fraction=self.densities.gas_fraction,
            calibrations=self.calibrations,
            atmosphere=atmosphere,
            allowed_leak=self.leak_test.allowed if KINDS[self.kind].reads("leak_test") else None,
            **dict(self.optics),
        )
