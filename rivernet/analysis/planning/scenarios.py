"""Several futures for one river, side by side."""

import warnings
from collections.abc import Iterator
from itertools import compress
from typing import Any, Unpack

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from rivernet.analysis.indices.connectivity import IndexOptions, both_indices, with_defaults
from rivernet.analysis.measures import Abundance
from rivernet.analysis.planning.effects import growth_figures
from rivernet.analysis.planning.scenario_files import (
    PRESENT,
    Alteration,
    Scenario,
    Scenarios,
    checked,
)
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.viability.measures import viability_of
from rivernet.analysis.viability.question import Wanted
from rivernet.arrays import Mask
from rivernet.errors import RivernetError, RivernetWarning, check_choice, choices, quoted
from rivernet.model.community import Community, OfSpecies
from rivernet.model.edits import (
    AddBarrier,
    Draft,
    Edit,
    RemoveBarrier,
    SetAttribute,
    SetPassage,
    as_edits,
)
from rivernet.model.members import Member, members, whole
from rivernet.model.model import Model, draft_of
from rivernet.network.pieces import pieces_of
from rivernet.network.snapshot import Snapshot, labels

_OF_VIABILITY = "secure_km", "secure_km_error", "heterozygosity", "heterozygosity_error"


def compare_scenarios(
    river: Model | nx.DiGraph,
    scenarios: Scenarios,
    *,
    viability: Wanted = None,
    progress: Progress = iter,
    **options: Unpack[IndexOptions],
) -> pd.DataFrame:
    """A row for the present and for each scenario: each measure, and its ``..._change``.

    Parameters
    ----------
    river : networkx.DiGraph, model or Community
    scenarios : path or mapping
        A TOML file; or by name, any of: barriers to ``remove``; rows that ``change`` a barrier or
        ``add`` one at the foot of a reach; rows that ``alter`` reaches; and new ``parameters``.
    viability : bool or mapping, optional
        As in `rank_barriers`.
    progress : callable
        Wraps each long loop, as ``tqdm`` does.
    **options
        The options of `dci`.

    Returns
    -------
    pandas.DataFrame
        The measures are ``dci_p`` and ``dci_d``. A model adds ``growth``, ``persisting_km`` and,
        if it has density, ``abundance``. Viability adds ``secure_km`` and ``heterozygosity``.
        A community has these for each species, as in ``native_abundance``. There ``growth`` is the
        `invasion_rate`, there is no ``persisting_km``, and a known range adds ``range_km``.

    Examples
    --------
    >>> river = nx.DiGraph([(2, 1), (1, 0, {"barrier": "weir", "pass_up": 0.5})])
    >>> nx.set_node_attributes(river, {0: 2, 1: 1, 2: 1}, "length_km")
    >>> dam = {"reach": 2, "pass_up": 0, "pass_down": 0.5}
    >>> table = compare_scenarios(river, {"open": {"remove": ["weir"]}, "dam": {"add": [dam]}})
    >>> table.dci_d.to_dict()
    {'present': 75.0, 'open': 100.0, 'dam': 62.5}
    """
    options = with_defaults(options)
    subjects: dict[str, Any] = {"": river}
    if isinstance(river, Community):
        subjects = {f"{own.name}_": own for own in members(river)}
    presents = {prefix: draft_of(own) for prefix, own in subjects.items()}
    futures, rows, name = {}, [], PRESENT
    try:  # Every scenario is checked before any is solved.
        for name, scenario in {PRESENT: Scenario(), **checked(scenarios)}.items():
            edits = list(_edits(scenario, list(presents.values()), options["weight"]))
            edits += _parameters(scenario.parameters, river, next(iter(presents.values())))
            drafts = {p: presents[p].edited(*_own(one, edits)) for p, one in subjects.items()}
            futures[name] = edits, drafts
        name = PRESENT
        if viability and not isinstance(river, Model):
            raise RivernetError("`viability` needs a species. Give a model or a `species`.")
        models = {prefix: own for prefix, own in subjects.items() if isinstance(own, Model)}
        nows = {prefix: viability_of(own, viability) for prefix, own in models.items()}
        for name in progress(list(futures)):
            (edits, drafts), row, idle = futures[name], dict[str, Any](), []
            for prefix, future in drafts.items():
                indices = both_indices(future.inputs, **options)
                found = {own: index.value for own, index in indices.items()}
                if today := models.get(prefix):
                    model = today.edited(*edits) if edits else today
                    found |= _population(today, model)
                    if now := nows[prefix]:
                        after = now.after(whole(model))
                        found |= {own: getattr(after, own) for own in _OF_VIABILITY}
                    idle.append([_why_idle(model, edit) for edit in edits])
                row |= {prefix + own: value for own, value in found.items()}
            rows.append(row)
            for reasons in zip(*idle, strict=True):
                if None not in reasons:
                    warnings.warn(
                        f"Scenario {name!r}: {max(reasons)}", RivernetWarning, stacklevel=2
                    )
    except RivernetError as error:
        if name == PRESENT:
            raise
        raise RivernetError(f"Scenario {name!r}: {error}") from None
    table = pd.DataFrame(rows, labels(list(futures), "scenario"))
    for measure in [column for column in table if not column.endswith(("persists", "_error"))]:
        change = table[measure] - table[measure].iloc[0]
        table.insert(table.columns.get_loc(measure) + 1, f"{measure}_change", change)
    return table


def _own(subject: Any, edits: list[Edit]) -> list[Edit]:
    return subject.edits_of(subject.name, edits) if isinstance(subject, Member) else edits


def _why_idle(model: Model, edit: Edit) -> str | None:
    """Empty for an edit that is another species'."""
    return next((own.unread(model.draft) for own in _own(model, [edit])), "")


def _population(today: Model, model: Model) -> dict[str, Any]:
    found = growth_figures(model)
    if isinstance(today, Member) and today.has_equilibrium:  # Who is there first can matter.
        now = Abundance(today)
        found["abundance"] = now.now if model is today else now.of(model)
        return found | {"persists": found["abundance"] > 0}
    return found | ({"abundance": Abundance(model).now} if model.has_equilibrium else {})


def _edits(scenario: Scenario, presents: list[Draft], weight: Any) -> Iterator[Edit]:
    present = presents[0]
    removed = present.links_of(scenario.remove, "remove")
    if scenario.remove:
        yield RemoveBarrier(removed)
    for row in scenario.change:
        links = present.links_of([row.barrier], "change")
        if (links & removed).any() or not row.model_extra:
            raise RivernetError(
                f"Barrier {quoted(row.barrier)} is both removed and changed, or is changed in "
                "nothing. Remove it, or give it attributes such as pass_up."
            )
        yield SetPassage(links, row.model_extra)
    for new in scenario.add:
        yield AddBarrier(new.reach, new.model_dump(exclude={"reach", "into"}), new.into)
    for alteration in scenario.alter:
        yield from _alterations(alteration, presents, weight)


def _parameters(parameters: dict[str, Any], subject: Any, present: Draft) -> Iterator[Edit]:
    """In a community, those in a table under a species' name are for that species alone."""
    if parameters and not present.layers:
        raise RivernetError("parameters are a species'. Give a model or a `species`.")
    if not isinstance(subject, Community):
        yield from as_edits(parameters, present.inputs)
        return
    for name, own in parameters.items():
        check_choice(
            "In a community, parameters go under a species' name. One", name, subject.models
        )
        yield from (OfSpecies(name, x) for x in as_edits(own, subject.models[name].inputs))


def _alterations(alteration: Alteration, presents: list[Draft], weight: Any) -> Iterator[Edit]:
    """They may change only what the model reads, or the ``weight`` of the indices."""
    if not (names := list(alteration.set | alteration.scale)):
        raise RivernetError("alter has nothing to do. Give it a table under set or scale.")
    present, river = presents[0], presents[0].inputs.river
    where = np.ones(len(river.ids), bool)
    if alteration.reaches is not None:
        where = pieces_of(river, alteration.reaches)
    if alteration.downstream_km and where.any():
        where = where | _below(river, where, alteration.downstream_km)
    reads = [
        {name for on, name in own.inputs.read if on == "reach"} - set(own.inputs.fields)
        for own in presents
    ]
    read = set[str]().union(*reads)
    if isinstance(weight, str):
        read.add(weight)
        if weight != "length_km" and weight in names:
            # A reach's pieces share its weight only while they hold the same value.
            where = pieces_of(river, compress(river.parents, where))
    for name in (name for name in names if name not in read):
        remedy = choices(name, sorted(read)) if present.layers else "Give a model or a `species`."
        raise RivernetError(f"Nothing here reads a reach's {name!r}. {remedy}")
    for name, value in alteration.set.items():
        yield SetAttribute(name, value, reaches=where)
    for name, factor in alteration.scale.items():
        yield SetAttribute(name, factor, how="multiply", reaches=where)


def _below(river: Snapshot, sources: Mask, km: float) -> Mask:
    """The reaches whose midpoints lie within so far downstream of the foot of a source."""
    lengths = river.required("reach", "length_km") * ~sources
    above, below = river.above[river.streams], river.below[river.streams]
    steps = (lengths[above] + lengths[below]) / 2
    graph = sparse.csr_array((steps, (above, below)), shape=(len(lengths),) * 2)
    return np.asarray(csgraph.dijkstra(graph, indices=np.flatnonzero(sources), min_only=True) <= km)
