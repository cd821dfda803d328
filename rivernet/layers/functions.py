"""Evaluate a parameter that is a user's function of attributes."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np

from rivernet.arrays import Floats
from rivernet.errors import RivernetError
from rivernet.network.attributes import as_numbers
from rivernet.numerics.autodiff import Traced, elementwise, plain

_RELATIVE_STEP = 6e-6  # The cube root of machine precision, which suits a central difference.


class Sites(Protocol):
    """Reaches or links, and their attributes."""

    size: int

    def place(self, at: int) -> str: ...
    def names(self) -> list[str]: ...
    def has(self, name: str) -> bool: ...
    def column(self, name: str, default: Any = None) -> Any: ...


class _Attributes(Mapping[str, Any]):
    """What the function is given: whole columns, or the values at one site."""

    def __init__(self, sites: Sites, pick: Callable[[Any], Any], read: dict[Any, Any]) -> None:
        self._sites, self._pick, self._read = sites, pick, read

    def get(self, name: str, default: Any = None) -> Any:
        if (name, default) not in self._read:
            absent = default is None and not self._sites.has(name)
            self._read[name, default] = None if absent else self._sites.column(name, default)
        column = self._read[name, default]
        return None if column is None else self._pick(column)

    def __getitem__(self, name: str) -> Any:
        value = self.get(name)
        return self._sites.column(name) if value is None else value

    __getattr__ = __getitem__

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._sites.has(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._sites.names())

    def __len__(self) -> int:
        return len(self._sites.names())


def evaluate(function: Callable[..., Any], sites: Sites, label: str) -> Any:
    """Call it once with whole columns or, if it cannot take arrays, once for each site."""
    call = _caller(function, sites, label)
    read: dict[Any, Any] = {}

    def at_each_site(nudge: Floats | None = None) -> Floats:
        results = []
        for at in range(sites.size):

            def pick(column: Any, at: int = at) -> Any:
                nudged = nudge is not None and isinstance(column, Traced)
                return plain(column).item(at) + nudge[at] if nudged else plain(column).item(at)  # type: ignore[index]

            try:
                results.append(call(_Attributes(sites, pick, read)))
            except RivernetError:
                raise
            except Exception as error:
                raise RivernetError(
                    f"{label} failed at {sites.place(at)} with {error!r}. Mend the function."
                ) from error
        results = [r.item() if isinstance(r, np.ndarray) and r.size == 1 else r for r in results]
        return as_numbers(results, label, sites.place)

    def on_columns(pick: Callable[[Any], Any]) -> Any:
        try:
            # NaN and infinity are refused afterwards, with the site's name.
            with np.errstate(all="ignore"):
                result = call(_Attributes(sites, pick, read))
            return np.broadcast_to(
                result if isinstance(result, Traced) else np.asarray(result, float), (sites.size,)
            )
        except RivernetError:
            raise
        except Exception:
            return None

    values = on_columns(lambda column: column)
    if values is not None:
        return values
    values = at_each_site()
    traced = [column for column in read.values() if isinstance(column, Traced)]
    if not traced:
        return values
    whole = on_columns(plain)
    if len(traced) > 1 or (whole is not None and not np.allclose(whole, values, 1e-12, 0)):
        raise RivernetError(
            f"{label} cannot be differentiated. Write it with NumPy's arithmetic, exp, log, "
            "where, minimum and maximum, on whole arrays."
        )
    # The function sees one site at a time, so all sites can be nudged at once.
    size = abs(traced[0].value)
    step = _RELATIVE_STEP * np.where(size > 0, np.maximum(size, 1e-3 * size.mean()), 1)
    return elementwise(
        values, [(traced[0], (at_each_site(step) - at_each_site(-step)) / (2 * step))]
    )


def _caller(function: Callable[..., Any], sites: Sites, label: str) -> Callable[[_Attributes], Any]:
    """Arguments are attributes by name, unless the only one names none: then it gets them all."""
    try:
        arguments = inspect.signature(function).parameters.values()
    except ValueError:
        raise RivernetError(f"{label} is {function!r}. Wrap it: lambda quality: ...") from None
    named = [a for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
    needed = [a.name for a in named if a.default is a.empty]
    if len(needed) == 1 and not sites.has(needed[0]):
        return lambda attributes: _with_all(function, attributes, needed[0])
    return lambda attributes: function(**{name: attributes[name] for name in needed})


def _with_all(function: Callable[..., Any], attributes: _Attributes, argument: str) -> Any:
    try:
        return function(attributes)
    except TypeError as error:
        if _Attributes.__name__ in str(error):  # Used as a number: a mistyped attribute, then.
            return attributes[argument]
        raise
