"""A running command and its terminal: warnings, progress, Ctrl-C, and how it ends."""

import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, TextIO, TypeVar

from rivernet.report.safe_text import printable

Item = TypeVar("Item")
FLAGS = {"columns": "--column", "barrier_columns": "--barrier-column", "ranges": "--known-range"}
"""By keyword of the library. Each command adds its own."""
_COMMANDS = {"trajectory": "simulate", "fragment_growth": "assess"}


def show(text: str, stream: TextIO | None = None, end: str = "\n") -> None:
    """Print. If the reader has gone, as ``head`` does, the work and its files go on."""
    stream = stream or sys.stdout
    try:
        print(text, file=stream, end=end, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(message: str) -> None:
    show(printable(message), sys.stderr)


def for_the_command(message: str) -> str:
    """A message of the library's, with flags for the keywords that it quotes in backticks."""
    for function, command in _COMMANDS.items():
        message = message.replace(f"rivernet.{function}", f"rivernet {command}")
    return re.sub(r"`(\w+)`", lambda quoted: FLAGS.get(quoted[1], quoted[0]), message)


def finish(
    words: str, out: Path | None, files: Callable[[], Mapping[str, Any]], otherwise: str = ""
) -> None:
    """Show the results, and write their files or say ``otherwise``."""
    from rivernet_adapters.results import write_files

    show(for_the_command(words))
    ending = otherwise
    if out:
        contents = {name: _worded(name, content) for name, content in files().items()}
        with tidying_after_ctrl_c():
            write_files(out, contents)
        first, *others = contents
        where = f"{out}: {', '.join(contents)}" if others else out / first
        ending = f"Written to {where}."
        ending += "".join(f" Open {name} first." for name in contents if name.endswith(".html"))
    show(f"\n{printable(ending)}")


def _worded(name: str, content: Any) -> Any:
    """A summary's sentences, with flags for keywords."""
    if not name.endswith(".json") or not isinstance(content, Mapping):
        return content
    said = content.keys() & {"assumptions", "warnings", "notes"}
    return {**content, **{key: list(map(for_the_command, content[key])) for key in said}}


def ending_at_ctrl_c() -> AbstractContextManager[None]:
    """Let the system end us. Python would wait for a kernel or a solver to return first."""
    return _on_ctrl_c(signal.SIG_DFL)


def tidying_after_ctrl_c() -> AbstractContextManager[None]:
    """Raise KeyboardInterrupt as usual, where there are files or workers to clear away."""
    return _on_ctrl_c(signal.default_int_handler)


@contextmanager
def _on_ctrl_c(handler: Any) -> Iterator[None]:
    before = signal.getsignal(signal.SIGINT)
    usual = before in (signal.SIG_DFL, signal.default_int_handler)
    if not usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def show_warnings_plainly() -> None:
    warnings.showwarning = lambda message, *_, **__: say(for_the_command(f"Warning: {message}"))


@contextmanager
def announcing_compilation() -> Iterator[None]:
    from rivernet.numerics.kernel import on_first_compile

    with on_first_compile(lambda: say("Compiling the solver. Only the first run needs to.")):
        yield


def progress(label: str) -> Callable[[Sequence[Item]], Iterable[Item]]:
    """A wrapper for a long loop, which draws a bar if there is a terminal to draw it on."""
    from rich.console import Console
    from rich.progress import track

    class KeepingCursor(Console):
        def show_cursor(self, show: bool = True) -> bool:
            return False  # After Ctrl-C nothing would bring it back.

    console = KeepingCursor(stderr=True)
    return lambda items: track(
        items, label, console=console, transient=True, disable=not console.is_terminal
    )
