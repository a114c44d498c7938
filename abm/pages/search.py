"""What a design search found: what to buy, or that nothing on offer will do."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from abm.errors import InputError
from abm.experiments.archive.layout import ESTIMATES, FRESH
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.search import LEAST_SUPPLY, Design, assess, designs, frontier
from abm.measures.statistics import Measure
from abm.pages.parts import NO_VALUE, Findings, Picture, Table, plural, with_se
from abm.pages.style import GREY, INK, RED, canvas, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 200


class Search:
    """A study's designs from the cheapest, and those that were tried again on a fresh seed."""

    def __init__(self, results: StudyResults) -> None:
        if (goal := results.study.goal) is None:
            raise InputError(f"{results.name}: this study has no `goal`. Add one, with `costs`.")
        self.results, self.goal = results, goal
        with results.opened():
            self.designs = designs(results, goal, results.conditions)
            self.tried = [
                (each, assess(results, goal, results.conditions, each.conditions, FRESH))
                for each in self.designs
                if results.block("totals/run_size", each.conditions[0], range(1), stage=FRESH)
            ]
        confirmed = (pair for pair in self.tried if all(each.meets(goal) for each in pair))
        self.chosen = next(confirmed, None)
        self.worlds = list(self.designs[0].chances)

    def name(self, design: Design) -> str:
        levels = self.results.conditions[design.conditions[0]].levels
        parts = zip(self.results.study.factors, levels, strict=True)
        return ", ".join(f"{factor.label} = {level:.30}" for factor, level in parts) or "as written"

    def money(self, amount: float) -> str:
        return f"{self.goal.currency}{amount:,.0f}"

    def offer(self, design: Design) -> str:
        return f"{self.name(design)}, at {self.money(design.cost)}"

    def in_world(self, world: str) -> list[Design]:
        """Return the designs as they would be judged if this were the only world."""
        alone = [each._replace(chances={world: each.chances[world]}) for each in self.designs]
        return sorted(alone, key=lambda each: (each.cost, -each.chance.value))


@styled
def plot_frontier(results: StudyResults) -> "Figure":
    """Plot the best precision that each sum of money buys, in each world and in the worst."""
    search = Search(results)
    figure, axes = canvas(height=4.4)
    unit, words = (1e6, "millions of ") if search.designs[-1].cost >= 2e6 else (1, "")

    def draw(found: list[Design], form: str, **style: object) -> None:
        if found:
            chances = [100 * each.chance.value for each in found]
            axes.plot([each.cost / unit for each in found], chances, form, **style)

    for index, world in enumerate(search.worlds if search.worlds[1:] else ()):
        draw(frontier(search.in_world(world)), "-:"[index // 6 % 2], linewidth=1, label=world)
    supplied = [each for each in search.designs if each.supplied]
    draw(supplied, ".", color=GREY, label="each design, in its worst world")
    draw(
        [d for d in search.designs if not d.supplied], "x", color=GREY, label="too few fish to tag"
    )
    draw(frontier(search.designs), "o-", color=INK, markersize=4, label="the best for the money")
    if search.chosen:
        draw([search.chosen[0]], "*", color=RED, markersize=16, label="the cheapest that holds")
    axes.axhline(100 * search.goal.chance, color=INK, linestyle="--", linewidth=0.8, label="goal")
    axes.set_xlabel(f"Cost of the whole programme ({words}{search.goal.currency})")
    axes.set_ylabel(f"Estimates within {search.goal.within:.0%} of the truth (%)")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _share(chance: Measure) -> str:
    return f"{chance.value:.1%} ± {200 * chance.se:.1f}"


def _clears(design: Design, search: Search) -> bool:
    """Return whether it meets the goal by more than Monte Carlo error."""
    return design.supplied and design.chance.value - 2 * design.chance.se >= search.goal.chance


def _choice(search: Search) -> Iterator[str]:
    goal, count = search.goal, search.results.replicates_in(FRESH)
    aim = f"within {goal.within:.0%} of the truth {goal.chance:.0%} of the time"
    aim += f", in each of {len(search.worlds)} worlds" if search.worlds[1:] else ""

    def on_fresh_seed(fresh: Design) -> str:
        where = f" in its worst world, '{fresh.worst_world}'" if search.worlds[1:] else ""
        return f"On {count:,} fresh replicates it achieved {_share(fresh.chance)}{where}."

    if search.chosen:
        design, fresh = search.chosen
        yield f"The cheapest design that meets the goal has {search.offer(design)}."
        doubtful = not _clears(fresh, search)
        doubt = " That is within Monte Carlo error of the goal, so it has no margin." * doubtful
        yield f"The goal is to be {aim}. {on_fresh_seed(fresh)}{doubt}"
        safer = (d for d in search.designs if d.cost > design.cost and _clears(d, search))
        if doubtful and (safe := next(safer, None)):
            yield f"For a margin, buy {search.offer(safe)}. The search gave {_share(safe.chance)}."
    elif not any(each.supplied for each in search.designs):
        yield "No design meets the goal: the fishery cannot supply the fish for any of them."
    elif any(each.meets(goal) for each in search.designs):
        yield f"No design could be confirmed to be {aim}. Add replicates, or larger designs."
    else:
        best = frontier(search.designs)[-1]
        yield f"None of the {plural(len(search.designs), 'design')} is {aim}."
        checks = [on_fresh_seed(fresh) for design, fresh in search.tried if design == best]
        yield " ".join([f"The best has {search.offer(best)}.", *checks])
    for design, fresh in search.tried:
        if design.meets(goal) and not fresh.meets(goal):
            yield f"The search favoured {search.offer(design)}, in error. {on_fresh_seed(fresh)}"


def _limits(search: Search) -> Iterator[str]:
    goal, results = search.goal, search.results
    if short := [each for each in search.designs if not each.supplied]:
        worst = min(short, key=lambda each: each.supply)
        yield (
            f"The fishery cannot supply enough fish for {plural(len(short), 'design')}, which are "
            f"ruled out. With {search.name(worst)}, '{worst.short_fleet}' uses only "
            f"{worst.supply:.0%} of its tags."
        )
    for world in search.worlds if search.worlds[1:] and not search.chosen else ():
        best = frontier(search.in_world(world))[-1:]
        if best and not best[0].meets(goal):
            number = best[0].conditions[search.worlds.index(world)]
            block = results.block(ESTIMATES + goal.estimator, number)
            if block and len(block.answerable) == 1:
                did = results.measures(goal.estimator, number, question=block.answerable[0])
                bias = did["relative_bias"].value
                if abs(bias) > goal.within / 2:
                    yield (
                        f"In the world '{world}' the estimate is biased by {bias:+.0%}. More data "
                        "will not remove such a bias: rule that world out, or correct for it."
                    )


def _of_choice(search: Search) -> list[Table]:
    if not (pair := search.chosen or next(reversed(search.tried), None)):
        return []
    (design, fresh), study = pair, search.results.study
    rows = [
        [world, with_se(design.chances[world], ".1%"), with_se(fresh.chances[world], ".1%")]
        for world in search.worlds
    ]
    costs = max((search.results.conditions[n].costs for n in design.conditions), key=sum)
    items = [
        [cost.name, f"{search.money(cost.price)} a {cost.per}", search.money(amount)]
        for cost, amount in zip(study.costs, costs, strict=True)
    ]
    items.append(["Total", "", search.money(design.cost)])
    note = "The search favours lucky designs, so trust the fresh seed. SEs are in brackets."
    return [
        Table(
            f"Near enough, with {search.name(design)}",
            ["World", "Search", "Fresh seed"],
            rows,
            note,
        ),
        Table("What that costs", ["Item", "Price", "Cost"], items),
    ]


def _by_world(search: Search) -> Table:
    rows = []
    for world in search.worlds:
        ranked = search.in_world(world)
        best = next((each for each in ranked if each.meets(search.goal)), None)
        cells = [search.name(best), search.money(best.cost)] if best else ["none", NO_VALUE]
        shown = [best] if best else frontier(ranked)[-1:]
        rows.append([world, *cells, with_se(shown[0].chance, ".1%") if shown else NO_VALUE])
    header = ["World", "Cheapest design", "Cost", "Near enough"]
    note = "From the search, unconfirmed. Where none will do, the figure is that of the best."
    return Table("If only one world mattered", header, rows, note)


def _listed(search: Search, title: str, found: list[Design], note: str) -> Table:
    rows = [
        [
            search.name(each),
            search.money(each.cost),
            with_se(each.chance, ".1%"),
            each.worst_world,
            f"{each.supply:.0%}" if each.short_fleet else NO_VALUE,
        ]
        for each in found[:_MOST_ROWS]
    ]
    note += f" Only the cheapest {_MOST_ROWS} are listed." * (len(found) > _MOST_ROWS)
    header = ["Design", "Cost", "Near enough", "Worst world", "Tags used"]
    return Table(title, header, rows, note, brief=False)


def findings(results: StudyResults) -> Findings:
    search = Search(results)
    caption = (
        "What money buys. Thin lines are the best designs for each world alone. The heavy line "
        "is the best when each design is judged by its worst world."
    )
    supply = f"A design is ruled out if any fleet uses under {LEAST_SUPPLY:.0%} of its tags."
    tables = [
        *_of_choice(search),
        *([_by_world(search)] if search.worlds[1:] else []),
        _listed(search, "The frontier", frontier(search.designs), "Each beats all cheaper ones."),
        _listed(search, "Every design", search.designs, supply),
    ]
    picture = Picture(partial(plot_frontier, results), caption)
    return Findings([*_choice(search), *_limits(search)], [picture], tables)
