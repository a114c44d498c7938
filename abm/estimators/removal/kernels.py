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
_LAST_SHAPE = 1 - 1e-10  # of Model 3: at 1, q∞ has no effect and the slope is undefined


def _compiled(function: Function) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles afresh
        compiled.enable_caching()
    return cast(Function, compiled)


def _inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. Leaving out Python's way in saves time."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


@_inner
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


@_inner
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


@_inner
def _inward(value: float, other: float) -> float:
    """Return the sign of the only way that a chance at 0 or 1 can move, or 0 if it is between."""
    return 1.0 if value <= 1e-14 * other else -1.0 if value >= 1 - 1e-15 else 0.0


@_inner
def _fit_ends(
    catches: Floats, escapes: Floats, weights: Floats, first: float, final: float, levels_off: bool
) -> tuple[float, float]:
    """Return the best q₁ and q∞ for these weights, by Newton's method from the values given."""
    for _ in range(100):
        d1, d2, i11, i12, i22 = _derivatives(catches, escapes, weights, first, final)
        inward1, inward2 = _inward(first, final), _inward(final, first)
        free1 = d1 * inward1 >= 0 and i11 > 0
        free2 = levels_off and d2 * inward2 >= 0 and i22 > 0
        across = up = 0.0
        if free1 and free2:
            scale = 1 / (i11 * i22 * (1 + 1e-13) - i12 * i12)
            across, up = (i22 * d1 - i12 * d2) * scale, (i11 * d2 - i12 * d1) * scale
            free1, free2 = across * inward1 >= 0, up * inward2 >= 0
        if not (free1 and free2):
            across, up = d1 / i11 if free1 else 0.0, d2 / i22 if free2 else 0.0
        gain = across * d1 + up * d2
        inside = (across == 0 or 0 < first + across < 1) and (up == 0 or 0 < final + up < 1)
        if inside and gain < 0.5:
            first, final = first + across, final + up
        else:
            first, final = _climb(catches, escapes, weights, (first, final), (across, up))
        if gain < 1e-9:
            break
    return first, final


@_inner
def _set_shape(
    catches: Floats, escapes: Floats, shape: float, levels_off: bool, weights: Floats, rates: Floats
) -> tuple[float, float]:
    """Fill in the weights and their `rates` of change. Return the fish exposed to q₁ and to q∞."""
    weights[0], rates[0] = 1.0, 0.0
    to_first, to_final = catches[0] + escapes[0], 0.0
    for i in range(1, len(catches)):
        if levels_off:
            weights[i], rates[i] = weights[i - 1] * shape, i * weights[i - 1]
        else:
            scale = 1 / (shape + i * (1 - shape))
            weights[i], rates[i] = shape * scale, i * scale * scale
        to_first += weights[i] * (catches[i] + escapes[i])
        to_final += (1 - weights[i]) * (catches[i] + escapes[i])
    return to_first, to_final


@_compiled
def _search_shapes(
    catches: Floats, escapes: Floats, levels_off: bool, weights: Floats, rates: Floats, q: Floats
) -> None:
    """Step along the shapes, and close by false position on each peak that the slope reveals."""
    for row in range(len(catches)):
        caught, escaped = catches[row], escapes[row]
        total = 0.0
        for count in caught:
            total += count
        first, top = (caught[0] + 0.5) / (caught[0] + escaped[0] + 1), -np.inf
        low = high = at_low = at_high = at_step = shape = 0.0
        step = closing = moved = 0
        while closing or step <= _SCAN:
            if closing:
                part = at_low / (at_low - at_high)
                part = part if 1e-9 < part < 1 - 1e-9 and closing % 6 else 0.5
                shape = low + (high - low) * part
            else:
                shape = min(step / _SCAN, _LAST_SHAPE if levels_off else 1.0)
            to_first, to_final = _set_shape(caught, escaped, shape, levels_off, weights, rates)
            # Start where the expected catch is the observed one, and away from any pole.
            final = 0.0
            if levels_off and to_final > 0:
                final = max(min((total - first * to_first) / to_final, 0.999), 0.0)
            if final == 0:
                first = total / to_first
            if step == 0 and levels_off:
                final = (total - caught[0] + 0.5) / (to_final + 1)
            first, final = _fit_ends(caught, escaped, weights, min(first, 0.999), final, levels_off)

            slope = 0.0
            for i in range(1, len(caught)):
                here = weights[i] * first + (1 - weights[i]) * final
                slope += rates[i] * (
                    caught[i] / max(here, _TINY) - escaped[i] / max(1 - here, _TINY)
                )
            slope *= first - final

            if closing:
                side = 1 if slope > 0 else -1
                damping = 0.5 if side == moved else 1.0
                if slope > 0:
                    low, at_low, at_high = shape, slope, at_high * damping
                else:
                    high, at_high, at_low = shape, slope, at_low * damping
                peak = abs(slope) * (high - low) < 1e-12 or high - low < 1e-10 or closing > 200
                closing, moved = 0 if peak else closing + 1, side
            else:
                peak = (step == 0 and not slope > 0) or (step == _SCAN and slope > 0)
                if at_step > 0 and not slope > 0:
                    low, high, at_low, at_high = (step - 1) / _SCAN, shape, at_step, slope
                    closing, moved = 1, 0
                step, at_step = step + 1, slope
            if peak:
                height = 0.0
                for i in range(len(caught)):
                    rates[i] = min(weights[i] * first + (1 - weights[i]) * final, 1.0)
                    if caught[i] > 0:
                        height += caught[i] * np.log(rates[i])
                    if escaped[i] > 0:
                        height += escaped[i] * np.log1p(-rates[i])
                if height > top:
                    top = height
                    for i in range(len(caught)):
                        q[row, i] = rates[i]


def best_catchability(catches: Floats, escapes: Floats, levels_off: bool) -> Floats:
    """Return each pass's catchability: Model 3's if it `levels_off`, or else Model 4's.

    Model 3's shape is a, with wᵢ = aⁱ⁻¹. Model 4's is η/(η + 1), with wᵢ = η/(η + i − 1), q∞ = 0.
    """
    found = np.full(catches.shape, np.nan)
    catches, escapes = np.ascontiguousarray(catches), np.ascontiguousarray(escapes)
    weights, rates = np.empty((2, catches.shape[1]))
    _search_shapes(catches, escapes, levels_off, weights, rates, found)
    return found
