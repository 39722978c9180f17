"""Mathematics as it is pasted, and names as they are mistyped."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import groupby

from sobspec._errors import InputError

_WORDS = ("and", "or", "not")
_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑‒﹣", "-")
    | dict.fromkeys("×·⋅∙•∗\u2062", "*")
    | dict.fromkeys("÷∕⁄", "/")
    | dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\ufeff\u00ad", "")
    | {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "ˆ": "^"}
)


def plain(text: str) -> str:
    """The text with typographic signs, superscripts and subscripts written out."""
    if text.isascii():
        return text
    # Normalising alone would lower a superscript into what stands before it: eˣ is not `ex`.
    runs = groupby(text, lambda letter: unicodedata.decomposition(letter).startswith("<super>"))
    text = "".join(f"^({''.join(run)})" if raised else "".join(run) for raised, run in runs)
    text = re.sub("[¼-¾⅐-⅞]", r"(\g<0>)", text)
    text = re.sub("_?([ₐ-ₜᵢ-ᵪ]+)", r"_\1", text)
    return unicodedata.normalize("NFKC", text).translate(_SIGNS)


def identifier(name: object, key: str) -> str:
    """A name that the user defines, as expressions will spell it."""
    text = plain(name) if isinstance(name, str) and len(name) <= 100 else ""
    if not (text.isidentifier() and text.replace("_", "").isalnum()) or text in _WORDS:
        raise InputError(
            f"{quote(name)} is not a name.",
            "Use letters, digits and underscores, and start with a letter.",
            key,
        )
    return text


@lru_cache(4096)
def _spelled(name: str) -> str:
    """The name with its Greek letters in Latin, and the usual abbreviations written out."""
    letters = []
    for letter in name:
        words = unicodedata.name(letter, "").split()
        if words[:1] == ["GREEK"] and len(words) == 4:
            letter = words[3].capitalize() if words[1] == "CAPITAL" else words[3].lower()
        letters.append(letter)
    name = "".join(letters).replace("ħ", "hbar").replace("amda", "ambda")
    name = re.sub(r"_(?=\d)", "", name)
    name = re.sub(r"^(var)?eps(ilon)?(?![a-z])", "epsilon", name)
    return re.sub(r"^(lam|lmbda|lambda_$)(?![a-z])", "lambda", name)


def synonyms(name: str, known: Iterable[str]) -> list[str]:
    """The known names that are `name` in the other alphabet: ε for eps, and eps for ε."""
    others = [other for other in known if not (other.isascii() and name.isascii())]
    spelled = _spelled(name) if others else ""
    return [other for other in others if _spelled(other) == spelled]


def suggest(name: str, known: Iterable[str], what: str = "names") -> str:
    """The remedy for a name that is not known: the nearest that is, or else all of them."""
    from difflib import get_close_matches

    choices = list(dict.fromkeys(known))
    folded = {_spelled(choice).lower(): choice for choice in choices}
    typed = _spelled(name[:100]).lower()
    close = [typed] if typed in folded else [c for c in folded if sorted(c) == sorted(typed)]
    close = close or get_close_matches(typed, folded, 1, 0.65)
    if close:
        return f"Did you mean {folded[close[0]]}?"
    listed = ", ".join(choices[:24]) + (", ..." if len(choices) > 24 else "")
    return f"The {what} here are {listed}." if choices else ""


def quote(value: object, width: int = 60) -> str:
    """The user's text for a message: short, on one line, and without control characters."""
    if isinstance(value, str):
        text = value
    elif isinstance(value, list | tuple | dict | set):
        return "a mapping" if isinstance(value, dict) else "a list"
    elif isinstance(value, int) and value.bit_length() > 64:
        return "a huge number"
    else:
        text = "nothing" if value is None else str(value)
    text = " ".join(text[: 4 * width].split())
    text = text if len(text) <= width else text[: width - 3] + "..."
    return "`" + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) + "`"
