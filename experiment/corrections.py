"""Which picture a user's correction applies to, and how it is put into words.

Corrections are kept by key. A picture takes the one under the first of its keys that has any, so the keys
run from the narrowest to `EVERY`. An empty correction exempts a picture from a wider one.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core import Uncertain
from ..vision import Correction

Corrections = Mapping[str, Correction]
EVERY = "*"
_NONE = Correction()


def file_keys(source: Path | str, index: int | None = None) -> list[str]:
    """Return the keys of a file, or of its frame with this `index`."""
    name = os.path.normpath(Path(source).absolute())
    return [*([] if index is None else [f"{name}#{index}"]), name, EVERY]


def drop_keys(label: str, index: int | None = None) -> list[str]:
    """Return the keys of a run's drop, like `3.2`, or of its frame with this `index`."""
    return [*([] if index is None else [f"{label}#{index}"]), label, label.partition(".")[0], EVERY]


def correction_for(corrections: Corrections, keys: Sequence[str]) -> Correction | None:
    found = next((corrections[key] for key in keys if key in corrections), _NONE)
    return None if found == _NONE else found


def with_marks(
    corrections: Corrections, targets: Iterable[Sequence[str]], marks: Mapping[str, Any] | None
) -> dict[str, Correction]:
    """Return the corrections with some fields changed for the pictures with these keys. None clears all."""
    new = dict(corrections)
    for own, *wider in targets:
        before = correction_for(corrections, [own, *wider]) or _NONE
        new[own] = _NONE if marks is None else replace(before, **marks)
        if new[own] == (correction_for(new, wider) or _NONE):
            del new[own]
    return new


def correction_words(correction: Correction) -> str:
    """Return all its marks, in pixels."""

    def between(line: Iterable[tuple[float, float]]) -> str:
        return "from " + " to ".join(f"({x:.6g}, {y:.6g})" for x, y in line)

    parts = []
    if region := correction.region:
        parts.append(f"region {between([region[:2], region[2:]])}")
    if correction.needle_span:
        parts.append(f"needle's span {between(correction.needle_span)}")
    if correction.scale_points and (length := correction.scale_length):
        spread = length.uncertainty if isinstance(length, Uncertain) else 0.0
        doubt = f" ± {1e3 * spread:.3g}" if spread else ""
        parts.append(f"scale bar of {1e3 * float(length):.6g}{doubt} mm {between(correction.scale_points)}")
    if correction.cut_line:
        parts.append(f"cut line {between(correction.cut_line)}")
    if correction.baseline:
        parts.append(f"baseline {between(correction.baseline)}")
    return "; ".join(parts) or "none"


def grouped_words(corrections: Corrections) -> dict[str, str]:
    """Return the words for each of a run's corrections, under the drops and points that share it."""
    sharing: dict[Correction, list[str]] = {}
    for key, correction in corrections.items():
        sharing.setdefault(correction, []).append(
            "every drop" if key == EVERY else key.replace("#", " frame ")
        )
    return {", ".join(keys): correction_words(correction) for correction, keys in sharing.items()}
