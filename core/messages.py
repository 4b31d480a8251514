"""Warnings, notes and the words of errors: text that also has a code, and knows the settings that it names.

    Message("no-times", f"{name} has no times", f"give {setting.frame_rate}")

A script reads `frame_rate` there, the command line its flag, and the window the caption of its field.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any, Self, TypeVar

Place = TypeVar("Place")

# It stands on both sides of a setting's name in a template. No file's name can hold it.
_MARK = "\0"
_NAMED = re.compile(rf"{_MARK}([a-z_]+){_MARK}")
# It begins the name of a setting that `at_fault` has put in front.
_BLAMED = "_"
_namers: list[tuple[Callable[[str], str], Callable[[str], bool]]] = [("`{}`".format, bool)]
_in_window = [False]


class _Settings:
    """`setting.NAME` puts the setting that a script calls NAME into a `Message` or a `PendropError`."""

    def __getattr__(self, name: str) -> str:
        return f"{_MARK}{name}{_MARK}"


setting = _Settings()


@contextmanager
def settings_named_by(
    namer: Callable[[str], str], *, in_window: bool = False, was_given: Callable[[str], bool] = bool
) -> Iterator[None]:
    """Have `namer` spell the settings in all messages that this process makes, receives or loads.

    A setting that is `at_fault` is left unsaid unless it `was_given` so: its value may come from a file.
    """
    _namers.append((namer, was_given))
    _in_window.append(in_window)
    try:
        yield
    finally:
        _namers.remove((namer, was_given))
        _in_window.pop()


def worded(text: str, *, window: str) -> str:
    """Return advice that names a command or a file's syntax, or else what does that job in the window."""
    return window if _in_window[-1] else text


def same_wording() -> Callable[[], None]:
    """Return a call that has a worker process choose in `worded` as this process does now."""
    return partial(_adopt_wording, _in_window[-1])


def _adopt_wording(in_window: bool) -> None:
    _in_window[0] = in_window


class Message(str):
    """A `str` with a `code` for its kind, and the `settings` that it names: the one at fault comes first.

    `advice` follows the text after a colon. Where there is no room or use for it, `cause` stands alone.
    """

    code: str
    template: str
    settings: tuple[str, ...]
    _cause: str
    given = ""
    """The value that is refused, if the message cannot know which setting it came from."""
    subject = ""
    """The file or instrument that `about` has put in front."""
    file = ""
    """The user's file that has the mistake, which the window offers to open."""

    def __new__(cls, code: str, text: str, advice: str = "") -> Self:
        template = f"{text}: {advice}" if advice else text
        parts = _NAMED.split(template)
        settings = tuple(name.removeprefix(_BLAMED) for name in parts[1::2])
        parts[1::2] = map(_spelled, parts[1::2])
        message = super().__new__(cls, "".join(parts))
        message.code, message.template, message.settings = code, template, settings
        message._cause = text
        return message

    @property
    def cause(self) -> "Message":
        return Message(self.code, self._cause)

    def __reduce__(self) -> tuple[Any, ...]:
        kept = {"_cause": self._cause, "given": self.given, "subject": self.subject, "file": self.file}
        return Message, (self.code, self.template), kept

    def __str__(self) -> str:
        # So `str(error)` keeps the code too.
        return self

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> Any:
        return {"type": "is-instance", "cls": str}


def _spelled(name: str) -> str:
    (namer, was_given), own = _namers[-1], name.removeprefix(_BLAMED)
    if own == name:
        return namer(name)
    return f"{namer(own)}: " if was_given(own) else ""


Messages = tuple[Annotated[str, Message], ...]
"""The type of a stored field. pydantic would make plain text of a `Message` in a field of `str`."""


def as_message(text: object, broad_code: str = "") -> Message:
    """Return an error's or a warning's words. Plain text gets `broad_code`, which begins with a capital."""
    words = str(text)
    return words if isinstance(words, Message) else Message(broad_code, words)


def prefixed(prefix: str, text: object, suffix: str = "", *, code: str = "") -> Message:
    """Return an error's or a warning's words after `prefix`. An f-string would lose code and settings."""
    message = as_message(text)
    longer = Message(code or message.code, prefix + message.template + suffix)
    longer.file, longer.given = message.file, message.given
    return longer


def at_fault(name: str, text: object) -> Message:
    """Return a refusal's words after the setting whose value is refused, unless they name that first."""
    message = as_message(text)
    return message if message.settings[:1] == (name,) else prefixed(f"{_MARK}{_BLAMED}{name}{_MARK}", message)


def about(subject: str, text: object) -> Message:
    """Return the words after the name of their file or instrument, which `less_subject` can leave out."""
    message = prefixed(f"{subject}: ", less_subject(subject, text))
    message.subject = subject
    return message


def less_subject(subject: str, text: object) -> Message:
    message = as_message(text)
    is_named = subject and message.subject == subject
    return Message(message.code, message.template[len(subject) + 2 :]) if is_named else message


def subject_of(text: str) -> str:
    """Return the name that `about` has put in front, or else all the words."""
    return as_message(text).subject or text


def kind_of(text: str) -> str:
    """Return what two messages share if they differ only in their figures. A broad code is too little."""
    return code if (code := as_message(text).code).islower() else text


def one_of_each(messages: Iterable[str]) -> tuple[str, ...]:
    """Return the first message of each kind."""
    firsts: dict[str, str] = {}
    for message in messages:
        firsts.setdefault(kind_of(message), message)
    return tuple(firsts.values())


def places_of(remarks: Iterable[tuple[Place, Iterable[str]]]) -> dict[str, list[Place]]:
    """Return each remark once, with the points, runs or states that it was made of."""
    places: dict[str, list[Place]] = {}
    for place, texts in remarks:
        for text in texts:
            places.setdefault(text, []).append(place)
    return places


def with_codes(fields: dict[str, Any]) -> dict[str, Any]:
    """Return a record's fields for JSON, with the code and template of each message under `coded`."""
    texts = (text for value in fields.values() if isinstance(value, tuple) for text in value)
    coded = [[text, text.code, *_NAMED.split(text.template)] for text in texts if isinstance(text, Message)]
    return fields | {"coded": coded} if coded else fields


def from_codes(fields: dict[str, Any]) -> dict[str, Any]:
    """Undo `with_codes`."""
    if not isinstance(fields.get("coded"), list):
        return fields
    coded = {text: Message(code, _MARK.join(parts)) for text, code, *parts in fields.pop("coded")}
    for name, value in fields.items():
        if isinstance(value, list):
            fields[name] = [coded.get(item, item) if isinstance(item, str) else item for item in value]
    return fields
