#!/usr/bin/env python3
"""Draws the sample's coast by each method and favour: tools/figures/generalisation.py [SEAMTILE [FOLDER]]"""
import json
import math
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WEST, SOUTH, EAST, NORTH = -24.7, 65.35, -21.1, 66.52  # the Westfjords
WIDTH, GAP, CAPTION = 420, 14, 26
SCALE = WIDTH / (EAST - WEST)
STRETCH = 1 / math.cos(math.radians((SOUTH + NORTH) / 2))
HEIGHT = round((NORTH - SOUTH) * SCALE * STRETCH)
STYLE = """text { font: 15px sans-serif; fill: #222 }
path { fill-rule: evenodd; stroke-linejoin: round }
#source { fill: #e4dfc9 }
.kept { fill: none; stroke: #0b63b6; stroke-width: 1.2 }"""
METHODS = ["area", "weighted", "height", "douglas-peucker"]
FIGURES = {
    "methods": {method: ["--keep", "2", "--method", method] for method in METHODS},
    "favour": {f"--favour {side}": ["--keep", "4", "--favour", side] for side in ["left", "right"]},
}


def trace(ring: list[list[float]], step: float) -> str:
    """An SVG path, without the vertices that are out of sight or within `step` pixels of the last."""
    points: list[tuple[float, float]] = []
    for longitude, latitude in ring:
        x, y = (longitude - WEST) * SCALE, (NORTH - latitude) * SCALE * STRETCH
        point = min(max(x, -WIDTH), 2 * WIDTH), min(max(y, -HEIGHT), 2 * HEIGHT)
        seen = -60 < x < WIDTH + 60 and -60 < y < HEIGHT + 60
        if not points or math.dist(point, points[-1]) > (step if seen else 60 * step):
            points.append(point)
    return "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in points) + "Z" if len(points) > 2 else ""


def outline(seamtile: str, flags: list[str], step: float = 0) -> str:
    command = [seamtile, "simplify", "-q", *flags, str(ROOT / "tools/sample/land")]
    features = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)["features"]
    shapes = [feature["geometry"] for feature in features]
    polygons = [part for shape in shapes
                for part in ([shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"])]
    return "".join(trace(ring, step) for polygon in polygons for ring in polygon)


def figure(seamtile: str, panels: dict[str, list[str]]) -> str:
    width, height = 2 * WIDTH + 3 * GAP, len(panels) // 2 * (CAPTION + HEIGHT + GAP)
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}">',
             f'<style>{STYLE}</style><rect width="100%" height="100%" fill="#fff"/>',
             f'<defs><path id="source" d="{outline(seamtile, [], 1)}"/></defs>']
    for number, (title, flags) in enumerate(panels.items()):
        x, y = GAP + number % 2 * (WIDTH + GAP), CAPTION + number // 2 * (CAPTION + HEIGHT + GAP)
        lines += [f'<text x="{x}" y="{y - 7}">{title}</text>',
                  f'<svg x="{x}" y="{y}" width="{WIDTH}" height="{HEIGHT}">',
                  '<rect width="100%" height="100%" fill="#f4f9fd"/><use href="#source"/>',
                  f'<path class="kept" d="{outline(seamtile, flags)}"/></svg>']
    return "\n".join([*lines, "</svg>\n"])


def main() -> None:
    seamtile = sys.argv[1] if len(sys.argv) > 1 else str(ROOT / "build/seamtile")
    folder = Path(sys.argv[2]) if len(sys.argv) > 2 else ROOT / "docs/images"
    for name, panels in FIGURES.items():
        (folder / f"{name}.svg").write_text(figure(seamtile, panels), encoding="utf-8")


if __name__ == "__main__":
    main()
