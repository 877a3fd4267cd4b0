"""Inputs of any size that would show work growing faster than the data.

Each grows in extent as it grows in vertices, so that the tiles to write grow with it.
"""
import json
import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmark.geodata import Feature, Point, feature, line, polygon


@dataclass(frozen=True)
class Shape:
    make: Callable[[int], Iterator[Feature]]
    count: int  # at full size
    unit: str
    zoom: int


def at(x: float, y: float) -> Point:
    return round(x, 7), round(y, 7)


def rough_shore(count: int, step: float) -> list[Point]:
    """Runs east with detail at every scale, and so never crosses itself."""
    rng = random.Random(1)
    points, y, slope = [], 0.0, 0.0
    for i in range(count):
        slope = 0.95 * slope + rng.uniform(-0.5, 0.5)
        y += slope * step
        points.append(at(i * step, y))
    return points


def long_line(count: int) -> Iterator[Feature]:
    yield line(rough_shore(count, 5e-5))


def square(x: float, y: float, side: float) -> list[Point]:
    return [at(x + dx * side, y + dy * side) for dx, dy in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]


def holes(count: int) -> Iterator[Feature]:
    pitch, across = 0.01, math.ceil(math.sqrt(count))
    rng = random.Random(2)
    rings = [square(-pitch, -pitch, (across + 1) * pitch)]
    for i in range(count):
        rings.append(square(i % across * pitch, i // across * pitch, rng.uniform(0.1, 0.9) * pitch)[::-1])
    yield polygon(rings)


def spiral(count: int) -> Iterator[Feature]:
    """The turns lie about five units of the maximum zoom apart."""
    gap, step = 1e-4, 1e-3
    points, radius, angle = [], 10 * step, 0.0
    for _ in range(count):
        points.append(at(radius * math.cos(angle), radius * math.sin(angle)))
        angle += step / radius
        radius += gap * step / radius / math.tau
    yield line(points)


def chain(count: int) -> Iterator[Feature]:
    """One line in pieces, shuffled, and half of them reversed."""
    rng = random.Random(3)
    points = rough_shore(4 * count + 1, 2e-4)
    pieces = [points[4 * i : 4 * i + 5] for i in range(count)]
    rng.shuffle(pieces)
    for piece in pieces:
        yield line(piece[:: rng.choice((1, -1))])


def coincident(count: int) -> Iterator[Feature]:
    for i in range(count):
        yield feature({"type": "Point", "coordinates": (12.3, 45.6)}, number=i)


def copies(path: Path, count: int) -> Iterator[Feature]:
    """A set of lines that spans under 15° of longitude, repeated eastwards."""
    for copy in range(count):
        with path.open(encoding="utf-8") as rows:
            for item in map(json.loads, rows):
                yield line([at(x + 15 * copy, y) for x, y in item["geometry"]["coordinates"]], **item["properties"])


SHAPES = {
    "line": Shape(long_line, 3_000_000, "points in one line", 10),
    "holes": Shape(holes, 100_000, "holes in one polygon", 10),
    "spiral": Shape(spiral, 1_000_000, "points in a tight spiral", 12),
    "chain": Shape(chain, 100_000, "pieces of one chain", 10),
    "coincident": Shape(coincident, 100_000, "points at one place", 14),
}
