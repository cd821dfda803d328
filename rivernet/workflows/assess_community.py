"""The assessment of several species together."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import pandas as pd

from rivernet.analysis import standing
from rivernet.network.barriers import find_barriers
from rivernet.report import communities, plans
from rivernet.report.barrier_names import barrier_names
from rivernet.report.typesetting import paragraphs, under_titles
from rivernet.workflows.places import Places, title_of
from rivernet.workflows.results import Result
from rivernet_adapters.results import write_reaches


class CommunityAssessment(standing.CommunityAssessment, Result):
    """What `assess` found for a community. Print it for the verdicts, or ``write`` it to a folder.

    Attributes
    ----------
    species : pandas.DataFrame
        By species: whether it ``persists`` with the others; its ``abundance`` in the long run,
        ``abundance_alone``, and ``abundance_today`` with each in its known range; its
        ``invasion_rate``; the ``range_km`` that it can get to, and the ``held_km`` where it has
        at least one individual to the kilometre.
    holding : dict
        By invader, the barriers that hold it back.
    barriers : pandas.DataFrame
        The table of `rank_barriers`, and the barriers' own attributes.
    new_barriers : pandas.DataFrame or None
        The table of `rank_new_barriers`, if an invader has a known range.
    reaches : pandas.DataFrame
        A row for each reach of your file: each species' figures, and then its own attributes.
    programme : Programme or None
        With a ``budget``, what `plan` gives.
    community : Community
    assumptions : list of str
    """

    FILES = (
        *("community.html", "community.gpkg", "species.csv"),
        *("isolation.csv", "new_barriers.csv", "community.json"),
    )

    @cached_property
    def assumptions(self) -> list[str]:
        said = plans.community_assumptions(self.facts, self.community, self.river)
        said += ["Secure km follow the `years`. All else is for the first."] * self.follows_years
        return said + [_VERY_LONG_RUN] * bool(self.holding)

    def __str__(self) -> str:
        return under_titles(
            {
                "Assumed": paragraphs(self.assumptions),
                "Check": paragraphs(self.facts.get("warnings", [])),
                **plans.as_lines(communities.sections(self)),
            }
        )

    def __repr__(self) -> str:
        return f"CommunityAssessment(persists={self.species['persists'].to_dict()})"

    def files(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        from rivernet.report.brief.community import community_page

        places = Places(self.river, find_barriers(self.river), self.facts)
        rows = pd.Index(list(self.community.barriers.links)).get_indexer(self.barriers.index)
        barriers = self.barriers.copy()
        barriers.insert(0, "label", barrier_names(barriers, self.river)["label"], True)
        barriers["placed_longitude"], barriers["placed_latitude"] = places.degrees[rows].round(6).T
        sites = pd.DataFrame(index=pd.Index([], name="reach"))
        summary = {
            "inputs": dict(inputs),
            "species": communities.Together(self.community, self.species).stored(),
            "stable": self.stable,
            "assumptions": self.assumptions,
            "warnings": list(self.facts.get("warnings", [])),
        }
        about = {"format_version": "1", "DESCRIPTION": " ".join(self.assumptions)}
        contents = (
            community_page(self, places.layout, places.drawn, title_of(inputs), self.assumptions),
            partial(write_reaches, self.reaches.reset_index(), self.facts.get("crs"), about),
            self.species.reset_index(),
            barriers.reset_index(),
            (sites if self.new_barriers is None else self.new_barriers).reset_index(),
            plans.stamped(summary),
        )
        return dict(zip(self.FILES, contents, strict=True))


_VERY_LONG_RUN = (
    "The figures are for the very long run, so a barrier protects only if no invader at all passes "
    "it. Check those to keep in the field, above all for floods and for fish that people move."
)
