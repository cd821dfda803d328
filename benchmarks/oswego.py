"""Time and peak memory of the Oswego assessment, first with an empty kernel cache, then a full one.

Usage: python benchmarks/oswego.py   (Linux or macOS; exits 1 if a target is missed)
"""

import os
import subprocess
import sys
import tempfile
import time

from machine import DATA, describe

TARGET_S, TARGET_MB, COMPILE_TARGET_S = 30, 1000, 30


def measure(folder):
    command = [sys.executable, "-m", "rivernet", "assess", DATA / "oswego/oswego.gpkg"]
    command += ["--barriers", DATA / "oswego/nid_dams.gpkg", "--species", "resident-fish"]
    command += ["--passability", "0.3", "--out", f"{folder}/results"]
    start = time.perf_counter()
    process = subprocess.Popen(
        command,
        env=os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    said = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(said)
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.perf_counter() - start, megabytes, "Compiling" in said


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        first, *cached = (measure(folder) for _ in range(4))
    seconds, megabytes, _ = sorted(cached)[1]
    compiling = first[0] - seconds
    print(describe())
    print(f"cached, median of 3: {seconds:.1f} s, {megabytes:.0f} MB")
    print(f"first run: {first[0]:.1f} s, {compiling:.1f} s of it compiling; said so: {first[2]}")
    met = seconds < TARGET_S and megabytes < TARGET_MB and compiling < COMPILE_TARGET_S and first[2]
    sys.exit(0 if met else "A target was missed.")
