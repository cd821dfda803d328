"""Put several species in a river, from what a user says of them."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
import pandas as pd

from rivernet.errors import RivernetError, RivernetWarning, choices
from rivernet.model.common_pieces import difference
from rivernet.model.community import Community
from rivernet.model.interactions import Pairs
from rivernet.model.model import Model
from rivernet.model.models import Cutting
from rivernet.model.ranges import Nodes
from rivernet.network.attributes import is_number
from rivernet.network.remarks import Remarks
from rivernet.network.snapshot import Snapshot
from rivernet.species.communities import WITHIN_M, Roster, is_community_file, roster_of
from rivernet.species.loading import Species, SpeciesLike
from rivernet_adapters.occurrences import read_occurrences

OUTLETS = "outlets"
CommunityLike: TypeAlias = Community | Roster


def load_community(
    river: nx.DiGraph,
    species: SpeciesLike | Iterable[SpeciesLike] | Mapping[str, SpeciesLike | Model],
    competition: Pairs | None = None,
    *,
    predation: Pairs | None = None,
    ranges: Any = None,
    invaders: Iterable[str] | None = None,
    within_m: float | None = None,
    cut: Cutting = "auto",
) -> Community:
    """A `Community` in this river, from a community file or from species and their ranges.

    Parameters
    ----------
    river : networkx.DiGraph
    species : path, species, list of species, or mapping
        A community file; one species or several, as for `load_species`; or species and models by
        names of your choice.
    competition, predation, invaders
        As for `Community`. They go before what a file says.
    ranges : mapping, optional
        By species: a list of reaches; the name of an attribute that is above 0 where it lives;
        the word ``"outlets"``; or occurrence points, as a file or a GeoDataFrame. For one species,
        give its range by itself. A point counts on its own side of a barrier.
    within_m : float, optional
        How near a point must be to the river, in metres; by default 100.
    cut : "auto" or float
        How finely reaches are cut: see `DiscreteModel`.

    Returns
    -------
    Community

    Warns
    -----
    RivernetWarning
        It lists the points that are too far from the river.

    Examples
    --------
    >>> import rivernet as rn
    >>> fish = load_community(rn.sample_network(), "resident-fish", ranges=[4], cut=None)
    >>> rn.equilibrium(fish).total > 0
    True
    """
    roster = roster_of(species).with_more(competition, predation, ranges, invaders)
    if within_m is not None:
        roster = replace(roster, within_m=dict.fromkeys(roster.species, within_m))
    return in_river(river, roster, lambda _, own: own.model(river, cut))


def as_community(given: Any, *, several: bool = False) -> CommunityLike | None:
    """None for a workflow's usual species. With ``several``, a list of them is a community too."""
    if isinstance(given, list | tuple) and len(given) == 1:
        (given,) = given
    if isinstance(given, Community):
        return given
    listed = given if isinstance(given, list | tuple) else [given]
    if isinstance(given, Roster) or any(map(is_community_file, listed)):
        return roster_of(given)
    return roster_of(given) if several and len(listed) > 1 else None


def in_river(
    river: nx.DiGraph, given: CommunityLike, make: Callable[[str, Species], Model] | None = None
) -> Community:
    """``make`` gives a species' model, which is otherwise cut as `assess` cuts it."""
    whole = Snapshot(river)
    if isinstance(given, Community):
        _check_river(whole, "The community", next(iter(given.models.values())))
        return given
    remarks, ranges, models = Remarks(), {}, {}
    for name, own in given.ranges.items():  # Before the models, which take far longer.
        ranges[name] = _range(whole, name, own, given, remarks)
    for name, one in given.species.items():
        if isinstance(one, Model):
            _check_river(whole, f"The model of {name}", one)
            models[name] = one
        else:
            models[name] = make(name, one) if make else one.model(river, cut="auto")
    community = Community(
        models, given.competition, predation=given.predation, ranges=ranges, invaders=given.invaders
    )
    community.sources, community.notes = given.sources, [*remarks.notes, *remarks.warnings]
    for warning in remarks.warnings:
        warnings.warn(warning, RivernetWarning, stacklevel=3)
    return community


def _check_river(river: Snapshot, what: str, model: Model) -> None:
    if cause := difference(river, model.uncut.river):
        raise RivernetError(f"{what} is on a different river: {cause}. Make it from this one.")


def _range(river: Snapshot, name: str, given: Any, roster: Roster, remarks: Remarks) -> Any:
    """As `Community` takes it."""
    if isinstance(given, str) and river.has("reach", given):
        return given
    if isinstance(given, str) and given == OUTLETS:
        return Nodes(frozenset(river.ids[at] for at in river.outlets))
    if isinstance(given, str) and not os.path.exists(given):  # noqa: PTH110  (It raises nothing.)
        known = set(map(str, [*river.ids, *river.parents]))
        reaches = [given] if given in known else [own.strip() for own in given.split(",")]
        if len(reaches) == 1 and reaches[0] not in known:
            raise RivernetError(
                f"The range of {name} is {given!r}, which is no file, no column of the river and "
                f"no reach. {choices(given, [OUTLETS, *river.names('reach')])}"
            )
        return reaches
    if not isinstance(given, str | os.PathLike | pd.DataFrame):
        return [given] if is_number(given) else given
    one = roster.species[name]
    species = one.species if isinstance(one, Model) else one
    names = [name, *([species.name, species.latin, *species.also_called] if species else [])]
    try:
        found = read_occurrences(
            given if isinstance(given, pd.DataFrame) else Path(given),
            river,
            list(dict.fromkeys(filter(None, names))),
            roster.within_m.get(name, WITHIN_M),
        )
    except RivernetError as error:
        raise RivernetError(f"The range of {name}: {error}") from None
    remarks.notes += [f"The range of {name}: {note}" for note in found.remarks.notes]
    remarks.warnings += [f"The range of {name}: {own}" for own in found.remarks.warnings]
    return Nodes(frozenset(found.nodes)) if found.are_points else found.nodes
