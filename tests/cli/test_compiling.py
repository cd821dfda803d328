"""The second process of a first run."""

import subprocess

import numba
import pytest

from rivernet.cli import compiling
from rivernet.numerics.optimisation.dominance import _undominated
from rivernet.numerics.scanning.schur import _test


@pytest.mark.parametrize(("empty", "cores", "started"), [(1, 2, 1), (0, 2, 0), (1, 1, 0)])
def test_it_starts_once_if_it_can_help_and_ends_with_the_work(monkeypatch, empty, cores, started):
    helpers, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: helpers.append(start(*a, **k)) or helpers[0]
    )
    monkeypatch.setattr(compiling, "is_cache_empty", lambda: empty)
    monkeypatch.setattr(compiling.os, "cpu_count", lambda: cores)
    with compiling.compiling_ahead():
        assert [numba.njit(lambda x: x)(one) for one in (1, 2.0)] == [1, 2]
        assert [helper.poll() for helper in helpers] == [None] * started
    assert all(helper.returncode is not None for helper in helpers)


def test_its_rehearsal_reaches_the_kernels_of_plans_and_rankings():
    compiling.rehearse()
    assert _undominated.signatures and _test.signatures
