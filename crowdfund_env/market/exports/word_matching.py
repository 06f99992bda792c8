"""Finding known words in a header or a cell, whatever its case, accents and punctuation."""

import re
import unicodedata
from functools import lru_cache

_LONGEST_TEXT = 200
_LONGEST_PHRASE = 4  # in words
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_UNSPACED_FROM = "\u1100"  # Korean, Japanese and Chinese, in which a word may stand anywhere in a run of letters
_NEGATIONS = frozenset(("not", "no", "non", "never", "nao", "nicht", "pas", "niet", "sin", "sem"))
_AFTER_NEGATION = frozenset(("yet", "longer", "been"))
# The words that a header such as TOTALPLEDGE may run together.
_COMMON_WORD = (
    "total|amount|money|sum|current|pledge[ds]?|raised|collected|fund(?:ed|ing|s)?|backers?|supporters?|count|number|"
    "num|of|avg|average|percent|goal|project|projekt|campaign|payment|main|category|name|title|status|state|currency|"
    "code|type|mode|is|at|date|live|active|flexible|fixed|cancell?ed|suspended|featured|promoted|usd|eur|gbp"
)


def key(text: str) -> str:
    """``text`` without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.replace("#", "no")).casefold()))


def plain_label(text: str) -> str:
    """An id as it is once a spreadsheet has taken it for a number, or a person has retyped it."""
    number = re.fullmatch(r"0*(\d+|\d{1,3}(?:[,. ]\d{3})+)(?:[.,]00?)?", text)
    if number:
        return re.sub(r"\D", "", number[1])
    return unicodedata.normalize("NFC", " ".join(text.split())).casefold()


@lru_cache(maxsize=2**12)
def split_words(text: str) -> tuple[str, ...]:
    """The keys of the words of ``text``, which may be in camelCase or snake_case."""
    spaced = _CAMEL_HUMP.sub(" ", unicodedata.normalize("NFC", text[:_LONGEST_TEXT]))
    return tuple(map(key, re.findall(r"[^\W_]+", spaced)))


def spaced(header: str) -> str:
    """``header`` with a space between its words, even where it runs them together."""
    words: list[str] = []
    for word in split_words(header):
        parts = re.findall(_COMMON_WORD, word)
        words += parts if "".join(parts) == word else [word]
    return " ".join(words)


class Words:
    """Words that mean one thing. ``cancel*`` stands for any word that begins so, and ``on_hold`` for a phrase."""

    def __init__(self, entries: str) -> None:
        listed = entries.split()
        self._whole = frozenset(map(key, listed))
        self._stems = tuple(key(entry) for entry in listed if entry.endswith("*"))
        self._unspaced = tuple(key(entry) for entry in listed if entry >= _UNSPACED_FROM)

    def are(self, text: str) -> bool:
        """Whether ``text`` is one of them, and nothing more."""
        words = split_words(text)
        return "".join(words) in self._whole or (len(words) == 1 and words[0].startswith(self._stems))

    def within(self, text: str) -> bool:
        """Whether ``text`` holds one of them, with no "not" before it."""
        return False in self._negations(text)

    def denied_in(self, text: str) -> bool:
        """Whether ``text`` holds one of them after a "not"."""
        return True in self._negations(text)

    def _negations(self, text: str) -> list[bool]:
        words = [word for word in split_words(text) if word not in _AFTER_NEGATION]
        return [i > 0 and words[i - 1] in _NEGATIONS for i in range(len(words)) if self._begin(words[i:])]

    def _begin(self, words: list[str]) -> bool:
        if words[0].startswith(self._stems) or any(part in words[0] for part in self._unspaced):
            return True
        return any("".join(words[:length]) in self._whole for length in range(1, _LONGEST_PHRASE + 1))
