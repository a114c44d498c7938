"""Hand a crew's sheets to each estimator. Counts have the axes replicate, season, site and pass."""

from collections.abc import Callable
from functools import partial

import numpy as np

from abm.engines.tallies import Arrays
from abm.errors import InputError
from abm.estimators import Estimate, histories, recapture, removal
from abm.estimators.removal.bayesian import reaching_the_catch
from abm.estimators.result import make_estimate
from abm.programmes.sites.fieldwork import fish_handled
from abm.rules.records import Array

POOLED, UNCALIBRATED = "hierarchical", "uncalibrated"

Method = Callable[[Arrays], Estimate]

_NUMBERS = ("estimate", "se", "lower", "upper")


def handled(seen: Arrays) -> Array:
    return fish_handled(seen["pass_catch"], seen.get("pass_recaptured", 0))


def _total_catch(seen: Arrays) -> Estimate:
    return make_estimate(handled(seen))


def _from_catches(estimator: Callable[..., Estimate], seen: Arrays) -> Estimate:
    return estimator(seen["pass_catch"])


def _bayes(model: int, seen: Arrays) -> Estimate:
    return reaching_the_catch(removal.bayes(seen["pass_catch"], model=model), handled(seen))


def _uncalibrated(seen: Arrays) -> Estimate:
    """Fit all the visits of a replicate together, with a mean catchability for each season."""
    replicates, seasons, sites, passes = seen["pass_catch"].shape
    found = removal.hierarchical(
        seen["pass_catch"].reshape(replicates, seasons * sites, passes),
        groups=np.repeat(np.arange(seasons), sites),
    )
    parts = (getattr(found, name) for name in (*_NUMBERS, "status"))
    return Estimate(*(part.reshape(replicates, seasons, sites) for part in parts))


def _hierarchical(seen: Arrays) -> Estimate:
    """Calibrate each season on its own known sites, if any, since crews and streams change.

    A known site's estimate is its number.
    """
    catches, number = seen["pass_catch"], seen["known_fish"]
    if not (known := np.isfinite(number).any(axis=(0, 1))).any():
        return _uncalibrated(seen)
    # Fish that get in past the nets can take a catch above the number known.
    most = np.maximum(number, handled(seen))[..., known]
    found = removal.hierarchical(
        catches[:, :, ~known], calibration=removal.Calibration(most, catches[:, :, known])
    )
    whole = make_estimate(number, 0, number, number)
    status = whole.status.astype(object)
    status[..., ~known] = found.status
    for name in _NUMBERS:
        getattr(whole, name)[..., ~known] = getattr(found, name)
    return Estimate(whole.estimate, whole.se, whole.lower, whole.upper, status.astype(str))


def _two_samples(estimator: Callable[..., Estimate], seen: Arrays) -> Estimate:
    """Take the last pass as the recapture, and all before it as the marking."""
    recaptured = seen["pass_recaptured"]
    return estimator(
        marked=(seen["pass_released"] - recaptured)[..., :-1].sum(axis=-1),
        caught=seen["pass_catch"][..., -1],
        recaptured=recaptured[..., -1],
    )


def _many_samples(estimator: Callable[..., Estimate], seen: Arrays) -> Estimate:
    return estimator(
        caught=seen["pass_catch"],
        recaptured=seen["pass_recaptured"],
        released=seen["pass_released"],
    )


def _chao(seen: Arrays) -> Estimate:
    return recapture.chao(seen["pass_frequency"], occasions=seen["pass_frequency"].shape[-1])


def _from_tallies(estimator: Callable[..., Estimate], seen: Arrays) -> Estimate:
    parts = ("catch", "recaptured", "frequency", "released")
    return estimator(histories.Tallies(*(seen[f"pass_{part}"] for part in parts)))


def _histories(records: Arrays, site: int, has_records: Array) -> tuple[Array, Array]:
    """Return each marked fish's history and length. The nth time on the sheet is the nth pass."""
    here = records["area"] == site
    _, first, fish = np.unique(records["tag"][here], return_index=True, return_inverse=True)
    times, occasion = np.unique(records["time"][here].round(9), return_inverse=True)
    if len(times) != has_records.sum():
        raise InputError(
            "survey.estimators: 'huggins' needs every fish to meet a pass at the same time. Remove "
            "`condition.holding_days`, and any other holding after capture."
        )
    caught = np.zeros((len(first), len(has_records)))
    caught[fish, np.flatnonzero(has_records)[occasion]] = 1
    return caught, records["length_mm"][here][first]


def _huggins(seen: Arrays) -> Estimate:
    """Fit each visit on length. Fish that died before they were marked are added afterwards."""
    has_records, fish = seen["pass_released"] + seen["pass_recaptured"] > 0, handled(seen)
    numbers, status = np.empty((4, *fish.shape)), np.empty(fish.shape, object)
    for visit in np.ndindex(fish.shape):
        records = seen["encounters"].item(visit[:2])
        caught, lengths = _histories(records, visit[2], has_records[visit])
        found, unmarked = histories.huggins(caught, covariates=lengths), fish[visit] - len(caught)
        numbers[:, *visit] = [getattr(found, n) + unmarked * (n != "se") for n in _NUMBERS]
        status[visit] = found.status
    estimate, se, lower, upper = numbers
    return Estimate(estimate, se, lower, upper, status.astype(str))


METHODS: dict[str, dict[str, Method]] = {
    "removal": {
        **{n.replace("-", "_"): partial(_from_catches, f) for n, f in removal.METHODS.items()},
        **{f"bayes_{model}": partial(_bayes, model) for model in range(1, 5)},
        POOLED: _hierarchical,
        UNCALIBRATED: _uncalibrated,
        "total_catch": _total_catch,
    },
    "marking": {
        "schnabel": partial(_many_samples, recapture.schnabel),
        "schumacher_eschmeyer": partial(_many_samples, recapture.schumacher_eschmeyer),
        "chao": _chao,
        "petersen": partial(_two_samples, recapture.petersen),
        "chapman": partial(_two_samples, recapture.chapman),
        "ricker": partial(_two_samples, recapture.ricker),
        "bailey": partial(_two_samples, recapture.bailey),
        **{
            name: partial(_from_tallies, histories.METHODS[name])
            for name in ("m0", "mt", "mb", "jackknife", "mixture")
        },
        "huggins": _huggins,
        "total_catch": _total_catch,
    },
}
