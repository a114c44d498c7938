"""Reports for people: a verdict in plain words, figures and tables."""

from abm.report.abundance import plot_abundance
from abm.report.cohort_figures import (
    plot_exploitation,
    plot_rate_variance,
    plot_unclipped_deaths,
    plot_unclipped_ratio,
)
from abm.report.comparison import plot_gap
from abm.report.design import plot_frontier
from abm.report.diagram import plot_time_distance
from abm.report.fisheries import plot_exposure
from abm.report.recapture import plot_recaptures
from abm.report.receivers import plot_abacus, plot_detection, plot_spacing_bias, plot_survival_bias
from abm.report.run import write_report
from abm.report.season import plot_fates, plot_season
from abm.report.sites import plot_passes
from abm.report.stress_figures import plot_breaking_points, plot_stress
from abm.report.study import write_study_report
from abm.report.treatment import plot_drift, plot_power
from abm.report.tyee import plot_catchability, plot_intervals

__all__ = [
    "plot_abacus",
    "plot_abundance",
    "plot_breaking_points",
    "plot_catchability",
    "plot_detection",
    "plot_drift",
    "plot_exploitation",
    "plot_exposure",
    "plot_fates",
    "plot_frontier",
    "plot_gap",
    "plot_intervals",
    "plot_passes",
    "plot_power",
    "plot_rate_variance",
    "plot_recaptures",
    "plot_season",
    "plot_spacing_bias",
    "plot_stress",
    "plot_survival_bias",
    "plot_time_distance",
    "plot_unclipped_deaths",
    "plot_unclipped_ratio",
    "write_report",
    "write_study_report",
]
