"""Small studies that several test files share."""

import h5py
import numpy as np


def small(**keys):
    """Return a study of a run of 400, in which Chapman's estimator is nearly unbiased."""
    return {
        "name": "small",
        "scenario": "river-recapture",
        "set": {
            "stocks.summer.run_size": 400,
            "fleets.seine.catch_rate": 0.25,
            "fleets.seine.tagging.quota": 100,
        },
        "estimators": ["chapman"],
        "replicates": 20,
        "factors": [{"name": "net", "key": "test_fishery.catch_share", "values": [0.2, 0.4]}],
    } | keys


def contents(path):
    """Return every dataset of a file, read with h5py alone."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, item: found.update({name: item[()]} if hasattr(item, "shape") else {})
        )
    return found


def assert_same_files(one, other):
    first, second = contents(one), contents(other)
    assert first.keys() == second.keys()
    assert first["totals/catch"].any()
    for name, values in first.items():
        np.testing.assert_array_equal(values, second[name], err_msg=name)
