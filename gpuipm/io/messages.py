"""Wording that the readers and writers share. Text from a file is never shown raw."""

import re

from gpuipm.io.characters import odd_character

_LONGEST_QUOTE = 60


def printable(text: str) -> str:
    """Return text that is safe on a terminal: control and invisible characters become escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(text: str) -> str:
    return f"'{printable(text[:_LONGEST_QUOTE])}{'...' if len(text) > _LONGEST_QUOTE else ''}'"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def not_a_number(text: str) -> str:
    if re.fullmatch(r"[-+]?[\d.]*,[\d.,]+([eEdD][-+]?\d+)?", text):
        return f"{quoted(text)} has a comma; write numbers with a decimal point and no thousands separator"
    hint = f"; it holds {character}" if (character := odd_character(text)) else ""
    return f"{quoted(text)} is not a number{hint}"


def relaxed(count: int) -> str:
    return f"{counted(count, 'integer column')} relaxed: gpuipm solves the continuous model"


def unreachable(bound: str) -> str:
    return f"no value meets the bound {quoted(bound)} (magnitudes from 1e20 are infinite)"


def unsupported(feature: str) -> str:
    return f"{feature} are not supported; gpuipm solves continuous models with linear constraints"
