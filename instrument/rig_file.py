"""The rig file: which instruments there are, what each is for, and the limits that hold for them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ..core import InputError, units
from ..core import settings as files
from ..core.key_words import file_key, like_key
from ..core.messages import worded
from ..core.needle_gauges import parse_needle
from ..core.settings import KeyedError, key_error
from ..core.units import Unit
from .base import Instrument, Limits
from .port_names import same_port_key
from .pumps import DosingPump, PressurePump, Pump
from .reading import DIMENSIONS, Quantity
from .registry import driver_name, load_driver
from .roles import Camera, Densitometer, Lens, PressureSensor, Thermometer, Thermostat, Valve
from .serial_instrument import SerialInstrument

VERSION = 2
MOST_INSTRUMENTS = 64

_LIMIT_NEEDED = {PressurePump: ("max_pressure", "70 MPa"), Thermostat: ("max_temperature", "150 C")}


class Roles(files.Settings):
    """The name of the instrument in each role. One without a role is still checked, monitored and stopped."""

    cell_pressure: Annotated[str | None, PressureSensor] = None
    """The sensor of the cell's pressure. A pressure pump may serve as this too."""
    cell_temperature: Annotated[str | None, Thermometer] = None
    """The sensor of the cell's temperature. A thermostat may serve as this too."""
    pressure_pump: Annotated[str | None, PressurePump] = None
    """The pump that sets the cell's pressure."""
    dosing_pump: Annotated[str | None, DosingPump] = None
    """What makes the drops: a syringe pump, a second pressure pump or a valve."""
    thermostat: Annotated[str | None, Thermostat] = None
    """The bath or oven that sets the cell's temperature."""
    heavy_density: Annotated[str | None, Densitometer] = None
    """The densitometer of the denser phase."""
    light_density: Annotated[str | None, Densitometer] = None
    """The densitometer of the lighter phase."""
    isolation_valve: Annotated[str | None, Valve] = None
    """The valve between the pressure pump and the cell."""
    camera: Annotated[str | None, Camera] = None
    """The camera that sees the drop."""
    lens: Annotated[str | None, Lens] = None
    """A lens whose zoom and focus pendrop can set."""


ROLE_TYPES: dict[str, type[Instrument]] = {role: key.metadata[0] for role, key in Roles.model_fields.items()}


class DisplayUnits(files.Settings):
    """The units in which readings are shown."""

    pressure: str = "MPa"
    """The unit in which pressures are shown."""
    temperature: str = "C"
    """The unit in which temperatures are shown."""
    density: str = "kg/m3"
    """The unit in which densities are shown."""
    flow: str = "mL/min"
    """The unit in which flows are shown."""
    volume: str = "mL"
    """The unit in which volumes are shown."""
    period: str = "us"
    """The unit in which the period of a vibrating-tube densitometer is shown."""

    @field_validator("*")
    @classmethod
    def _is_known(cls, symbol: str, info: ValidationInfo) -> str:
        DIMENSIONS[info.field_name or ""].unit(symbol)
        return symbol


class Needle(files.Settings):
    outer_diameter: files.UncertainLength
    """A gauge like `22G`, or a length like `1.588 ± 0.005 mm`. It can give the image's scale, so measure
    it."""
    inner_diameter: files.Length | None = None
    """The diameter of the needle's bore."""
    points: Literal["down", "up"] = "down"
    """`down` for a hanging drop, and `up` for a rising drop or bubble."""

    @field_validator("outer_diameter", mode="before")
    @classmethod
    def _by_gauge(cls, given: object) -> object:
        return parse_needle(given) if isinstance(given, str) else given

    @model_validator(mode="after")
    def _is_a_tube(self) -> Self:
        if not 0 < self.outer_diameter.value <= 0.02:
            raise key_error("outer_diameter", "must be above zero and at most 20 mm: check its unit")
        if self.inner_diameter is not None and not 0 < self.inner_diameter < self.outer_diameter.value:
            raise key_error("inner_diameter", f"must be above zero and below {file_key('outer_diameter')}")
        return self


class Notify(files.Settings):
    """Who is told of a run. Addresses hold tokens, and every run copies the rig file, so they stand apart."""

    addresses: files.RelativePath | None = None
    """A text file with an address on each line."""
    heartbeat_interval: files.Time = Field(default=300.0, ge=1, le=86400)
    """The time between two heartbeats."""
    operator_delay: files.Time = Field(default=30.0, ge=0, le=86400)
    """How long a question waits before a message is sent."""
    status_page: files.RelativePath | None = None
    """A file, as in a shared folder, that gets a copy of each run's status page."""

    @field_validator("*", mode="before")
    @classmethod
    def _is_no_address(cls, given: object) -> object:
        if "://" in str(given):
            raise ValueError(
                f"put addresses in a file of their own, and name it, {like_key('addresses', 'addresses.txt')}"
            )
        return given

    @field_validator("status_page")
    @classmethod
    def _is_a_page(cls, path: Path | None) -> Path | None:
        if path is not None and path.suffix.lower() not in (".html", ".htm"):
            raise ValueError("name a file that ends in .html: each run replaces it")
        return path


class _Sections(files.Settings):
    name: str = ""
    """A name for the rig."""
    atmosphere: files.Pressure = units.STANDARD_ATMOSPHERE
    """The absolute pressure of the air in the room. It is added to gauge readings."""
    instruments: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    roles: Roles = Roles()
    units: DisplayUnits = DisplayUnits()
    needles: dict[str, Needle] = {}  # noqa: RUF012
    """One section for each needle, under a name of your choice."""
    limits: Limits = Limits()
    notify: Notify = Notify()

    @field_validator("notify", mode="before")
    @classmethod
    def _is_a_section(cls, given: object) -> object:
        if not isinstance(given, Mapping | Notify):  # The usual words would quote it, token and all.
            raise ValueError("must be a section of keys")
        return given

    @field_validator("atmosphere")
    @classmethod
    def _is_an_atmosphere(cls, pressure: float) -> float:
        if not 50e3 <= pressure <= 115e3:
            raise ValueError('must be the absolute pressure of the air in the room, like "98.7 kPa"')
        return pressure


@dataclass(frozen=True)
class Entry:
    """One instrument of a rig file: its driver's name, the class to make, and its checked settings."""

    driver: str
    kind: type[Instrument]
    settings: Any


@dataclass(frozen=True)
class RigFile:
    """A checked rig file. `read_rig_file` makes it, and docs/rig-keys.md describes its keys.

    Attributes:
        name: The rig's name.
        instruments: Each one's `driver` and `settings`, by its name.
        roles: The name of the instrument in each role.
        units: The units in which readings are shown.
        needles: Each one's diameters in metres and the way that it points, by its name.
        limits: In SI. No command beyond them is sent.
        atmosphere: The pressure in the room in Pa, which is added to the readings of gauge sensors.
        notify: Who is told of a run.
    """

    name: str
    instruments: Mapping[str, Entry]
    roles: Mapping[str, str]
    units: DisplayUnits
    needles: Mapping[str, Needle]
    limits: Limits
    atmosphere: float
    notify: Notify = field(default_factory=Notify)

    def display_unit(self, quantity: Quantity) -> tuple[str, Unit]:
        """Return the symbol and the unit in which the user wants to see a `quantity`."""
        if quantity == "resistance":
            return "ohm", Unit(1.0)
        symbol = getattr(self.units, quantity)
        unit = DIMENSIONS[quantity].unit(symbol)
        return symbol, Unit(unit.factor, self.atmosphere) if quantity == "pressure" and unit.offset else unit


def read_rig_file(path: Path | str) -> RigFile:
    """Return a checked rig file. This touches no hardware.

    Args:
        path: The TOML file. Relative paths in it start from its folder.

    Raises:
        InputError: It cannot be read, or has mistakes. The message gives each one's key and its remedy.
    """
    content = files.read_toml(path, version=VERSION)
    del content["version"]
    return check_rig(content, source=path)


def check_rig(content: Mapping[str, Any], *, source: Path | str) -> RigFile:
    """Check the content of a rig file, less its `version`. Relative paths start beside `source`."""
    sections = files.validate_settings(content, _Sections, source=source)
    if not 1 <= len(sections.instruments) <= MOST_INSTRUMENTS:
        advice = worded(
            f"give 1 to {MOST_INSTRUMENTS}, each as an [instruments.NAME] section; "
            "`pendrop rig example` shows how",
            window=f"add 1 to {MOST_INSTRUMENTS} in Rig",
        )
        raise KeyedError.of(source, {"instruments": advice})
    entries, mistakes = {}, {}
    for name, table in sections.instruments.items():
        try:
            entries[name] = check_entry(name, table, source=source)
        except KeyedError as error:
            mistakes.update(error.mistakes)
    names = {name.casefold(): name for name in sections.instruments}
    roles = {role: str(names.get(name.casefold(), name)) for role, name in sections.roles if name is not None}
    mistakes |= _role_mistakes(roles, entries, list(sections.instruments))
    mistakes |= _port_mistakes(entries) | _limit_mistakes(entries, sections.limits)
    if len(names) < len(sections.instruments):
        mistakes["instruments"] = "two names differ only in letter case: rename one"
    if mistakes:
        raise KeyedError.of(source, mistakes)
    limits, ratings = sections.limits, pressure_ratings(entries).values()
    if ratings:
        # So a rating holds wherever the limit does: in the pumps, the supervisor and the window.
        limits = limits.model_copy(update={"max_pressure": min(*ratings, limits.max_pressure or math.inf)})
    return RigFile(**dict(sections) | {"instruments": entries, "roles": roles, "limits": limits})


def pressure_ratings(entries: Mapping[str, Entry]) -> dict[str, float]:
    """Return the ratings that the instruments state, by their names."""
    ratings = {name: getattr(entry.settings, "pressure_rating", None) for name, entry in entries.items()}
    return {name: rating for name, rating in ratings.items() if rating is not None}


def check_entry(name: str, table: Mapping[str, Any], *, source: Path | str) -> Entry:
    where = f"instruments.{name}"
    if not re.fullmatch(r"[^\W\d_][\w -]{0,39}", name):
        problem = "a name is a letter and up to 39 more letters, digits, spaces, _ or -"
        raise KeyedError.of(source, {where: problem})
    keys = [key for key in table if files.plain_key(key) == "driver"]
    if len(keys) != 1 or not isinstance(table[keys[0]], str):
        problem = worded(
            'give it once, like driver = "keller"; see `pendrop rig drivers`',
            window="it needs one driver: remove it in Rig, and add it anew",
        )
        raise KeyedError.of(source, {f"{where}.driver": problem})
    try:
        driver = driver_name(table[keys[0]])
        kind = load_driver(driver)
    except InputError as error:
        raise KeyedError.of(source, {f"{where}.driver": str(error)}) from None
    rest = {key: value for key, value in table.items() if key != keys[0]}
    settings = files.validate_settings(rest, kind.Settings, source=source, at=("instruments", name))
    return Entry(driver, kind.variant(settings), settings)


def can_serve(kind: type[Instrument], role: str) -> bool:
    """Return whether a driver can take a role. Any pump can make drops, and so can a dosing valve."""
    return issubclass(kind, Pump if role == "dosing_pump" else ROLE_TYPES[role])


def _role_mistakes(
    roles: Mapping[str, str], entries: Mapping[str, Entry], names: list[str]
) -> dict[str, str]:
    mistakes = {}
    for role, name in roles.items():
        if name not in names:
            mistakes[f"roles.{role}"] = f"there is no instrument {name!r}: {files.did_you_mean(name, names)}"
        elif name in entries and not can_serve(entries[name].kind, role):
            able = [other for other, entry in entries.items() if can_serve(entry.kind, role)]
            fix = f"use {' or '.join(able)}" if able else "add one, or remove this line"
            if role == "dosing_pump" and issubclass(entries[name].kind, Valve):
                by_hand = entries[name].kind.needs_operator
                fix = (
                    'make its kind "dosing_valve"'
                    if by_hand
                    else f"give its {file_key('dosing_open')} and {file_key('dosing_shut')}"
                )
            mistakes[f"roles.{role}"] = f"{name} is no {role_words(ROLE_TYPES[role])}: {fix}"
    for role in ("pressure_pump", "cell_pressure", "isolation_valve"):
        if role in roles and roles[role] == roles.get("dosing_pump"):
            mistakes["roles.dosing_pump"] = f"{roles[role]} is the {role} too: the drops need their own"
    if "heavy_density" in roles and roles["heavy_density"] == roles.get("light_density"):
        mistakes["roles.light_density"] = "one tube cannot hold both phases: remove one of the two roles"
    return mistakes


def _port_mistakes(entries: Mapping[str, Entry]) -> dict[str, str]:
    mistakes = {}
    earlier: dict[str, list[tuple[str, Entry]]] = {}
    for name, entry in entries.items():
        if not issubclass(entry.kind, SerialInstrument):
            continue
        neighbours = earlier.setdefault(same_port_key(entry.settings.port), [])
        for other_name, other in neighbours:
            if problem := _clash(entry, other):
                mistakes[f"instruments.{name}.port"] = (
                    f"{other_name} is on {other.settings.port} too, {problem}"
                )
                break
        neighbours.append((name, entry))
    return mistakes


def _clash(entry: Entry, other: Entry) -> str | None:
    lines = [e.kind.line_for(e.settings) for e in (other, entry) if issubclass(e.kind, SerialInstrument)]
    addresses = [getattr(e.settings, "address", None) for e in (entry, other)]
    if len({getattr(e.settings, "protocol", "rtu") for e in (entry, other)}) > 1:
        return "by another protocol: correct the port or the protocol"
    if lines[0] != lines[1]:
        return f"at {lines[0]} and not {lines[1]}: correct the port, or give both the same line settings"
    if addresses[0] != addresses[1] and None not in addresses:
        return None
    if entry.driver != other.driver or addresses[0] != addresses[1]:
        return "and they cannot be told apart: correct the port, or give each its own address"
    parts = ("pump", "cylinder", "channel", "input", "query", "table", "value_register")
    own, others = ([getattr(e.settings, key, None) for key in parts] for e in (entry, other))
    if own == others or "pair" in own + others:
        return "as the very same instrument: correct the port, the address or the channel"
    return None


def _limit_mistakes(entries: Mapping[str, Entry], limits: Limits) -> dict[str, str]:
    too_hot = {
        f"instruments.{name}.idle_set_point": f"it is above {file_key('limits.max_temperature')}: lower it"
        for name, entry in entries.items()
        if limits.max_temperature and getattr(entry.settings, "idle_set_point", 0.0) > limits.max_temperature
    }
    return too_hot | {
        f"limits.{key}": f"a rig with a {role_words(role)} needs it"
        + worded(f' under [limits], like {key} = "{example}"', window=f", like {example}")
        for role, (key, example) in _LIMIT_NEEDED.items()
        if getattr(limits, key) is None and any(issubclass(entry.kind, role) for entry in entries.values())
    }


def role_words(role: type[Instrument]) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", role.__name__).lower()
