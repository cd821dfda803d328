"""Fill in the page, and put into it everything that it needs."""

import base64
import hashlib
import platform
import shlex
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from rivernet.analysis.assessment import Assessment
from rivernet.analysis.budgets import Budgets
from rivernet.report import words
from rivernet.report.page.barriers import barrier_columns, best_barriers
from rivernet.report.page.budgets import budget_section
from rivernet.report.page.drawing import Drawing
from rivernet.report.page.themes import reach_facts, themes
from rivernet.report.safe_text import printable
from rivernet.report.summary import assumptions, cautions

_HERE = Path(__file__).parent
_PACKAGES = ("rivernet", "numpy", "scipy", "numba", "networkx", "pandas", "geopandas", "shapely")
_MAX_LISTED = 200


def page(
    assessment: Assessment, budgets: Budgets | None, title: str, command: Sequence[str]
) -> str:
    population, drawing = assessment.population, Drawing(assessment)
    scripts = [_leaflet("leaflet.js"), (_HERE / "report.js").read_text("utf-8")]
    data = {
        **drawing.as_data(),
        "themes": themes(assessment, drawing.reaches),
        "reaches": reach_facts(assessment, drawing.reaches),
        "barriers": barrier_columns(assessment.barriers),
    }
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["text"] = lambda value: printable(str(value))
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html.jinja").render(
        title=title,
        loaded=words.loaded(assessment),
        population=population,
        **_verdict(assessment),
        connectivity=list(words.connectivity(assessment)),
        best=list(best_barriers(assessment.barriers)),
        has_barriers=not assessment.barriers.empty,
        map_note=drawing.note,
        budgets=budgets and budget_section(budgets),
        cautions=cautions(assessment),
        assumptions=[*assumptions(assessment), *(words.cutting(population) if population else ())],
        notes=assessment.facts.get("notes", []),
        findings=_listed(pd.DataFrame(assessment.facts.get("findings", []))),
        unplaced=len(assessment.facts.get("unplaced_barriers", [])),
        command=shlex.join(command),
        versions={"Python": platform.python_version()}
        | {p: metadata.version(p) for p in _PACKAGES},
        data=data,
        scripts=scripts,
        script_hashes=list(map(_hash, scripts)),
        styles=[_leaflet("leaflet.css"), (_HERE / "report.css").read_text("utf-8")],
    )


def _verdict(assessment: Assessment) -> dict[str, Any]:
    if not (population := assessment.population):
        return {"headline": "Connectivity alone was assessed.", "verdict": [words.NO_SPECIES]}
    verdict = [
        words.pace(population),
        *words.prospects(population),
        words.deciding_reaches(assessment, population),
    ]
    return {"headline": words.headline(population), "verdict": verdict}


def _listed(table: pd.DataFrame) -> dict[str, Any]:
    rows = table.head(_MAX_LISTED).to_dict("records")
    return {"rows": rows, "count": len(table), "rest": len(table) - len(rows)}


def _leaflet(name: str) -> str:
    file = metadata.distribution("xstatic-leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    return Path(str(file)).read_text("utf-8").partition("//# sourceMappingURL")[0]


def _hash(script: str) -> str:
    """The page's policy lets the scripts with these hashes run, and no others."""
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
