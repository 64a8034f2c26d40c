"""Recognises a column's name that is probably a piece of arithmetic, such as `(x`, `x/2` or `y;`.

The format allows nearly any character in a name, so such text is valid. Its shape is enough for a warning
only in a file that a person typed. In one that a program wrote, a part of the name must also be a column.
"""

import re
from collections.abc import Container, Iterator
from itertools import islice

from gpuipm.io.characters import odd_character
from gpuipm.io.lp import syntax
from gpuipm.io.messages import quoted

_MOST_EXAMINED = 10_000  # odd names; a file that has more has them by design
_LONGEST_EXAMINED = 1000
_FUNCTION = r"(?i:abs|sqrt|exp|log|ln|sin|cos|min|max|sum|pow)\("
_POWERS = "\xb2\xb3\xb9\u2070\u2074-\u2079"
_FRACTIONS = "\xbc-\xbe\u2150-\u215e"
_LETTER = rf"[^\W{_POWERS}{_FRACTIONS}]"
# Letters, digits and indices, as in x_1, x(1,2)#7, x[a,-1] and block(1).x(2).
_SUFFIX = rf"\([^()\n]*+\)|\[[^\]\n]*+\]|[.#]{_LETTER}"
_ORDINARY = rf"(?!{_FUNCTION}|(?i:nan)$){_LETTER}++(?:(?:{_SUFFIX}){_LETTER}*+){{0,16}}$"
_ODD = re.compile(rf"(?m)^(?!{_ORDINARY}).+")
_PLAIN_BYTES = bytes(byte for byte in range(128) if re.match(r"[\w\n]", chr(byte)))
_INDEX = re.compile(r"(?<=\w)(?:\([^()]*\)|\[[^\[\]]*\])")
_PART = re.compile(rf"(?!\d){_LETTER}(?:{_LETTER}|[.#]\w)*(?:\([^()]*\)|\[[^\[\]]*\])?")


def odd_names(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number and the text of each line that is not an ordinary name."""
    if not text.encode().translate(None, _PLAIN_BYTES) and "\nnan\n" not in f"\n{text.lower()}":
        return
    number = counted_to = 0
    for found in islice(_ODD.finditer(text), _MOST_EXAMINED):
        number, counted_to = number + text.count("\n", counted_to, found.start()), found.start()
        yield number, found[0][:_LONGEST_EXAMINED]


def meaning(name: str, columns: Container[str], is_typed: bool) -> str | None:
    """Return what an odd name was probably meant as, or None if it may well be a name."""
    outside = _INDEX.sub("", name)
    parts = [part for part in _PART.findall(name) if part != name]
    has_column = any(part in columns for part in parts)
    is_likely = is_typed or has_column

    if any(name.count(left) != name.count(right) for left, right in ("()", "{}")):
        return syntax.PARENTHESES
    if name.endswith(";") or (";" in outside and has_column):
        return "the LP format ends no statement with a semicolon, so remove it"
    if name.endswith(",") or ("," in outside and len(parts) > 1 and all(part in columns for part in parts)):
        return "a comma does not separate columns, so give each its own term or bound"
    if name.startswith(("(", "{")) and is_likely:
        return syntax.PARENTHESES
    if (re.search(r"/\(?[\d.]", name) and "/" in outside and is_likely) or ("/" in outside and has_column):
        return _division(name)
    if re.search(f"[{syntax.OPERATORS}]", outside) and (is_likely or "\u2212" in name):
        return f"it holds {odd_character(name, syntax.OPERATORS)}"
    if re.search(f"[{_POWERS}]", outside) and has_column:
        return "a square is written as [ 2 x ^ 2 ] / 2, and only in the objective"
    if re.match(f"[{_FRACTIONS}]", name):
        return "write a fraction as a decimal, as in 0.5 x"
    if re.match(_FUNCTION, name) and any(part in columns for part in _PART.findall(name.partition("(")[2])):
        return "the LP format has no functions"
    return _of_typed_name(name, columns) if is_typed else None


def _division(name: str) -> str:
    found = re.fullmatch(r"([^/]+)/(\d+\.?\d*|\.\d+)", name)
    if found is None or not 0 < float(found[2]) < 1e20:
        return "there is no division, so write a coefficient as a decimal, as in 0.5 x"
    return f"there is no division, so write {quoted(f'{1 / float(found[2]):.12g} {found[1]}')}"


def _of_typed_name(name: str, columns: Container[str]) -> str | None:
    if name.lower() == "nan":
        return "it may stand for a missing number"
    if name.endswith("!"):
        return "there is no comparison !="
    if name.startswith("|") or name.endswith("|"):
        return "the LP format has no absolute value"
    if name.startswith("#"):
        return "a comment begins with \\"
    if not re.search(r"\w", name):
        return "a number takes no unit or other mark"
    found = re.search(r"\w(?:.*[\w)\]])?", name)
    if found and found[0] in columns and name.rstrip("'\u2032") != found[0]:  # x' is a name of its own
        return f"did you mean {quoted(found[0])}?"
    return None
