"""What all commands' flags share."""

import copy
import inspect
from collections.abc import Callable, Sequence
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


def dressed(
    command: Callable[..., None], like: Callable[..., object], flags: Sequence[inspect.Parameter]
) -> Callable[..., None]:
    """Give a command the name and the help of `like`, and the flags that typer is to see."""
    command.__name__, command.__doc__ = like.__name__, like.__doc__
    command.__annotations__ = {each.name: each.annotation for each in flags}
    command.__dict__["__signature__"] = inspect.Signature(flags)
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


def sharing_flags(shared: type, work: Callable[..., None], *, own_after: str) -> Callable[..., None]:
    """Turn `work(flags, ...)` into a command with the fields of the dataclass `shared` as flags too."""

    def command(**flags: Any) -> None:
        work(shared(**{each.name: flags.pop(each.name) for each in common}), **flags)

    common, own = (list(inspect.signature(each).parameters.values()) for each in (shared, work))
    place = [each.name for each in common].index(own_after) + 1
    return dressed(command, work, [*common[:place], *own[1:], *common[place:]])
