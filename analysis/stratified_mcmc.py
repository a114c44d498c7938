"""Check the time-stratified Petersen's approximation against a long MCMC run of the same model.

    python analysis/stratified_mcmc.py [FOLDER] [SWEEPS]

FOLDER may hold BTSPAS's example data, as `trinity-weekly.csv`, `conne1987-daily.csv` and
`moricetown-2010-weekly.csv`: a label, marks, recaptures by lag, then the unmarked catch.

The chain is that of `stratified_chain.py`. The run is added up here, and not by the estimator.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from abm.estimators import time_stratified
from abm.estimators.recapture.weekly.model import TrapModel
from abm.estimators.recapture.weekly.season import Season
from abm.estimators.result import Floats
from stratified_chain import sample
from stratified_coverage import season

LEVELS = (0.025, 0.5, 0.975)
KEPT, BATCHES = 100_000, 50
LONGER = 5  # times the sweeps, for the simulated seasons, whose chains mix more slowly


def sampled_runs(counts: dict[str, Any], details: Any, sweeps: int) -> Floats:
    """Return the chain's draws of the whole run, for the season as the estimator screened it."""
    generator, marked = np.random.default_rng(1), np.asarray(counts["marked"], dtype=float)
    recaptured = np.where(details["set_aside"][:, None], np.nan, counts["recaptured"])
    effort, covariates = 1.0 - details["stopped"], np.empty((len(marked), 0))
    data = Season(
        marked, recaptured, counts["unmarked"], effort, covariates, details["jumps_after"]
    )
    model = TrapModel(data, counts.get("travel"))
    x = sample(model, sweeps, max(sweeps // KEPT, 1), generator)
    share, catches = np.ones(len(x)), model.catches
    if "available" in counts:
        passed, tagged = counts["available"]
        share = generator.beta(passed + 0.5, tagged - passed + 0.5, len(x))
    efficiency = expit(x[:, model.rates][:, : model.strata]) * catches.effort / share[:, None]
    missed = np.exp(x[:, model.runs]) * share[:, None] * (1 - efficiency).clip(0)
    runs = catches.unmarked.sum() + generator.poisson(missed.sum(axis=1).clip(max=1e15))
    return runs + (0 if counts.get("one_trap") else generator.binomial(int(marked.sum()), share))


def field_data(path: Path) -> dict[str, Any]:
    table = np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:]
    return {"marked": table[:, 0], "recaptured": table[:, 1:-1], "unmarked": table[:, -1]}


def cases(folder: Path | None) -> dict[str, dict[str, Any]]:
    def drawn(**design: Any) -> dict[str, Any]:
        return season(np.random.default_rng(2), **design)[0]

    late = drawn()
    late["unmarked"][:7] = np.nan
    made = {
        "Simulated": drawn(),
        "Simulated, sparse": drawn(one_trap=True, marking=0.8, run=5000, efficiency=0.06),
        "Simulated, very sparse": drawn(one_trap=True, marking=0.8, run=2000, efficiency=0.05),
        "Simulated, first 7 of 20 weeks not fished": late,
    }
    if folder is None:
        return made
    conne = field_data(folder / "conne1987-daily.csv")
    return {
        "Trinity": field_data(folder / "trinity-weekly.csv"),
        "Conne, log-normal": conne | {"travel": "log-normal"},
        "Moricetown": field_data(folder / "moricetown-2010-weekly.csv") | {"available": (40, 66)},
    } | made


def compared(counts: dict[str, Any], sweeps: int) -> list[str]:
    """Return a row of the table. Monte Carlo errors are from the spread of batches of the chain."""
    found = time_stratified(**counts)
    runs = sampled_runs(counts, found.details, sweeps)
    batches, sampled = np.array_split(runs, BATCHES), np.quantile(runs, LEVELS)
    effective = BATCHES * np.log(runs).var() / np.var([np.log(b).mean() for b in batches], ddof=1)
    spread = np.std([np.quantile(batch, LEVELS) for batch in batches], axis=0, ddof=1)
    errors = 100 * spread / np.sqrt(BATCHES) / sampled
    gaps = 100 * (np.array([found.lower, found.estimate, found.upper]) / sampled - 1)
    return [
        f"{np.nansum(counts['recaptured']):,.0f}",
        f"{float(f'{effective:.2g}'):,.0f}",
        *(
            f"{gap:+z.1f} ({se:.1f})".replace("-", "−")
            for gap, se in zip(gaps, errors, strict=True)
        ),
        f"{np.mean((found.lower <= runs) & (runs <= found.upper)):.1%}",
    ]


def main(folder: str = "", sweeps: str = "200000") -> None:
    print(
        "| Season | Recaptures | Effective draws | Lower limit | Estimate | Upper limit | Inside |"
    )
    print("|", " --- |" * 7, sep="")
    for name, counts in cases(Path(folder) if folder else None).items():
        length = int(sweeps) * (LONGER if name.startswith("Simulated") else 1)
        print("|", " | ".join([name, *compared(counts, length)]), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
