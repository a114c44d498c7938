"""Reports for people: a verdict in plain words, figures and tables."""

from abm.pages.fit import write_fit_report
from abm.pages.search import plot_frontier
from abm.pages.season import plot_fates, plot_season
from abm.pages.stress_figures import plot_breaking_points, plot_stress
from abm.programmes.cohort.figures import (
    plot_exploitation,
    plot_rate_variance,
    plot_unclipped_deaths,
    plot_unclipped_ratio,
)
from abm.programmes.common.abundance import plot_abundance
from abm.programmes.fisheries.comparison import plot_gap
from abm.programmes.fisheries.figures import plot_time_distance
from abm.programmes.fisheries.findings import plot_exposure
from abm.programmes.recapture.figures import plot_recaptures
from abm.programmes.sites.findings import plot_passes
from abm.programmes.sites.treatment_findings import plot_drift, plot_power
from abm.programmes.telemetry.figures import (
    plot_abacus,
    plot_detection,
    plot_spacing_bias,
    plot_survival_bias,
)
from abm.programmes.tyee.figures import plot_catchability, plot_intervals
from abm.verbs.report import write_report, write_study_report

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
    "write_fit_report",
    "write_report",
    "write_study_report",
]
