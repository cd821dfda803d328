"""Read the values that options are given as text."""

from rivernet.errors import RivernetError


def named(
    items: list[str] | None, flag: str, example: str, *, last: bool = False
) -> dict[str, str]:
    """Each NAME=VALUE, split at its first equals sign or, if a name may hold one, its ``last``."""
    pairs: dict[str, str] = {}
    for item in items or []:
        name, equals, value = item.rpartition("=") if last else item.partition("=")
        if not equals or name.strip() in pairs:
            raise RivernetError(f"{flag} is {item!r}. Give each name once, as in {flag} {example}.")
        pairs[name.strip()] = value
    return pairs


def number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def ranges(items: list[str] | None, flag: str) -> dict[str, tuple[float | str, float | str]]:
    """Each NAME=LOW:HIGH."""
    found = {}
    for name, text in named(items, flag, "pass_up=0:0.5", last=True).items():
        low, _, high = text.partition(":")
        if not (name and low and high) or ":" in high:
            raise RivernetError(f"{flag} has {text!r} for {name}. Write it as in pass_up=0:0.5.")
        found[name] = number_or_name(low), number_or_name(high)
    return found
