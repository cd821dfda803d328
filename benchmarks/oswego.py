"""Time and peak memory of the Oswego assessment, first with an empty kernel cache, then a full one.

Usage: python benchmarks/oswego.py   (Linux or macOS)
"""

import tempfile

from machine import DATA, in_own_process, row

TARGET_S, TARGET_MB, COMPILE_TARGET_S = 30, 1000, 30


def measure(folder):
    command = ["-m", "rivernet", "assess", DATA / "oswego/oswego.gpkg"]
    command += ["--barriers", DATA / "oswego/nid_dams.gpkg", "--species", "resident-fish"]
    command += ["--passability", "0.3", "--out", f"{folder}/results"]
    return in_own_process(*command, environment={"NUMBA_CACHE_DIR": f"{folder}/cache"})


def main():
    with tempfile.TemporaryDirectory() as folder:
        (first_s, _, said), *cached = (measure(folder) for _ in range(4))
    seconds, megabytes, _ = sorted(cached)[1]
    row(
        "`assess` on Oswego, 6,295 reaches and 87 dams, median of 3",
        f"under {TARGET_S} s and 1 GB",
        f"{seconds:.1f} s, {megabytes:.0f} MB",
        seconds < TARGET_S and megabytes < TARGET_MB,
    )
    row(
        "its first run ever",
        f"says that it is compiling, for under {COMPILE_TARGET_S} s",
        f"{first_s - seconds:.1f} s of compiling",
        "Compiling" in said and first_s - seconds < COMPILE_TARGET_S,
    )


if __name__ == "__main__":
    main()
