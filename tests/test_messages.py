"""Messages name settings, which each of the three kinds of user reads in their own words."""

import ast
import json
import pickle
import re
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest
import typer

from pendrop.cli.app import app
from pendrop.cli.options import flag_of
from pendrop.core import InputError, PendropError
from pendrop.core.columns import json_line
from pendrop.core.errors import naming
from pendrop.core.messages import (
    Message,
    Messages,
    about,
    less_subject,
    one_of_each,
    prefixed,
    setting,
    settings_named_by,
    subject_of,
    worded,
)
from pendrop.core.settings import KeyedError
from pendrop.experiment.archive.executors import Pool
from pendrop.experiment.archive.records import BatchFrame, FrameResult
from pendrop.experiment.planning.plan_file import check_plan
from pendrop.experiment.store.encoding import decode, encode
from pendrop.gui.captions import caption_of
from support import ROOT

ENGINES = ("core", "vision", "instrument", "analysis", "calibration", "experiment", "simulator")
# Any reader can type a whole command. The last is CSS.
NO_FLAG = re.compile(r"`pendrop [^`]*`|pip install .*|var\(--")
NO_TIMES = Message("no-times", "a {b}.avi has no times", f"give {setting.frame_rate} or {setting.times}")
REMARKS = re.compile(r"\b(warnings|warned|notes|remarks|doubts|messages|notices|_told)\b|\.(warn|doubt)\b")
NAMED = re.compile(r"\bsetting\.([a-z_]+)\b(?!\()")


def sources(*folders):
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    return {path.relative_to(ROOT): path.read_text(encoding="utf-8") for path in paths}


def named_in(*folders):
    return {name for text in sources(*folders).values() for name in NAMED.findall(text)}


def flags(command):
    own = {flag for parameter in command.params for flag in parameter.opts}
    return own.union(*map(flags, getattr(command, "commands", {}).values()))


def flags_in_text(source):
    nodes = list(ast.walk(ast.parse(source))) if "--" in source else []
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
    return [text for text in texts if re.search(r"(?<![\w-])--[a-z]| --$", NO_FLAG.sub("", text))]


def test_no_text_outside_the_command_line_names_a_flag():
    assert flags_in_text('raise InputError(f"give --{name}")')
    found = {path: flags_in_text(text) for path, text in sources(*ENGINES, "gui").items()}
    assert not {path: texts for path, texts in found.items() if texts}


def test_every_setting_that_a_message_names_is_an_argument_and_has_a_flag():
    named = named_in(*ENGINES)
    arguments = set(re.findall(r"\b(\w+): ", "".join(sources(*ENGINES).values())))
    assert len(named) > 20
    assert named - arguments == set()
    assert set(map(flag_of, named)) - flags(typer.main.get_command(app)) == set()


def test_every_setting_that_the_window_can_meet_has_a_field():
    window = "".join(text for path, text in sources("gui").items() if path.stem != "captions")
    never_met = {"critical_pressure", "fixed", "jobs", "overlays", "scheduler"}
    captions = " ".join(map(caption_of, named_in(*ENGINES, "gui") - never_met))
    assert [caption for caption in re.findall("“(.*?)”", captions) if f'"{caption}"' not in window] == []


def plain_sentences(node):
    """Yield the sentences that an expression gives as they are, and not inside a call."""
    if isinstance(node, ast.JoinedStr | ast.Constant):
        yield from [words] if (words := ast.unparse(node)).count(" ") > 2 else []
    elif isinstance(node, ast.List | ast.Tuple | ast.IfExp | ast.BinOp | ast.ListComp | ast.GeneratorExp):
        for child in ast.iter_child_nodes(node):
            yield from plain_sentences(child)


def uncoded_in(source):
    given = []
    for node in ast.walk(ast.parse(source)) if REMARKS.search(source) else ():
        match node:
            case ast.Call(func=target) if REMARKS.search(ast.unparse(target)):
                given += node.args
            case (
                ast.Assign([target], value)
                | ast.AugAssign(target, _, value)
                | ast.AnnAssign(target, _, value)
            ):
                given += [value] if REMARKS.search(ast.unparse(target)) else []
            case ast.keyword(name, value) if REMARKS.search(name or ""):
                given.append(value)
    return [words for value in given for words in plain_sentences(value)]


def test_no_warning_or_note_is_written_without_a_code():
    assert uncoded_in('warnings.append(f"it is {n} px wide")') and uncoded_in('Fit(notes=("a b c d",))')
    assert not uncoded_in('warnings += [Message("wide", "it is too wide")]')
    found = {
        path: uncoded_in(text) for path, text in sources("analysis", "calibration", "experiment").items()
    }
    # A report's footnotes and a saved file's heading are prose, and a table gives its own remarks their code.
    prose = {"journal_tables", "saving", "joined_conditions"}
    assert not {path: texts for path, texts in found.items() if texts and path.stem not in prose}


def test_an_errors_words_keep_its_class_as_a_code_that_merges_nothing():
    first, second = (str(InputError(words)) for words in ("too wide", "too dark"))
    assert (first.code, one_of_each([first, second])) == ("InputError", (first, second))
    assert PendropError(first).code == "PendropError" and first.code == "InputError"
    assert PendropError(NO_TIMES, code="other").code == "other" and NO_TIMES.code == "no-times"


def test_one_error_names_an_argument_a_flag_or_a_field():
    sent = pickle.dumps(InputError(NO_TIMES))
    assert str(pickle.loads(sent)) == "a {b}.avi has no times: give `frame_rate` or `times`"
    for namer, advice in (
        (flag_of, "give --fps or --times"),
        (caption_of, "give “Frame rate” or “Times from”"),
    ):
        with settings_named_by(namer):
            error = pickle.loads(sent)
        assert str(error) == f"a {{b}}.avi has no times: {advice}"
        assert (error.code, error.settings) == ("no-times", ("frame_rate", "times"))


def test_an_error_keeps_its_code_and_gains_the_setting_at_fault():
    with pytest.raises(InputError, match=r"^`conditions`: a ") as raised, naming(setting.conditions):
        raise InputError(NO_TIMES)
    assert (raised.value.code, raised.value.settings[0]) == ("no-times", "conditions")
    assert InputError("a\0b").code == "InputError" and str(InputError("a\0b")) == "a\0b"


@dataclass
class Stored:
    messages: Messages


def test_stored_messages_keep_their_codes_and_plain_ones_stay_plain():
    frame, messages = BatchFrame(Path("a.png")), (NO_TIMES, "plain")
    result, line = encode(Stored(messages)), json.dumps(FrameResult(frame, "failed", messages).stored())
    assert json.loads(result)["messages"] == list(messages)
    with settings_named_by(flag_of):
        loaded = decode(result, Stored), FrameResult.restored(frame, json.loads(line))
    for each in loaded:
        assert each.messages == ("a {b}.avi has no times: give --fps or --times", "plain")
        assert each.messages[0].code == "no-times"
    assert decode('{"messages": ["give --fps"]}', Stored).messages == ("give --fps",)


def test_advice_is_given_once_for_each_code_whatever_its_words():
    blurred = [Message("poor-focus", f"blurred by {px} px", "refocus") for px in (3, 4)]
    others = [Message("moved", "the camera moved", "refocus"), "one: look", "two: look"]
    assert one_of_each([blurred[0], prefixed("drop 2: ", blurred[1]), *others]) == (blurred[0], *others)


def test_a_subject_is_left_out_only_where_it_was_put_in():
    named = pickle.loads(pickle.dumps(about("pump", about("pump", Message("stall", "it stalls")))))
    assert (named, less_subject("pump", named)) == ("pump: it stalls", "it stalls")
    assert less_subject("pump", named).code == "stall"
    assert less_subject("bath", named) == named
    assert subject_of(about("pump: A", "no answer: look")) == "pump: A"


def test_json_rows_have_a_code_for_each_message():
    row = json.loads(json_line({"messages": (Message("blurred", "it is blurred"), "plain")}))
    assert row == {"messages": ["it is blurred", "plain"], "codes": ["blurred", None]}


def test_a_plans_mistakes_come_by_key():
    with pytest.raises(KeyedError) as caught:
        check_plan({"temperatures": ["25 C"]}, source="odd: name.toml")
    assert caught.value.mistakes["pressures"].code == "missing"


def test_worker_processes_of_the_window_name_no_command():
    with settings_named_by(caption_of, in_window=True), Pool(threading.Event(), 1) as pool:
        assert pool._executor.submit(worded, "a command", window="a field").result() == "a field"
