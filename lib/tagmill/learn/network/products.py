"""The matrix product of training. A BLAS would sum in an order that depends on the processor, and so change weights."""

import numpy as np

from tagmill.jit import inline, leaf
from tagmill.model.lanes import LANES, load, splat, store
from tagmill.model.shorts import TILE


@leaf
def _add_tiles(
    left: np.ndarray, across: int, along: int, rows: int, inner: int, right: np.ndarray, out: np.ndarray
) -> None:
    """Element (row, at) of the left matrix is left.flat[row * across + at * along]."""
    width, flat = right.shape[1], left.flat
    for row in range(0, rows - TILE + 1, TILE):
        for column in range(0, width, LANES):
            to, at = row * width + column, row * across
            one, two = load(out, to), load(out, to + width)
            three, four = load(out, to + 2 * width), load(out, to + 3 * width)
            for step in range(inner):
                values = load(right, step * width + column)
                one = one + splat(flat[np.uint64(at)]) * values
                two = two + splat(flat[np.uint64(at + across)]) * values
                three = three + splat(flat[np.uint64(at + 2 * across)]) * values
                four = four + splat(flat[np.uint64(at + 3 * across)]) * values
                at += along
            store(out, to, one)
            store(out, to + width, two)
            store(out, to + 2 * width, three)
            store(out, to + 3 * width, four)
    for row in range(rows // TILE * TILE, rows):
        for step in range(inner):
            factor = splat(flat[np.uint64(row * across + step * along)])
            for column in range(0, width, LANES):
                to = row * width + column
                store(out, to, load(out, to) + factor * load(right, step * width + column))


@inline
def add_product(left: np.ndarray, rows: int, right: np.ndarray, out: np.ndarray) -> None:
    """out[:rows] += left[:rows, : len(right)] @ right"""
    _add_tiles(left, left.shape[1], np.int64(1), rows, len(right), right, out)


@inline
def add_transposed_product(left: np.ndarray, rows: int, right: np.ndarray, out: np.ndarray) -> None:
    """out += left[:rows, : len(out)].T @ right[:rows]"""
    _add_tiles(left, np.int64(1), left.shape[1], len(out), rows, right, out)


@leaf
def transpose(matrix: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(matrix)):
        for column in range(matrix.shape[1]):
            out[column, row] = matrix[row, column]


@inline
def clear_rows(array: np.ndarray, rows: int) -> None:
    for offset in range(0, rows * array.shape[1], LANES):
        store(array, offset, splat(0))
