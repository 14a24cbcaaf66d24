"""Bytes to text. Unicode marks itself; a code page must be told from the words that it spells.

charset-normalizer does not serve here. A table is ASCII but for a few names, which is too little
for its statistics: version 3.5 misreads "Telefónica España" (cp1252) and "Łódź Spółka" (cp1250),
even when it is confined to the code pages below. This module asks where it cannot tell.
"""

import codecs
import contextlib
import re
from itertools import islice
from typing import NamedTuple

from engine.spec.problems import RequestError, refuse

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 2000  # words
_WORD = re.compile(rb"(?<![@-~\x80-\xff])[@-~]*+[\x80-\xff][@-~\x80-\xff]*+")
_PUNCTUATION = re.compile(r"[\s€–—‘’‚“”„…•°§®™©«»、。・（）@\[-`{-~]+")
_WESTERN = "cp1252"
_NOT_WESTERN = re.compile(r"[ðþýÐÞÝŸ�]|[^\0-\x7f]{4}|[£¥¯¹³¼¾][^\W\d]|[^\W\d][£¥¯¹³¼¾¿]")
_NOT_LATIN = re.compile("�|[^\0-\x7f]{6}")
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5\xd0\xd1][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
_ALPHABETS = (  # the second group can spell almost any bytes, so it comes after the first
    (
        ("cp1250", "[a-ząćęłńóśźż]+"),
        ("cp1250", "[a-záäčďéěíĺľňóôŕřšťúůýž]+"),
        ("cp1250", "[a-zčćđšž]+"),
        ("cp1250", "[a-zăâîşţ]+"),
        ("cp1254", "[a-zâçğıîöşûü\u0307]+"),
        ("cp1251", "[a-z]+|[а-яёєії]*№?"),
        ("cp1253", "[a-z]+|[α-ωάέήίόύώ]+"),
    ),
    (
        ("cp932", "[a-z\u3041-\u30ff\u4e00-\u9fff]+"),
        ("gb2312", "[a-z\u4e00-\u9fff]+"),
        ("euc-kr", "[a-z\uac00-\ud7a3]+"),
    ),
)


class DecodedText(NamedTuple):
    content: str
    assumed: str | None = None  # the code page, if nothing but the words spoke for it


def decode(body: bytes, stated: str | None, labelled: str | None) -> DecodedText:
    """A file's text. `stated` is the sender's option; `labelled` is a charset, often wrong."""
    if encoding := _marked(body) or stated:
        try:
            return DecodedText(body.decode(encoding))
        except UnicodeError as error:
            place = getattr(error, "start", 0)
            raise refuse("body", f"is not valid {encoding} at byte {place}") from None
    for encoding in filter(None, ("utf-8", labelled)):
        with contextlib.suppress(UnicodeError):
            return DecodedText(body.decode(encoding))
    encoding = _code_page(body)
    try:
        return DecodedText(body.decode(encoding), encoding)
    except UnicodeError:
        raise _unknown(body, []) from None


def _marked(body: bytes) -> str | None:
    """By its byte-order mark, or by the zero bytes of UTF-16's Latin letters."""
    for mark, encoding in _MARKS:
        if body.startswith(mark):
            return encoding
    start = body[:1000]
    for encoding, high in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high.count(0) > len(start) / 4:
            return encoding
    return None


def _code_page(body: bytes) -> str:
    """Western unless that spells nonsense; then the one code page that spells some language."""
    words = b" ".join(match[0] for match in islice(_WORD.finditer(body), _SAMPLE))
    western = words.decode(_WESTERN, "replace")
    for alphabets in _ALPHABETS if _NOT_WESTERN.search(western) else ():
        fitting = {words.decode(p): p for p, letters in alphabets if _spells(words, p, letters)}
        if len(fitting) > 1:
            raise _unknown(body, list(fitting.values()))
        if fitting:
            return fitting.popitem()[1]
    if _UTF8_LETTER.search(words):
        raise _mixed(body)
    if _NOT_LATIN.search(western):
        raise _unknown(body, [])
    return _WESTERN


def _spells(words: bytes, page: str, letters: str) -> bool:
    return all(
        re.fullmatch(letters, word.lower()) and word[1:] in (word[1:].lower(), word[1:].upper())
        for word in _PUNCTUATION.sub(" ", words.decode(page, "replace")).split()
    )


def _mixed(body: bytes) -> RequestError:
    text = body.decode(errors="replace")
    line = text.count("\n", 0, text.index("\ufffd")) + 1
    return refuse(
        "body",
        f"is UTF-8 in part, but line {line} is in another encoding; save it all as UTF-8, or set "
        "the option encoding",
    )


def _unknown(body: bytes, pages: list[str]) -> RequestError:
    word = _WORD.search(body)
    assert word
    line = body.count(b"\n", 0, word.start()) + 1
    readings = " or ".join(f"{word[0][:40].decode(page, 'ignore')!r} in {page}" for page in pages)
    return refuse(
        "body",
        f"is not UTF-8, and its code page is ambiguous: line {line} has "
        f"{readings or repr(word[0][:20])}; save it as UTF-8, or set the option encoding",
    )
