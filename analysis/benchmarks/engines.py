"""The engines beside plain NumPy and Mesa simulators of the same rules."""

import tempfile
from functools import partial

import numpy as np

import abm
from abm.engines.block import BlockEngine
from abm.rules.jit import rule
from abm.rules.season import Season
from abm.rules.traits import draw_traits
from abm.rules.world import World
from benchmarks import baselines
from benchmarks.measuring import interleaved, run, seconds, steelhead

REPLICATES = {"gauntlet": 3000, "skeena-tyee": 1500, "fraser-thompson": 5000}


@rule
def _draw_all(world: World, season: Season) -> float:
    total = 0.0
    for member in range(season.runs[0].size):
        fish = draw_traits(world, season, 0, member)
        total += fish.arrival + fish.speed + fish.catchability
    return total


def _added_replicate(scenario: str, threads: int) -> float:
    """Return the seconds that one more replicate adds to the whole command."""
    few, many = 10, REPLICATES[scenario] * threads
    longer, shorter = (run(scenario, count, threads=threads).seconds for count in (many + few, few))
    return (longer - shorter) / many


def _check_means(season: baselines.Season) -> None:
    results = abm.simulate(abm.load("gauntlet"), replicates=1000)
    ours = np.column_stack([results[f"totals/{name}"] for name in ("catch", "fishing_deaths")])
    print(f"  {'compiled':<16}{ours[:, 0].mean():>9,.1f}{ours[:, 1].mean():>9,.1f}")
    for name, simulate, count in (
        ("plain NumPy", baselines.numpy_season, 200),
        ("plain Mesa", baselines.mesa_season, 8),
    ):
        means = np.mean([simulate(season, seed)[:2] for seed in range(count)], axis=0)
        scores = (means - ours.mean(axis=0)) / ours.std(axis=0) / np.sqrt(1 / count + 1 / len(ours))
        print(f"  {name:<16}{means[0]:>9,.1f}{means[1]:>9,.1f}   {abs(scores).max():.1f} SEs away")
        if abs(scores).max() > 4:
            raise SystemExit(f"The compiled engine and {name} disagree.")


def _places_crossed(scenario: abm.Scenario) -> tuple[float, float]:
    """Return the areas and the area cells that a season's fish enter, in all."""
    entries = abm.simulate(scenario, replicates=50)["mean_daily/entries"].sum(axis=(0, 2))
    return entries.sum(), entries @ [area.cells for area in scenario.areas]


def main() -> None:
    gauntlet, fraser = abm.load("gauntlet"), abm.load("fraser-thompson")
    season = baselines.read(abm.scenario.shipped()["gauntlet"])
    print("Gauntlet: mean catch and deaths")
    _check_means(season)

    model = abm.SteelheadModel(gauntlet)
    model.run_season()
    BlockEngine(fraser).run()
    timed = interleaved(
        {
            "plain Mesa": lambda: seconds(partial(baselines.mesa_season, season, 1)),
            "Mesa driver": lambda: seconds(lambda: abm.SteelheadModel(gauntlet).run_season()),
            "plain NumPy": lambda: (
                seconds(lambda: [baselines.numpy_season(season, n) for n in range(20)]) / 20
            ),
            "gauntlet": partial(_added_replicate, "gauntlet", 1),
            "two threads": partial(_added_replicate, "gauntlet", 2),
            "floor": lambda: (
                seconds(lambda: [_draw_all(model.world, model.season) for _ in range(200)]) / 200
            ),
            "skeena-tyee": partial(_added_replicate, "skeena-tyee", 1),
            "fraser-thompson": partial(_added_replicate, "fraser-thompson", 1),
            "block": lambda: seconds(lambda: [BlockEngine(fraser).run() for _ in range(10)]) / 10,
        },
        rounds=7,
    )
    print("Gauntlet: ns a fish, and times as fast as plain NumPy and plain Mesa")
    for name, label in (
        ("plain Mesa", "plain Mesa"),
        ("Mesa driver", "Mesa driver"),
        ("plain NumPy", "plain NumPy"),
        ("gauntlet", "steelhead run, one thread"),
        ("two threads", "steelhead run, two threads"),
        ("floor", "drawing the traits alone"),
    ):
        each = timed[name]
        ratios = f"{timed['plain NumPy'] / each:>9.2f}{timed['plain Mesa'] / each:>9.2f}"
        print(f"  {label:<28}{each / gauntlet.run_size * 1e9:>9,.0f}{ratios}")
    print(f"  Two threads are {timed['gauntlet'] / timed['two threads']:.2f} times one.")

    print("One thread: ns a fish, and cost over the gauntlet's for each area and each cell crossed")
    base = timed["gauntlet"] / np.array(_places_crossed(gauntlet))
    for name in REPLICATES:
        scenario = abm.load(name)
        area, cell = timed[name] / np.array(_places_crossed(scenario)) / base
        print(f"  {name:<28}{timed[name] / scenario.run_size * 1e9:>9,.0f}{area:>9.2f}{cell:>9.2f}")
    print(f"The block model runs the Fraser season in {timed['block'] * 1e3:.0f} ms.")

    starts: dict[str, list[object]] = {
        "steelhead --help": ["--help"],
        "10 replicates of two-reaches": ["run", "two-reaches", "--replicates", 10, "--no-report"],
        "the same, with its report": ["run", "two-reaches", "--replicates", 10],
    }
    print("Seconds from start to finish")
    for label, arguments in starts.items():
        print(f"  {label:<30}{np.median([steelhead(*arguments).seconds for _ in range(5)]):>7.2f}")
    with tempfile.TemporaryDirectory() as empty:
        first = steelhead(
            "run", "two-reaches", "--replicates", 10, environment={"NUMBA_CACHE_DIR": empty}
        )
    print(f"  {'the same, compiling first':<30}{first.seconds:>7.2f}")
