"""What all commands' flags share."""

import copy
import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass
from typing import Annotated, Any

import typer

from ..core import InputError, Uncertain
from ..core.errors import naming
from ..core.uncertain import positive
from ..core.units import Dimension, parse_quantity

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
_FLAGS = {
    **{"needle_diameter": "--needle", "pixel_size": "--scale", "pixel_aspect": "--aspect"},
    **{"calibrations": "--calibration", "frame_rate": "--fps", "earliest": "--from", "latest": "--to"},
    **{"selection": "--frames", "overlays": "--overlay", "components": "--fluids", "interactions": "--kij"},
    **{"fixed": "--parachor", "reference": "--reference-is", "columns": "--column"},
    "corrections": "--needle-span",
}


def flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def with_groups(work: Callable[..., None]) -> Callable[..., None]:
    """Return a command that has a flag for each field of the dataclasses that `work` takes.

    Flags that commands share are declared once, as such a group. The help lists keyword-only ones last.
    """

    def command(**flags: Any) -> None:
        _call(work, flags)

    return _dressed(command, work, sorted(_flags_of(work), key=lambda each: each.kind))


def wrapping(
    work: Callable[..., object], command: Callable[..., None], supplies: int = 0
) -> Callable[..., None]:
    """Give a command the flags of `work` beside its own, less the first arguments, which it `supplies`."""
    own = [each for each in _parameters(command) if each.kind != each.VAR_KEYWORD]
    return _dressed(command, work, [*_parameters(work)[supplies:], *own])


def _parameters(taker: Callable[..., object]) -> list[inspect.Parameter]:
    return list(inspect.signature(taker).parameters.values())


def _flags_of(taker: Any) -> Iterator[inspect.Parameter]:
    for each in _parameters(taker):
        yield from _flags_of(each.annotation) if is_dataclass(each.annotation) else [each]


def _call(taker: Any, flags: dict[str, Any]) -> Any:
    kinds = {each.name: each.annotation for each in _parameters(taker)}
    return taker(
        **{name: _call(kind, flags) if is_dataclass(kind) else flags[name] for name, kind in kinds.items()}
    )


def _dressed(
    command: Callable[..., None], like: Callable[..., object], flags: Sequence[inspect.Parameter]
) -> Callable[..., None]:
    """Give a command the name and the help of `like`, and the flags that typer is to see."""
    command.__name__, command.__doc__ = like.__name__, like.__doc__
    command.__annotations__ = {each.name: each.annotation for each in flags}
    command.__dict__["__signature__"] = inspect.Signature(
        [each.replace(kind=each.KEYWORD_ONLY) for each in flags]
    )
    return command


def refuse_repeats(command: Any, context: Any, words: Sequence[str]) -> None:
    """Raise an `InputError` if a flag that takes one value is given several, of which the last would win."""
    single = [each for each in command.params if each.param_type_name == "option" and not each.multiple]
    collecting = copy.copy(command)
    collecting.params = [copy.copy(each) for each in command.params]
    for original, each in zip(command.params, collecting.params, strict=True):
        each.multiple = original.multiple or original in single
    given, _, _ = collecting.make_parser(context).parse_args(list(words))
    for each in single:
        values = list(dict.fromkeys(given.get(each.name) or ()))
        if len(values) > 1:
            both = "both ways" if each.is_flag else f"more than once ({values[0]} and {values[1]})"
            raise InputError(f"{each.opts[0]} is given {both}, but takes one value: keep one")


def flag_of(name: str) -> str:
    """Return the flag for the setting that a script calls `name`."""
    return _FLAGS.get(name, f"--{name.replace('_', '-')}")


def parsed(flag: str, text: str | None, parse: Callable[..., Any], *more: object) -> Any:
    """Return what `parse` makes of a flag's text, or None if it was not given. A complaint names the flag."""
    with naming(flag):
        return None if text is None else parse(text, *more)


def positive_quantity(flag: str, text: str, dimension: Dimension) -> Uncertain:
    with naming(flag):
        return positive(parse_quantity(text, dimension), f"the {dimension.name}")


def optional_quantity(flag: str, text: str | None, dimension: Dimension) -> Uncertain | None:
    return None if text is None else positive_quantity(flag, text, dimension)


def optional_value(flag: str, text: str | None, dimension: Dimension) -> float | None:
    """Return a positive quantity in SI and without its uncertainty, if the flag was given."""
    return None if text is None else positive_quantity(flag, text, dimension).value
