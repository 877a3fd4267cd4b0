#!/usr/bin/env python3
"""Draws the sample's tiles with and without seaming: tools/figures/seaming.py [SEAMTILE [OUT.svg]]"""
import json
import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PANELS: dict[str, list[str]] = {"With --no-seam": ["--no-seam"], "Seamed": []}
ZOOM = 2
TILES = [(1, 0), (1, 1)]
WEST, SOUTH, EAST, NORTH = -24.9, 63.2, -13.1, 66.7
WIDTH, MARGIN, CAPTION = 480, 10, 34
STYLE = """text { font: 15px sans-serif; fill: #222 }
path { fill: none; fill-rule: evenodd; stroke-linejoin: round }
.land { fill: #f3efdf; stroke: #5b5440; stroke-width: 0.7 }
.rivers { stroke: #2a73b8; stroke-width: 0.9 }
circle { fill: #d1372a }"""

Point = tuple[float, float]


def mercator(longitude: float, latitude: float) -> Point:
    """On a world that is 1 wide."""
    return longitude / 360 + 0.5, 0.5 - math.asinh(math.tan(math.radians(latitude))) / (2 * math.pi)


def to_panel(world: Point) -> Point:
    left, top = mercator(WEST, NORTH)
    scale = WIDTH * 360 / (EAST - WEST)
    return round((world[0] - left) * scale, 1), round((world[1] - top) * scale, 1)


def paths(coordinates: list[Any]) -> Iterator[list[Point]]:
    if isinstance(coordinates[0][0], (int, float)):
        yield [to_panel(mercator(*position)) for position in coordinates]
    else:
        for part in coordinates:
            yield from paths(part)


def draw_feature(layer: str, feature: dict[str, Any]) -> str:
    """The coast is drawn only as its loose ends, for the land's outline follows it."""
    lines = list(paths(feature["geometry"]["coordinates"]))
    if layer == "coast":
        ends = [end for line in lines if line[0] != line[-1] for end in (line[0], line[-1])]
        return "".join(f'<circle cx="{x}" cy="{y}" r="2.2"/>' for x, y in ends)
    data = "".join("M" + " ".join(f"{x:g},{y:g}" for x, y in line) for line in lines)
    return f'<path class="{layer}" d="{data}"/>'


def draw_layer(seamtile: str, layer: str, flags: list[str]) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        archive = f"{folder}/{layer}.mbtiles"
        sheets = str(ROOT / "tools" / "sample" / layer)
        subprocess.run([seamtile, "build", "-q", "-z", str(ZOOM + 1), "-o", archive, *flags, sheets], check=True)
        for x, y in TILES:
            tile = subprocess.run([seamtile, "inspect", archive, f"{ZOOM}/{x}/{y}"], check=True, stdout=subprocess.PIPE)
            yield f'<g clip-path="url(#tile-{x}-{y})">'
            yield from filter(None, (draw_feature(layer, f) for f in json.loads(tile.stdout)["features"]))
            yield "</g>"


def clip_to_tile(x: int, y: int) -> str:
    left, top = to_panel((x / 2**ZOOM, y / 2**ZOOM))
    right, bottom = to_panel(((x + 1) / 2**ZOOM, (y + 1) / 2**ZOOM))
    return f'<clipPath id="tile-{x}-{y}"><path d="M{left},{top}H{right}V{bottom}H{left}Z"/></clipPath>'


def draw(seamtile: str) -> Iterator[str]:
    width, height = 2 * WIDTH + 3 * MARGIN, round(to_panel(mercator(EAST, SOUTH))[1]) + CAPTION
    yield f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}">'
    yield f'<style>{STYLE}</style><rect width="{width}" height="{height}" fill="#dcebf5"/>'
    yield from (clip_to_tile(x, y) for x, y in TILES)
    for column, (title, flags) in enumerate(PANELS.items()):
        yield f'<g transform="translate({MARGIN + column * (WIDTH + MARGIN)} {CAPTION})">'
        yield f'<text x="{WIDTH // 2}" y="-10" text-anchor="middle">{title}</text>'
        for layer in ("land", "rivers", "coast"):
            yield from draw_layer(seamtile, layer, flags)
        yield "</g>"
    yield "</svg>\n"


def main() -> None:
    seamtile = sys.argv[1] if len(sys.argv) > 1 else str(ROOT / "build" / "seamtile")
    out = Path(sys.argv[2]) if len(sys.argv) > 2 else ROOT / "docs" / "images" / "seaming.svg"
    out.write_text("\n".join(draw(seamtile)))


if __name__ == "__main__":
    main()
