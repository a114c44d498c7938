"""Limits on size, far above real use. They are checked before anything is allocated."""

import math
from collections.abc import Iterator

from abm.scenario.sections import Sections

MOST_FISH = 50_000_000
MOST_CELLS = 20_000
MOST_VALUES = 20_000_000  # in any one table by day
MOST_MEETINGS = 1_000_000_000
MOST_TRANSMITTER_LINES = 20_000_000
MOST_PERIODS = 400
GREATEST_HAZARD = 1000.0  # a day

YEAR_SCORE_LIMIT = 4.5  # the random multipliers of run size are held within this many SDs


def most_fish(scenario: Sections) -> int:
    """Return the most fish that a season can hold."""
    years, survey = scenario.years, scenario.survey
    spread = sum(math.sqrt(math.log1p(cv**2)) for cv in (years.run_size_cv, years.stock_cv))
    factor = max(years.run_size_factors or (1,)) * math.exp(YEAR_SCORE_LIMIT * spread)
    entering = 1 + survey.leak_in * (survey.passes - 1) if survey else 1
    if factor == entering == 1 and not years.run_size_factors:
        return scenario.run_size
    return math.ceil((scenario.run_size * factor + 2 * len(scenario.stocks)) * entering)


def too_large(scenario: Sections) -> Iterator[str]:
    if scenario.run_size > MOST_FISH or most_fish(scenario) > MOST_FISH:
        yield (
            f"stocks: a season can hold {MOST_FISH:,} fish at most, even in its best year. "
            "Lower `run_size`."
        )
    elif scenario.exposure and most_fish(scenario) * len(scenario.fleets) > MOST_MEETINGS:
        yield f"exposure: fish times fleets is over {MOST_MEETINGS:,}. Lower `run_size`."
    cells = sum(area.cells for area in scenario.areas)
    if cells > MOST_CELLS:
        yield f"areas: there can be {MOST_CELLS:,} cells at most. Lower `cells`."
    columns = len(scenario.stocks) * (
        len(scenario.areas) + len(scenario.fleets) + len(scenario.stations)
    )
    if max(cells, columns) * scenario.days > MOST_VALUES:
        yield (
            f"days: times the cells, or times stocks and areas, it is over {MOST_VALUES:,}. "
            "Shorten the season."
        )
    if scenario.tag_quota * max(1, len(scenario.receivers)) > MOST_TRANSMITTER_LINES:
        yield f"tagging: tags times lines is over {MOST_TRANSMITTER_LINES:,}. Set a lower `quota`."
    if scenario.mark_recapture and len(scenario.recapture_periods[1]) > MOST_PERIODS:
        yield f"mark_recapture: there can be {MOST_PERIODS} periods at most. Make them longer."


def too_tangled(scenario: Sections) -> Iterator[str]:
    legs = sum(scenario.area(name).cells for route in scenario.all_routes for name in route.areas)
    if legs > 50 * MOST_CELLS:
        yield f"stocks: their routes cross over {50 * MOST_CELLS:,} cells in all. Use fewer forks."
