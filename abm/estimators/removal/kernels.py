"""Maximise the likelihood of Models 3 and 4 over catchability, for a given N.

Both have qᵢ = wᵢ q₁ + (1 − wᵢ) q∞, with weights set by one shape parameter in [0, 1]. For a
given shape the log likelihood is concave in q₁ and q∞, so only the shape needs a search.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

from abm.estimators.result import Floats

Function = TypeVar("Function", bound=Callable[..., Any])

_TINY = 1e-100
_SCAN = 10
_GOLDEN_STEP = (3 - 5**0.5) / 2


def _compiled(function: Function) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles afresh
        compiled.enable_caching()
    return cast(Function, compiled)


@_compiled
def _derivatives(
    catches: Floats, escapes: Floats, weights: Floats, first: float, final: float
) -> tuple[float, float, float, float, float]:
    """Return the gradient in (q₁, q∞), then the three entries of the information matrix."""
    by_first = by_final = first_first = first_final = final_final = 0.0
    for i in range(len(catches)):
        weight, rest = weights[i], 1 - weights[i]
        q = weight * first + rest * final
        per_catch, per_escape = 1 / max(q, _TINY), 1 / max(1 - q, _TINY)
        slope = catches[i] * per_catch - escapes[i] * per_escape
        bend = catches[i] * per_catch * per_catch + escapes[i] * per_escape * per_escape
        by_first += weight * slope
        by_final += rest * slope
        first_first += weight * weight * bend
        first_final += weight * rest * bend
        final_final += rest * rest * bend
    return by_first, by_final, first_first, first_final, final_final


@_compiled
def _climb(
    catches: Floats,
    escapes: Floats,
    weights: Floats,
    point: tuple[float, float],
    heading: tuple[float, float],
) -> tuple[float, float]:
    """Return the highest point on a line through the unit square, by bracketed Newton steps."""
    first, final = point
    across, up = heading
    step, low, high, edge_tried = 0.0, 0.0, np.inf, False
    for iteration in range(100):
        first = min(max(point[0] + step * across, 0.0), 1.0)
        final = min(max(point[1] + step * up, 0.0), 1.0)
        d1, d2, i11, i12, i22 = _derivatives(catches, escapes, weights, first, final)
        slope = across * d1 + up * d2
        bend = across * across * i11 + 2 * across * up * i12 + up * up * i22
        if slope * slope <= 1e-15 * bend:
            break
        if iteration == 0:
            if slope < 0:
                across, up, slope = -across, -up, -slope
            if across != 0:
                high = ((across > 0) - first) / across
            if up != 0:
                high = min(high, ((up > 0) - final) / up)
        if slope > 0:
            low = step
        else:
            high, edge_tried = step, True
        if high - low <= 1e-14 * high:
            break
        step += slope / bend
        if step >= high and not edge_tried:
            step, edge_tried = high, True
        elif not low < step < high or (step > high - 1e-6 * (high - low) and edge_tried):
            step = (low + high) / 2  # Newton's steps would crawl away from a pole at the edge
    return first, final


@_compiled
def _fit_shape(
    catches: Floats, escapes: Floats, shape: float, levels_off: bool, weights: Floats, q: Floats
) -> float:
    """Fill `q` with the best catchabilities for this shape, and return their log likelihood."""
    caught = exposed = 0.0
    for i in range(len(catches)):
        if i == 0:
            weights[i] = 1.0
        else:
            weights[i] = weights[i - 1] * shape if levels_off else shape / (shape + i * (1 - shape))
        caught += catches[i]
        exposed += catches[i] + escapes[i]
    point = (caught / exposed, caught / exposed if levels_off else 0.0)
    for _ in range(50):
        start = point = _climb(catches, escapes, weights, point, (1.0, 0.0))
        if not levels_off:
            break
        point = _climb(catches, escapes, weights, point, (0.0, 1.0))
        if abs(point[1] - start[1]) <= 1e-8 * (point[0] + point[1]):
            break
        d1, d2, i11, i12, i22 = _derivatives(catches, escapes, weights, point[0], point[1])
        across, up = i22 * d1 - i12 * d2, i11 * d2 - i12 * d1
        size = abs(across) + abs(up)
        if size > 0:
            point = _climb(catches, escapes, weights, point, (across / size, up / size))
    height = 0.0
    for i in range(len(catches)):
        q[i] = min(weights[i] * point[0] + (1 - weights[i]) * point[1], 1.0)
        if catches[i] > 0:
            height += catches[i] * np.log(q[i])
        if escapes[i] > 0:
            height += escapes[i] * np.log1p(-q[i])
    return height


@_compiled
def _search_shapes(
    catches: Floats, escapes: Floats, levels_off: bool, weights: Floats, found: Floats
) -> None:
    for row in range(len(catches)):
        caught, escaped, q = catches[row], escapes[row], found[row]
        shape, top, low, high = 0.0, -np.inf, 0.0, 1.0
        for step in range(_SCAN + 30):
            if step <= _SCAN:
                trial = step / _SCAN
            else:
                trial = shape + _GOLDEN_STEP * (
                    (high if high - shape > shape - low else low) - shape
                )
            height = _fit_shape(caught, escaped, trial, levels_off, weights, q)
            if height > top:
                if step <= _SCAN:
                    low, high = max(trial - 1 / _SCAN, 0.0), min(trial + 1 / _SCAN, 1.0)
                else:
                    low, high = (shape, high) if trial > shape else (low, shape)
                shape, top = trial, height
            elif step > _SCAN:
                low, high = (low, trial) if trial > shape else (trial, high)
        _fit_shape(caught, escaped, shape, levels_off, weights, q)


def best_catchability(catches: Floats, escapes: Floats, levels_off: bool) -> Floats:
    """Return each pass's catchability: Model 3's if it `levels_off`, or else Model 4's.

    Model 3's shape is a, with wᵢ = aⁱ⁻¹. Model 4's is η/(η + 1), with wᵢ = η/(η + i − 1), q∞ = 0.
    """
    found = np.empty(catches.shape)
    catches, escapes = np.ascontiguousarray(catches), np.ascontiguousarray(escapes)
    _search_shapes(catches, escapes, levels_off, np.empty(catches.shape[1]), found)
    return found
