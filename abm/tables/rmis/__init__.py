"""Read the releases, recoveries and catch/sample tables of RMIS (PSC format 4.1).

Each recovery becomes a stratum with its expansion weight. A row that is not used leaves a note.
"""

from abm.tables.rmis.catch_samples import CATCH_SAMPLE_LAYOUT, catch_sample_strata
from abm.tables.rmis.pairs import rmis_pairs
from abm.tables.rmis.recoveries import RECOVERY_LAYOUTS, rmis_recoveries
from abm.tables.rmis.releases import RELEASE_LAYOUT, double_index_pairs
from abm.tables.rmis.rows import ESCAPEMENT_CODES

__all__ = [
    "CATCH_SAMPLE_LAYOUT",
    "ESCAPEMENT_CODES",
    "RECOVERY_LAYOUTS",
    "RELEASE_LAYOUT",
    "catch_sample_strata",
    "double_index_pairs",
    "rmis_pairs",
    "rmis_recoveries",
]
