"""Finds names that are probably other names mistyped: they look the same, or differ by one keystroke."""

import re
from collections.abc import Iterator
from itertools import chain
from string import ascii_lowercase

from gpuipm.io.characters import INVISIBLE, appearance, described, odd_character
from gpuipm.io.messages import quoted

_PIECE = re.compile(r"[^\W\d_]+|\d+")
_SEPARATORS = str.maketrans("", "", "_.,;()[]")
_SHORTEST_WORD = 4  # shorter runs of letters are codes, of which many differ by one letter
_LONGEST_NAME = 64


def disguised(names: list[str], noun: str) -> dict[int, str]:
    """Return a cause for each name that looks like another one, or like plain text that it is not."""
    if (text := "".join(names)).isascii() and text.isprintable():
        return {}
    looks = appearance("\n".join(names)).split("\n")
    changed = [k for k, (name, look) in enumerate(zip(names, looks, strict=True)) if name != look]
    owner = {look: name for name, look in zip(names, looks, strict=True) if name == look} if changed else {}
    causes = {}
    for k in changed:
        name, twin = names[k], owner.setdefault(looks[k], names[k])
        hidden = INVISIBLE.search(name)
        if twin != name:
            odd = hidden[0] if hidden else next((c for c in name if c not in twin), name[-1])
            causes[k] = (
                f"{quoted(name)} looks like the {noun} {quoted(twin)}, but is read as another one, "
                f"since it holds {'the invisible character ' if hidden else ''}{described(odd)}"
            )
        elif hidden and looks[k].isascii():  # some scripts need joiners
            causes[k] = f"the {noun} {quoted(name)} holds {odd_character(name)}"
    return causes


def is_misspelling(name: str, other: str) -> bool:
    """Return whether two names differ only in case, in punctuation, or by one keystroke inside a word.

    Names that differ in a number or in a short code, such as x1 and x2 or flow_DE and flow_DK, are siblings.
    """
    if name == other or max(len(name), len(other)) > _LONGEST_NAME:
        return False
    first, second = _PIECE.findall(name), _PIECE.findall(other)
    if len(first) != len(second):
        return _key(name) == _key(other) and re.findall(r"\d+", name) == re.findall(r"\d+", other)
    differing = [(a, b) for a, b in zip(first, second, strict=True) if a.lower() != b.lower()]
    if len(differing) != 1:
        return not differing and _key(name) == _key(other)
    a, b = differing[0]
    is_word = a[1:].islower() and b[1:].islower() and max(len(a), len(b)) >= _SHORTEST_WORD
    is_suffix = a[:-1] == b[:-1]  # as in planta and plantb
    return is_word and not is_suffix and b.lower() in _keystrokes(a.lower())


class Speller:
    """Finds, among many names, those of which a given one may be a misspelling."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._places: dict[str, list[int]] = {}
        for k, key in enumerate(_key("\n".join(names)).split("\n") if names else ()):
            self._places.setdefault(key, []).append(k)

    def meant_by(self, name: str) -> Iterator[int]:
        if len(name) <= _LONGEST_NAME:
            for key in chain([_key(name)], _keystrokes(_key(name))):
                places = self._places.get(key, ())
                yield from (k for k in places[:_LONGEST_NAME] if is_misspelling(name, self._names[k]))


def suggestion(name: str, declared: list[str]) -> str:
    """Return the end of the error for an undeclared name: which name was meant, or what is odd in it."""
    looks = appearance("\n".join(declared)).split("\n") if declared else []
    if (look := appearance(name)) in looks:
        twin = declared[looks.index(look)]
        odd = next((c for c in name + twin if not c.isascii() or not c.isprintable()), name[-1])
        return f"; it looks like {quoted(twin)}, but one of them holds {described(odd)}"
    meant = next(Speller(declared).meant_by(name), None)
    return "" if meant is None else f"; did you mean {quoted(declared[meant])}?"


def _key(text: str) -> str:
    return text.lower().translate(_SEPARATORS)


def _keystrokes(word: str) -> Iterator[str]:
    """Yield the word with one letter dropped, swapped with the next, replaced or added."""
    for k in range(len(word) + 1):
        head, tail = word[:k], word[k:]
        yield head + tail[1:]
        yield head + tail[1:2] + tail[:1] + tail[2:]
        for letter in ascii_lowercase:
            yield head + letter + tail[1:]
            yield head + letter + tail
