"""Decode a text file whose encoding nobody has stated, and encode one for a spreadsheet."""

import codecs
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from rivernet.errors import RivernetError, RivernetWarning

GUESSED = "is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8."

MAX_TOML_BYTES = 1_000_000

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_toml(path: Path, kind: str, *, quiet: bool = False) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_TOML_BYTES + 1)
    except (OSError, ValueError) as error:
        raise RivernetError(f"Cannot read the {kind} in {path}: {error}.") from None
    if len(content) > MAX_TOML_BYTES:
        raise RivernetError(
            f"{path.name} is over {MAX_TOML_BYTES:,} bytes. Is it the {kind.rstrip('s')} file?"
        )
    text, guessed = decoded(content, path.name)
    if guessed and not quiet:
        warnings.warn(f"{path.name} {GUESSED}", RivernetWarning, stacklevel=5)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise RivernetError(f"{path.name} is not valid TOML: {error}. Mend it there.") from None


def check_version(version: Any, latest: int, name: str) -> None:
    if isinstance(version, int) and version > latest:
        raise RivernetError(
            f"{name} has format_version {version}, and this rivernet reads up to {latest}. "
            "Install a newer one."
        )
    if version != latest:
        raise RivernetError(f"Put format_version = {latest} at the top of {name}.")


def check_encoding(encoding: str) -> None:
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, TypeError, ValueError):
        raise RivernetError(
            f"{encoding!r} is not an encoding. Give one such as cp1250, latin1 or shift_jis."
        ) from None


def decoded(content: bytes, name: str, legacy: str | None = None) -> tuple[str, bool]:
    """The text, and whether it had to be read as Windows-1252 for want of any other sign.

    ``legacy`` is the encoding to use in place of that guess.
    """
    encoding = _unicode_form(content)
    for attempt in (encoding, legacy or "cp1252"):
        try:
            text = content.decode(attempt)
        except UnicodeError:
            continue
        if attempt != encoding and not legacy:
            text = _with_stray_bytes(content) or text
        if 0 < 20 * text.count("\0") < len(text):  # Fixed-width exports pad their cells so.
            text = re.sub(r'\0+(?=[,;\t|"\r\n]|$)', "", text)
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a"), attempt != encoding and not legacy
    raise RivernetError(f"{name} is not text in a known encoding. Save it as UTF-8.")


def for_spreadsheets(text: str) -> bytes:
    """Excel shows accents only if the file starts with a byte-order mark."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _with_stray_bytes(content: bytes) -> str | None:
    """The text, if it is mostly UTF-8 and only a few bytes are Windows-1252."""
    text = content.decode("utf-8-sig", "surrogateescape")
    strays = re.compile("[\udc80-\udcff]")
    if len(re.findall(r"[^\x00-\x7f]", text)) < 2 * len(strays.findall(text)):
        return None
    return strays.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252"), text)


def _unicode_form(content: bytes) -> str:
    """From the byte-order mark or, in UTF-16 with none, the zero beside each Latin letter."""
    start = content[:16]
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if len(zeros) > 1 and not any(zeros):
            return encoding
    return "utf-8-sig"
