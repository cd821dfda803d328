"""Run every benchmark, each in its own process, and write the tables for docs/performance.md.

Usage: python -m benchmarks [--out FILE] [SCRIPT ...]   (exits 1 if a script fails)
"""

import argparse
import subprocess
import sys
from pathlib import Path

from benchmarks.machine import VERDICTS, describe

METHOD = """\
Measured on {machine}.

`python -m benchmarks` runs each script of `benchmarks/` in its own process, one at a time. Times
are wall-clock, with the kernels already compiled; where a job is repeated, the least is given. Each
comparison is a ratio of two times from the same run."""


def scripts():
    """The files that can be run, as opposed to those that others import."""
    files = sorted(Path(__file__).parent.glob("[!_]*.py"))
    return {file.stem: file for file in files if '__name__ == "__main__"' in file.read_text()}


def run(script):
    """The lines that a script prints, shown as they come, and whether it ran to its end."""
    lines = []
    with subprocess.Popen([sys.executable, "-u", script], stdout=subprocess.PIPE, text=True) as job:
        for line in job.stdout:
            print(line, end="", file=sys.stderr)
            lines.append(line.rstrip())
    return lines, job.returncode == 0


def is_target(line):
    return line.startswith("| ") and line.endswith(tuple(f"| {v} |" for v in VERDICTS.values()))


def section(name, lines):
    """A script's other output: Markdown if it holds a table, and otherwise kept as printed."""
    text = "\n".join(lines).strip()
    if text and not any(line.startswith("|--") for line in lines):
        text = f"```text\n{text}\n```"
    return [f"## `benchmarks/{name}.py`", text] if text else []


def main():
    known = scripts()
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="SCRIPT", help=f"of: {', '.join(known)}")
    parser.add_argument("--out", type=Path, help="write the tables here, not to standard output")
    options = parser.parse_args()
    if unknown := set(options.names) - set(known):
        parser.error(f"no script {', '.join(sorted(unknown))}; choose from {', '.join(known)}")

    table = ["| Job | Target | Measured | Holds |", "|---|---|---|---|"]
    details, failed = [], []
    for name in options.names or known:
        print(f"== {name}", file=sys.stderr)
        lines, finished = run(known[name])
        table += filter(is_target, lines)
        details += section(name, [line for line in lines if not is_target(line)])
        if not finished:
            failed.append(name)
            table.append(f"| `benchmarks/{name}.py` | runs to its end | failed | **no** |")
    page = "\n\n".join([METHOD.format(machine=describe()), "\n".join(table), *details]) + "\n"
    options.out.write_text(page) if options.out else print(page, end="")
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
