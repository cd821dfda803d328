"""Run one job on this checkout and on an earlier release, so that a ratio is of one machine."""

import json
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from machine import in_own_process

RELEASE = "64fe924"
CHECKOUT = Path(__file__).resolve().parents[1]


class Run(NamedTuple):
    seconds: float
    megabytes: float
    said: str

    @property
    def answer(self) -> Any:
        """The last line that it printed, read as JSON."""
        return json.loads(self.said.splitlines()[-1])


@cache
def released_tree():
    """The release's files, kept in `build` with their compiled kernels."""
    tree = CHECKOUT / "build" / f"release-{RELEASE}"
    if not tree.exists():
        tree.parent.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=CHECKOUT)
        staged = Path(tempfile.mkdtemp(dir=tree.parent))
        subprocess.run(["tar", "-x", "-C", staged], input=archive, check=True)
        staged.rename(tree)
    return tree


def on_tree(tree, *arguments, environment=None):
    """Run Python with these arguments, importing rivernet from that tree."""
    folders = [tree, tree / "adapters", tree / "sample_networks", Path(__file__).parent]
    own = {"PYTHONPATH": os.pathsep.join(map(str, folders)), "PYTHONSAFEPATH": "1"}
    return Run(*in_own_process(*arguments, environment=own | (environment or {})))


def on_both(*arguments, environment=None):
    """The `Run` of the release, and then that of this checkout."""
    trees = released_tree(), CHECKOUT
    return tuple(on_tree(tree, *arguments, environment=environment) for tree in trees)
