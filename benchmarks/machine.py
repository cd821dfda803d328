"""What the benchmarks share: the data, a clock, and the rows of the table of targets."""

import gc
import os
import platform
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
VERDICTS = {True: "yes", False: "**no**", None: "no target"}


def describe():
    processor, cpuinfo = platform.machine(), Path("/proc/cpuinfo")
    for line in cpuinfo.read_text().splitlines() if cpuinfo.exists() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e9
    libraries = ", ".join(f"{n} {version(n)}" for n in ("numpy", "scipy", "numba", "networkx"))
    return (
        f"{os.cpu_count()} cores ({processor}), {memory:.0f} GB, "
        f"Python {platform.python_version()}, {libraries}"
    )


def timed(job, repeats=1, *, setup=None):
    """The least wall-clock seconds of ``repeats`` calls, and the last call's result.

    With ``setup``, each call is ``job(setup())``, and the setup is not timed. Setting the
    environment variable BENCHMARK_CLOCK to "cpu" counts this process's processor time instead.
    """
    clock = time.process_time if os.environ.get("BENCHMARK_CLOCK") == "cpu" else time.perf_counter
    least = float("inf")
    for _ in range(repeats):
        arguments = [setup()] if setup else []
        gc.collect()
        start = clock()
        result = job(*arguments)
        least = min(least, clock() - start)
    return least, result


def in_own_process(*arguments, environment=None):
    """Run Python with these arguments: its seconds, its peak megabytes, and what it printed."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=os.environ | (environment or {}),
            stdout=output,
            stderr=output,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        said = output.read()
    if status:
        sys.exit(said or f"{arguments} ended with status {status}.")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, said


def row(job, target, measured, holds=None):
    """Print one row of the table of targets. ``holds`` is None for a figure with no target."""
    verdict = VERDICTS[None if holds is None else bool(holds)]
    print(f"| {job} | {target} | {measured} | {verdict} |", flush=True)
