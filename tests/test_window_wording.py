"""A message that can reach the window names its field, and never a flag, a command or a file's syntax."""

import ast
import re

import pytest

from support import ROOT

PACKAGES = ("core", "vision", "instrument", "analysis", "calibration", "experiment", "simulator", "gui")
SYNTAX = re.compile(
    r"""(?<![\w-])(?<!install\ )--[a-z]   # a flag
    | `pendrop\ [a-z]                     # a command
    | (?<![\w}])\[\[?[a-z][\w.]*\]        # a table
    | (?:[a-z_]{2}|\{\})\ =\ (?:["\[{]|true|false)
    | key\ =\ value | HEADER | TOML
    | (?<!")\b[a-z]{2,}_[a-z_]{2,}\b      # a key
    """,
    re.VERBOSE,
)
# Their keys are named as they are spelt, because the window has no form for a file of fluids.
WITHOUT_A_FORM = {"analysis/substances/fluids_file.py"}
NO_MESSAGES = re.compile(r"\s*(#|SELECT|PRAGMA|WHERE|BEGIN|CREATE|INSERT|Q[A-Z])")
# They are called only within `worded`.
WORDED_ELSEWHERE = {"_syntax_advice"}


def texts(node):
    """Yield the line and the words of each string that the window may show."""
    match node:
        case ast.Expr(value=ast.Constant()) | ast.Assert():
            return
        case ast.FunctionDef(name=name) if name in WORDED_ELSEWHERE:
            return
        case ast.Call(func=ast.Name(id="worded")):
            children = [keyword.value for keyword in node.keywords]
        case ast.Constant(value=str(text)):
            yield node.lineno, text
            return
        case ast.JoinedStr(values=parts):
            yield node.lineno, "".join(p.value if isinstance(p, ast.Constant) else "{}" for p in parts)
            children = [part for part in parts if not isinstance(part, ast.Constant)]
        case _:
            children = ast.iter_child_nodes(node)
    for child in children:
        yield from texts(child)


def offences(source, *, keys_allowed=False):
    for line, text in texts(ast.parse(source)):
        is_message = re.search(r"[a-z}] [a-z`\[{-]", text) and not NO_MESSAGES.match(text)
        if is_message and SYNTAX.search(text.replace("_", "") if keys_allowed else text):
            yield f"{line}: {text}"


def test_no_message_speaks_of_flags_or_of_a_files_syntax():
    found = []
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        name, source = path.relative_to(ROOT).as_posix(), path.read_text(encoding="utf-8")
        found += (f"{name}:{each}" for each in offences(source, keys_allowed=name in WITHOUT_A_FORM))
    assert not found, "use `setting`, `worded` or core/key_words.py in:\n" + "\n".join(found)


@pytest.mark.parametrize(
    "text", ["give --fps", "see `pendrop rig`", "add a [pump] part", "set loop = true", "lower max_flow"]
)
def test_the_scan_finds_each_kind(text):
    assert list(offences(f'raise InputError(f"{{name}}: {text}")'))
    assert not list(offences(f'raise InputError(worded("{text}", window="see Rig"))'))
