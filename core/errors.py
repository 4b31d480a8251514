"""The errors that users are meant to read. Each message says what happened and what to do."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path

from .messages import Message, as_message, at_fault, prefixed


class PendropError(Exception):
    """Something could not be measured or done. The command line exits with status 1.

    Args:
        text: The message: what happened, and what to do.
        more: Further arguments, which `Exception` keeps.
        code: Names a finer kind of failure than the class does.
        given: The user's own words that the message is about, such as a misspelt name.

    Attributes:
        code: The kind of failure. It is the class's name, unless there is a finer one.
        settings: The names of the arguments that the message speaks of.
    """

    def __init__(self, text: object = "", *more: object, code: str = "", given: str = "") -> None:
        message = copy(as_message(text))
        message.code = code or (message.code if message.code.islower() else type(self).__name__)
        message.given = given or message.given
        super().__init__(message, *more)
        self.code, self.settings = message.code, message.settings


class InputError(PendropError, ValueError):
    """A value or file that the user gave cannot be used. The command line exits with status 2.

    It takes the arguments of `PendropError`, and is a `ValueError` too.
    """


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put `name`, which may be a `setting`, in front of any complaint about its value."""
    try:
        yield
    except InputError as error:
        raise InputError(prefixed(f"{name}: ", error)) from None


@contextmanager
def blaming(name: str) -> Iterator[None]:
    """Let any complaint know that the setting which a script calls `name` is `at_fault`."""
    try:
        yield
    except InputError as error:
        raise InputError(at_fault(name, error)) from None


@contextmanager
def in_file(path: Path | str) -> Iterator[None]:
    """Let any complaint know that it is about the content of this file."""
    try:
        yield
    except InputError as error:
        as_message(error).file = str(path)
        raise


def own_fault(error: BaseException) -> Message:
    """Return the words for a failure that is none of these, and so is pendrop's own."""
    return Message("own-fault", f"a fault in pendrop ({error!r})", "please report it")


def describe(error: BaseException) -> str:
    """Return any failure in words for the user. One of pendrop's own is also logged, with its traceback."""
    if isinstance(error, PendropError | OSError):
        return as_message(error, type(error).__name__)
    logging.getLogger("pendrop").error("unexpected error", exc_info=error)
    return own_fault(error)
