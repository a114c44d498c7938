"""Take up a study where it was left, but only if it is the same study."""

import hashlib
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.experiments.archive.checkpoint import Checkpoint
from abm.experiments.archive.layout import FIRST_RULES, FRESH, MAIN, RULES_REVISION, Block, Origin
from abm.experiments.archive.summaries import StudyResults
from abm.experiments.running.batch import Batch, run_batch
from abm.experiments.running.workload import Workload
from abm.experiments.study.conditions import Condition
from abm.experiments.study.keys import Study
from abm.experiments.threads import interruptibly
from abm.scenario import loads
from abm.scenario.corrections import since_first_release
from abm.scenario.overrides import editable

DRAWS = "the draws from a fit"
_FREE_TO_CHANGE = ("replicates", "until", "description", "most_core_hours")
_TABLES = "the scenarios of its conditions, with their input tables"
_START_AFRESH = "choose another --output, or start afresh with --overwrite"
_MOST_REPLAYED = 8  # conditions, each for a batch, of work that another release did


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
    for key in ("confirm_replicates", "most_replicates"):
        keys.get("goal", {}).pop(key, None)
    digest, wanted = hashlib.sha256(), workload.wanted
    for condition in workload.conditions:
        digest.update(condition.toml.encode())
    return (
        _flat(keys, "")
        | wanted.hooks.signatures
        | ({DRAWS: wanted.hooks.draws.to_json()} if wanted.hooks.draws else {})
        | {"what is kept": str((wanted.estimators, wanted.outputs))}
        | {_TABLES: digest.hexdigest()[:12]}
    )


def origin_of(workload: Workload) -> Origin:
    return Origin(identity_of(workload), workload.wanted.release)


def is_filled(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def corrections_since(origin: Origin, conditions: Iterable[Condition]) -> list[str]:
    """Return each rule that has been corrected since, and that bears on these conditions."""
    if origin.rules_revision > FIRST_RULES:
        return []
    reasons = (reason for each in conditions for reason in since_first_release(loads(each.toml)))
    return list(dict.fromkeys(reasons))


def _refuse_if_corrected(output: Path, was: Origin, conditions: Iterable[Condition]) -> None:
    """A corrected rule may change only a few replicates, so no replay can stand in for this."""
    if was.rules_revision > RULES_REVISION:
        raise InputError(
            f"{output}: it was made by steelhead-abm {was.release}, under later rules than these. "
            f"Upgrade steelhead-abm, {_START_AFRESH}."
        )
    if reasons := corrections_since(was, conditions):
        head = (
            f"{output}: it cannot be resumed or extended, since its replicates were run under "
            "rules that have been corrected."
        )
        tail = "It is kept as it was. Choose another --output, or start afresh with --overwrite."
        raise InputError("\n".join([head, *(f"  {reason}" for reason in reasons), tail]))


def _refuse_if_changed(output: Path, was: Mapping[str, str], now: Mapping[str, str]) -> None:
    changed = [key for key in {**was, **now} if was.get(key) != now.get(key)]
    if not changed:
        return
    changed = [DRAWS] if DRAWS in changed else [x for x in changed if x != _TABLES] or changed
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


def _replay(output: Path, checkpoint: Checkpoint, workload: Workload, was: Origin) -> set[str]:
    """Run finished work again, which shows changes that no name or version does.

    Return the paths that a later release has added, which the finished work lacks.
    """
    ours = (was.release, was.rules_revision) == (workload.wanted.release, RULES_REVISION)
    begun = [n for n in range(len(workload.conditions)) if not checkpoint.gaps(MAIN, n, 1)]
    places = np.linspace(0, len(begun) - 1, min(len(begun), 1 if ours else _MOST_REPLAYED))
    held, added = checkpoint.layouts(MAIN), set[str]()
    for number in (begun[round(place)] for place in places):
        count = 1 if ours else workload.batch_size(number)
        span = range(min([count, *(gap.start for gap in checkpoint.gaps(MAIN, number, count))]))
        scenarios = {number: workload.conditions[number].toml}
        wanted = workload.wanted_in(number)
        batch = Batch(scenarios, span, workload.study.seed, wanted, workload.drawn[number])
        again, _ = interruptibly(partial(run_batch, batch))[number]
        added |= again.keys() - held.keys()
        for path in (path for path in held if number in held[path] or path in again):
            saved = checkpoint.block(path, number, span)
            if not (saved and path in again and _agree(saved, again[path])):
                cause = (
                    "the code behind it has changed or draws unseeded random numbers. Restore it"
                    if ours
                    else "it has been corrected since this study was begun. The study is kept as "
                    "it was. Finish it with the release that began it"
                )
                raise InputError(
                    f"{output}: a replay no longer gives the same {path}, so {cause}, "
                    f"{_START_AFRESH}."
                )
    return added


def _take_in(earlier: StudyResults, checkpoint: Checkpoint, workload: Workload) -> None:
    with earlier.opened():
        for stage in (MAIN, FRESH):
            paths = earlier.paths(stage)
            for number, count in enumerate(earlier.replicate_counts(stage)):
                step = 8 * workload.batch_size(number)
                for span in (range(n, min(n + step, count)) for n in range(0, count, step)):
                    read = {path: earlier.block(path, number, span, stage=stage) for path in paths}
                    checkpoint.add(stage, span, {number: {p: b for p, b in read.items() if b}})


def _refuse_to_discard(output: Path, checkpoint: Checkpoint, study: Study) -> None:
    """A design search keeps all that it holds, so only its fresh replicates could be lost."""
    if study.goal:
        key, stage, most = "goal.confirm_replicates", FRESH, study.goal.confirm_replicates
    else:
        key, stage = "replicates", MAIN
        most = study.until.most_replicates if study.until else study.replicates
    if (held := checkpoint.held(stage)) > most:
        raise InputError(
            f"{output}: it holds {held:,} replicates, and {key} = {most:,} would discard some. "
            f"Ask for at least {held:,}, {_START_AFRESH}."
        )


def take_up(output: Path, checkpoint: Checkpoint, workload: Workload) -> set[str]:
    """Leave all finished work in the checkpoint, or raise InputError and change nothing.

    Return the paths that the rest of the study must leave out, to match that work.
    """
    now, begun = origin_of(workload), checkpoint.origin
    earlier = StudyResults(output) if is_filled(output) else None
    was = begun or (earlier.origin if earlier else now)
    if earlier and earlier.identity != was.identity:
        earlier = None  # it was being overwritten
    if earlier:
        _refuse_if_corrected(output, was, earlier.conditions)
    _refuse_if_changed(output, was.identity, now.identity)
    if not earlier:
        _refuse_if_corrected(output, was, workload.conditions)
    elif begun and begun == earlier.origin and earlier.replicates > checkpoint.held():
        begun = None  # the file has been replaced by one that got further
    if begun is None:
        checkpoint.clear()
        if earlier:
            _take_in(earlier, checkpoint, workload)
    _refuse_to_discard(output, checkpoint, workload.study)
    added = _replay(output, checkpoint, workload, was)
    if begun is None:
        checkpoint.begin(now)
    return added
