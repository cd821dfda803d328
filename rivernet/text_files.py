"""Decode a text file whose encoding nobody has stated."""

import codecs

from rivernet.errors import RivernetError

GUESSED = "is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8."

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decoded(content: bytes, name: str) -> tuple[str, bool]:
    """The text, and whether it had to be read as Windows-1252 for want of any other sign."""
    encoding = next((e for mark, e in _MARKS.items() if content.startswith(mark)), "utf-8-sig")
    for attempt in (encoding, "cp1252"):
        try:
            text = content.decode(attempt)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.rstrip("\x1a"), attempt != encoding
    raise RivernetError(f"{name} is not text in a known encoding. Save it as UTF-8.")
