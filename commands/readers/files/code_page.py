"""Tells whether text that is not UTF-8 can be Windows-1252.

Almost any bytes decode as Windows-1252, so the test is whether the words that result could be written in a
Western European language. Czech `Dvořák` becomes `Dvoøák`, and Russian `Иванов` becomes `Èâàíîâ`. A word that
is spelt alike in both code pages passes, and so does one whose garbling happens to look Western.
"""

import re

from commands.readers.values.raw import CellFault

REMEDY = (
    "Name its encoding with --encoding, such as cp1250 (Central European), cp1251 (Cyrillic) or cp932 "
    "(Japanese), or cp1252 if this is right as it is shown; or save the file as UTF-8"
)
NOTE = "not UTF-8, so read as Windows-1252; --encoding names another"

_LONGEST_WORD = 200
_SEPARATORS = bytes.maketrans(b',;|"<>=\x01', b" " * 8)
# The accented letters of each language. One word has those of one language.
_ALPHABETS = tuple(
    frozenset(letters)
    for letters in (
        "àâæçéèêëîïôœùûüÿ",  # French and Dutch
        "àèéìíîòóùú",  # Italian
        "àçéèíïòóúü",  # Catalan
        "áçéíïñóúü",  # Spanish
        "àáâãçéêíóôõúü",  # Portuguese
        "äéèöüß",  # German
        "åäæéèêóòôöøü",  # Danish, Norwegian and Swedish
        "áæðéíóöúýþ",  # Icelandic
        "åäõöšüž",  # Finnish and Estonian
        "áäéíóôöšúüýž",  # What Central European text has in common with Windows-1252
    )
)
_ACCENTED = "À-ÖØ-öø-ÿŠšŽžŒœŸ"
_LETTER = f"[A-Za-z{_ACCENTED}]"
_WORD = re.compile(f"{_LETTER}+")
_NOT_WESTERN = re.compile(
    "|".join(
        (
            # Another script: no ASCII letter among several.
            f"[{_ACCENTED}]{{4}}|(?<!{_LETTER})[{_ACCENTED}]{{3}}(?!{_LETTER})",
            # A sign that stands for a letter.
            f"{_LETTER}[³¹£¥¿¯¼¾ƒ†‡‰ˆ˜¤¦¨¬¶¸‚„‹›¢]{_LETTER}|[£¯]{_LETTER}[a-zà-ÿ]{{2}}|{_LETTER}{{2}}a[³¹]",  # noqa: RUF001
            f"[{_ACCENTED}][×÷][{_ACCENTED}]",
            # A letter in a place where no Western language has it.
            "[ìù][a-z]|[A-Z][ÌÙ][A-Z]|[èÈ][aeiouyk]|È[AEIOUYK]|ñ[cks]|Ñ[CKS]|iæ$|IÆ$|[a-z][ŽŸ]",
        )
    )
)
_KANA_AND_KANJI = re.compile("[\u3040-\u30ff\u4e00-\u9fff]{2,}")
# The signs that the double-byte code pages of China, Japan and Korea turn into.
_SIGNS_IN_A_ROW = re.compile("[\xa1-\xff]{4,}")


def foreign_word(content: bytes) -> bytes | None:
    """The first word that shows the text to be in another code page."""
    if content.isascii():
        return None
    words = dict.fromkeys(content.translate(_SEPARATORS).split())
    return next((word for word in words if not word.isascii() and _is_foreign(word[:_LONGEST_WORD])), None)


def complaint(word: bytes) -> str:
    shown = word[:40].decode("cp1252", "replace")
    return f"The text is not UTF-8, and as Windows-1252 it would have the word {shown!r}"


def western_text(content: bytes) -> str:
    """Raises CellFault for text that is plainly in another code page."""
    if word := foreign_word(content):
        raise CellFault(complaint(word), REMEDY)
    return content.decode("cp1252")


def _is_foreign(word: bytes) -> bool:
    try:
        text = word.decode("cp1252")
    except UnicodeError:
        return True
    if _NOT_WESTERN.search(text) or _is_double_byte(word, text):
        return True
    accents = ({letter for letter in part.lower() if not letter.isascii()} for part in _WORD.findall(text))
    return not all(any(letters <= alphabet for alphabet in _ALPHABETS) for letters in accents)


def _is_double_byte(word: bytes, text: str) -> bool:
    if any(len(set(run)) > 2 and "\xa0" not in run for run in _SIGNS_IN_A_ROW.findall(text)):
        return True
    if text.isalpha() and (text.istitle() or text.isupper() or text.islower()):
        return False
    # Common Japanese characters start with a byte that Windows-1252 has for quotation marks and dashes.
    japanese = word.decode("cp932", "replace").strip("0123456789-_/()")
    is_common = all(character.encode("cp932", "replace")[0] < 0x99 for character in japanese)
    return is_common and len(set(japanese)) > 1 and _KANA_AND_KANJI.fullmatch(japanese) is not None
