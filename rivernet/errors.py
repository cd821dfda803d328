"""The error and the warning that users see, and the phrases their messages share."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral


class RivernetError(Exception):
    """The root of every error that input can cause. The message gives the remedy."""


class RivernetWarning(UserWarning):
    """The result stands, but rests on something that the caller should know."""


def quoted(value: object) -> str:
    """A value as a user would type it; NumPy's own repr would add its type."""
    return repr(str(value)) if isinstance(value, str) else str(value)


def remedy(given: object, usual: str) -> str:
    """What to do about an argument of the wrong kind, unless that kind has advice of its own."""
    return str(getattr(type(given), "if_refused", usual))


def listing(items: Iterable[object], most: int = 5) -> str:
    """Name the first few items and count the rest."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def choices(wrong: object, known: Iterable[object]) -> str:
    """A sentence that offers the closest known name, or else lists them."""
    names = [str(name) for name in known]
    by_lower_case = {name.lower(): name for name in names}
    close = get_close_matches(str(wrong).lower(), by_lower_case, n=1, cutoff=0.7)
    if close:
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    return f"Choose from: {listing(names, 12)}." if names else "There are none to choose from."


def check_choice(name: str, value: object, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise RivernetError(f"{name} is {value!r}. {choices(value, allowed)}")


def whole_number(value: object, name: str, low: int, high: int | None = None) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if low <= number and (high is None or number <= high):
            return number
    span = f"{low:,} or more" if high is None else f"from {low:,} to {high:,}"
    raise RivernetError(f"{name} is {value!r}. Change it to a whole number, {span}.")


def count(number: int, one: str, many: str | None = None) -> str:
    """A number with its noun: '1 reach', '2,000 reaches'."""
    if many is None:
        many = one + ("es" if one.endswith("ch") else "s")
    return f"{number:,} {one if number == 1 else many}"
