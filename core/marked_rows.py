"""The rows of a user's table that a column such as `status` marks as not to be used."""

import re
from collections.abc import Iterator

import numpy as np

from .arrays import BoolArray
from .messages import Message
from .table_header import plain
from .tables import Column, Table

MARK_COLUMNS = tuple(Column(name, "text", required=False, blanks=True) for name in ("status", "flag"))

_UNFIT = (
    r"fail(ed|ure)?|exclude\w*|reject\w*|discard\w*|outlier|invalid|omit(ted)?|ignored?|not (ok|valid|used?)"
    r"|(do not|don.t) use|unusable|abort(ed)?|ungültig|verworfen|ausreisser|fehlgeschlagen|abgebrochen"
    r"|unsuccessful|échec|échoué|fallid[oa]"
)
_FAULT = (
    r"skip(ped)?|suspect|critical|extrapolated|bad|poor|err(or)?|fault\w*|nok|ng|n\.? ?i\.? ?o|ko|fehler\w*"
    r"|cancell?ed|time ?out|over(range|load|flow)|no (fit|drop)|(not|no|non)[ -]?converg\w+"
    r"|diverged|incomplete"
)
_YES, _NO = r"^(y|yes|true|1|x|ja|wahr|oui|\*|[✓✔])$", r"^(n|no|false|0|nein|falsch|non|[✗✘❌])$"
_DENIED = re.compile(r"\b(no|not an?|without|kein) (err|fail|fault|outlier|fehler)\w*|\bnot (fail|excl)\w*")
_HARMLESS = re.compile(
    rf"{_DENIED.pattern}|\b(no|not|without|kein\w*) (bad|leak|bubble|vibr)\w*|critical|bubble p"
)
_REMARKS = r"comments?|notes?|remarks?|info|kommentar|bemerkung(en)?|observations?|column\d+"
# A remark may be about an earlier try, or about something else than its row.
_HEDGED = r"repeated|redone|remeasured|again|removed|first|previous|ignore the (?!row|point)|wiederholt"
_MISHAP = re.compile(
    rf"\b({_UNFIT}|{_FAULT}|(detach|fell|fall|lost|leak|bubble|vibrat|wobbl|blur|dirt|contamin|unstab|nois|wrong"
    r"|doubt|dubious|question|unreliab|suspic|tilt|redo|abgeriss|abgefall|undicht|schlecht|instabil)\w*"
    r"|out of focus|not (yet )?(at |in )?(equil|stab|stead)\w*)\b|\?"
)
_GOOD = re.compile(r"ok(ay)?|good|pass(ed)?|valid|success\w*|done|completed?|finished|i\.?o\.?|0|-|")
# By a column's header, the cells that condemn a row.
_MARKS = {
    r".*(status|flag)|(measurement|mess|fit|test|run|data)?(state|result|outcome|quality|check|ergebnis)"
    r"|qc|qa|zustand|passfail|validity|bewertung|estado|statut": rf"\b({_UNFIT}|{_FAULT})\b",
    r"(is|fit)?(valid|ok|good|used?|included?|accept(ed)?|keep|pass(ed)?|success|converged|enabled|gültig)": (
        rf"{_NO}|\b({_UNFIT})\b"
    ),
    r"(is)?(excluded?|outlier|failed|fail|reject(ed)?|invalid|bad|ignored?|skip|omit|discard(ed)?)": (
        rf"{_YES}|\b({_UNFIT})\b"
    ),
    _REMARKS: rf"^(?!.*({_HEDGED})).*\b({_UNFIT})\b",
    r"(error|fehler)(message|text|meldung)?": r"^(?!(no|none|ok|false|na|nan|null|nd)$)[^\W\d]{2}",
    r"(error|fehler)code": r"[1-9]",
}


def _mark_columns(table: Table) -> Iterator[tuple[str, list[str], str]]:
    named = {column.name: table.text(column.name) for column in MARK_COLUMNS if column.name in table}
    for header in (*named, *table.unread):
        for names, condemning in _MARKS.items():
            if re.fullmatch(names, plain(header)):
                cells = named[header] if header in named else table.unread_cells(header)
                yield header, [cell.casefold().replace("_", " ") for cell in cells], condemning
                break


def usable_rows(table: Table) -> BoolArray:
    """Tell which rows are not marked as failed. The table's `notes` then name the others."""
    kept = np.ones(len(table), dtype=bool)
    for header, cells, condemning in _mark_columns(table):
        bad = {cell for cell in set(cells) if re.search(condemning, _DENIED.sub("", cell[:500]))}
        marked = np.array([cell in bad for cell in cells])
        if bad:
            table.mark_read(header)
            table.remarks.append(f"{table.where_all(marked)}: left out, as {header!r} says {min(bad)[:40]!r}")
        kept &= ~marked
        rest, is_remark = set(cells) - bad, re.fullmatch(_REMARKS, plain(header))
        if plain(header).endswith(("status", "flag")):
            others = {cell for cell in rest - {"warning"} if not _GOOD.fullmatch(_DENIED.sub("", cell))}
        elif is_remark:
            others = {cell for cell in rest if _MISHAP.search(_HARMLESS.sub("", cell))}
        else:
            # Where only some rows are ticked as valid, the empty cells may mean no.
            others = rest & {""} if condemning.startswith(_NO) and not bad else set()
        if others and len(rest) > 1:
            unclear = table.where_all(np.array([cell in others for cell in cells]))
            words = f"{unclear}: used, although {header!r} says {min(others)[:40]!r}"
            table.warnings.append(Message("unknown-status", words, "write `failed` to leave a row out"))
    return kept
