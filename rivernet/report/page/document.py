"""Fill in the page, and put into it everything that it needs."""

import base64
import hashlib
import json
import platform
import shlex
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from rivernet.analysis.assessment import Assessment
from rivernet.analysis.budgets import Budgets
from rivernet.report import words
from rivernet.report.barrier_names import barrier_names, river_names
from rivernet.report.layout import Layout
from rivernet.report.page import barriers, what_if
from rivernet.report.page.answer import Answer
from rivernet.report.page.budgets import best_sets, chart, solved_sets
from rivernet.report.page.drawing import Drawing, ToDegrees
from rivernet.report.page.findings import each_place, for_the_page
from rivernet.report.page.sources import Sources
from rivernet.report.page.templates import template
from rivernet.report.page.themes import reach_facts, themes
from rivernet.report.plan_words import budgets_section
from rivernet.report.summary import assumptions, cautions

# OpenStreetMap's own tiles are refused to a page that is opened from a file.
TILES = "https://tile.opentopomap.org"
_HERE = Path(__file__).parent
_PACKAGES = ("rivernet", "numpy", "scipy", "numba", "networkx", "pandas", "geopandas", "shapely")
# They share one scope, and each uses what those before it define.
_SCRIPTS = (
    *("text", "state", "connectivity", "what-if"),
    *("map", "river", "markers", "labels", "card", "picking"),
    *("search", "table", "results", "budgets", "lists", "print", "start"),
)


def page(
    assessment: Assessment,
    budgets: Budgets | None,
    title: str,
    command: Sequence[str],
    *,
    to_degrees: ToDegrees | None = None,
    solved: Sequence[what_if.SolvedSet] = (),
    layout: Layout | None = None,
) -> str:
    """Write an assessment as one HTML document.

    Parameters
    ----------
    assessment : Assessment
    budgets : Budgets or None
        The best sets, for the slider and the table of budgets.
    title : str
        What to call the river.
    command : sequence of str
        The command that would make the page again.
    to_degrees : callable, optional
        Takes rows of (x, y) and their coordinate system to longitude and latitude. Without it the
        page has no coordinates and no base map.
    solved : sequence of SolvedSet
        Population figures for sets of barriers. Each is shown when exactly its set is ticked.
    layout : Layout, optional
        The river's lines, if they have been laid out already.

    Returns
    -------
    str
    """
    population, facts, table = assessment.population, assessment.facts, assessment.barriers
    sources, drawing = Sources(assessment), Drawing(assessment.river, facts, to_degrees, layout)
    names = barrier_names(table, assessment.river)
    answer = Answer(assessment, names, sources.indices, sources.populations)
    solved = [*solved, *solved_sets(budgets, sources.populations)] if budgets else solved
    own_goals = None
    if budgets and budgets.own is not None and assessment.planner:
        own_goals = budgets_section(assessment.planner, budgets.own, names["label"])
    data: dict[str, Any] = _data(assessment, sources, drawing, names) | {
        "populations": [
            what_if.population_data(one, solved, table.index) for one in sources.populations
        ],
        "budgets": best_sets(budgets, sources.indices, table.index) if budgets else [],
        "leadingAim": answer.leading_aim,
        "tiles": TILES,
    }
    own = [(_HERE / "scripts" / f"{name}.js").read_text("utf-8") for name in _SCRIPTS]
    scripts = [_leaflet("leaflet.js"), *(f'"use strict";\n{script}' for script in own)]
    styles = [(_HERE / name).read_text("utf-8") for name in ("report.css", "print.css")]
    checks = list(words.connectivity(assessment))
    if population:
        checks += [words.deciding_reaches(assessment, population), *words.cutting(population)]
    return template("report.html.jinja").render(
        title=title,
        loaded=words.loaded(assessment),
        population=population,
        **answer.as_sections(),
        has_barriers=not table.empty,
        map_note=drawing.note,
        tiles=TILES if drawing.on_earth else "",
        budgets=budgets,
        own_goals=own_goals,
        has_slider=bool(data["budgets"]),
        chart=budgets and budgets.curves and chart(budgets, sources.indices),
        checks=checks,
        cautions=for_the_page(cautions(assessment), facts),
        assumptions=for_the_page(assumptions(assessment), facts),
        notes=for_the_page(facts.get("notes", []), facts),
        left_out=len(data["leftOut"]["ids"]),
        command=shlex.join(command),
        versions={"Python": platform.python_version()}
        | {p: metadata.version(p) for p in _PACKAGES},
        data=data,
        fingerprint=_hash(json.dumps([data["barriers"], data["budgets"], data["themes"], own])),
        scripts=scripts,
        script_hashes=list(map(_hash, scripts)),
        styles=[_leaflet("leaflet.css"), *styles],
    )


def _data(
    assessment: Assessment, sources: Sources, drawing: Drawing, names: pd.DataFrame
) -> dict[str, Any]:
    """The river and its barriers, for the scripts."""
    river, table, shown = assessment.river, assessment.barriers, drawing.shown
    pieces = sources.by_piece().iloc[shown]
    segments = what_if.Segments(river, sources.barriers, table.index)
    links = river.streams[[sources.barriers.links[barrier][0] for barrier in table.index]]
    left_out, their_places = barriers.left_out(assessment.facts)
    river_of_piece, rivers = pd.factorize(pd.Series(river_names(river)).iloc[shown])
    return {
        "drawing": drawing.as_data(),
        "themes": themes(pieces, assessment.population),
        "rivers": rivers.tolist(),
        "pieces": reach_facts(pieces, assessment.population)
        | {"river": river_of_piece.tolist(), "segment": segments.of_piece[shown].tolist()},
        "barriers": barriers.placed(table, names, sources.populations, assessment.advisable)
        | drawing.places(drawing.on_links(links)),
        "leftOut": left_out | drawing.places(their_places),
        "findings": each_place(assessment.facts, names["name"].to_dict()),
        "segments": segments.as_data(),
        "indices": [what_if.index_data(index, segments) for index in sources.indices],
    }


def _leaflet(name: str) -> str:
    file = metadata.distribution("xstatic-leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    return Path(str(file)).read_text("utf-8").partition("//# sourceMappingURL")[0]


def _hash(script: str) -> str:
    """The page's policy lets the scripts with these hashes run, and no others."""
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
