"""`steelhead plan`."""

import math
from collections.abc import Iterator
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated

import typer

from abm.cli import options

if TYPE_CHECKING:
    from abm.verbs.plan import Plan

_ENOUGH_REPLICATES = 100
_ENOUGH_RECOVERIES = 10  # assumed


def _checked(found: "Plan") -> Iterator[str]:
    did, underlying = found.simulated, found.pse_of_underlying_rate
    if did is None or underlying is None:
        yield "The plan has not been checked by simulation."
        return
    if did.failed:
        yield f"No tag at all was recovered in {did.failed:,} of {did.cases:,} simulated cohorts."
    if did.cases - did.failed < _ENOUGH_REPLICATES or not math.isfinite(did.cv.se):
        yield f"Too few cohorts gave an estimate to check the plan. It takes {_ENOUGH_REPLICATES}."
        return
    short = did.cv.value - 2 * did.cv.se > found.target_pse
    yield (
        f"Simulation {'misses the target' if short else 'agrees'}: {did.cases:,} cohorts of "
        f"individual fish give a PSE of {did.cv.value:.1%} (Monte Carlo SE {did.cv.se:.1%}), and "
        f"the 95% interval holds the truth in {did.coverage.value:.1%} of them."
    )
    yield (
        "That is the error about the rate that the tagged fish really met. About the underlying "
        f"rate of {100 * found.exploitation_rate:.3g}%, which the fish that they stand for meet, "
        f"the PSE is {underlying.value:.1%} (Monte Carlo SE {underlying.se:.1%})."
    )


def _verdicts(found: "Plan") -> Iterator[str]:
    yield (
        f"Release {found.tags:,} tagged fish and sample {100 * found.sample_rate:.3g}% of the "
        f"catch for a PSE of {100 * found.target_pse:.3g}%."
    )
    few = found.recoveries < _ENOUGH_RECOVERIES
    yield f"Expect {found.recoveries:,.1f} tags in the fishery's sample" + (
        ": too few to rely on the formula or on a normal interval." if few else "."
    )
    yield (
        f"The delta method gives this design a PSE of {found.formula_pse():.1%}, and the review's "
        f"printed formula {found.formula_pse('printed'):.1%}."
    )
    yield from _checked(found)


def plan(
    target_pse: Annotated[float, typer.Option(help="The rate's SE over the rate: 0.2 is 20%.")],
    exploitation_rate: Annotated[float, typer.Option(help="The fishery's expected simple rate.")],
    survival: Annotated[
        float, typer.Option(help="The share of the release that is caught or escapes.")
    ],
    sample_rate: Annotated[
        float | None, typer.Option(help="The share of the catch sampled, to find the tags.")
    ] = None,
    tags: Annotated[
        int | None, typer.Option(help="The tagged fish released, to find the sample rate.")
    ] = None,
    other_sample_rate: Annotated[
        float, typer.Option(help="The share sampled of all other catch and the escapement.")
    ] = 1.0,
    catch_pse: Annotated[float, typer.Option(help="The PSE of the fishery's total catch.")] = 0.0,
    other_pse: Annotated[
        float, typer.Option(help="The PSE of the total of other catch and escapement.")
    ] = 0.0,
    replicates: Annotated[
        int, typer.Option(help="Cohorts to simulate as a check. 0 for the formula alone.")
    ] = 1000,
    seed: options.Seed = 1,
    threads: options.Threads = None,
) -> None:
    """Find the wire tags or the sample rate that give an exploitation rate a target PSE."""
    from abm.cli.terminal import progress_bar, say
    from abm.verbs.plan import plan

    def solve(replicates: int) -> "Plan":
        with progress_bar(replicates) if replicates else nullcontext() as advance:
            return plan(
                target_pse=target_pse,
                exploitation_rate=exploitation_rate,
                survival=survival,
                sample_rate=sample_rate,
                tags=tags,
                other_sample_rate=other_sample_rate,
                catch_pse=catch_pse,
                other_pse=other_pse,
                replicates=replicates,
                seed=seed,
                threads=threads,
                progress=advance,
            )

    found = solve(0)  # so that bad input is refused before any progress is shown
    say(list(_verdicts(solve(replicates) if replicates else found)))
