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
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".rivernet-", dir=path.parent) as name:
            new, old = Path(name, "new"), Path(name, "old")
            new.mkdir()
            old.mkdir()
            yield new / path.name
            arriving = [(file, path.parent / file.name) for file in sorted(new.iterdir())]
            leaving = {*outdated, *(target for _, target in arriving)}
            _move([*((file, old / file.name) for file in leaving if file.is_file()), *arriving])
    except (OSError, ValueError, *gdal.ERRORS) as error:
        raise RivernetError(
            f"Cannot write {path}: {error}. Any earlier file is unchanged. Close programs that "
            "have it open, or write somewhere else."
        ) from None


def _move(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            if source.exists():
                done.append((source, source.replace(target)))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
