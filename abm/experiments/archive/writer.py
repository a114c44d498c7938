"""Write a study's HDF5 file from its checkpoint, a slab at a time."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import h5py
import numpy as np

from abm.experiments.archive.checkpoint import Checkpoint
from abm.experiments.archive.layout import ESTIMATES, PARTS, Block, Origin, counts_path, fresh_seed
from abm.experiments.hooks import Hooks
from abm.experiments.scoring import STATUSES
from abm.experiments.study.conditions import Condition
from abm.experiments.study.keys import Study
from abm.results import hdf5
from abm.results.files import new_hdf5


class Heading(NamedTuple):
    """What a file says of its study, besides the numbers."""

    study: Study
    conditions: list[Condition]
    hooks: Hooks
    headline: str
    origin: Origin


def _conditions(file: h5py.File, heading: Heading) -> None:
    study, conditions, text = heading.study, heading.conditions, h5py.string_dtype()
    rows = [hdf5.add_dimension(file, "condition", [each.label for each in conditions])]
    hdf5.add_dataset(file, "conditions/world", rows, dtype=text)[:] = [c.world for c in conditions]
    hdf5.add_dataset(file, "conditions/design", rows, dtype=int)[:] = [c.design for c in conditions]
    if study.factors:
        table = [
            *rows,
            hdf5.add_dimension(file, "factor", [factor.label for factor in study.factors]),
        ]
        hdf5.add_dataset(file, "conditions/level", table, dtype=text)[:] = [
            c.levels for c in conditions
        ]
    if study.costs:
        table = [*rows, hdf5.add_dimension(file, "cost_item", [cost.name for cost in study.costs])]
        hdf5.add_dataset(file, "conditions/cost", table, dtype=float)[:] = [
            c.costs for c in conditions
        ]
    encoded = [each.toml.encode() for each in conditions]
    fixed = h5py.string_dtype(length=max(map(len, encoded)))  # only fixed lengths are compressed
    scenarios = hdf5.add_dataset(file, "conditions/scenario", rows, dtype=fixed, compression="gzip")
    scenarios[:] = np.array(encoded, dtype=fixed)


def _quantity(
    file: h5py.File, checkpoint: Checkpoint, stage: str, path: str, layouts: Mapping[int, Block]
) -> None:
    """Write an estimator or output. What a condition lacks is NaN, and `cases` says what it has."""
    name = (stage + path.removeprefix(ESTIMATES)).replace("/", "_")
    replicate = f"{stage}replicate".replace("/", "_")
    counts, about = file[counts_path(stage)][()].tolist(), next(iter(layouts.values()))
    questions = list(dict.fromkeys(q for block in layouts.values() for q in block.questions))
    cases = max(block.values.shape[2] for block in layouts.values())
    asked = [hdf5.add_dimension(file, f"{name}_question", questions)] if questions != [""] else []
    further = [
        *asked,
        *([hdf5.add_dimension(file, f"{name}_case", np.arange(cases))] if cases > 1 else []),
    ]
    rest = tuple(len(file[each]) for each in further)
    rows = min(max(counts), max(1, hdf5.CHUNK_VALUES // math.prod(rest)))

    datasets = []
    for part, meaning in PARTS.items() if path.startswith(ESTIMATES) else [("", "")]:
        coded = part == "status"
        dataset = hdf5.add_dataset(
            file,
            f"{stage}{path}/{part}".rstrip("/"),
            [replicate, "condition", *further],
            dtype=np.int8 if coded else float,
            fillvalue=-1 if coded else np.nan,
            chunks=(rows, 1, *rest),
            **hdf5.PACKED,
        )
        dataset.attrs["long_name"] = about.title if part in ("", "estimate") else meaning
        dataset.attrs.update(
            {"units": "1", "codes": "outcome"} if coded else {"units": about.units}
        )
        datasets.append(dataset)

    held = np.zeros((len(file["condition"]), len(questions)), int)
    for condition, layout in layouts.items():
        places = [questions.index(question) for question in layout.questions]
        held[condition, places] = own = layout.values.shape[2]
        for first in range(0, counts[condition], rows):
            span = range(first, min(first + rows, counts[condition]))
            slab = np.full((len(span), len(questions), cases, len(datasets)), np.nan)
            slab[..., 5:] = -1
            if block := checkpoint.block(path, condition, span, stage=stage):
                slab[:, places, :own] = block.values
            for part_values, dataset in zip(np.moveaxis(slab, -1, 0), datasets, strict=True):
                shaped = part_values.reshape(len(span), *rest).astype(dataset.dtype)
                dataset[span.start : span.stop, condition] = shaped
    index = hdf5.add_dataset(file, f"{stage}cases/{path}", ["condition", *asked], dtype=int)
    index.attrs["of_sample"] = int(about.of_sample)
    index[:] = held.reshape(index.shape)


def write_study(
    target: Path | IO[bytes],
    heading: Heading,
    checkpoint: Checkpoint,
    stages: Mapping[str, Sequence[int]],
) -> None:
    """Write each stage's replicates, so many by condition. With none, it only describes a study."""
    study, model = heading.study, heading.hooks.model
    about = {"title": study.name, "seed": study.seed, "engine": "mesa" if model else "compiled"}
    about |= {"rules_revision": heading.origin.rules_revision}
    about |= {"confirmation_seed": fresh_seed(study.seed)} if study.goal else {}
    with new_hdf5(target, rdcc_nbytes=hdf5.CACHE_BYTES) as (file, _):
        hdf5.describe(file, hdf5.STUDY, study.scenario, about | heading.hooks.signatures)
        file.create_group("study", track_order=True).attrs.update(
            toml=study.to_toml(), identity=heading.origin.to_json(), headline=heading.headline
        )
        hdf5.add_dimension(file, "outcome", STATUSES)
        _conditions(file, heading)
        for stage, counts in stages.items():
            hdf5.add_dataset(file, counts_path(stage), ["condition"], dtype=int)[:] = counts
            hdf5.add_dimension(file, f"{stage}replicate".replace("/", "_"), np.arange(max(counts)))
            for path, layouts in checkpoint.layouts(stage).items():
                _quantity(file, checkpoint, stage, path, layouts)
