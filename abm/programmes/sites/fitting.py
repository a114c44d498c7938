"""Fit closed sites to removal passes, or to marking: histories, frequencies or samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.engines.tallies import Arrays
from abm.errors import InputError, suggest
from abm.estimators.result import Floats
from abm.experiments.fitting.evidence import Curve, Evidence, Rival, SheetKind, Sheets
from abm.experiments.fitting.priors import Range
from abm.programmes.common.fitting import other_catchability, settle, usual_spread
from abm.scenario import Scenario, Survey
from abm.tables import field_sheets
from abm.tables.cases import FieldSheet, Source
from abm.tables.field_sheets import removal_names
from abm.tables.text import some, tell

_MOST_PARTS = 4  # into which many passes are pooled
_LEAST_SITES_TO_COMPARE = 3


def _parts(counts: Floats) -> dict[str, float]:
    """Sum counts by pass into a few runs of passes, by name."""
    runs = np.array_split(np.arange(len(counts)), min(len(counts), _MOST_PARTS))
    return {
        f"pass {run[0] + 1}" if len(run) == 1 else f"passes {run[0] + 1} to {run[-1] + 1}": float(
            counts[run].sum()
        )
        for run in runs
    }


@dataclass(kw_only=True)
class Passes(Evidence):
    """A sheet has some of `catch`, `recaptured` and `frequency`, each by site and pass."""

    sites: list[int]  # the scenario's number for each of the sheet's
    groups: dict[str, list[int]]  # by the name of the scenario's entry, its rows of the sheet
    fished: Any  # by site and pass

    def observe(self, seen: Mapping[str, Any]) -> Arrays:
        return {name: seen[f"pass_{name}"][self.sites] * self.fished for name in self.real}

    @staticmethod
    def handled(sheet: Arrays) -> Floats:
        """Return the different fish caught at each site."""
        if "frequency" in sheet:
            return sheet["frequency"].sum(axis=1)
        return (sheet["catch"] - sheet.get("recaptured", 0)).sum(axis=1)

    @staticmethod
    def _readily(sheet: Arrays) -> Floats:
        """Return a count that rises with a site's catchability: recaptures, or the first pass."""
        if "recaptured" in sheet:
            return sheet["recaptured"].sum(axis=1)
        return (
            sheet["frequency"][:, 1:].sum(axis=1) if "frequency" in sheet else sheet["catch"][:, 0]
        )

    def summaries(self, sheet: Arrays) -> dict[str, float]:
        handled = self.handled(sheet)
        found = {"Different fish caught": handled.sum()}
        if "catch" in sheet:
            catch = sheet["catch"].sum(axis=0)[self.fished.any(axis=0)]
            found |= {f"Catch on {name}": x for name, x in _parts(catch).items()}
        if "recaptured" in sheet:
            again = _parts(sheet["recaptured"].sum(axis=0)[self.fished.any(axis=0)])
            found |= {f"Recaptures on {name}": x for name, x in again.items() if name != "pass 1"}
        if "frequency" in sheet:
            fish = sheet["frequency"].sum(axis=0)
            times = np.arange(1, len(fish) + 1)
            mean = fish @ times / fish.sum()
            found |= {"Fish caught once": fish[0], "Fish caught twice": fish[1]}
            if len(fish) > 2:
                found["Fish caught three times or more"] = fish[2:].sum()
                found["Captures for each fish caught"] = mean
                found["SD of those captures"] = np.sqrt(fish @ (times - mean) ** 2 / fish.sum())
        if len(self.groups) > 1:
            found |= {f"Fish caught at {x}": handled[rows].sum() for x, rows in self.groups.items()}
        if len(handled) > 1:
            share = (self._readily(sheet) + 0.5) / (handled + 1)
            found["SD among sites of how readily fish were caught"] = share.std()
            if len(self.groups) > 1:
                found |= {
                    f"How readily fish were caught at {name}": share[rows].mean()
                    for name, rows in self.groups.items()
                    if f"sites.{name}.fish" not in self.known
                }
            else:
                found["SD among sites of the fish caught"] = handled.std()
        return found

    def curves(self, sheet: Arrays) -> list[Curve]:
        names = {
            "catch": ("Catch", "Pass"),
            "recaptured": ("Recaptures", "Pass"),
            "frequency": ("Fish", "Times caught"),
        }
        passes = np.arange(1.0, self.fished.shape[1] + 1)
        curves = [Curve(*names[name], passes, x.sum(axis=0)) for name, x in sheet.items()]
        if len(self.sites) >= _LEAST_SITES_TO_COMPARE:
            rows = np.arange(1.0, len(self.sites) + 1)
            curves.append(
                Curve("Fish caught", "Site, in the sheet's order", rows, self.handled(sheet))
            )
        return curves

    def usual(self, scenario: Scenario) -> dict[str, Range]:
        handled, passes = self.handled(self.real), self.fished.shape[1]
        free: dict[str, Range] = {}
        for name, rows in self.groups.items():
            if (key := f"sites.{name}.fish") not in self.known:
                least = max(1, int(handled[rows].max()))
                free[key] = (least, 5 * least + 20, "log")
        marking = list(self.real) != ["catch"]
        chance = (round(0.1 / passes, 3), 0.9, "log") if marking else (0.05, 0.95)
        for site in (site for site in scenario.sites if site.name in self.groups):
            own = site.catchability is not None
            free[f"sites.{site.name}.catchability" if own else "survey.catchability"] = chance
        if passes + bool(self.known) >= 3:
            free |= usual_spread(scenario)
        if len(self.sites) >= _LEAST_SITES_TO_COMPARE:
            free["survey.site_sd"] = (0, 1.5)
        return free

    def rival(self, scenario: Scenario, free: Mapping[str, Range]) -> Rival | None:
        return other_catchability(scenario, free, (f"sites.{name}.fish" for name in self.groups))


def _survey(scenario: Scenario, found: FieldSheet, method: str) -> Survey:
    survey = scenario.survey
    if survey is None or survey.method != method:
        raise InputError(
            f"{found.table.path}: this is a sheet of {method}, but the scenario's survey is not. "
            f"Give --set survey.method={method}."
        )
    settle(found)
    return survey


def _site_numbers(scenario: Scenario, found: FieldSheet) -> list[int]:
    """Match the sheet's cases to the scenario's sites by name, or in order if all are alike."""
    path, names = found.table.path, list(scenario.area_numbers)
    own = [found.labels[name] for name in found.by or ["row"]]
    cases = [" ".join(labels) for labels in zip(*own, strict=True)]
    numbers = {name.casefold(): number for number, name in enumerate(names)}
    if len(cases) == len(names) and len(scenario.sites) == 1:
        return list(range(len(names)))
    if len(scenario.sites) == 1 and not all(case.casefold() in numbers for case in cases):
        raise InputError(
            f"{path}: it has {len(cases)} cases ({some(cases, 3)}), but the scenario's sites "
            f"number {len(names)}. Give the scenario a [[sites]] of the same name for each case, "
            f"or if all hold as many fish, give "
            f"--set sites.{scenario.sites[0].name}.count={len(cases)}."
        )
    for case in cases:
        if case.casefold() not in numbers:
            raise InputError(f"{path}: the scenario has no site '{case}'. {suggest(case, names)}")
    chosen = [numbers[case.casefold()] for case in cases]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"{path}: a site comes twice, and a fit is of one visit. Keep one.")
    if absent := [name for number, name in enumerate(names) if number not in chosen]:
        tell(f"{path}: it has no row for these sites, which are not fitted: {some(absent)}.")
    return chosen


def _laid(scenario: Scenario, survey: Survey, found: FieldSheet, counts: Arrays) -> Passes:
    """Lay counts, by case and pass, on the scenario's sites and passes."""
    path, first = found.table.path, next(iter(counts.values()))
    if not np.nansum(first):
        raise InputError(f"{path}: no fish was caught, so there is nothing to fit.")
    by_times = list(counts) == ["frequency"]  # which need not list the times that no fish reached
    passes = 1 + int(np.flatnonzero((first > 0 if by_times else first >= 0).any(axis=0))[-1])
    if not (1 if by_times else survey.fewest_passes or survey.passes) <= passes <= survey.passes:
        raise InputError(
            f"{path}: it shows {passes} passes, but the scenario has {survey.passes}. Give "
            f"--set survey.passes={'N, the passes made' if by_times else passes}."
        )
    if by_times:
        tell(
            f"{path}: it does not say how many passes were made. They are taken as {survey.passes}."
        )
    room, rest = ((0, 0), (0, survey.passes - passes)), 0 if by_times else np.nan
    counts = {name: np.pad(x[:, :passes], room, constant_values=rest) for name, x in counts.items()}
    fished = ~np.isnan(next(iter(counts.values())))
    sites, names = _site_numbers(scenario, found), list(scenario.area_numbers)
    groups = {
        site.name: rows
        for site in scenario.sites
        if (rows := [row for row, number in enumerate(sites) if names[number] in site.names])
    }
    real = {name: np.nan_to_num(values) for name, values in counts.items()}
    evidence = Passes(real=real, sites=sites, groups=groups, fished=fished)
    if survey.fewest_passes:  # the sheet says where the crew stopped
        evidence.recording["survey.fewest_passes"] = None
    fixed = not (survey.leak_in or scenario.years.run_size_cv or scenario.years.stock_cv)
    for name, rows in groups.items():
        if fixed and not scenario.years.run_size_factors:
            evidence.least[f"sites.{name}.fish"] = evidence.handled(real)[rows].max()
        known = found.counts.get("known", np.full(len(sites), np.nan))[rows]
        if (known == known[0]).all():
            evidence.known[f"sites.{name}.fish"] = int(known[0])
        elif not np.isnan(known).all():
            raise InputError(
                f"{path}: the known numbers differ among sites that the scenario's '{name}' makes "
                "alike. Give each its own [[sites]]."
            )
    if evidence.known:
        tell(f"{path}: its known numbers are taken as the fish in their sites, unless freed.")
    return evidence


def _removals(scenario: Scenario, sheets: Sheets) -> Evidence:
    found = field_sheets.read_removals(sheets.only())
    survey, effort = _survey(scenario, found, "removal"), found.counts.get("effort")
    if effort is not None and (effort != effort[:, :1])[~np.isnan(effort)].any():
        tell(f"{found.table.path}: its effort is not used. The model's passes all have the same.")
    return _laid(scenario, survey, found, {"catch": found.counts["catch"]})


def _marks(scenario: Scenario, sheets: Sheets) -> Evidence:
    table = field_sheets.open_marks(source := sheets.only())
    layout = field_sheets.layout_of(table)
    if layout == "histories":
        found, cases = field_sheets.read_histories(source, table)
        if len({case.occasions for case in cases}) > 1:
            raise InputError(f"{source.path}: its sites differ in their occasions. Fit them apart.")
        counts = {
            "catch": np.array([case.samples()["caught"] for case in cases]),
            "recaptured": np.array([case.samples()["recaptured"] for case in cases]),
            "frequency": np.array([case.frequencies() for case in cases]),
        }
    elif layout == "frequencies":
        found = field_sheets.read_frequencies(source, table)
        counts = {"frequency": found.counts["frequencies"]}
    elif layout == "many samples":
        found = field_sheets.read_many_samples(source, table)
        counts = {"catch": found.counts["caught"], "recaptured": found.counts["recaptured"]}
        if {"marked", "released"} & set(found.counts):
            tell(f"{source.path}: its marks are not used. The model marks every live fish.")
    elif layout == "two samples":
        found = field_sheets.read_two_samples(source, table)
        marked, caught, again = (found.counts[x] for x in ("marked", "caught", "recaptured"))
        counts = {
            "catch": np.column_stack([marked, caught]),
            "recaptured": np.column_stack([0 * again, again]),
        }
    else:
        raise InputError(
            f"{source.path}: it follows a run through time, but the scenario is of closed sites. "
            "Fit it to a scenario with stations."
        )
    if (survey := _survey(scenario, found, "marking")).passes < 2:
        raise InputError(f"{source.path}: marking needs two passes. Give --set survey.passes=N.")
    return _laid(scenario, survey, found, counts)


def _find_removals(source: Source) -> object:
    return source.grid(["pass1"], ["pass"], ["catch", "effort"], usual=removal_names.usual)


def kinds(scenario: Scenario) -> list[SheetKind]:
    if not scenario.survey:
        return []
    both = [
        SheetKind("removal passes (site, pass1, pass2, ...)", _find_removals, _removals),
        SheetKind("marking (history; or times1, times2, ...)", field_sheets.open_marks, _marks),
    ]
    return both if scenario.survey.method == "removal" else both[::-1]
