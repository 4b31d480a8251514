"""Any instrument that answers a line of text with a line of text, as described in the rig file."""

import re
from collections import deque
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, Field, model_validator

from ...core.key_words import file_key
from ...core.settings import key_error
from ..base import Instrument, Surroundings
from ..errors import NoReplyError, RefusedError
from ..reading import Identity, Reading, ThermostatStatus
from ..request import TERMINATORS, Request, matching, text_of
from ..roles import Thermostat
from ..serial_instrument import SerialInstrument, SerialSettings
from .described import DescribedThermometer, MeasuredSettings, Measuring, in_role
from .text_template import FIELDS, ValueTemplate, pattern_of

T = TypeVar("T")


def _sendable(command: str) -> str:
    if not command.isascii() or len(command) > 200:
        raise ValueError("must be at most 200 plain ASCII characters")
    return command


def _template(reply: str) -> str:
    fields = FIELDS.findall(reply)
    if set(fields) - {"{value}", "{any}", "{address}"} or fields.count("{any}") > 3 or len(reply) > 200:
        raise ValueError(
            'write the reply as it comes, with {value} and up to three {any}, like "P={value} {any}"'
        )
    return reply


def _with_a_value(text: str) -> str:
    if text.count("{value}") != 1:
        raise ValueError('put {value} where the number stands, once, like "P={value}"')
    return text


Command = Annotated[str, AfterValidator(_sendable)]
Reply = Annotated[str, AfterValidator(_template)]
ValueReply = Annotated[Reply, AfterValidator(_with_a_value)]


class TextLineSettings(SerialSettings, MeasuredSettings):
    address: Command | None = None
    """The text that replaces `{address}` in commands and replies."""
    terminator: Literal["CR", "LF", "CRLF", "none"] = "CRLF"
    """What ends each request."""
    decimal_mark: Literal[".", ","] = "."
    """The decimal mark in the instrument's numbers."""
    setup: list[Command] = []  # noqa: RUF012
    """A list of commands to send on connecting."""
    query: Command = ""
    """The command that asks for a reading. Leave it out for an instrument that sends its readings unasked."""
    reply: ValueReply = "{value}"
    """The whole line of a reading, with `{value}` for the number and `{any}` for other text."""
    fault_reply: Reply | None = None
    """A line that means a fault, like `ERR{any}`."""
    identify: Command | None = None
    """A harmless query whose reply looks like no other. Give it if you can: it lets pendrop recognise late
    replies."""
    identify_reply: Reply | None = None
    """The reply to `identify`."""
    set_point_command: Annotated[Command, AfterValidator(_with_a_value)] | None = None
    """For a thermostat: the command that sets the temperature, with `{value}` for the number."""
    set_point_query: Command | None = None
    """For a thermostat: the command that reads the set point back."""
    set_point_reply: ValueReply = "{value}"
    """For a thermostat: the reply to `set_point_query`."""
    decimals: int = Field(2, ge=0, le=4)
    """For a thermostat: the number of decimals with which a set point is sent."""
    start_command: Command | None = None
    """For a thermostat: the command that starts it."""
    stop_command: Command | None = None
    """For a thermostat: the command that stops it."""
    acknowledgement: Reply | None = None
    """For a thermostat: the reply to a command, if there is one."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        reply = file_key("identify_reply")
        if (self.identify is None) != (self.identify_reply is None):
            raise key_error("identify", f'it goes with {reply}, like "*IDN?" and "ACME,{{any}}"')
        if self.identify_reply is not None and not re.search("[A-Za-z]", FIELDS.sub("", self.identify_reply)):
            raise key_error("identify_reply", 'it needs letters that no other reply has, like "ACME,{any}"')
        self._check_thermostat("set_point_command", "set_point_query", "start_command", "stop_command")
        return self


class TextLine(SerialInstrument, Measuring):
    title = "Any instrument with a text query"
    Settings = TextLineSettings
    settings: TextLineSettings

    def __init__(
        self, name: str, settings: TextLineSettings, surroundings: Surroundings | None = None
    ) -> None:
        self.terminator = TERMINATORS[settings.terminator]
        self._heard: deque[str] = deque(maxlen=8)
        super().__init__(name, settings, surroundings)

    @classmethod
    def variant(cls, settings: Any) -> type[Instrument]:
        return TextLineThermostat if settings.set_point_command else in_role(cls, settings.measures)

    def marker(self) -> Request[re.Match[str]] | None:
        if self.settings.identify is None or self.settings.identify_reply is None:
            return None
        return Request(self._bytes(self.settings.identify), self._matching(self.settings.identify_reply))

    def observe(self, frame: bytes) -> None:
        self._heard.append(text_of(frame))

    def prepare(self) -> None:
        for command in self.settings.setup:
            self.tell(self._bytes(command), pause=0.05, may_reply=True)

    def _identify(self) -> Identity:
        marker = self.marker()
        return Identity(self.ask(marker)[0] if marker else "text instrument")

    def _read(self) -> Reading:
        answer = self._ask_number(self.settings.query, self.settings.reply)
        if isinstance(answer, str):
            return self._fault(self.settings.measures, f"it answers {answer!r}")
        return self._converted(answer)

    def _ask(self, command: str, parse: Callable[[bytes], T | None]) -> T | str:
        """Return the parsed reply, or the text of a fault."""
        fault = self.settings.fault_reply
        is_fault = self._matching(fault) if fault else matching("(?!)")
        return self.ask(Request(self._bytes(command), lambda f: text_of(f) if is_fault(f) else parse(f)))

    def _ask_number(self, command: str, reply: str) -> float | str:
        template = ValueTemplate(self._addressed(reply), self.settings.decimal_mark)
        self._heard.clear()
        try:
            return self._ask(command, lambda frame: template.number_in(text_of(frame)))
        except NoReplyError:
            if (line := next(filter(template.is_in_doubt, self._heard.copy()), None)) is None:
                raise
        raise self._error(
            f"{line!r} does not fit {reply!r} in one clear way: "
            f"spell out the text around {{value}}, and check {file_key('decimal_mark')}",
            NoReplyError,
        )

    def _addressed(self, text: str) -> str:
        return text.replace("{address}", self.settings.address or "")

    def _bytes(self, command: str) -> bytes:
        text = self._addressed(command)
        return (text and text + self.terminator).encode("ascii")

    def _matching(self, template: str) -> Callable[[bytes], re.Match[str] | None]:
        return matching(pattern_of(self._addressed(template).strip(), self.settings.decimal_mark))


class TextLineThermostat(TextLine, DescribedThermometer, Thermostat):
    """It is taken to be running from an accepted start to an accepted stop."""

    _running = False

    @property
    def set_point_step(self) -> float:  # pyright: ignore[reportIncompatibleVariableOverride]
        return 10.0**-self.settings.decimals * self.settings.scale

    def _set_temperature(self, temperature: float) -> float:
        number = f"{self._on_wire(temperature):.{self.settings.decimals}f}"
        command = self.settings.set_point_command or ""
        self._command(command.replace("{value}", number.replace(".", self.settings.decimal_mark)))
        return self._status().set_point

    def _switch(self, running: bool) -> None:
        self._command((self.settings.start_command if running else self.settings.stop_command) or "")
        self._running = running

    def _status(self) -> ThermostatStatus:
        query = self.settings.set_point_query or ""
        number = self._accepted(query, self._ask_number(query, self.settings.set_point_reply))
        return ThermostatStatus(self._unit.to_si(self._scaled(number)), self._running, self.clock.now())

    def _command(self, command: str) -> None:
        if self.settings.acknowledgement is None:
            self.tell(self._bytes(command), pause=0.05, may_reply=True)
        else:
            self._accepted(command, self._ask(command, self._matching(self.settings.acknowledgement)))

    def _accepted(self, command: str, answer: T | str) -> T:
        if isinstance(answer, str):
            raise self._error(f"{command} was refused: {answer}", RefusedError)
        return answer
