"""How `--help` looks: examples that can be copied, and arguments without Python's types."""

import inspect
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from .options import refuse_repeats, with_groups

_EXAMPLE = "Example: "


def _write_text(text: str | None, formatter: Any) -> None:
    for paragraph in inspect.cleandoc(text or "").split("\n\n"):
        formatter.write_paragraph()
        if paragraph.startswith(_EXAMPLE):
            # Wrapping would cut the command, even in the middle of a flag.
            formatter.write(f"  {' '.join(paragraph.split())}\n")
        else:
            with formatter.indentation():
                formatter.write_text(paragraph)


def _name(argument: Any) -> str:
    return (argument.metavar or argument.name).upper() + ("..." if argument.nargs == -1 else "")


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        refuse_repeats(self, ctx, args)
        return super().parse_args(ctx, args)

    def _parameters(self, ctx: Any, kind: str) -> list[Any]:
        return [each for each in self.get_params(ctx) if each.param_type_name == kind]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = self._parameters(ctx, "argument")
        return ["[OPTIONS]", *(_name(each) if each.required else f"[{_name(each)}]" for each in arguments)]

    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        _write_text(self.help, formatter)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments = [(_name(each), each.help) for each in self._parameters(ctx, "argument")]
        options = [row for each in self._parameters(ctx, "option") if (row := each.get_help_record(ctx))]
        for title, rows in (("Arguments", arguments), ("Options", options)):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


class _Group(TyperGroup):
    def format_help_text(self, ctx: Any, formatter: Any) -> None:
        _write_text(self.help, formatter)


def prepare(app: typer.Typer) -> None:
    """Give all commands that `app` has by now this look, and the flags of their groups."""
    app.info.cls = _Group
    for command in app.registered_commands:
        assert command.callback is not None
        command.cls, command.callback = _Command, with_groups(command.callback)
    for group in app.registered_groups:
        if group.typer_instance:
            prepare(group.typer_instance)
