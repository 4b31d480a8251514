"""A rig file while it is being edited: it may hold mistakes, and is written only without any."""

import copy
import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import BaseModel

from ..core import InputError
from ..core.errors import in_file
from ..core.files import write_file, writing
from ..core.settings import KeyedError, Quantity, plain_key, read_toml, validate_settings
from ..core.settings_keys import Key, in_words, keys_of
from ..core.units import PRESSURE, STANDARD_ATMOSPHERE
from .base import Instrument, Limits
from .registry import driver_name, load_driver
from .rig_file import (
    ROLE_TYPES,
    VERSION,
    DisplayUnits,
    Needle,
    Notify,
    RigFile,
    can_serve,
    check_entry,
    check_rig,
)
from .serial_instrument import SerialInstrument, SerialSettings

_SECTIONS: dict[str, Iterable[str]] = {
    "limits": Limits.model_fields,
    "roles": ROLE_TYPES,
    "units": DisplayUnits.model_fields,
    "notify": Notify.model_fields,
    "needles": (),
    "instruments": (),
}
_HEADER = "# A pendrop rig file, written by its Rig workspace.\n"


class RigDraft:
    """`content` is as in the file, with units as they were typed. A place in it is a tuple of keys."""

    def __init__(self, content: Mapping[str, Any] | None = None, path: Path | None = None) -> None:
        self.path = path
        self.content = _respelled(content or {}, ("name", "atmosphere", *_SECTIONS))
        for name, keys in _SECTIONS.items():
            self.content[name] = _respelled(self.content.get(name, {}), keys, name)
        for name, table in self.needles.items():
            self.needles[name] = _respelled(table, Needle.model_fields, f"needles.{name}")
        for name, table in self.instruments.items():
            self.instruments[name] = _respelled(table, ["driver"], f"instruments.{name}")
            if driver := self.driver(name):
                keys = [key.name for key in driver_keys(driver)]
                self.instruments[name] = _respelled(self.instruments[name], keys)
        names = {name.casefold(): name for name in self.instruments}
        self.roles.update({role: names.get(str(n).casefold(), n) for role, n in self.roles.items()})
        self._saved = copy.deepcopy(self.content)
        self._on_disk = _bytes(path)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Open a rig file, even one with mistakes."""
        content = read_toml(path, version=VERSION)
        del content["version"]
        if content and "instruments" not in map(plain_key, content):
            raise InputError(f"{path} is not a rig file: it has no instruments")
        with in_file(path):
            return cls(content, path)

    @classmethod
    def of(cls, file: RigFile) -> Self:
        """Return the draft of a rig that was made without a file."""

        def given(model: BaseModel) -> dict[str, Any]:
            table = model.model_dump(mode="json", exclude_unset=True, exclude_none=True, by_alias=True)
            for key in keys_of(type(model)):
                if (
                    key.dimension
                    and isinstance(value := getattr(model, key.name, None), float)
                    and key.name in table
                ):
                    table[key.name] = in_words(value, key.dimension)
            return table

        tables = {name: {"driver": e.driver, **given(e.settings)} for name, e in file.instruments.items()}
        needles = {name: given(needle) for name, needle in file.needles.items()}
        return cls(
            {
                "name": file.name,
                "atmosphere": f"{file.atmosphere / 1e3:.10g} kPa",
                "limits": given(file.limits),
                "notify": given(file.notify),
            }
            | {"roles": file.roles, "units": given(file.units), "needles": needles, "instruments": tables}
        )

    @property
    def instruments(self) -> dict[str, dict[str, Any]]:
        return self.content["instruments"]

    @property
    def needles(self) -> dict[str, dict[str, Any]]:
        return self.content["needles"]

    @property
    def roles(self) -> dict[str, str]:
        return self.content["roles"]

    @property
    def is_changed(self) -> bool:
        return self.content != self._saved

    @property
    def is_changed_on_disk(self) -> bool:
        """Whether another program has written the file since it was read."""
        return _bytes(self.path) not in (None, self._on_disk)

    def table(self, place: Iterable[str]) -> dict[str, Any]:
        found = self.content
        for key in place:
            found = found[key]
        return found

    def driver(self, name: str) -> type[Instrument] | None:
        with suppress(InputError):
            return load_driver(str(self.instruments[name].get("driver", "")))

    def kind(self, name: str) -> type[Instrument] | None:
        """Return the instrument's class, as far as its settings tell it yet."""
        try:
            return check_entry(name, self.instruments[name], source=self._source).kind
        except InputError:
            return self.driver(name)

    def able(self, role: str) -> list[str]:
        """Return the instruments that could take a role."""
        kinds = {name: self.kind(name) for name in self.instruments}
        return [name for name, kind in kinds.items() if kind and can_serve(kind, role)]

    def add(self, driver: str) -> str:
        """Add an instrument under a free name, in its role if that is free, and return the name."""
        name = free_name(driver_name(driver), self.instruments)
        self.instruments[name] = {"driver": driver_name(driver)}
        self.give_role(name)
        return name

    def give_role(self, name: str) -> None:
        kind = self.kind(name)
        # A bath has a thermometer too, but that is not in the cell.
        order = sorted(ROLE_TYPES, key=lambda role: role.startswith("cell_"))
        role = next((role for role in order if kind and can_serve(kind, role)), None)
        if role == "pressure_pump" and role in self.roles:
            role = "dosing_pump"
        if role and name not in self.roles.values():
            self.roles.setdefault(role, name)

    def remove(self, name: str) -> None:
        del self.instruments[name]
        self.content["roles"] = {role: other for role, other in self.roles.items() if other != name}

    def rename(self, section: str, old: str, new: str) -> None:
        """Rename one of the `instruments` or `needles`."""
        tables = self.content[section]
        if new.casefold() in (name.casefold() for name in tables if name != old):
            raise InputError(f"another one is named {new} already")
        self.content[section] = {new if name == old else name: table for name, table in tables.items()}
        if section == "instruments":
            self.roles.update({role: new for role, name in self.roles.items() if name == old})

    def checked(self) -> RigFile:
        return check_rig(self.content, source=self._source)

    def describes(self, file: RigFile) -> bool:
        """Tell whether a rig that was made from `file` works by this draft. Raises `InputError`."""
        return _essence(self.checked()) == _essence(file)

    def alone(self, name: str) -> RigFile:
        """Return a rig of one instrument, to test it while others are still unfinished."""
        entry = check_entry(name, self.instruments[name], source=self._source)
        limits = validate_settings(self.content["limits"], Limits, source=self._source, at=["limits"])
        atmosphere = Quantity(PRESSURE).parse(self.content.get("atmosphere", STANDARD_ATMOSPHERE)).value
        return RigFile("", {name: entry}, {}, DisplayUnits(), {}, limits, atmosphere)

    def mistakes(self) -> dict[str, str]:
        """Return what is wrong, by dotted key such as `instruments.pump.port`."""
        found: dict[str, str] = {}
        parts = {key: self.content[key] for key in ("instruments", "roles")}
        # A mistake outside the instruments would hide theirs.
        for content in (self.content, parts):
            try:
                check_rig(content, source=self._source)
                break
            except KeyedError as error:
                is_whole = content is self.content
                found |= {k: v for k, v in error.mistakes.items() if is_whole or not k.startswith("limits")}
        return found

    def save(self, path: Path) -> Path | None:
        """Write the file whole or not at all. One with comments is first copied, and the copy returned."""
        file, content = self.checked(), copy.deepcopy(self.content)
        if path.absolute().parent != self._source.absolute().parent:
            content["notify"] |= _absolute_paths(file.notify)
            for name, entry in file.instruments.items():
                content["instruments"][name] |= _absolute_paths(entry.settings)
        text = _HEADER + tomli_w.dumps({"version": VERSION} | {k: v for k, v in content.items() if v})
        has_comments = b"#" in (_bytes(path) or b"").removeprefix(_HEADER.encode())
        with writing(path):
            kept = keep_copy(path) if has_comments else None
        write_file(path, text)
        self.path, self.content, self._saved = path, content, copy.deepcopy(content)
        self._on_disk = text.encode()
        return kept

    @property
    def _source(self) -> Path:
        return self.path or Path("rig.toml")


def keep_copy(path: Path) -> Path:
    """Copy a file that a form is about to rewrite, to a free name like `rig.toml.1.bak`."""
    names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    return Path(shutil.copyfile(path, next(name for name in names if not name.exists())))


def driver_keys(driver: type[Instrument]) -> list[Key]:
    """Return a driver's keys. Those of the line and the serial number are rare: few users set them."""
    line = {**vars(driver.line), "timeout": driver.timeout} if issubclass(driver, SerialInstrument) else None
    rare = SerialSettings.model_fields.keys() - {"port", "pressure_rating"}
    return [replace(key, rare=key.name in rare, escapes=True) for key in keys_of(driver.Settings, line)]


def free_name(stem: str, taken: Iterable[str]) -> str:
    known = {name.casefold() for name in taken}
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(name for name in names if name.casefold() not in known)


def _essence(file: RigFile) -> object:
    """A driver may make a new class for each entry, and one file may be named by several paths."""

    def plain(model: BaseModel) -> dict[str, Any]:
        # Written out, quantities are free of the last bit's rounding.
        return model.model_dump() | _absolute_paths(model)

    instruments = {name: (entry.driver, plain(entry.settings)) for name, entry in file.instruments.items()}
    needles = {name: plain(needle) for name, needle in file.needles.items()}
    sections = [plain(section) for section in (file.limits, file.units, file.notify)]
    return file.name, round(file.atmosphere, 3), file.roles, instruments, needles, sections


def _absolute_paths(model: BaseModel) -> dict[str, str]:
    return {key: str(value.absolute()) for key, value in model if isinstance(value, Path)}


def _respelled(table: Any, keys: Iterable[str], where: str = "") -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a section of keys: correct the file in a text editor")
    spellings = {plain_key(key): key for key in keys}
    found = {spellings.get(plain_key(key), str(key)): copy.deepcopy(value) for key, value in table.items()}
    if len(found) < len(table):
        raise InputError("a key is given twice, in different spellings: remove one in a text editor")
    return found


def _bytes(path: Path | None) -> bytes | None:
    with suppress(OSError):
        return path and path.read_bytes()
