"""The flags that say where cases, draws, folds and replicates run."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any

from rivernet.cli.console import tidying_after_ctrl_c
from rivernet.cli.options import option
from rivernet.errors import RivernetError

_WHERE = "Where the work runs"
_CONNECT_SECONDS = 10

Jobs = Annotated[str | None, option("N|all", "How many cores to use: 1 by default.", _WHERE)]
ReplicateJobs = Annotated[
    str | None, option("N|all", "How many cores the replicates use: all by default.", _WHERE)
]
Scheduler = Annotated[
    str | None, option("ADDRESS", "A Dask scheduler, whose workers have rivernet.", _WHERE)
]


@contextmanager
def workers(jobs: str | None, scheduler: str | None, needed: bool = True) -> Iterator[Any]:
    """The keywords ``jobs`` and ``executor``. A project may name workers that are not needed."""
    keywords: dict[str, Any] = {}
    if jobs is not None:
        if not (jobs in ("all", "-1") or jobs.isdecimal()):
            raise RivernetError(f"--jobs is {jobs!r}. Give a whole number, or all.")
        keywords["jobs"] = int(jobs) if jobs.isdecimal() else 0
    with ExitStack() as stack:
        if needed and (jobs or scheduler):
            stack.enter_context(tidying_after_ctrl_c())
        if needed and scheduler:
            keywords["executor"] = stack.enter_context(_client(scheduler))
        yield keywords


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise RivernetError(
            '--scheduler needs Dask. Install rivernet with its extra: pip install ".[dask]"'
        ) from None
    # Dask logs tracebacks for a lost connection, which rivernet reports in words.
    for name in ("distributed.client", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RivernetError(f"No Dask scheduler answers at {address}: {error}") from None
