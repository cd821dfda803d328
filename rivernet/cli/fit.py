"""The ``fit`` command."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import rivernet
from rivernet.cli.console import announcing_compilation, finish, progress
from rivernet.cli.options import RequiredSpecies, RiverFiles, option, reads_river
from rivernet.cli.values import named, number_or_name, ranges
from rivernet.cli.workers import Jobs, Scheduler, workers
from rivernet.errors import RivernetWarning

_SURVEYS, _RECORDS, _CHECKS = (
    "Reading the surveys",
    "How fish become records",
    "Checks and decisions",
)


@reads_river
def fit(
    river: RiverFiles,
    species: RequiredSpecies,
    surveys: Annotated[Path, option("FILE", "Counts, densities, presence or totals, by site.")],
    parameters: Annotated[
        list[str] | None,
        option("NAME[=LOW:HIGH]", "A number to fit (default: the species' own list). Repeatable."),
    ] = None,
    survey_columns: Annotated[
        list[str] | None,
        option("ROLE=NAME", "As in count=BKT or per_100m2=Dens. Repeatable.", _SURVEYS),
    ] = None,
    stage: Annotated[
        str | None, option("NAME", "What was counted, as in adult or young+adult.", _SURVEYS)
    ] = None,
    stages: Annotated[
        list[str] | None, option("WORD=STAGE", "As in YOY=young. Repeatable.", _SURVEYS)
    ] = None,
    survey_species: Annotated[
        str | None, option("WORD", "The rows to use, if there are several species.", _SURVEYS)
    ] = None,
    survey_layer: Annotated[str | None, option("NAME", "The sheet or layer.", _SURVEYS)] = None,
    survey_crs: Annotated[
        str | None, option("CRS", "The sites' coordinate system.", _SURVEYS)
    ] = None,
    within_m: Annotated[
        float, option("METRES", "How near the river a site must be (default 100).", _SURVEYS)
    ] = 100,
    family: Annotated[
        str, option("NAME", "auto (default), poisson or 'negative binomial'.", _RECORDS)
    ] = "auto",
    effects: Annotated[
        str, option("LIST", "auto (default), none, or some of year,site,field,size.", _RECORDS)
    ] = "auto",
    covariates: Annotated[
        list[str] | None,
        option("NAME", "An attribute with which the catch may have a trend. Repeatable.", _RECORDS),
    ] = None,
    capture: Annotated[
        float | None, option("CHANCE", "That one pass catches a fish, if known.", _RECORDS)
    ] = None,
    detection: Annotated[
        float | None,
        option("CHANCE", "That a survey of presence notices a fish, if known.", _RECORDS),
    ] = None,
    max_iterations: Annotated[
        int, option("N", "The most steps of the search (default 500).", _RECORDS)
    ] = 500,
    folds: Annotated[
        int | None, option("N", "Cross-validate on this many clusters of sites.", _CHECKS)
    ] = None,
    draws: Annotated[
        int | None,
        option("N", "Give abundance and gains intervals, from this many draws.", _CHECKS),
    ] = None,
    objective: Annotated[
        str | None, option("NAME", "Judge barriers by abundance (default) or viability.", _CHECKS)
    ] = None,
    budget: Annotated[
        float | None,
        option("AMOUNT", "Find each barrier's chance of being in the best plan.", _CHECKS),
    ] = None,
    cost: Annotated[
        str | None,
        option("NAME|AMOUNT", "The cost of a removal (default: the column cost).", _CHECKS),
    ] = None,
    seed: Annotated[int, option("N", "For the folds and the draws (default 0).", _CHECKS)] = 0,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, option("FOLDER", "Write species.toml, report.html and the tables here.")
    ] = None,
) -> None:
    """Fit a species to surveys, and say how far the result can be trusted."""
    from rivernet.workflows.fit import Fit

    if out:
        Fit.check(out, [*river.paths, Path(species), surveys])
    columns = named(survey_columns, "--survey-columns", "count=BKT")
    words = named(stages, "--stages", "YOY=young", last=True)
    reading = rivernet.SurveyOptions(
        columns, words, stage, survey_species, within_m, survey_layer, crs=survey_crs
    )
    priors: dict[str, Any] = {}
    for text in parameters or []:
        priors |= ranges([text], "--parameters") if "=" in text else {text: None}
    given = {"objective": objective, "budget": budget, "cost": cost and number_or_name(cost)}
    how: dict[str, Any] = {name: own for name, own in given.items() if own is not None}
    how |= {"family": family, "capture": capture, "detection": detection, "seed": seed}
    how |= {"folds": folds, "draws": draws, "max_iterations": max_iterations}
    how["covariates"] = covariates or []
    how["effects"] = {"auto": "auto", "none": []}.get(effects, effects.split(","))
    with workers(jobs, scheduler, bool(folds or draws)) as where, announcing_compilation():
        model = rivernet.load_species(species).model(river.read(), cut="auto")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RivernetWarning)  # The words below hold them all.
            found = rivernet.fit(
                model,
                surveys,
                priors or None,
                survey_options=reading,
                **where,
                progress=progress("Checking the fit"),
                **how,
            )
    settings = {**river.settings, "species": species, "surveys": str(surveys), **how}
    otherwise = "To keep the fitted species and the report, add --out FOLDER."
    finish(str(found), out, lambda: found.files(settings), otherwise)
