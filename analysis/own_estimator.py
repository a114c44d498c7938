"""Score an estimator of your own beside Labelle's, when tag loss is and is not as published.

Labelle's estimate of q takes tag loss from each fleet's few transmitters. This one takes the
published losses on trust, and so needs no transmitters at all.
"""

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.stats import gamma

import abm

SURVIVAL = np.array([0.3, 0.7])  # published, for the gillnet and seine fleets


def fixed_loss(seen: Mapping[str, Any]) -> tuple[float, float, float]:
    """Return q and its exact Poisson limits. Each observation is by (season, fleet)."""
    effective = (seen["tagged"][:, :2] * SURVIVAL).sum()
    recovered = seen["recovered"].sum()
    lower = gamma.ppf(0.025, recovered) if recovered else 0.0
    return recovered / effective, lower / effective, gamma.ppf(0.975, recovered + 1) / effective


def main(replicates: int = 1000) -> None:
    study = {
        "name": "Tag loss, measured or trusted",
        "scenario": "labelle-ideal",
        "estimators": ["test_fishery_catchability"],
        "factors": [{"name": "seine", "key": "fleets.seine.mortality", "values": [0.3, 0.5]}],
    }
    mine = abm.Estimator(fixed_loss, truth="test_fishery_catchability")
    results = abm.run_study(study, replicates=replicates, estimators={"fixed_loss": mine})
    columns = ["seine", "estimator", "relative_bias", "relative_bias_mcse", "coverage"]
    print(results.summary()[columns].round(3).to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    main(parser.parse_args().replicates)
