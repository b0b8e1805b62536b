"""A depth buffer in NumPy: which triangle is seen at each pixel. It needs no screen and no OpenGL."""

from __future__ import annotations

import numpy as np

from hhosolve.arrays import Floats, Ints

_PIXELS_AT_ONCE = 2_000_000


def rasterise(corners: Floats, width: int, height: int) -> tuple[Ints, Floats]:
    """The nearest triangle at each pixel (-1 for none) and its nearness, both (height, width).

    `corners` is (triangles, 3, 3): column, row and nearness of each corner. Pixel centres lie at whole numbers.
    """
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.abs(normals[:, 2]) / 2
    drawn = np.flatnonzero(areas > 1e-9)
    batch = np.cumsum(np.minimum(areas[drawn], width * height)) // _PIXELS_AT_ONCE
    seen = np.full(width * height, -1)
    nearness = np.full(width * height, -np.inf)
    for triangles in np.split(drawn, np.flatnonzero(np.diff(batch)) + 1):
        owner, column, row = _covered_pixels(corners[triangles], width, height)
        origin = corners[triangles, 0]
        slope = -normals[triangles, :2] / normals[triangles, 2:]
        offset = origin[:, 2] - (slope * origin[:, :2]).sum(axis=1)
        z = offset[owner] + slope[owner, 0] * column + slope[owner, 1] * row
        pixel = row * width + column
        np.maximum.at(nearness, pixel, z)
        wins = z == nearness[pixel]
        seen[pixel[wins]] = triangles[owner[wins]]
    return seen.reshape(height, width), nearness.reshape(height, width)


def _covered_pixels(corners: Floats, width: int, height: int) -> tuple[Ints, Ints, Ints]:
    """The triangle, column and row of each pixel inside each triangle, found row by row."""
    by_row = np.take_along_axis(corners[..., :2], np.argsort(corners[..., 1], axis=1)[..., None], axis=1)
    triangle, row = _whole_numbers(by_row[:, 0, 1], by_row[:, 2, 1], height)
    low, middle, high = by_row[triangle].transpose(1, 0, 2)
    below = (row < middle[:, 1])[:, None]
    long_side = _crossing(low, high, row)
    short_side = _crossing(np.where(below, low, middle), np.where(below, middle, high), row)
    span, column = _whole_numbers(np.minimum(long_side, short_side), np.maximum(long_side, short_side), width)
    return triangle[span], column, row[span]


def _crossing(start: Floats, end: Floats, row: Ints) -> Floats:
    return start[:, 0] + (end[:, 0] - start[:, 0]) * (row - start[:, 1]) / (end[:, 1] - start[:, 1])


def _whole_numbers(start: Floats, stop: Floats, limit: int) -> tuple[Ints, Ints]:
    """Every whole number below `limit` in each interval [start, stop): the interval's index, and the number."""
    first, end = (np.clip(np.ceil(bound), 0, limit).astype(np.int64) for bound in (start, stop))
    counts = end - first
    interval = np.repeat(np.arange(len(counts)), counts)
    return interval, np.arange(len(interval)) + (end - np.cumsum(counts))[interval]
