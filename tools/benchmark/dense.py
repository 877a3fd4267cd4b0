"""Synthetic sets that are too dense to show whole at low zooms."""
import math
import random
from collections.abc import Iterator

from benchmark.geodata import Feature, Point, feature, polygon

CLUSTERS, SCATTERED_SHARE = 400, 0.03
# The centre and radius of each town, on a unit square, and how much its middle is shrunk.
TOWNS = (((0.42, 0.52), 0.30, 0.86), ((0.80, 0.20), 0.12, 0.70), ((0.16, 0.84), 0.09, 0.60))


def points(count: int = 1_000_000) -> Iterator[Feature]:
    """Clusters whose sizes follow Zipf's law, as those of towns do, and a few points between them. In no order."""
    rng = random.Random(4)

    def anywhere() -> Point:
        return rng.uniform(-4, 18), rng.uniform(42, 53)

    clusters = [(anywhere(), 0.02 + 0.25 / math.sqrt(rank)) for rank in range(1, CLUSTERS + 1)]
    for (x, y), radius in rng.choices(clusters, [1 / rank for rank in range(1, CLUSTERS + 1)], k=count):
        distance, bearing = rng.expovariate(1 / radius), rng.uniform(0, math.tau)
        x, y = x + distance * math.cos(bearing) / math.cos(math.radians(y)), y + distance * math.sin(bearing)
        if rng.random() < SCATTERED_SHARE:
            x, y = anywhere()
        yield feature({"type": "Point", "coordinates": (round(x, 6), round(y, 6))},
                      kind="aaaaaaabbc"[rng.randrange(10)], amount=rng.randrange(1, 100))


def towards_towns(x: float, y: float) -> Point:
    """Draws a place towards each town. Distances from the town keep their order, so a lattice does not fold."""
    for (town_x, town_y), radius, shrink in TOWNS:
        scale = 1 - shrink * math.exp(-((x - town_x) ** 2 + (y - town_y) ** 2) / radius**2)
        x, y = town_x + (x - town_x) * scale, town_y + (y - town_y) * scale
    return x, y


def parcels(count: int = 300_000) -> Iterator[Feature]:
    """An exact coverage of four-sided lots, small in towns. Each has its own key, and a `band` that comes in patches."""
    rng, across = random.Random(5), math.ceil(math.sqrt(count))

    def corner(column: int, row: int) -> Point:
        x, y = towards_towns((column + rng.uniform(-0.2, 0.2)) / across, (row + rng.uniform(-0.2, 0.2)) / across)
        return round(9 + 1.25 * x, 7), round(48 + 0.83 * y, 7)

    corners = [[corner(column, row) for column in range(across + 1)] for row in range(across + 1)]
    for number in range(count):
        row, column = divmod(number, across)
        south, north = corners[row][column : column + 2], corners[row + 1][column : column + 2]
        x, y = south[0]
        level = 2 + math.sin(14 * x + 3 * math.cos(11 * y)) + math.cos(23 * y) * 0.8 + rng.gauss(0, 0.35)
        yield polygon([[*south, *north[::-1], south[0]]], parcel=f"L{number:07}", band=min(max(round(level), 0), 4))
