"""Write files whole or not at all."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rivernet.errors import RivernetError
from rivernet_adapters.formats import gdal


@contextmanager
def staged(path: Path, outdated: Iterable[Path] = ()) -> Iterator[Path]:
    """A path to write to instead. If all goes well, the files there replace those beside ``path``,
    and the ``outdated`` ones go."""
    try:
        with staged_folder(path.parent, outdated) as folder:
            yield folder / path.name
    except (OSError, ValueError, *gdal.ERRORS) as error:
        raise RivernetError(
            f"Cannot write {path}: {error}. Any earlier file is unchanged. Close programs that "
            "have it open, or write somewhere else."
        ) from None


@contextmanager
def staged_folder(folder: Path, outdated: Iterable[Path] = ()) -> Iterator[Path]:
    """An empty folder, whose files then go into ``folder``: all of them, or none."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(
        prefix=".rivernet-", dir=folder, ignore_cleanup_errors=True
    ) as name:
        new, old = Path(name, "new"), Path(name, "old")
        new.mkdir()
        old.mkdir()
        yield new
        arriving = [(file, folder / file.name) for file in sorted(new.iterdir())]
        leaving = {*outdated, *(target for _, target in arriving)}
        _move([*((file, old / file.name) for file in leaving if file.is_file()), *arriving])


def _move(moves: list[tuple[Path, Path]]) -> None:
    started = []
    try:
        for source, target in moves:
            started.append((source, target))  # First, since Ctrl-C can come just after a move.
            if source.exists():
                source.replace(target)
    except BaseException:
        for source, target in reversed(started):
            if target.exists() and not source.exists():
                target.replace(source)
        raise
