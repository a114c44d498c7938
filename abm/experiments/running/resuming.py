"""Take up a study where it was left, but only if it is the same study."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.experiments.archive.checkpoint import Checkpoint
from abm.experiments.archive.layout import FRESH, MAIN, Block
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.running.batch import Batch, run_batch
from abm.experiments.running.workload import Workload
from abm.scenario.overrides import editable

_FREE_TO_CHANGE = ("replicates", "until", "description", "most_core_hours")
_TABLES = "the scenarios of its conditions, with their input tables"
_START_AFRESH = "choose another --output, or start afresh with --overwrite"


def _flat(value: Any, key: str) -> dict[str, str]:
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        names = [str(item.get("name", number)) for number, item in enumerate(value, 1)]
        if len(set(names)) == len(names):
            value = dict(zip(names, value, strict=True))
    if not isinstance(value, dict):
        return {key: str(value)}
    inner = (_flat(item, f"{key}.{name}" if key else name) for name, item in value.items())
    return {key: text for found in inner for key, text in found.items()}


def identity_of(workload: Workload) -> dict[str, str]:
    """Return all that a study's results depend on, by dotted key."""
    keys = {k: v for k, v in editable(workload.study).items() if k not in _FREE_TO_CHANGE}
    keys.get("goal", {}).pop("confirm_replicates", None)
    digest, wanted = hashlib.sha256(), workload.wanted
    for condition in workload.conditions:
        digest.update(condition.toml.encode())
    return (
        _flat(keys, "")
        | wanted.hooks.signatures
        | {
            "steelhead-abm": wanted.release,
            "what is kept": str((wanted.estimators, wanted.outputs)),
        }
        | {_TABLES: digest.hexdigest()[:12]}
    )


def _refuse_if_changed(output: Path, was: Mapping[str, str], now: Mapping[str, str]) -> None:
    changed = [key for key in {**was, **now} if was.get(key) != now.get(key)]
    if not changed:
        return
    changed = [key for key in changed if key != _TABLES] or changed
    lines = [
        f"  {key}: was {was.get(key, 'absent'):.100}, is now {now.get(key, 'absent'):.100}"
        for key in changed[:10]
    ]
    lines += [f"  and {len(changed) - 10} more"] if changed[10:] else []
    head = f"{output}: it holds a different study, so it cannot be resumed or extended."
    raise InputError("\n".join([head, *lines, f"Undo the change, {_START_AFRESH}."]))


def _agree(one: Block, other: Block) -> bool:
    """Allow for the rounding of another processor."""
    first, second = (b.values[:, np.argsort(b.questions)] for b in (one, other))
    return first.shape == second.shape and np.allclose(first, second, 1e-5, 1e-12, equal_nan=True)


def _refuse_if_code_changed(output: Path, checkpoint: Checkpoint, workload: Workload) -> None:
    """Run one finished replicate again, which shows changes that no name or version does."""
    numbers = range(len(workload.conditions))
    number = next((n for n in numbers if not checkpoint.gaps(MAIN, n, 1)), None)
    if number is None:
        return
    scenarios = {number: workload.conditions[number].toml}
    again = run_batch(Batch(scenarios, range(1), workload.study.seed, workload.wanted))[number]
    for path, block in again.items():
        saved = checkpoint.block(path, number, range(1))
        if not (saved and _agree(saved, block)):
            raise InputError(
                f"{output}: replicate 0 no longer gives the same {path}, so the code behind it "
                f"has changed or draws unseeded random numbers. Restore it, {_START_AFRESH}."
            )


def _take_in(earlier: StudyResults, checkpoint: Checkpoint, workload: Workload) -> None:
    with earlier.opened():
        for stage in (MAIN, FRESH):
            count, paths = earlier.replicates_in(stage), earlier.paths(stage)
            for number in range(len(workload.conditions) if count else 0):
                step = 8 * workload.batch_size(number)
                for span in (range(n, min(n + step, count)) for n in range(0, count, step)):
                    read = {path: earlier.block(path, number, span, stage=stage) for path in paths}
                    if blocks := {path: block for path, block in read.items() if block}:
                        checkpoint.add(stage, span, {number: blocks})


def take_up(output: Path, checkpoint: Checkpoint, workload: Workload) -> None:
    """Leave all finished work in the checkpoint, or raise InputError and change nothing."""
    study, identity = workload.study, identity_of(workload)
    earlier = StudyResults(output) if output.is_file() and output.stat().st_size else None
    begun = checkpoint.identity
    _refuse_if_changed(output, begun or (earlier.identity if earlier else identity), identity)
    if earlier and earlier.identity == identity and earlier.replicates > checkpoint.held():
        begun = None  # the file has been replaced by one that got further
    if begun is None:
        checkpoint.clear()
        if earlier:
            _take_in(earlier, checkpoint, workload)
    asked = [("replicates", MAIN, study.until.most_replicates if study.until else study.replicates)]
    asked += (
        [("goal.confirm_replicates", FRESH, study.goal.confirm_replicates)] if study.goal else []
    )
    for key, stage, most in asked:
        if (held := checkpoint.held(stage)) > most:
            raise InputError(
                f"{output}: it holds {held:,} replicates, and {key} = {most:,} would discard some. "
                f"Ask for at least {held:,}, {_START_AFRESH}."
            )
    _refuse_if_code_changed(output, checkpoint, workload)
    if begun is None:
        checkpoint.begin(identity)
