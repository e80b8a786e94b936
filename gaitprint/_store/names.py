"""Comparing subjects' names by how they look.

Names are stored as they were given. These forms are used only to look them up.
"""

from __future__ import annotations

import hashlib
import re
import unicodedata

# Unicode's Default_Ignorable_Code_Point: zero-width characters, direction marks and the like.
_INVISIBLE = re.compile(
    "[\u00ad\u034f\u061c\u115f\u1160\u17b4\u17b5\u180b-\u180f\u200b-\u200f\u202a-\u202e"
    "\u2060-\u206f\u3164\ufe00-\ufe0f\ufeff\uffa0\ufff0-\ufff8\U0001bca0-\U0001bca3"
    "\U0001d173-\U0001d17a\U000e0000-\U000e0fff]"
)
_LIGATURES_AND_WIDTH_VARIANTS = re.compile("[\ufb00-\ufb06\uff01-\uffee]+")
_PUNCTUATION = str.maketrans("\u2010\u2011\u2018\u2019\u02bc", "--'''")
# Cyrillic and then Greek letters that look like Latin ones, in one case or in both.
_HOMOGLYPHS = str.maketrans(
    "авекмнорстухіјѕ" + "αβεζηικμνορτυχ", "abekmhopctyxijs" + "abezhikmnoptyx"
)


def visible_form(name: str) -> str:
    """Return a form that is equal for names that look the same, which name one subject.

    It drops invisible characters, trims and collapses white space, unifies hyphens, apostrophes,
    ligatures and character widths, and applies NFC. It does not apply all of NFKC, which would
    also unite names that look different, such as "x²" and "x2".
    """
    name = _INVISIBLE.sub("", name).translate(_PUNCTUATION)
    name = _LIGATURES_AND_WIDTH_VARIANTS.sub(lambda m: unicodedata.normalize("NFKC", m[0]), name)
    return unicodedata.normalize("NFC", " ".join(name.split()))


def folded_form(name: str) -> str:
    """Return a form that also ignores case and alphabet. Names equal in it deserve a warning.

    The catalog indexes a hash of this form, so a change to it needs a migration.
    """
    return unicodedata.normalize("NFKD", visible_form(name)).casefold().translate(_HOMOGLYPHS)


def name_hash(gallery_id: str, name: str) -> int:
    """Return the 24-bit salted hash by which a name is indexed.

    A database index keeps stray copies of deleted entries, so it must never hold the name itself.
    """
    digest = hashlib.sha256(f"{gallery_id}{name}".encode(errors="surrogatepass")).digest()
    return int.from_bytes(digest[:3])
