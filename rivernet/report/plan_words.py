"""A plan in sentences and tables of text, for the terminal and the pages alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from rivernet.analysis.planning.effects import WORDS, figure
from rivernet.analysis.planning.goals import ALL_STAGES, Goal
from rivernet.analysis.planning.planner import Planner
from rivernet.analysis.planning.programme import Programme
from rivernet.errors import count
from rivernet.report.barrier_names import barrier_names, in_full
from rivernet.report.safe_text import printable

MEASURES = {
    "diadromous": ("DCI-D", ",.2f"),
    "dci_d": ("DCI-D", ",.2f"),
    "potamodromous": ("DCI-P", ",.2f"),
    "dci_p": ("DCI-P", ",.2f"),
    "growth": ("growth rate", ".6f"),
    "persisting_km": ("km that persist", ",.1f"),
    "range": ("km that it can get to", ",.1f"),
    "range_km": ("km that it can get to", ",.1f"),
    "abundance": ("abundance", ",.1f"),
    "viability": ("secure km", ",.2f"),
    "secure_km": ("secure km", ",.2f"),
    "diversity": ("heterozygosity kept", ".4f"),
    "heterozygosity": ("heterozygosity kept", ".4f"),
}
FIXES = "projects"
"""The column that names every project of a set. A terminal has no room for it."""


@dataclass(frozen=True)
class Section:
    title: str
    sentences: list[str]
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Of printable text."""
    warnings: list[str] = field(default_factory=list)


class PlanWords:
    def __init__(self, programme: Programme) -> None:
        self._programme, self._plan = programme, programme.best
        self._planner = programme.planner
        self.names = barrier_names(programme.barriers, programme.planner.river)

    @property
    def headline(self) -> str:
        plan, projects = self._plan, self._programme.projects
        if not plan.barriers:
            return "No project is worth building within this budget."
        opened = (
            f" and opens {km(projects['km_opened'].sum())} km of river"
            if "km_opened" in projects
            else ""
        )
        return (
            f"The plan fixes {count(len(plan.barriers), 'barrier')} for {money(plan.cost)}{opened}."
        )

    def sections(self) -> list[Section]:
        programme, found = self._programme, [self.answer(), self._goals(), self._effects()]
        if programme.curve is not None:
            found.append(budgets_section(self._planner, programme.curve, self.names["label"]))
        if programme.trade_off is not None:
            found += self._trade_offs(programme.trade_off)
        if programme.frequency is not None:
            found.append(self._frequency(programme.frequency))
        if programme.survey is not None:
            found.append(self._survey(programme.survey))
        return [section for section in found if section.sentences or len(section.table)]

    def answer(self) -> Section:
        projects = self._programme.projects
        cells = {
            "option": projects["option"].map(printable),
            "cost": [
                money(x) + "*" * guess
                for x, guess in zip(projects["cost"], projects["cost_estimated"], strict=True)
            ],
        }
        if "km_opened" in projects:
            cells["km opened"] = projects["km_opened"].map(km)
            cells["cost a km"] = projects["cost_per_km"].map(rate)
        table = pd.DataFrame(cells) if len(projects) else pd.DataFrame()
        labels = self.names["label"][projects.index]
        table.index = pd.Index(map("{}. {}".format, projects["order"], labels), name="build order")
        title = f"Plan for a budget of {money(self._programme.budget)}"
        sentences = [*self._outcome(), *self._within_reach(), *self._unserved(), *self._sureness()]
        return Section(title, sentences, table, self._plan.warnings)

    def _outcome(self) -> Iterator[str]:
        plan, (title, style) = self._plan, value_title(self._planner)
        if not plan.barriers:
            tried = "within the budget" if plan.optimal else "that was tried"
            limits = " and keeps the limits" * bool(self._planner.scores.constraints)
            yield f"No fix {tried} raises the {title}{limits}, so it stays at {plan.value:{style}}."
            return
        fixing = f"Fixing {count(len(plan.barriers), 'barrier')} for {money(plan.cost)}"
        if self._planner.scores.aims:
            values = f"from {plan.baseline:{style}} to {plan.value:{style}}"
            yield f"{fixing} takes the {title} {values}."
            aims = {goal.measure for goal in self._planner.goals if goal.importance}
            if aims == {"abundance"} and 0 <= plan.value - plan.baseline < 0.01 * plan.baseline:
                yield "That is a gain of under 1%, so the money may do more good in another way."
        else:
            yield f"{fixing} is the cheapest way to keep the limits."
        if "km_opened" in (projects := self._programme.projects):
            yield f"It opens {km(projects['km_opened'].sum())} km, up to the next barriers."

    def _within_reach(self) -> Iterator[str]:
        for name, access in self._planner.access.items():
            per_point, unit = access.in_units()
            if unit != "points":
                now, after = (
                    km(x * per_point) for x in (access.now, access.value(self._programme.choice))
                )
                who = name.removesuffix(access.index.kind).strip() or "a fish"
                where = " from the sea" * (access.index.kind == "diadromous")
                change = f"stays at {now}" if now == after else f"goes from {now} to {after}"
                yield (
                    f"For {who}, the habitat within reach{where} {change} {unit}, of "
                    f"{km(100 * per_point)} {unit}."
                )

    def _unserved(self) -> Iterator[str]:
        goals = self._plan.goals
        if "best" not in goals:
            return
        capped = "at_most" in goals
        for name in goals.index[np.isclose(goals["best"], goals["baseline"], 1e-9, 0)]:
            yield (
                f"No affordable plan{' that keeps the limits' * capped} does anything for {name}."
                + (" A fishway that stops the unwanted species may: offer one in `options`.")
                * capped
            )

    def _sureness(self) -> Iterator[str]:
        plan, style = self._plan, value_title(self._planner)[1]
        which = "affordable plan" + " that keeps the limits" * bool(
            self._planner.scores.constraints
        )
        if plan.optimal:
            article = {"enumeration": "", "integer programme": "an "}.get(plan.method, "a ")
            yield f"No {which} does better: that is proved, by {article}{plan.method}."
        else:
            yield (
                "This is the best that a search found, and is not proved to be the best."
                + ("" if plan.bound is None else f" No {which} exceeds {plan.bound:{style}}.")
                + " Time ran out; `time_limit` gives it longer." * plan.timed_out
            )
        projects = self._programme.projects
        if estimated := int(projects["cost_estimated"].sum()):
            yield f"The cost is an estimate (*) for {count(estimated, 'project')}."
        own = self._programme.barriers.loc[projects.index]
        sources = own.get("passability_source", pd.Series("", own.index)).map(str)
        if assumed := sum("assumed" in source for source in sources):
            advice = " `survey` shows which to measure first." * (self._programme.survey is None)
            yield f"Passability is assumed, not measured, at {assumed:,} of them.{advice}"

    def _goals(self) -> Section:
        goals, given = self._plan.goals, self._planner.goals
        if len(given) == 1 and not self._planner.scores.constraints:
            return Section("", [])
        styles = [MEASURES[goal.measure][1] for goal in given]
        cells = {"importance": [f"{share:g}" for share in goals["importance"]]}
        columns = {"baseline": "now", "value": "with the plan", "best": "its own best"}
        for column, heading in (columns | {"at_least": "at least", "at_most": "at most"}).items():
            if column in goals:
                cells[heading] = list(map(_number, goals[column], styles))
        cells["measure"] = list(map(_title, given))
        return Section("Each goal", [], pd.DataFrame(cells, goals.index.map(str).map(printable)))

    def _effects(self) -> Section:
        rows = [
            (printable(species), WORDS[measure], figure(measure, now), figure(measure, after))
            for (species, measure), now, after in self._plan.effects.itertuples()
        ]
        table = pd.DataFrame(rows, columns=["species", "measure", "now", "with the plan"])
        said = ["Each figure is solved for the whole plan, and is for the long run."] * bool(rows)
        planner, figures = self._planner, self._plan.effects.index
        lacking = [
            name
            for name, model in planner.models.items()
            if model.species and model.species.environment
            if (name, "secure_km") not in figures and not planner.is_kept_out(name)
        ]
        if lacking:
            said.append(
                f"Secure habitat was not found for {in_full(lacking)}; `viability` finds it."
            )
        return Section("Effect on each species", said, table.set_index("species"))

    def _trade_offs(self, table: pd.DataFrame) -> Iterator[Section]:
        styles = {goal.name: MEASURES[goal.measure][1] for goal in self._planner.goals}
        for (first, second), rows in table.groupby(["first", "second"], sort=False):
            cells = {
                printable(first): [_number(x, styles[first]) for x in rows["first_value"]],
                printable(f"{second} "): [_number(x, styles[second]) for x in rows["second_value"]],
            } | _sets(rows, self.names["label"])
            numbers = pd.Index(map(str, range(1, len(rows) + 1)), name="plan")
            said = "Each plan is the best for some balance between the two."
            if len(rows) == 1:
                said = "One plan is the best for both, so there is nothing to trade."
            warnings = _harms(rows, [f"plan {number}" for number in numbers])
            title = printable(f"Trade-off between {first} and {second}")
            yield Section(title, [said], pd.DataFrame(cells, numbers), warnings)

    def _frequency(self, frequency: pd.DataFrame) -> Section:
        draws, seed, proved = (frequency.attrs[key] for key in ("draws", "seed", "proved"))
        said = f"From the best plan for each of {count(draws, 'draw')} of the ranges"
        said += f", with seed {seed}."
        if proved < draws:
            said += (
                f" {draws - proved:,} of those plans come from a search, and are not proved best."
            )
        if infeasible := frequency.attrs.get("infeasible"):
            said += f" In {infeasible:,} draws no plan kept the limits."
        shares = frequency["frequency"][frequency["frequency"] > 0]
        table = pd.DataFrame({"chosen": list(map("{:.1%}".format, shares))}, self._named(shares))
        return Section("How often each barrier is chosen", [said], table)

    def _survey(self, survey: pd.DataFrame) -> Section:
        title, style = value_title(self._planner)
        rows = survey[(survey["regret"] > 0) | survey["breaks_limit"].astype(bool)]
        said = [
            f"Passability is unknown at {count(survey.attrs['unknown'], 'barrier')}. Of the "
            f"{len(survey):,} that were tried, {len(rows):,} could change the plan."
        ]
        said = said if survey.attrs["unknown"] else ["No passability is assumed or unknown."]
        said += [
            f"The figures are what this plan would lose against a better one, in the {title}, if a "
            "survey found the barrier blocked, or open."
        ] * bool(len(rows))
        cells = {
            "if blocked": [format(x, style) for x in rows["regret_if_blocked"]],
            "if open": [format(x, style) for x in rows["regret_if_open"]],
            "in the plan": np.where(rows["in_plan"], "yes", "no"),
        }
        if rows["breaks_limit"].any():
            cells["may break a limit"] = np.where(rows["breaks_limit"], "yes", "no")
        return Section("Barriers to survey next", said, pd.DataFrame(cells, self._named(rows)))

    def _named(self, rows: Any) -> pd.Index:
        return pd.Index(self.names["label"][rows.index].tolist(), name="barrier")


def budgets_section(planner: Planner, curve: pd.DataFrame, labels: pd.Series) -> Section:
    title, style = value_title(planner)
    cells = {title: [_number(value, style) or "no plan" for value in curve["value"]]}
    for name, own in planner.effects.items():
        measure = next(measure for measure in WORDS if measure in own.now)
        figures = (figure(measure, x) if x == x else "" for x in curve[f"{name} {measure}"])
        cells[printable(f"{name}, {WORDS[measure]}")] = list(figures)
    budgets = pd.Index(map(money, curve.index), name="budget")
    warnings = _harms(curve, [f"the plan for {budget}" for budget in budgets])
    return Section(
        "What each budget buys", [], pd.DataFrame(cells | _sets(curve, labels), budgets), warnings
    )


def _harms(rows: pd.DataFrame, names: list[str]) -> list[str]:
    """Plans that do the very same harm share a warning."""
    alike: dict[str, list[str]] = {}
    for name, harm in zip(names, rows.get("warning", [""] * len(rows)), strict=True):
        alike.setdefault(harm, []).append(name)
    subjects = {harm: in_full(own) for harm, own in alike.items() if harm}
    return [harm.replace("This plan", who[0].upper() + who[1:]) for harm, who in subjects.items()]


def _sets(rows: pd.DataFrame, labels: pd.Series) -> dict[str, list[str]]:
    def named(barriers: Sequence[Any], options: Sequence[str]) -> str:
        each = zip(barriers, map(printable, options), strict=True)
        return in_full(labels[barrier] + f" ({how})" * (how != "remove") for barrier, how in each)

    harms = rows.get("warning", pd.Series(dtype=object))
    return {
        **({"harm": ["yes" if harm else "no" for harm in harms]} if any(harms) else {}),
        "spent": list(map(money, rows["cost"])),
        "barriers": [f"{len(own):,}" for own in rows["barriers"]],
        "proved best": ["yes" if proved else "no" for proved in rows["optimal"]],
        FIXES: list(map(named, rows["barriers"], rows["options"])),
    }


def value_title(planner: Planner) -> tuple[str, str]:
    """What the plan's value is called, and its format."""
    aims = [goal for goal in planner.goals if goal.importance]
    if planner.scaled:
        return "sum of each goal's percentage of its best gain", ",.1f"
    if len(aims) == 1 and aims[0].importance == 1:
        return _title(aims[0]), MEASURES[aims[0].measure][1]
    return "weighted sum of the goals", ",.4f"


def _title(goal: Goal) -> str:
    counted = f"number of {printable(goal.stage or '')} fish"
    return MEASURES[goal.measure][0] if goal.stage in (None, ALL_STAGES) else counted


def _number(value: float, style: str) -> str:
    return "" if np.isnan(value) else format(value, style)


def km(amount: float) -> str:
    return f"{amount:,.1f}" if abs(amount) >= 1 or not amount else f"{amount:.2f}"


def rate(cost_a_km: float) -> str:
    return money(float(f"{cost_a_km:.3g}"))


def money(amount: float) -> str:
    return "" if np.isnan(amount) else f"{amount:,.0f}" if amount >= 1000 else f"{amount:.6g}"
