"""What a design search found: what to buy, that nothing will do, or that it cannot tell."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from abm.experiments.archive.layout import ESTIMATES, FRESH, MAIN
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.search import CONFIDENCE, LEAST_SUPPLY, Design, Standing, outcome_of
from abm.experiments.searched import Search
from abm.measures.cases import ratios
from abm.measures.statistics import ratio_of
from abm.pages.parts import NO_VALUE, Findings, Picture, Table, plural, with_se
from abm.pages.style import BLUE, GREEN, GREY, INK, ORANGE, RED, canvas, styled
from abm.pages.verdict import Caveat, Detail, Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_NAMED = 200, 3
_MEETS, _SHORT, _CLOSE = "meets the goal", "falls short", "too close to call"
_DEARER, _NO_FISH = "not pursued", "too few fish to tag"
_MARKS = {
    _SHORT: (".", GREY),
    _NO_FISH: ("x", GREY),
    _DEARER: (".", BLUE),
    _CLOSE: ("o", ORANGE),
    _MEETS: ("o", GREEN),
}


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def _money(search: Search, amount: float) -> str:
    return f"{search.goal.currency}{amount:,.{2 if amount % 1 and amount < 100 else 0}f}"


def _offer(search: Search, design: Design) -> str:
    return f"{search.name(design)}, at {_money(search, design.cost)}"


def _verdict(search: Search, design: Design) -> str:
    if design.supply is Standing.FALLS_SHORT:
        return _NO_FISH
    if design.standing is Standing.IN_DOUBT:
        return _CLOSE if design in search.in_doubt else _DEARER
    return _MEETS if design.standing is Standing.MEETS else _SHORT


@styled
def plot_frontier(results: StudyResults) -> "Figure":
    """Plot what each design costs, and how often it is near enough in its worst world."""
    search = Search(results)
    figure, axes = canvas(height=4.4)
    unit, words = (1e6, "millions of ") if search.designs[-1].cost >= 2e6 else (1, "")

    def points(found: list[Design]) -> tuple[list[float], list[float]]:
        return [d.cost / unit for d in found], [100 * d.worst.chance.value for d in found]

    for verdict, (marker, colour) in _MARKS.items():
        if found := [each for each in search.designs if _verdict(search, each) == verdict]:
            costs, chances = points(found)
            axes.plot(costs, chances, marker, color=colour, markersize=5, label=verdict)
            limits = ([100 * each.worst.chance[end] for each in found] for end in (2, 3))
            axes.vlines(costs, *limits, color=colour, alpha=0.9 if marker == "o" else 0.2)
    if search.chosen:
        label = "the cheapest that clearly meets it"
        axes.plot(*points([search.chosen]), "*", color=RED, markersize=15, label=label)
    axes.axhline(100 * search.goal.chance, color=INK, linestyle="--", linewidth=0.8, label="goal")
    axes.set_xlabel(f"Cost of the whole programme ({words}{search.goal.currency})")
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.set_ylabel(f"Estimates within {_percent(search.goal.within)} of the truth (%)")
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def _achieved(design: Design, kind: str = "") -> str:
    trial = design.worst
    value, _, lower, upper = trial.chance
    where = f" in its worst world, '{trial.world}'" if design.trials[1:] else ""
    limits = f"{CONFIDENCE:.0%} limits {100 * lower:.1f} to {100 * upper:.1f}"
    return f"{value:.1%} of {trial.replicates:,} {kind}replicates ({limits}){where}"


def _evidence(search: Search, design: Design) -> str:
    """Say, as a predicate, how a design did in the search and on any fresh seed."""
    words = f"was near enough in {_achieved(design)}"
    if fresh := search.fresh(design):
        words += f", and when checked again in {_achieved(fresh, 'fresh ')}"
        if design.standing is Standing.MEETS and fresh.standing is Standing.IN_DOUBT:
            below = fresh.worst.chance.value < search.goal.chance
            words += ", which is short of the goal, but not beyond those limits" * below
    return words


def _choice(search: Search) -> Iterator[str]:
    goal, chosen, best, worlds = search.goal, search.chosen, search.best, len(search.worlds)
    aim = f"within {_percent(goal.within)} of the truth {_percent(goal.chance)} of the time"
    aim += f", in each of {worlds} worlds" if worlds > 1 else ""
    if chosen:
        fresh = search.fresh(chosen)
        if fresh and fresh.standing is Standing.FALLS_SHORT:
            yield Finding(
                f"It is too close to call: the search chose {_offer(search, chosen)}, but fresh "
                "replicates do not bear that out.",
                "Run it again with another --seed.",
            )
        elif search.in_doubt:
            yield (
                "It is too close to call which design is the cheapest: the cheapest that clearly "
                f"meets the goal has {_offer(search, chosen)}, but one at "
                f"{_money(search, search.in_doubt[0].cost)} may be enough."
            )
        else:
            yield f"The cheapest design that meets the goal has {_offer(search, chosen)}."
        yield f"The goal is an estimate {aim}."
        yield f"The design at {_money(search, chosen.cost)} {_evidence(search, chosen)}."
    elif search.in_doubt:
        yield f"It is too close to call whether any design gives an estimate {aim}."
    elif not best:
        yield "No design meets the goal: each has a fleet that catches too few fish for its tags."
    else:
        count = len(search.designs)
        subject = f"None of the {count:,} designs is" if count > 1 else "The design is not"
        yield f"{subject} {'both able to use its tags and ' * search.any_unsupplied}{aim}."
        yield f"The best in the search has {_offer(search, best)}, and {_evidence(search, best)}."


def _doubts(search: Search) -> Iterator[str]:
    for index, design in enumerate(search.in_doubt[:_MOST_NAMED]):
        trial = design.best_supplied
        yield (Detail if index or search.chosen else Finding)(
            f"The design with {_offer(search, design)}, may or may not meet the goal: it "
            f"{_evidence(search, design)}.",
            f"'{trial.short_fleet}' uses {with_se(trial.supply.measure, '.1%')} of its tags, and "
            f"must use {LEAST_SUPPLY:.0%}." * (design.supply is Standing.IN_DOUBT),
        )
    if search.in_doubt:
        more = len(search.in_doubt[_MOST_NAMED:])
        yield Finding(
            "More replicates may settle it: raise `goal.most_replicates`, and run the study again "
            "with the same --output.",
            f"The tables show {more:,} more that cannot be ruled out." * bool(more),
        )
    if chosen := search.chosen:
        after = search.designs[search.designs.index(chosen) + 1 :]
        ties = [d for d in after if d.cost == chosen.cost and d.standing != Standing.FALLS_SHORT]
        if ties:
            yield Finding(
                f"The same money buys {plural(len(ties), 'other design')} that cannot be ruled "
                f"out, such as {search.name(ties[0])}.",
                "Check that every factor has its cost.",
            )


def _edges(search: Search) -> Iterator[str]:
    if search.best and (edges := search.edges(search.best)):
        subject = "The design that did best"
        hope = "a better one"
        if search.chosen:
            subject, hope = f"The design at {_money(search, search.chosen.cost)}", "a cheaper one"
        yield Caveat(
            f"{subject} lies on the edge of what was searched, so {hope} may lie beyond: nothing "
            f"was tried {', or '.join(edges)}."
        )


def _supply(search: Search) -> Iterator[str]:
    if short := [each for each in search.designs if each.supply is Standing.FALLS_SHORT]:
        worst = min(short, key=lambda each: each.best_supplied.supply.value)
        yield Finding(
            f"The fishery cannot supply enough fish to tag for {plural(len(short), 'design')}, "
            "now ruled out.",
            f"With {search.name(worst)}, '{worst.best_supplied.short_fleet}' uses "
            f"only {worst.best_supplied.supply.value:.0%} of its tags.",
        )
    if search.chosen:
        trial = min(search.chosen.trials, key=lambda trial: trial.supply.value)
        if trial.supply.against(LEAST_SUPPLY) is Standing.FALLS_SHORT:
            yield Finding(
                f"In the world '{trial.world}', '{trial.short_fleet}' finds fish for only "
                f"{trial.supply.value:.0%} of its tags, on average.",
                "The figures allow for that, and the cost is for all of the tags.",
            )


def _biases(search: Search) -> Iterator[str]:
    """Name each world in which no design will do, with a bias that is clearly much of the cause."""
    goal, best = search.goal, search.best
    for index, world in enumerate(search.worlds):
        if not best or any(d.standing is not Standing.FALLS_SHORT for d in search.in_world(index)):
            continue
        stage = FRESH if search.fresh(best) else MAIN
        block = search.results.block(
            ESTIMATES + goal.estimator, best.conditions[index], stage=stage
        )
        asked = [q for q in block.answerable if goal.question in (None, q)] if block else []
        if block and len(asked) == 1:
            bias = ratio_of(*ratios(block.cases(asked[0]))["relative_bias"])
            if abs(bias.value) - 3 * bias.se > goal.within / 2:
                where = f"In the world '{world}' the" if search.worlds[1:] else "The"
                yield Finding(
                    f"{where} estimate is biased by {bias.value:+.0%} (SE {100 * bias.se:.1f}), "
                    f"with {search.name(best)}.",
                    "That alone takes up more than half of the "
                    f"{_percent(goal.within)} that the goal allows.",
                )


def _of_choice(search: Search) -> list[Table]:
    if not (design := search.best):
        return []
    fresh = search.fresh(design)
    rows = [
        [
            trial.world,
            f"{trial.replicates:,}",
            with_se(trial.chance.measure, ".1%"),
            with_se(fresh.trials[index].chance.measure, ".1%") if fresh else NO_VALUE,
        ]
        for index, trial in enumerate(design.trials)
    ]
    costs = max((search.results.conditions[n].costs for n in design.conditions), key=sum)
    items = [
        [
            cost.name,
            f"{_money(search, cost.price)} a {cost.per}"
            + f", times {cost.times}" * bool(cost.times),
            _money(search, amount),
        ]
        for cost, amount in zip(search.results.study.costs, costs, strict=True)
    ]
    items.append(["Total", "", _money(search, design.cost)])
    title = (
        f"Estimates within {_percent(search.goal.within)} of the truth, with {search.name(design)}"
    )
    note = "Monte Carlo SEs are in brackets. The fresh replicates had no part in the choice."
    return [
        Table(
            title,
            ["World", "Replicates", "In the search", "In fresh replicates"],
            rows,
            note,
            main=True,
        ),
        Table("What that costs", ["Item", "Price", "Cost"], items, main=True),
    ]


def _by_world(search: Search) -> Table:
    rows = []
    for index, world in enumerate(search.worlds):
        chosen, in_doubt, best = outcome_of(search.in_world(index))
        shown = [(each, _CLOSE) for each in in_doubt[:1]] + ([(chosen, _MEETS)] if chosen else [])
        for design, verdict in shown or ([(best, "none meets it")] if best else []):
            cost, chance = _money(search, design.cost), with_se(design.worst.chance.measure, ".1%")
            rows.append([f"{world}: {search.name(design)}", cost, chance, verdict])
    note = (
        "For each world, the cheapest design that is not ruled out and the cheapest that clearly "
        "meets the goal. Where all are ruled out, the one that did best."
    )
    header = ["World and design", "Cost", "Near enough", "Verdict"]
    return Table("If only one world mattered", header, rows, note)


def _of_designs(
    search: Search, title: str, found: list[Design], note: str, *, brief: bool
) -> Table:
    several, tags = len(search.worlds) > 1, any(d.best_supplied.short_fleet for d in found)
    rows = [
        [
            search.name(each),
            _money(search, each.cost),
            with_se(each.worst.chance.measure, ".1%"),
            f"{each.worst.replicates:,}",
            *[each.worst.world] * (several and not brief),
            *[f"{each.best_supplied.supply.value:.0%}"] * (tags and not brief),
            _verdict(search, each),
        ]
        for each in found[:_MOST_ROWS]
    ]
    note += f" Only the cheapest {_MOST_ROWS} are listed." * (len(found) > _MOST_ROWS)
    further = [] if brief else ["Worst world"] * several + ["Tags used"] * tags
    header = ["Design", "Cost", "Near enough", "Replicates", *further, "Verdict"]
    return Table(title, header, rows, note)


def findings(results: StudyResults) -> Findings:
    search = Search(results)
    caption = (
        f"Cost, and how often the estimate is near enough. Each mark is a design"
        f"{' in its worst world' * bool(search.worlds[1:])}, "
        f"with its {CONFIDENCE:.0%} limits. Long bars are designs that needed few replicates: they "
        "clearly fall short, or cost no less than one that clearly meets the goal."
    )
    close = [*search.in_doubt, *([search.chosen] if search.chosen else [])]
    note = (
        f"A design is ruled out if a fleet uses under {LEAST_SUPPLY:.0%} of its tags even in the "
        "best world. One that costs no less than the chosen design is not pursued."
    )
    tables = [
        *([_of_designs(search, "The close designs", close, "", brief=True)] if close[1:] else []),
        *([_by_world(search)] if search.worlds[1:] else []),
        _of_designs(search, "Every design", search.designs, note, brief=False),
    ]
    verdicts = [v for say in (_choice, _doubts, _biases, _edges, _supply) for v in say(search)]
    frontier = Picture(partial(plot_frontier, results), caption)
    choice = Findings(verdicts, [frontier], _of_choice(search), heading="The choice")
    return choice + Findings(tables=tables, heading="The other designs")
