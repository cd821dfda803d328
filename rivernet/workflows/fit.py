"""Fit a model to surveys, check it, and say what follows."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd
from scipy import special

from rivernet.analysis.fitting import checks
from rivernet.analysis.fitting.draws import FromFit
from rivernet.analysis.fitting.fitted import Fitted
from rivernet.analysis.fitting.form import CHANCES, Family, Settings
from rivernet.analysis.fitting.identifiability import identifiability
from rivernet.analysis.fitting.surveys import middle_pieces, piece_lengths, river_stages
from rivernet.analysis.fitting.uncertainty import (
    MAX_DRAWS,
    DrawOptions,
    Uncertainty,
    carried,
    drawn,
)
from rivernet.analysis.fitting.unknowns import Parameters, listed, model_unknowns
from rivernet.analysis.rankings.gains import Progress
from rivernet.analysis.sweeps.workers import check_workers, mapped
from rivernet.errors import RivernetError, RivernetWarning, count, whole_number
from rivernet.layers.parameters import one_or_several
from rivernet.model.model import Model, check_model
from rivernet.network.attributes import Range
from rivernet.report import fit as report
from rivernet.report import fit_page
from rivernet.species.species import Species
from rivernet.workflows.results import Result
from rivernet_adapters.formats.sources import Given
from rivernet_adapters.survey_places import Subject
from rivernet_adapters.surveys import CHANCE, SurveyOptions, SurveyTable

_LEVEL = Range(0.01, 0.99, "a share, from 0.01 to 0.99")
_LEARNED = 0.25
"""The fall in a number's variance from which it counts as derived from the surveys."""


class Fit(Result):
    """What `fit` found. Print it, or ``write`` it to a folder.

    Attributes
    ----------
    estimates : pandas.DataFrame
        By name: the most probable ``value``, ``low`` and ``high`` at 95%, the same ends of the
        prior, and the share of the prior's variance that was ``learned`` away.
    observation : pandas.DataFrame
        The same for the numbers that describe the surveys, such as their dispersion.
    model : DiscreteModel or ContinuousModel
        The model with those values.
    species : Species or None
        Its species with those values, and with the surveys as their source.
    converged : bool
    identifiability : list of str
        What the surveys cannot tell.
    notes, cautions : list of str
        How the surveys were read, and what was warned of.
    validation, outlook
        The results of `cross_validate` and `uncertainty`, if `fit` was given ``folds``, ``draws``.
    """

    FILES = (
        "report.html",
        "fit.json",
        "estimates.csv",
        "surveys.csv",
        "species.toml",
        "barriers.csv",
    )

    def __init__(
        self, fitted: Fitted, table: SurveyTable, options: SurveyOptions, names: Sequence[str]
    ) -> None:
        self._fitted, self._table, self._options = fitted, table, options
        self.estimates, self.observation = fitted.table.loc[names], fitted.table.drop(names)
        self.model, self.converged = fitted.model, not fitted.failure
        self.identifiability = identifiability(fitted)
        self.notes = [*table.remarks.notes, *report.observation_model(fitted)]
        self.cautions = [*table.remarks.warnings, *table.omissions()]
        if len(strays := fitted.strays()):
            self.cautions.append(report.strays(len(strays), table.place(strays[0])))
        self.cautions += report.misfits(fitted)
        self.cautions += [fitted.failure] * (not self.converged)
        self.species = self.model.species = self._with_provenance(self.model.species)
        self.validation: checks.CrossValidation | None = None
        self.outlook: Uncertainty | None = None

    def _with_provenance(self, species: Species | None) -> Species | None:
        if species is None:
            return None
        source = f"Fitted to {count(len(self._fitted.surveys), 'survey')} in {self._table.name}"
        numbers = {}
        for name, own in self.estimates.iterrows():
            if name not in species.assume and name not in self.model.parameters:
                self.notes.append(f"{name} is not a number of the species, so its file lacks it.")
                continue
            learned = self.converged and own["learned"] >= _LEARNED
            doubt = ", which say little about it" if self.converged else "; it did not converge"
            numbers[name] = {
                **{key: float(f"{own[key]:.8g}") for key in ("value", "low", "high")},
                "status": "derived" if learned else "assumed",
                "source": source + doubt * (not learned),
            }
        try:
            return species.changed(numbers)
        except RivernetError as error:
            self.notes.append(f"The fitted species cannot be saved: {error}")
            self._saves = False
            return species

    _saves = True

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every row of the surveys, in order.

        ``left_out`` says why a row was not used. The others have their ``reach``, what was
        ``observed`` and ``expected``, and a quantile ``residual``, which is standard normal if the
        model is right (Dunn and Smyth 1996). ``by_model`` is what the life cycle alone expects,
        with no trend and no effect of the year or the site, and the residual is from that.
        """
        fitted, surveys, model = self._fitted, self._fitted.surveys, self.model
        alone = fitted.forecast(surveys, checks.LEVEL, local=False)
        reaches = model.pieces.index[model.pieces.reach]
        found = {
            "reach": pd.Series(
                [reaches[own[len(own) // 2]] if own else None for own in surveys["pieces"]],
                surveys.index,
                object,
            ),
            "kind": surveys["kind"],
            "stage": surveys["stages"].map("+".join),
            "year": surveys["year"],
            "observed": surveys["value"],
            "expected": pd.Series(fitted.expected(surveys), surveys.index),
            "by_model": alone["expected"],
            "residual": special.ndtri(alone["quantile"]),
        }
        table = self._in_order(pd.DataFrame(found), self._table)
        return table.assign(left_out=self._table.left_out)

    @property
    def years(self) -> pd.Series:
        """By stage and year, the numbers as a multiple of the model's, if years differ."""
        return self._fitted.years

    @staticmethod
    def _in_order(found: Any, table: SurveyTable) -> Any:
        return found.reindex(range(len(table.index))).set_axis(table.index)

    def _new(self, surveys: Given) -> SurveyTable:
        usual = pd.Series(self._table.units[self._fitted.surveys.index]).mode()[0]
        options = (
            replace(self._options, layer=None)
            if isinstance(surveys, pd.DataFrame)
            else self._options
        )
        table = SurveyTable(surveys, subject_of(self.model), options, like=usual)
        fitted = self._fitted.surveys
        if len(passes := fitted["passes"][fitted["kind"] == "count"]) and passes.all():
            bare = (table.surveys["kind"] == "count") & (table.surveys["passes"] == 0)
            table.surveys["passes"] = table.surveys["passes"].mask(bare, passes.mode()[0])
        for message in table.omissions():
            warnings.warn(
                f"{message} The prediction there is blank.", RivernetWarning, stacklevel=3
            )
        return table

    def predict(self, surveys: Given) -> pd.Series:
        """The expected count, density or chance of presence of each row, in order.

        Parameters
        ----------
        surveys : pandas.DataFrame or path
            As for `fit`, but a row needs no result, and any that it has is not used. With no column
            of results, rows are of the kind that was fitted most, with its usual number of passes.
            A year or a site far from any that was surveyed is taken to be an average one.

        Returns
        -------
        pandas.Series
            It is NaN, with a warning, for a row that is off the river.
        """
        table = self._new(surveys)
        found: Any = self._fitted.expected(table.surveys) if len(table.surveys) else []
        return self._in_order(pd.Series(found, table.surveys.index, float, "expected"), table)

    def predict_interval(self, surveys: Given, level: float = 0.9) -> pd.DataFrame:
        """The range in which each row's result should fall, with every source of error.

        Parameters
        ----------
        surveys : pandas.DataFrame or path
        level : float

        Returns
        -------
        pandas.DataFrame
            ``expected``, ``low`` and ``high``; and ``log_density``, the mean of log(1 + density),
            which for a count is per kilometre.
        """
        _LEVEL.check_argument(level, "level")
        table, names = self._new(surveys), ["expected", "low", "high", "log_density"]
        if not len(table.surveys):
            return pd.DataFrame(np.nan, table.index, names)
        return self._in_order(self._fitted.forecast(table.surveys, level)[names], table)

    def draws(
        self, number: int = 200, *, seed: int = 0, jobs: int = 1, executor: Any = None
    ) -> pd.DataFrame:
        """Sets of the fitted numbers, drawn from the Laplace approximation.

        Parameters
        ----------
        number, seed : int
        jobs, executor
            As for `sweep`.

        Returns
        -------
        pandas.DataFrame
            A row for each draw, with the names of ``estimates``.
        """
        numbers = range(whole_number(number, "number", 1, MAX_DRAWS))
        work = partial(_values, FromFit(self._fitted), whole_number(seed, "seed", 0))
        table = pd.DataFrame(list(mapped(work, numbers, jobs, executor)))
        return table[list(self.estimates.index)].rename_axis("draw")

    def uncertainty(self, draws: int = 200, **options: Unpack[DrawOptions]) -> Uncertainty:
        """Intervals for abundance, viability and barriers' gains, over draws from the fit.

        Parameters
        ----------
        draws : int
        **options
            As for `rivernet.uncertainty`.

        Returns
        -------
        Uncertainty
        """
        return carried(FromFit(self._fitted), draws, **options)

    def cross_validate(
        self,
        folds: int | Sequence[Any] = 10,
        *,
        covariates: Sequence[str] = (),
        seed: int = 0,
        jobs: int = 1,
        executor: Any = None,
        progress: Progress = iter,
    ) -> checks.CrossValidation:
        """Predict each part of the river from a fit to the rest, beside a plain regression.

        Each fit starts from the model that was given, and chooses its observation model anew.

        Parameters
        ----------
        folds : int or list
            A number of clusters of sites, or a label for each row of the surveys. A row whose label
            is None is never left out, and nor by default is a total.
        covariates : list of str
            Attributes of reaches for the regression, beside the log of the length upstream, its
            square, and the fit's own covariates.
        seed : int
            For the clusters.
        jobs, executor, progress
            As for `sweep`.

        Returns
        -------
        CrossValidation
        """
        fitted, size = self._fitted, len(self._table.index)
        if np.ndim(folds) == 0:
            pieces = pd.Series(middle_pieces(fitted.surveys), fitted.surveys.index)
            pieces, number = pieces[pieces >= 0], whole_number(folds, "`folds`", 2)
            found = checks.spatial_folds(
                self.model, pieces.to_numpy(), number, whole_number(seed, "`seed`", 0)
            )
            labels = pd.Series(found, pieces.index)
        elif len(labels := pd.Series(np.asarray(folds, object))) != size:
            raise RivernetError(
                f"`folds` has {len(labels):,} labels. Give one for each of the {size:,} rows."
            )
        named = [*fitted.settings.covariates, *one_or_several(covariates)]
        result = checks.cross_validate(fitted, labels, named, jobs, executor, progress)
        for message in report.failed_folds(result):
            warnings.warn(message, RivernetWarning, stacklevel=2)
        return replace(result, rows=result.rows.set_axis(self._table.index[result.rows.index]))

    def __str__(self) -> str:
        return report.describe(self)

    def __repr__(self) -> str:
        status = "" if self.converged else "; did not converge"
        surveys = count(len(self._fitted.surveys), "survey")
        return f"<Fit: {count(len(self.estimates), 'number')} from {surveys}{status}>"

    def files(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        species = self.species.text if self.species and self._saves else None
        barriers = self.outlook.barriers if self.outlook else None
        contents = (
            fit_page.page(self),
            report.summary(self, inputs),
            self._fitted.table.reset_index(),
            self.rows.rename_axis("row").reset_index(),
            species,
            None if barriers is None or barriers.empty else barriers.reset_index(),
        )
        return {
            name: own for name, own in zip(self.FILES, contents, strict=True) if own is not None
        }


def subject_of(model: Model) -> Subject:
    own = model.species
    river = model.river, model.uncut.river, model.cut is not None, piece_lengths(model)
    names = (own.name, own.latin, *own.also_called) if own else ()
    return Subject(*river, model.stages, river_stages(model), own and own.adult_stage, names)


def _values(source: FromFit, seed: int, number: int) -> dict[str, float]:
    return drawn(source, seed, number).values


def fit(
    model: Model,
    surveys: Given,
    parameters: Parameters = None,
    *,
    family: Family = "auto",
    effects: Literal["auto"] | Sequence[str] = "auto",
    covariates: Sequence[str] = (),
    capture: float | None = None,
    detection: float | None = None,
    survey_options: SurveyOptions | None = None,
    max_iterations: int = 500,
    folds: int | Sequence[Any] | None = None,
    draws: int | None = None,
    **options: Unpack[DrawOptions],
) -> Fit:
    """Find the numbers of a model under which its equilibrium best explains some surveys.

    It finds the mode of the posterior with adjoint gradients, and the intervals by a Laplace
    approximation. This is what ``rivernet fit`` runs.

    Parameters
    ----------
    model : DiscreteModel or ContinuousModel
        It needs a layer that sets its numbers, such as ``BevertonHolt``.
    surveys : pandas.DataFrame or path
        A row has a ``reach`` or coordinates; a ``count``, a density such as ``per_km``, ``present``
        or a ``basin_total``; and where known ``length_m`` or ``area_m2``, ``stage``, ``year``,
        ``site``, ``method``, and its passes, as ``pass1``, ``pass2`` and so on, or by ``pass``.
    parameters : list or mapping, optional
        Any names that ``model.changed`` takes, ``"pass_up[id]"`` for one barrier, ``"capture"`` and
        ``"detection"``. A mapping gives each a prior: ``(low, high)`` for a uniform one, a SciPy
        distribution, or None for the default. By default it is the list of the model's species.
    family : {"auto", "poisson", "negative binomial"}
        By default counts are negative binomial, and presence is too if the surveys call for it.
    effects : "auto" or list
        Any of ``"year"``, ``"site"``, ``"field"``, which is correlated along the river, and
        ``"size"``, a trend with the size of the stream. By default, those that the residuals show.
    covariates : list of str
        Attributes of reaches with which the catch may have a trend, beyond what the model gives.
    capture, detection : float, optional
        The known chance that a fish is caught in one pass of a count, or is noticed in a survey of
        presence.
    survey_options : SurveyOptions, optional
    max_iterations : int
    folds : int or list, optional
        Also cross-validate, for the report.
    draws : int, optional
        Also carry the uncertainty to abundance and barriers, for the report.
    **options
        For those two, as for `uncertainty`.

    Returns
    -------
    Fit

    Warns
    -----
    RivernetWarning
        If rows are left out, if fish were found where the model has none, or if the fit does not
        converge.

    Examples
    --------
    >>> import rivernet as rn
    >>> life = [rn.layers.Growth(1.5, 0.5), rn.layers.BevertonHolt(capacity_per_km=100)]
    >>> model = rn.DiscreteModel(rn.generators.chain(4), life)
    >>> made_up = pd.DataFrame({"reach": [0, 1, 2, 3], "count": [48, 55, 46, 51], "length_m": 100})
    >>> found = fit(model, made_up, ["BevertonHolt.capacity_per_km"])
    >>> round(found.estimates.value.iloc[0], -1), found.predict(made_up).round().tolist()
    (np.float64(250.0), [50.0, 50.0, 50.0, 50.0])
    """
    check_model(model)
    for name in options.keys() - DrawOptions.__annotations__.keys():
        raise TypeError(f"fit() got an unexpected keyword argument {name!r}")
    shared: dict[str, Any] = {
        k: v for k, v in options.items() if k in ("seed", "jobs", "executor", "progress")
    }
    for name in sorted(options.keys() - shared.keys()) if draws is None else ():
        raise RivernetError(f"`{name}` does nothing without draws. Give `draws` too.")
    check_workers(options.get("jobs", 1), options.get("executor"))
    priors = listed(model, parameters)
    names = list(priors)
    asked = {n: priors.pop(n) for n in CHANCES if n in priors and not model.river.has("reach", n)}
    known = {n: p for n, p in zip(CHANCES, (capture, detection), strict=True) if p is not None}
    for name, chance in known.items():
        CHANCE.check_argument(chance, f"`{name}`")
    settings, reading = (
        Settings(family, effects, known, asked, max_iterations, tuple(one_or_several(covariates))),
        survey_options or SurveyOptions(),
    )
    unknowns, table = (
        model_unknowns(model, priors),
        SurveyTable(surveys, subject_of(model), reading),
    )
    if table.surveys.empty:
        raise RivernetError(
            f"{table.name} has no survey that can be used. {' '.join(table.omissions())}".strip()
        )
    found = Fit(Fitted(model, table.surveys, unknowns, settings), table, reading, names)
    for message in found.cautions:
        warnings.warn(message, RivernetWarning, stacklevel=2)
    if folds is not None:
        found.validation = found.cross_validate(folds, **shared)
    if draws is not None:
        found.outlook = found.uncertainty(draws, **options)
    return found
