"""Just-in-time compilation with numba, and its cache."""

import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.sigutils import normalize_signature
from numba.extending import overload, register_jitable

from rivernet.collector import collector_paused

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

index: Any = np.uint32
"""Marks a position as not negative, which spares a kernel the test for counting from the end."""


def kernel(function: Function) -> Function:
    """Compile on first use. No fast-math: the bracket's proof needs IEEE rounding."""
    # numba notices a change to a kernel's own file only, but caches each name by itself.
    function.__qualname__ += f"_{_checksum_of_imports(function.__module__):08x}"
    compiled = numba.njit(**_OPTIONS)(function)
    if hasattr(compiled, "compile"):  # Not so when numba is told to interpret.
        compiled.compile = collector_paused()(compiled.compile)
    with suppress(RuntimeError):  # No folder can hold the cache, so each process compiles anew.
        compiled._cache = _OptionalCache(function)
    return cast(Function, compiled)


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """A cache that lets the work go on when its disk is full."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = super().load_overload(signature, context)
        # Two processes that save at once can leave one signature's code under another's name.
        if found is not None and found.signature.args != tuple(normalize_signature(signature)[0]):
            self.flush()
            return None
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError:
            with suppress(OSError):  # The index would point to older code, or to none.
                Path(self._cache_file._index_path).unlink()


def awaits_compiling(compiled: Any) -> bool:
    """Whether this kernel has a cache, and nothing in it."""
    own = getattr(compiled, "_cache", None)
    return isinstance(own, _OptionalCache) and not own._cache_file._load_index()


@cache
def _checksum_of_imports(module: str) -> int:
    """Of the source of each module of kernels that this one draws on, directly or not."""
    used = {str(getattr(value, "__module__", "")) for value in vars(sys.modules[module]).values()}
    checksum = 0
    for name in sorted(n for n in used - {module} if n.startswith(f"{__package__}.")):
        source = Path(sys.modules[name].__file__ or "")
        text = source.read_bytes() if source.is_file() else b""
        checksum = zlib.crc32(text, checksum ^ _checksum_of_imports(name))
    return checksum


def jitable(function: Function) -> Function:
    """Plain Python when Python calls it, and compiled into any kernel that does."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def dispatch(kernels: Mapping[type, Any]) -> Callable[..., Any]:
    """Whichever of these is for the class of the first argument, in a kernel or out of one."""

    def call(first: Any, *others: Any) -> Any:
        return kernels[type(first)](first, *others)

    def choose(first: Any, *others: Any) -> Any:
        chosen = kernels[first.instance_class]
        return lambda first, *others: chosen(first, *others)

    overload(call, jit_options=_OPTIONS, strict=False)(choose)
    return call


def with_float_version(plain: Callable[..., Any]) -> Callable[[Function], Function]:
    """For use inside kernels: compile ``plain`` instead where no argument is complex."""

    def register(extended: Function) -> Function:
        @wraps(extended)
        def choose(*kinds: Any) -> Any:
            is_extended = any(isinstance(kind, numba.types.Complex) for kind in kinds)
            return extended if is_extended else plain

        overload(extended, jit_options=_OPTIONS, strict=False)(choose)
        return extended

    return register


@contextmanager
def on_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call ``announce`` once if a kernel has to be compiled, not loaded from the cache."""
    pending = [announce]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
