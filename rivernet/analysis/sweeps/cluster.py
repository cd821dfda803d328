"""What workers need of Dask. Only work on a cluster imports this."""

from typing import Any

from distributed import WorkerPlugin

from rivernet.analysis.sweeps.job import HELD


class HeldJob(WorkerPlugin):  # type: ignore[misc]
    """The scheduler gives a plugin to each worker once, and to any that joins later."""

    def __init__(self, key: str, job: Any) -> None:
        self.key, self.job = key, job

    def setup(self, worker: Any) -> None:
        HELD[self.key] = self.job

    def teardown(self, worker: Any) -> None:
        HELD.pop(self.key, None)
