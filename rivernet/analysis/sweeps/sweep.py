"""Run a model over a grid, an ensemble, random networks or many basins."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from rivernet.analysis.sweeps.cases import case_table
from rivernet.analysis.sweeps.job import Job, Row, basins_of, without_geometry
from rivernet.analysis.sweeps.measures import Measure, checked
from rivernet.analysis.sweeps.saving import saved_cases
from rivernet.analysis.sweeps.workers import check_workers, cores, run_cases
from rivernet.errors import RivernetError, RivernetWarning
from rivernet.model.edits import Edit, Restored
from rivernet.model.model import Model, check_model
from rivernet.network.snapshot import Snapshot
from rivernet.species.loading import Species


def sweep(
    model: Model | Species,
    river: nx.DiGraph | Callable[..., nx.DiGraph] | None = None,
    *,
    grid: Mapping[str, Iterable[Any]] | None = None,
    ranges: Mapping[str, Any] | None = None,
    draws: int | None = None,
    networks: int | None = None,
    basins: bool = False,
    measures: Measure | Sequence[Measure] = "growth",
    seed: int = 0,
    jobs: int = 1,
    executor: Any = None,
    save: str | os.PathLike[str] | None = None,
    progress: Callable[[Sequence[int]], Iterable[int]] = iter,
) -> pd.DataFrame:
    """Run every combination of cases, and return a table with a row for each.

    Each draw, river and case takes its seed from ``seed`` and its own number, so the table is the
    same whatever runs it. There may be up to 5 million cases.

    Parameters
    ----------
    model : DiscreteModel, ContinuousModel or Species
        A species needs a ``river``, which is cut as `assess` cuts it. A model uses its own, or
        takes its layers to the one given.
    river : networkx.DiGraph or callable, optional
        A function makes random rivers, and is called as ``river(seed=...)``.
    grid : mapping, optional
        A list of values under any name that ``model.changed`` takes. The name ``"edits"`` takes a
        list of `rivernet.edits` for each case.
    ranges : mapping, optional
        Under such names, ``(low, high)`` or a SciPy distribution to draw from.
    draws : int, optional
        How many times to draw from the ranges.
    networks : int, optional
        How many random rivers to make.
    basins : bool
        Whether to run each separate basin by itself.
    measures : str, callable or list of these
        ``"growth"`` gives the columns ``growth_rate`` and ``persists``, ``"abundance"`` gives
        ``abundance`` and ``stable``, ``"dci"`` gives ``dci_p`` and ``dci_d``, and ``"size"`` gives
        ``reaches`` and ``length_km``. ``"reproduction_number"`` and ``"persisting_km"`` give a
        column of that name. A function of ``(model, seed)`` returns a mapping of columns.
    seed : int
    jobs : int
        The number of processes, or 0 for one on every core.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the cases, in place of ``jobs``.
    save : str or path, optional
        Finished cases go to this file as they come, and the same call resumes from it.
    progress : callable
        Wraps each long loop, as ``tqdm.tqdm`` does.

    Returns
    -------
    pandas.DataFrame
        By ``case``: ``basin`` (the id of its first outlet), ``network`` and ``draw`` where they
        apply, each varied name, the measures, and the ``error`` of a case that failed.

    Examples
    --------
    >>> import rivernet as rn
    >>> model = rn.DiscreteModel(rn.generators.chain(3), [rn.layers.Growth(1, 0.5)])
    >>> sweep(model, grid={"Growth.offspring": [0.25, 1]}).growth_rate.tolist()
    [0.75, 1.5]
    """
    check_workers(jobs, executor)
    job = _job(model, river, basins, networks, checked(measures), seed)
    names = list(job.basins) if basins else None
    cases = case_table(names, networks, grid or {}, ranges or {}, draws, seed)
    if grid or ranges:
        for reason in job.idle(
            {name: column.iloc[:1].tolist()[0] for name, column in cases.items()}
        ):
            warnings.warn(reason, RivernetWarning, stacklevel=2)
    rows: dict[int, Row] = {}
    with ExitStack() as stack:
        keep = None
        if save is not None:
            rows, keep = stack.enter_context(saved_cases(Path(save), job, cases))
        left = [number for number in range(len(cases)) if number not in rows]
        columns = {name: column.tolist() for name, column in cases.items()}
        waiting = ((n, {name: values[n] for name, values in columns.items()}) for n in left)
        running = run_cases(job, waiting, jobs or cores(), executor, len(left))
        results = stack.enter_context(closing(running))
        for _, (number, row) in zip(progress(left), results, strict=True):
            rows[number] = row
            if keep and "error" not in row:  # A failure is tried again on resuming.
                keep(number, row)
    return _table(cases, [rows[number] for number in range(len(cases))])


def _job(
    model: Model | Species,
    river: Any,
    basins: bool,
    networks: int | None,
    measures: tuple[Measure, ...],
    seed: int,
) -> Job:
    generated = callable(river)
    if generated != (networks is not None) or (generated and basins):
        raise RivernetError(
            "networks needs a function in place of the river, such as "
            "functools.partial(rivernet.generators.random_binary_tree, 50), and no basins."
        )
    if river is None and (basins or isinstance(model, Species)):
        raise RivernetError("This sweep needs the river too, as its second argument.")
    edits: tuple[Edit, ...] = ()
    if isinstance(model, Species):
        species, cuts = model, True
    else:
        check_model(model)
        species = Species("", "", False, model.time, "", model.layers, model.inputs.assume)
        cuts, barriers = river is not None and model.cut is not None, model.barriers
        if model.species and river is not None:  # It may derive what this river lacks.
            species = replace(model.species, layers=model.layers, assume=model.inputs.assume)
        if river is None:
            river, is_edited = model.river, barriers.edits or barriers.removed.any()
            edits = (Restored(barriers, model.inputs.probes),) * bool(
                is_edited or model.inputs.probes
            )
    whole = None if generated else Snapshot(river)
    if isinstance(river, nx.DiGraph):
        river = without_geometry(river)
    parts = basins_of(whole) if whole and basins else {}
    return Job(species, cuts, river, parts, measures, seed, edits)


def _table(cases: pd.DataFrame, rows: list[Row]) -> pd.DataFrame:
    errors = [row.get("error") for row in rows]
    if all(errors):
        raise RivernetError(f"Every case failed. The first: {errors[0]}")
    results = pd.DataFrame(rows, cases.index).drop(columns="error", errors="ignore")
    table = pd.concat([cases.infer_objects(), results], axis=1)
    return table.assign(error=pd.Series(errors, cases.index, dtype=object))
