"""Score models of capture histories, pooling, calibration and the stopping rule on individual fish.

    python analysis/closed_sites.py [histories] [pooling] [stopping]

It prints the tables of docs/guides/closed-sites.md and docs/reference/models/closed-sites.md.
A cell is the bias and the coverage.
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import abm
from abm.measures.cases import Performance, performance
from abm.programmes.common.abundance import parts_of
from abm.programmes.sites.fieldwork import known_sites, passes_fished

Row = tuple[str, list[Performance]]

TWO_KINDS = {"fish.catchability": {"distribution": "mixture", "cv": 0.5}}


def _run(replicates: int, more: Mapping[str, Any], **survey: Any) -> abm.Results:
    changes = {**more, **{f"survey.{key}": value for key, value in survey.items()}}
    return abm.simulate(abm.load("closed-site").changed(changes), replicates=replicates, threads=1)


def _scores(results: abm.Results, names: Sequence[str]) -> list[Performance]:
    """Score only the sites of unknown number."""
    unknown = ~known_sites(results.scenario)
    return [performance(*(p[..., unknown] for p in parts_of(results, name))) for name in names]


def histories() -> Iterator[Row]:
    names = ["m0", "mt", "mb", "chao", "jackknife", "mixture", "huggins"]
    usual = {"method": "marking", "passes": 5, "catchability": 0.3, "estimators": names}
    worlds: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
        "Alike": ({}, {}),
        "`decline_ratio=1.4`": ({}, {"decline_ratio": 1.4}),
        "`after_capture=0.6`": ({}, {"after_capture": 0.6}),
        "`length_cv=0.25`, `length_effect=0.03`": ({}, {"length_cv": 0.25, "length_effect": 0.03}),
        "`catchability_variance=0.03`": ({}, {"catchability_variance": 0.03}),
        "Half at 0.15 and half at 0.45; eight passes": (TWO_KINDS, {"passes": 8}),
    }
    yield " | ".join(["Fish", *names]), []
    for label, (more, survey) in worlds.items():
        yield label, _scores(_run(1000, more | {"sites.site.fish": 400}, **usual | survey), names)


def pooling() -> Iterator[Row]:
    names = ["carle_strub", "uncalibrated", "hierarchical"]
    usual = {"site_sd": 0.4, "known_sites": 8, "estimators": names}
    worlds: dict[str, dict[str, Any]] = {
        "none": {},
        "`decline_ratio=1.4`": {"decline_ratio": 1.4},
        "`catchability_variance=0.05`": {"catchability_variance": 0.05},
    }
    yield "Setting | Carle-Strub | Hierarchical | Calibrated", []
    for label, survey in worlds.items():
        sites = {"sites.site.fish": 60, "sites.site.count": 24}
        yield label, _scores(_run(300, sites, **usual | survey), names)


def stopping() -> Iterator[Row]:
    names = ["carle_strub", "moran"]
    yield "Catchability | r | Passes | Mean passes | Carle-Strub | Moran", []
    for catchability, ratio in ((0.3, 1), (0.5, 1), (0.5, 1.4)):
        for fewest, most in ((3, 3), (3, 6), (4, 4)):
            survey = {"catchability": catchability, "decline_ratio": ratio, "estimators": names}
            results = _run(5000, {}, passes=most, fewest_passes=fewest, **survey)
            fished = passes_fished(results.scenario, results["observations/pass_catch"])
            plan = f"{fewest} to {most}" if fewest < most else most
            mean = fished.sum(axis=-1).mean()
            yield f"{catchability} | {ratio} | {plan} | {mean:.2f}", _scores(results, names)


def _cell(did: Performance) -> str:
    failed = f" ({did.failed / did.cases:.0%} fail)" if did.failed >= 0.01 * did.cases else ""
    return f"{did.relative_bias.value:+z.1%}, {did.coverage.value:.1%}{failed}".replace("-", "−")


def main() -> None:
    tables = {table.__name__: table for table in (histories, pooling, stopping)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(tables)}; all if absent")
    if unknown := set(asked := parser.parse_args().tables) - tables.keys():
        parser.error(f"there is no table '{unknown.pop()}'. Choose from: {', '.join(tables)}.")
    for name in asked or tables:
        errors = []
        for label, scores in tables[name]():
            print(f"| {' | '.join([label, *map(_cell, scores)])} |", flush=True)
            errors += [[(did.relative_bias.se, did.coverage.se) for did in scores]] * bool(scores)
        greatest = (f"{bias:.2%}, {coverage:.2%}" for bias, coverage in np.max(errors, axis=0))
        print(f"Greatest Monte Carlo SEs, by column: {'; '.join(greatest)}\n")


if __name__ == "__main__":
    main()
