"""Reports for people: a verdict in plain words, figures and tables."""

from abm.report.run import write_report
from abm.report.season import plot_fates, plot_season
from abm.report.tyee import plot_catchability, plot_intervals

__all__ = ["plot_catchability", "plot_fates", "plot_intervals", "plot_season", "write_report"]
