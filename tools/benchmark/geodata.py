"""Reads GMT's map databases and writes GeoJSON, for the benchmark's sets and the sample."""
import json
import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

Point = tuple[float, float]
Feature = dict[str, Any]


def feature(geometry: dict[str, Any], **properties: object) -> Feature:
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def line(points: list[Point], **properties: object) -> Feature:
    return feature({"type": "LineString", "coordinates": points}, **properties)


def polygon(rings: list[list[Point]], **properties: object) -> Feature:
    return feature({"type": "Polygon", "coordinates": rings}, **properties)


def write_features(path: Path, features: Iterable[Feature]) -> None:
    """Writes one feature a line. The file appears only once it is whole."""
    encode = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False).encode
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".part")
    with partial.open("w", encoding="utf-8") as out:
        for item in features:
            print(encode(item), file=out)
    partial.replace(path)


def gmt_paths(*selection: str, decimals: int = 7) -> Iterator[tuple[str, list[Point]]]:
    """The title and points of each path that `gmt coast` dumps."""
    with TemporaryDirectory() as folder:  # gmt leaves a history file where it runs
        dump = subprocess.check_output(["gmt", "coast", "-M", *selection], cwd=folder, text=True)
    for block in ("\n" + dump).split("\n>")[1:]:
        title, *rows = block.splitlines()
        pairs = (row.split() for row in rows if not row.startswith("#"))
        points = [(round(float(x), decimals), round(float(y), decimals)) for x, y in pairs]
        if points:
            yield title.strip(), points


def gshhg_lines(*selection: str, decimals: int = 7) -> Iterator[Feature]:
    """Shores or rivers in the pieces that GSHHG stores, each with its level in that database."""
    for title, points in gmt_paths(*selection, decimals=decimals):
        yield line(points, level=int(title.rpartition(" ")[2]))


def polygon_parts(geometry: Any) -> Iterator[Any]:
    """The polygons in any Shapely geometry."""
    for part in getattr(geometry, "geoms", ()):
        yield from polygon_parts(part)
    if geometry.geom_type == "Polygon" and not geometry.is_empty:
        yield geometry
