"""The second process of a first run."""

import subprocess

import pytest

from rivernet.cli import compiling
from rivernet.numerics.optimisation.dominance import _undominated
from rivernet.numerics.scanning.schur import _test


@pytest.mark.parametrize(("empty", "cores", "started"), [(1, 2, 1), (0, 2, 0), (1, 1, 0)])
def test_it_starts_if_it_can_help_and_ends_with_the_work(monkeypatch, empty, cores, started):
    helpers, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: helpers.append(start(*a, **k)) or helpers[0]
    )
    monkeypatch.setattr("rivernet.numerics.kernel.awaits_compiling", lambda _: empty)
    monkeypatch.setattr(compiling.os, "cpu_count", lambda: cores)
    with compiling.compiling_ahead():
        assert [helper.poll() for helper in helpers] == [None] * started
    assert all(helper.returncode is not None for helper in helpers)


def test_its_rehearsal_reaches_the_kernels_of_plans_and_rankings():
    compiling.rehearse()
    assert _undominated.signatures and _test.signatures
