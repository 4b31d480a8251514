"""The bars under the header, which show whichever workspace is in front: alarms and operator prompts."""

from PyQt6.QtWidgets import QApplication, QFrame

from ..core import InputError
from ..core.units import parse_quantity
from ..experiment.running.prompts import Prompt
from .alarms import Alarms
from .prompts import Prompts
from .widgets import Field, button, every, label, plain_tip, row, sentence

_LONGEST_TEXT = 400


class AlarmBar(QFrame):
    """Shows the newest alarm. Acknowledging it brings up the one before, so that each is seen."""

    def __init__(self, alarms: Alarms) -> None:
        super().__init__()
        self.setObjectName("alarms")
        self._alarms = alarms
        self.heading, self.text = label(role="heading"), label(wrap=True)
        self.acknowledge = button("Acknowledge", lambda: alarms.acknowledge(alarms.pending[-1]))
        self.setLayout(row(self.heading, (self.text, 1), self.acknowledge, margin=8, spacing=14))
        alarms.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        pending = self._alarms.pending
        self.setVisible(bool(pending))
        if not pending:
            return
        alarm = pending[-1]
        notes = [f"{alarm.count} times"] if alarm.count > 1 else []
        if alarm.over:
            notes.append("now back to normal")
        self.heading.setText("ALARM" if len(pending) == 1 else f"{len(pending)} ALARMS")
        text = " ".join(alarm.text.split())[:_LONGEST_TEXT] + (f"  ({', '.join(notes)})" if notes else "")
        self.text.setText(f"{alarm.time:%a %H:%M:%S}   {text}")
        self.setToolTip(
            plain_tip("\n".join(f"{each.time:%a %H:%M:%S} {each.text}" for each in pending[-20:]))
        )
        QApplication.alert(self.window())


class PromptBar(QFrame):
    """Shows the question or instruction that waits for the operator."""

    def __init__(self, prompts: Prompts) -> None:
        super().__init__()
        self.setObjectName("prompt")
        self._prompts = prompts
        self._shown: Prompt | None = None
        self.text = label(role="heading", wrap=True)
        self.field = Field(required=True, check=self._check)
        self.field.setFixedWidth(260)
        self.field.edit.returnPressed.connect(self._answer)
        self.done = button("Done", self._answer, "primary")
        self.decline = button("Decline", self._decline)
        self.setLayout(row((self.text, 1), self.field, self.done, self.decline, margin=8))
        prompts.changed.connect(self._refresh)
        # A prompt also closes by itself, when its time is up or its run has ended.
        every(250, self, self._refresh)
        self.hide()

    def _check(self, text: str) -> None:
        # A bare number is in the unit of the dial, which the question names and the instrument knows.
        if self._shown is not None and self._shown.dimension is not None:
            try:
                parse_quantity(text, self._shown.dimension)
            except InputError as error:
                if error.code != "no-unit":
                    raise

    def _answer(self) -> None:
        if self._shown is not None and (self._shown.dimension is None or self.field.validate()):
            self._shown.answer(self.field.text())
            self._refresh()

    def _decline(self) -> None:
        if self._shown is not None:
            self._shown.decline()
            self._refresh()

    def _refresh(self) -> None:
        prompt = self._prompts.waiting
        if prompt is self._shown:
            return
        self._shown = prompt
        self.setVisible(prompt is not None)
        if prompt is not None:
            self.text.setText(sentence(prompt.text))
            self.field.set_text("")
            self.field.setVisible(prompt.dimension is not None)
            self.done.setText("Done" if prompt.dimension is None else "Enter")
            QApplication.alert(self.window())
