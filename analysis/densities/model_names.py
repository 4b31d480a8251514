"""The names that `--model` takes: an equation, then its variants, joined by `+`."""

import difflib
import re
from dataclasses import dataclass

from ...core import InputError
from ...core.errors import blaming

MODELS = {
    "auto": "the default for the pair of fluids",
    "reference": "each fluid pure, by its reference equation",
    "pc-saft": "PC-SAFT, anchored to the pure fluids and corrected towards the critical point",
    "pr": "Peng-Robinson",
    "srk": "Soave-Redlich-Kwong",
    "duan-sun": "CO2 in water or brine by Duan and Sun, with its dissolved volume",
    "henry": "gases in water or brine by Henry's law, with their dissolved volume",
    "soreide-whitson": "Søreide and Whitson's Peng-Robinson for water or brine",
    "chung": "Chung's Peng-Robinson with Twu's asymmetric rule, for CO2 + water",
}
_CUBICS = ("pr", "srk")
# Each variant's slot, the equations that take it, and its name in results.
VARIANTS = {
    "soave": ("alpha", _CUBICS, "Soave's alpha"),
    "graboski-daubert": ("alpha", ("srk",), "Graboski-Daubert alpha"),
    "twu": ("alpha", _CUBICS, "Twu's alpha"),
    "gao": ("alpha", ("pr",), "Gao's alpha"),
    "generalized": ("rule", _CUBICS, "Gao's generalized kij"),
    "conformal": ("rule", _CUBICS, "Gao's conformal rule"),
    "coutinho": ("rule", ("srk",), "Coutinho's kij"),
    "coutinho-lij": ("rule", ("srk",), "Coutinho's kij and lij"),
    "coutinho-t": ("rule", ("srk",), "Coutinho's kij(T)"),
    "shift": ("density", (*_CUBICS, "soreide-whitson", "chung"), "volume translation"),
    "rackett": ("density", (*_CUBICS, "pc-saft"), "Rackett liquid density"),
    "plain": ("density", ("pc-saft",), "no corrections"),
}
_SYNONYMS = {"default": "auto", "pengrobinson": "pr", "soaveredlichkwong": "srk", "sw": "soreide-whitson"}


@dataclass(frozen=True)
class ModelChoice:
    equation: str = "auto"
    alpha: str = ""
    rule: str = ""
    density: str = ""

    @property
    def alpha_function(self) -> str:
        """The one in use, whether named or not."""
        return self.alpha or ("graboski-daubert" if self.rule.startswith("coutinho") else "soave")

    def __str__(self) -> str:
        return "+".join(filter(None, (self.equation, self.alpha, self.rule, self.density)))

    def title(self, equation: str) -> str:
        """Return the name for results, which begins with `equation`."""
        variants = [VARIANTS[word][2] for word in (self.alpha, self.rule, self.density) if word]
        return f"{equation} with {', '.join(variants)}" if variants else equation


@blaming("model")
def parse_model(text: str | None) -> ModelChoice:
    """Return the model named like `pc-saft` or `pr+gao+conformal+shift`, in any letter case."""
    first, *rest = (text or "auto")[:200].split("+")
    equation = _word(first, [*MODELS], "model")
    slots: dict[str, str] = {}
    for part in rest:
        word = _word(part, [*VARIANTS], "variant")
        slot, equations, _ = VARIANTS[word]
        if equation not in equations:
            raise InputError(
                f"the variant {word} goes with {' or '.join(equations)}: write {equations[0]}+{word}"
            )
        if slots.setdefault(slot, word) != word:
            raise InputError(f"the variants {slots[slot]} and {word} exclude each other: choose one")
    return ModelChoice(equation, **slots)


def _word(text: str, known: list[str], kind: str) -> str:
    key = re.sub(r"[\s_-]", "", text).casefold().replace("ø", "o")
    words = {word.replace("-", ""): word for word in known} | {
        k: w for k, w in _SYNONYMS.items() if w in known
    }
    if key in words:
        return words[key]
    if variant := next((word for word in VARIANTS if word.replace("-", "") == key), None):
        raise InputError(f"{variant} is a variant of an equation: write {VARIANTS[variant][1][0]}+{variant}")
    close = difflib.get_close_matches(key, words, n=1)
    hint = f"did you mean {words[close[0]]}? " if close else ""
    raise InputError(f"unknown {kind} {text!r}: {hint}The {kind}s are {', '.join(known)}")
