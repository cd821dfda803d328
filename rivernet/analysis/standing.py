"""How each species of a community fares, and what the barriers have to do with it."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from rivernet.analysis.abundance.equilibrium import equilibrium
from rivernet.analysis.planning.effects import growth_figures
from rivernet.analysis.planning.programme import Programme
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.rankings.isolation import rank_new_barriers
from rivernet.analysis.rankings.ranking import barrier_descriptions, rank_barriers
from rivernet.analysis.viability.measures import viability_of
from rivernet.analysis.viability.question import Wanted
from rivernet.errors import RivernetError
from rivernet.model.community import Community
from rivernet.model.expected import todays_census
from rivernet.model.members import Member, members
from rivernet.model.steady_state import SteadyState
from rivernet.network.pieces import Pieces
from rivernet.network.snapshot import Snapshot, labels

HELD_PER_KM = 1.0
"""The density from which a species is said to hold a stretch of river."""


def standing(community: Community) -> pd.DataFrame:
    """A row for each species, the natives first."""
    for name, model in community.models.items():
        if not model.has_equilibrium:
            raise RivernetError(
                f"Nothing limits the numbers of {name}, so the community has no equilibrium. Give "
                "it a layer such as BevertonHolt."
            )
    settled, rows = community.cached(SteadyState).census, {}
    alone, today = (
        (community.apart or community).cached(SteadyState).census,
        todays_census(community),
    )
    for member in members(community):
        numbers, km = member.by_piece(settled, member.name), member.pieces.lengths
        figures = growth_figures(member)
        rows[member.name] = {
            "invader": member.name in community.invaders,
            "persists": bool(numbers.any()),
            "abundance_alone": member.by_piece(alone, member.name).sum(),
            "abundance_today": member.by_piece(today, member.name).sum(),
            "abundance": numbers.sum(),
            "invasion_rate": figures.get("growth", np.nan),
            "range_km": figures.get("range_km", np.nan),
            "held_km": km @ (numbers >= HELD_PER_KM * km),
        }
    return pd.DataFrame(rows.values(), labels(list(rows), "species"))


def holding_back(community: Community) -> dict[str, list[Hashable]]:
    """By invader with a known range, the barriers that it can get to and cannot pass."""
    river, barriers, found = community.river, community.barriers, {}
    for name in (name for name in community.invaders if name in community.ranges):
        reached, (owner, links) = Member(community, name).reached, barriers.by_link
        ends = river.above[river.streams[links]], river.below[river.streams[links]]
        stops = np.unique(owner[reached[ends[0]] != reached[ends[1]]])
        found[name] = np.fromiter(barriers.links, object)[stops].tolist()
    return found


class CommunityAssessment:
    programme: Programme | None = None

    def __init__(
        self,
        river: Snapshot,
        facts: Mapping[str, Any],
        community: Community,
        viability: Wanted,
        progress: Progress,
    ) -> None:
        self.river, self.facts, self.community = river, facts, community
        self.follows_years = isinstance(viability, Mapping) and "timeline" in viability
        self.species, self.holding = standing(community), holding_back(community)
        self.stable = equilibrium(community).stable
        first, *_ = each = members(community)
        for member in each[: len(community.natives)]:
            if found := viability_of(member, viability, progress):
                secure = found.secure_km, found.secure_km_error
                self.species.loc[member.name, ["secure_km", "secure_km_error"]] = secure
        if "secure_km" in self.species:
            options: Any = viability if isinstance(viability, Mapping) else {}
            viability = options | {"species": first.name}
        gains = rank_barriers(community, viability=viability, progress=progress)
        own = barrier_descriptions(river, first.alone.uncut.barriers, taken=gains)
        for member in each:  # Each species has its own passage, which is not the inventory's.
            passage = barrier_descriptions(member.alone.river, member.alone.barriers, taken=())
            gains[f"{member.name}_pass_up"] = passage["pass_up"]
        self.barriers = gains.join(own.drop(columns=gains.columns, errors="ignore"))
        self.new_barriers: pd.DataFrame | None = None
        if self.holding and community.natives:
            self.new_barriers = rank_new_barriers(community, progress=progress)
        self.reaches = self._by_reach(each)

    def _by_reach(self, each: list[Member]) -> pd.DataFrame:
        pieces, census = Pieces(self.community.river), self.community.cached(SteadyState).census
        columns = {"length_km": pieces.total(pieces.lengths)}
        for member in each:
            columns[f"{member.name}_abundance"] = pieces.total(member.by_piece(census, member.name))
            if member.name in member.ranges:
                columns[f"{member.name}_range_km"] = pieces.total(pieces.lengths * member.reached)
        return Pieces(self.river).table(pd.DataFrame(columns, pieces.index))
