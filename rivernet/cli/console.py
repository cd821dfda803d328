"""What a running command says on the side: warnings, progress, and that it is compiling."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from rivernet.report.safe_text import printable

Item = TypeVar("Item")


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def show_warnings_plainly() -> None:
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")


@contextmanager
def announcing_compilation() -> Iterator[None]:
    from rivernet.numerics.kernel import on_first_compile

    with on_first_compile(lambda: say("Compiling the solver. Only the first run needs to.")):
        yield


def progress(label: str) -> Callable[[Sequence[Item]], Iterable[Item]]:
    """A wrapper for a long loop, which draws a bar if there is a terminal to draw it on."""
    from rich.console import Console
    from rich.progress import track

    console = Console(stderr=True)
    return lambda items: track(
        items, label, console=console, transient=True, disable=not console.is_terminal
    )
