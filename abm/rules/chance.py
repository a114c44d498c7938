"""Counter-based random numbers.

A draw is a pure function of a key, a purpose and a count, so it depends on no other draw. Keys
descend from the seed: seed, replicate, season, stock, fish. The hash is the output function of
SplitMix64 (Steele, Lea and Flood 2014).
"""

import math
import zlib
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from abm.rules.jit import inlined, rule
from abm.rules.records import Array

Key = np.uint64

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_UNIT = 2.0**-53


class Purpose(IntEnum):
    """One stream for each use. Renumbering these would change the results of every seed."""

    ARRIVAL = 1
    ARRIVAL_AGAIN = 2
    SPEED = 3
    CATCHABILITY = 4
    GEAR_CATCHABILITY = 5
    CONDITION = 6
    ROUTE = 7
    THRESHOLD = 8
    FLEET = 9
    AVOIDANCE = 10
    INJURY = 11
    DEATH = 12
    DEATH_DELAY = 13
    STRAYING = 14
    OBSERVER = 15
    HAIL = 16
    TAG_REPORT = 17
    FIRST_FLOY = 18
    SECOND_FLOY = 19
    TRANSMITTER = 20
    HANDLING = 21
    DETECTION = 22
    STATION = 23
    YEAR = 24
    STRIDE = 25
    NATURE = 26
    WINTER = 27
    TERMINAL = 28
    WIRE_TAG = 29
    SAMPLING = 30
    DROP_OFF = 31
    TIMING_SHIFT = 32
    RUN_SIZE = 33
    SITE = 34
    LENGTH = 35
    SITE_CHANCE = 36
    LEAK = 37
    PASS = 38
    BATTERY = 39
    FALLING_OFF = 40
    POSITION = 41
    STRENGTH = 42
    BURST = 43
    BURST_PHASE = 44
    DAY = 45
    FALLBACK = 46
    RETURNING = 47
    WAITING = 48
    HOLDING = 49
    HOLDING_TIME = 50
    AREA_SPEED = 51
    SEX = 52
    SCANNING = 53
    CARRYING = 54
    BEHAVIOUR = 55


def label(name: str) -> int:
    """Return the count that stands for a name, so that draws do not depend on the file's order."""
    return zlib.crc32(name.encode())


@inlined
def _mix(bits: Key) -> Key:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def child(key: Key, count: int) -> Key:
    """Return the key of one of many things below `key`, such as a fish within a stock."""
    return _mix(np.uint64(key) + (np.uint64(count) + np.uint64(1)) * _GOLDEN)


@inlined
def afresh(key: Key, times: int) -> Key:
    """Return the key for something that has happened this many times before: at first, `key`."""
    return child(key, times) if times else key


@inlined
def _bits(key: Key, purpose: Purpose, count: int) -> Key:
    return child(key, (purpose.value << 32) + count)


@inlined
def _fraction(bits: Key) -> float:
    return np.float64(np.int64(bits >> np.uint64(11))) * _UNIT


@inlined
def uniform(key: Key, purpose: Purpose, count: int) -> float:
    """Draw from [0, 1)."""
    return _fraction(_bits(key, purpose, count))


@inlined
def happens(chance: float, key: Key, purpose: Purpose, count: int) -> bool:
    """Draw an event with this chance. A certain or impossible one costs nothing."""
    return chance > 0.0 and (chance >= 1.0 or uniform(key, purpose, count) < chance)


@inlined
def exponential(key: Key, purpose: Purpose, count: int) -> float:
    """Draw from the exponential distribution with mean 1."""
    return -math.log(1.0 - uniform(key, purpose, count))


def _ziggurat_edges() -> NDArray[np.float64]:
    """Return the widths of 256 layers of equal area under exp(−x²/2), the lowest first."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    for _ in range(254):
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_TAIL = 3.6541528853610088
_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-(_EDGES**2) / 2)


@rule
def _beyond_tail(bits: Key) -> float:
    while True:
        excess = -math.log(1.0 - _fraction(child(bits, 0))) / _TAIL
        if -2.0 * math.log(1.0 - _fraction(child(bits, 1))) > excess * excess:
            return _TAIL + excess
        bits = child(bits, 2)


@rule
def _normal_by_rejection(bits: Key) -> float:
    while True:
        layer = bits & np.uint64(255)
        above = layer + np.uint64(1)
        score = (2.0 * _fraction(bits) - 1.0) * _EDGES[layer]
        if abs(score) < _EDGES[above]:
            return score
        if layer == 0:
            return math.copysign(_beyond_tail(bits), score)
        rise = _fraction(child(bits, 0)) * (_HEIGHTS[above] - _HEIGHTS[layer])
        if _HEIGHTS[layer] + rise < math.exp(-score * score / 2):
            return score
        bits = child(bits, 1)


@inlined
def _settle(bits: Key, across: float) -> float:
    layer = bits & np.uint64(255)
    score = across * _EDGES[layer]
    return score if abs(score) < _EDGES[layer + np.uint64(1)] else _normal_by_rejection(bits)


@inlined
def normal(key: Key, purpose: Purpose, count: int) -> float:
    """Draw from the standard normal distribution, by ziggurat (Marsaglia and Tsang 2000)."""
    bits = _bits(key, purpose, count)
    return _settle(bits, 2.0 * _fraction(bits) - 1.0)


@rule
def normals(keys: Array, purpose: Purpose, bits: Array, scores: Array) -> None:
    """Draw `normal(key, purpose, 0)` for each key. The first pass vectorises; `bits` is scratch."""
    for place in range(len(keys)):
        drawn = _bits(keys[place], purpose, 0)
        bits[place], scores[place] = drawn, 2.0 * _fraction(drawn) - 1.0
    for place in range(len(keys)):
        scores[place] = _settle(bits[place], scores[place])


@rule
def _log_gamma_variate(key: Key, shape: float) -> float:
    """Draw the log of a gamma variable (Marsaglia and Tsang 2000). Logs keep small shapes exact."""
    boost = 0.0 if shape >= 1.0 else -exponential(key, Purpose.SITE_CHANCE, 0) / shape
    centre = (shape if shape >= 1.0 else shape + 1.0) - 1 / 3
    count = 1
    while True:
        score = normal(key, Purpose.SITE_CHANCE, count)
        root = 1.0 + score / math.sqrt(9 * centre)
        if root > 0.0:
            log_cube = 3 * math.log(root)
            allowed = score * score / 2 + centre * (1.0 - root**3 + log_cube)
            if -exponential(key, Purpose.SITE_CHANCE, count + 1) < allowed:
                return math.log(centre) + log_cube + boost
        count += 2


@rule
def beta(key: Key, first: float, second: float) -> float:
    """Draw from the beta distribution with these shapes."""
    odds = _log_gamma_variate(child(key, 0), first) - _log_gamma_variate(child(key, 1), second)
    return 1.0 / (1.0 + math.exp(-odds))
