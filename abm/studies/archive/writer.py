"""Write a study's HDF5 file from its checkpoint, a slab at a time."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from abm.results.files import new_hdf5
from abm.results.writer import provenance
from abm.studies.archive.checkpoint import Checkpoint
from abm.studies.archive.layout import (
    CACHE_BYTES,
    ESTIMATES,
    FORMAT,
    FORMAT_VERSION,
    OUTCOMES,
    PARTS,
    Block,
    fresh_seed,
)
from abm.studies.plan.schedule import Schedule

_CHUNK_VALUES = 16_384


def _scale(file: h5py.File, name: str, labels: Sequence[Any]) -> str:
    text = h5py.string_dtype() if not isinstance(labels, range) else None
    values = np.arange(len(labels)) if text is None else list(labels)
    file.create_dataset(name, data=values, dtype=text).make_scale(name)
    return name


def _dataset(file: h5py.File, path: str, dimensions: Sequence[str], **options: Any) -> h5py.Dataset:
    parts = path.split("/")
    for group in ("/".join(parts[:depth]) for depth in range(1, len(parts))):
        if group not in file:
            file.create_group(group, track_order=True)
    shape = tuple(len(file[name]) for name in dimensions)
    dataset = file.create_dataset(path, shape, **options)
    for axis, name in zip(dataset.dims, dimensions, strict=True):
        axis.attach_scale(file[name])
    return dataset


def _conditions(file: h5py.File, schedule: Schedule) -> None:
    study, conditions, text = schedule.study, schedule.conditions, h5py.string_dtype()
    rows = [_scale(file, "condition", [each.label for each in conditions])]
    _dataset(file, "conditions/world", rows, dtype=text)[:] = [c.world for c in conditions]
    _dataset(file, "conditions/design", rows, dtype=int)[:] = [c.design for c in conditions]
    if study.factors:
        table = [*rows, _scale(file, "factor", [factor.label for factor in study.factors])]
        _dataset(file, "conditions/level", table, dtype=text)[:] = [c.levels for c in conditions]
    if study.costs:
        table = [*rows, _scale(file, "cost_item", [cost.name for cost in study.costs])]
        _dataset(file, "conditions/cost", table, dtype=float)[:] = [c.costs for c in conditions]
    encoded = [each.toml.encode() for each in conditions]
    fixed = h5py.string_dtype(length=max(map(len, encoded)))  # only fixed lengths are compressed
    scenarios = _dataset(file, "conditions/scenario", rows, dtype=fixed, compression="gzip")
    scenarios[:] = np.array(encoded, dtype=fixed)


def _quantity(
    file: h5py.File,
    checkpoint: Checkpoint,
    stage: str,
    path: str,
    layouts: Mapping[int, Block],
) -> None:
    """Write an estimator or output. What a condition lacks is NaN, and `cases` says what it has."""
    name = (stage + path.removeprefix(ESTIMATES)).replace("/", "_")
    replicate = f"{stage}replicate".replace("/", "_")
    count, about = len(file[replicate]), next(iter(layouts.values()))
    questions = list(dict.fromkeys(q for block in layouts.values() for q in block.questions))
    cases = max(block.values.shape[2] for block in layouts.values())
    asked = [_scale(file, f"{name}_question", questions)] if questions != [""] else []
    further = [*asked, *([_scale(file, f"{name}_case", range(cases))] if cases > 1 else [])]
    rest = tuple(len(file[each]) for each in further)
    rows = min(count, max(1, _CHUNK_VALUES // math.prod(rest)))

    datasets = []
    for part, meaning in PARTS.items() if path.startswith(ESTIMATES) else [("", "")]:
        coded = part == "status"
        dataset = _dataset(
            file,
            f"{stage}{path}/{part}".rstrip("/"),
            [replicate, "condition", *further],
            dtype=np.int8 if coded else float,
            fillvalue=-1 if coded else np.nan,
            chunks=(rows, 1, *rest),
            compression="gzip",
            compression_opts=1,
            shuffle=True,
            fletcher32=True,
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
        for first in range(0, count, rows):
            span = range(first, min(first + rows, count))
            slab = np.full((len(span), len(questions), cases, len(datasets)), np.nan)
            slab[..., 5:] = -1
            if block := checkpoint.block(path, condition, span, stage=stage):
                slab[:, places, :own] = block.values
            for part_values, dataset in zip(np.moveaxis(slab, -1, 0), datasets, strict=True):
                shaped = part_values.reshape(len(span), *rest).astype(dataset.dtype)
                dataset[span.start : span.stop, condition] = shaped
    index = _dataset(file, f"{stage}cases/{path}", ["condition", *asked], dtype=int)
    index.attrs["of_sample"] = int(about.of_sample)
    index[:] = held.reshape(index.shape)


def write_study(
    target: Path | IO[bytes],
    schedule: Schedule,
    identity: Mapping[str, str],
    checkpoint: Checkpoint,
    stages: Mapping[str, int],
) -> None:
    """Write this many replicates of each stage. With no stages, the file only describes a study."""
    study, model = schedule.study, schedule.wanted.hooks.model
    about = {"format": FORMAT, "title": study.name, **provenance(), "seed": study.seed}
    about |= {"format_version": FORMAT_VERSION, "engine": "mesa" if model else "compiled"}
    about |= {"confirmation_seed": fresh_seed(study.seed)} if study.goal else {}
    with new_hdf5(target, rdcc_nbytes=CACHE_BYTES) as (file, _):
        file.attrs.update(about | schedule.wanted.hooks.signatures)
        file.create_group("scenario", track_order=True).attrs["toml"] = study.scenario.to_toml()
        file.create_group("study", track_order=True).attrs.update(
            toml=study.to_toml(), identity=json.dumps(identity), headline=schedule.headline
        )
        _scale(file, "outcome", OUTCOMES)
        _conditions(file, schedule)
        for stage, count in stages.items():
            _scale(file, f"{stage}replicate".replace("/", "_"), range(count))
            for path, layouts in checkpoint.layouts(stage).items():
                _quantity(file, checkpoint, stage, path, layouts)
