"""Failing a check. A bare ``assert`` would vanish under ``python -O``."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise AssertionError(otherwise)
