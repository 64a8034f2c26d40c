"""Characters that copied text brings along: invisible ones, and ones that are drawn like ASCII."""

import re
import unicodedata

# Control and format characters, fillers and variation selectors. None of them shows in an editor.
INVISIBLE = re.compile(
    "[\0-\x08\x0e-\x1f\x7f-\x9f\xad\u034f\u061c\u115f\u1160\u180e\u200b-\u200f\u2028-\u202e\u2060-\u206f"
    "\u2800\u3164\ufe00-\ufe0f\ufeff\uffa0]"
)
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe63\uff0d"
# Cyrillic and Greek letters that are drawn as Latin ones.
_TWINS = str.maketrans(
    "\u0430\u0441\u0435\u0456\u0458\u043e\u0440\u0455\u0445\u0443\u03bf"
    "\u0410\u0412\u0421\u0415\u041d\u0406\u041a\u041c\u041e\u0420\u0422\u0425"
    "\u0391\u0392\u0395\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a7\u03a5\u0396" + _DASHES,
    "aceijopsxyoABCEHIKMOPTXABEHIKMNOPTXYZ" + "-" * len(_DASHES),
)


def odd_character(text: str, signs: str = _DASHES) -> str | None:
    """Describe the first character of the text that is invisible or one of the typographic `signs`."""
    if found := INVISIBLE.search(text):
        return f"the invisible character {described(found[0])}; remove it"
    if found := re.search(f"[{signs}]", text):
        return f"the typographic sign {described(found[0])}; use the ASCII one"
    return None


def described(character: str) -> str:
    name = unicodedata.name(character, "").lower()
    return f"U+{ord(character):04X}" + (f" ({name})" if name else "")


def appearance(text: str) -> str:
    """Return one spelling for all texts that look alike."""
    return unicodedata.normalize("NFKC", INVISIBLE.sub("", text)).translate(_TWINS)
