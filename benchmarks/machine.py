"""What the benchmarks share."""

import os
import platform
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def describe():
    return f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
