"""Keep users' text from acting on a terminal."""

import unicodedata


def printable(text: str) -> str:
    """Write control and direction characters as escapes."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp") else char
        for char in text
    )
