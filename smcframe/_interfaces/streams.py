"""Counter-based random numbers: one stream a node, however the work is shared out."""

import math

import numpy as np
from scipy.special import ndtri

from ..toolkit import Array, kernel

# Successive paths advance by these irrational strides, which spreads a node's first draws evenly.
_STRIDES = np.array([math.sqrt(5) / 2 - 0.5, *np.sqrt([2, 3, 7, 11, 13, 19, 23, 29, 31, 41, 43]) % 1])
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's increment
_STRATIFIED_ROWS = 3  # more normal numbers than this gain nothing from stratifying, and the inverse CDF is slow
_LONGEST_ODDS = 460.0  # as a logarithm: it keeps beta numbers above 1e-200


class Streams:
    """Random numbers for a batch of n walkers. The engine makes these, for `Process.step`.

    Every method draws for every walker, so the last axis of what it returns has length n. Each walker's
    numbers are independent of one another. Walkers that start at one node may be stratified and mirrored.
    """

    def __init__(self, keys: Array, paths: Array, balanced: bool = False) -> None:
        self._keys = keys
        self._paths = paths // 2 if balanced else paths
        self._signs = 1.0 - 2.0 * (paths % 2) if balanced else np.ones(len(paths))
        self._strides = _STRIDES if balanced else _STRIDES[:0]
        self._draws = 0

    def uniform(self, rows: int | None = None) -> Array:
        """Uniform numbers in (0, 1), of shape (n,), or (rows, n)."""
        count = 1 if rows is None else rows
        numbers = _uniform(self._keys, self._paths, self._draws, count, self._strides)
        self._draws += count
        return numbers[0] if rows is None else numbers

    def normal(self, rows: int | None = None) -> Array:
        """Standard normal numbers, of shape (n,), or (rows, n)."""
        if rows is not None and rows > _STRATIFIED_ROWS:
            return _normal_rows(self.uniform(), self._signs, rows)
        return ndtri(self.uniform(rows)) * self._signs

    def exponential(self) -> Array:
        """Exponential numbers with mean 1, of shape (n,)."""
        return -np.log(self.uniform())

    def direction(self, dim: int) -> Array:
        """Uniform points on the unit sphere, of shape (dim, n)."""
        if dim == 2:
            angle = 2 * np.pi * self.uniform()
            return np.array([np.cos(angle), np.sin(angle)]) * self._signs
        normal = self.normal(dim)
        return normal / np.sqrt((normal**2).sum(axis=0))

    def gamma(self, shape: float) -> Array:
        """Gamma numbers with scale 1, of shape (n,)."""
        return np.exp(_log_gamma(self.uniform(), float(shape)))

    def beta(self, a: float, b: float) -> Array:
        """Beta numbers, of shape (n,). They are kept above 1e-200, so that one can divide by them."""
        odds = _log_gamma(self.uniform(), float(b)) - _log_gamma(self.uniform(), float(a))
        return 1 / (1 + np.exp(np.minimum(odds, _LONGEST_ODDS)))


def keep_walkers(rng: Streams, walkers: Array) -> None:
    """Drop the streams of all but the numbered walkers."""
    rng._keys = rng._keys[walkers]
    rng._paths = rng._paths[walkers]
    rng._signs = rng._signs[walkers]


def node_keys(seed: tuple[int, ...], nodes: Array) -> Array:
    """The key of each numbered node's stream. `seed` names the run and what the walks are for."""
    return _keys(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0], nodes)


def streams(seed: tuple[int, ...], nodes: Array, paths: Array, balanced: bool = False) -> Streams:
    """Streams for every pair of a numbered node and a numbered path, the paths varying fastest."""
    return Streams(np.repeat(node_keys(seed, nodes), len(paths)), np.tile(paths, len(nodes)), balanced)


@kernel
def _hash(key: np.uint64, counter: int) -> np.uint64:
    """Word number `counter` of the SplitMix64 sequence that starts from `key`."""
    z = key + np.uint64(counter + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _unit(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11)) | 1) * 2.0**-53


@kernel
def _keys(key: np.uint64, nodes: Array) -> Array:
    keys = np.empty(len(nodes), np.uint64)
    for i in range(len(nodes)):
        keys[i] = _hash(key, nodes[i])
    return keys


@kernel
def _uniform(keys: Array, paths: Array, first: int, rows: int, strides: Array) -> Array:
    numbers = np.empty((rows, len(keys)))
    for row in range(rows):
        draw = first + row
        for i in range(len(keys)):
            word = _hash(keys[i], draw)
            if draw < len(strides):
                word += np.uint64(paths[i]) * np.uint64(strides[draw] * 2.0**64)
            else:
                word = _hash(word, paths[i])
            numbers[row, i] = _unit(word)
    return numbers


@kernel
def _normal_pair(key: np.uint64, draw: int) -> tuple[float, float, int]:
    """Marsaglia's polar method. Also returns the number of the next draw."""
    while True:
        a = 2 * _unit(_hash(key, draw)) - 1
        b = 2 * _unit(_hash(key, draw + 1)) - 1
        draw += 2
        squared = a * a + b * b
        if squared < 1:
            stretch = math.sqrt(-2 * math.log(squared) / squared)
            return a * stretch, b * stretch, draw


@kernel
def _normal_rows(seeds: Array, signs: Array, rows: int) -> Array:
    numbers = np.empty((rows + 1, len(seeds)))
    draws = np.zeros(len(seeds), np.int64)
    for row in range(0, rows, 2):
        for i in range(len(seeds)):
            a, b, draws[i] = _normal_pair(np.uint64(seeds[i] * 2.0**53), draws[i])
            numbers[row, i] = signs[i] * a
            numbers[row + 1, i] = signs[i] * b
    return numbers[:rows]


@kernel
def _log_gamma(seeds: Array, shape: float) -> Array:
    """Marsaglia and Tsang's rejection method, in logarithms because small shapes underflow."""
    result = np.empty(len(seeds))
    mode = shape + (2 / 3 if shape < 1 else -1 / 3)
    for i in range(len(seeds)):
        key = np.uint64(seeds[i] * 2.0**53)
        draw = 0
        while True:
            normal, _, draw = _normal_pair(key, draw)
            cube = (1 + normal / math.sqrt(9 * mode)) ** 3
            height = math.log(_unit(_hash(key, draw)))
            draw += 1
            if cube > 0 and height < normal**2 / 2 + mode * (1 - cube + math.log(cube)):
                break
        result[i] = math.log(mode * cube) + (math.log(seeds[i]) / shape if shape < 1 else 0.0)
    return result
