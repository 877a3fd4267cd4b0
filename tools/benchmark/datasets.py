"""Makes the benchmark's sets from Debian's GMT data and from the npm packages of package.json.

usage: PYTHONPATH=tools python3 -m benchmark.datasets FOLDER SET...
"""
import json
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from osgeo import gdal, osr
from shapely.geometry import MultiPolygon, box, mapping, shape
from shapely.ops import polygonize, unary_union
from shapely.prepared import prep
from shapely.validation import make_valid

from benchmark import dense
from benchmark.geodata import Feature, feature, gmt_paths, gshhg_lines, polygon, polygon_parts, write_features

NODE_MODULES = Path(__file__).resolve().parents[2] / "node_modules"
CITY_ATTRIBUTES = ("name highway building landuse natural amenity surface oneway "
                   "addr:street addr:housenumber").split()
ALASKA, HAWAII, FIRST_TERRITORY = 2, 15, 60  # FIPS codes of states

Cell = tuple[int, int]


def countries() -> Iterator[Feature]:
    """Each outer ring of the Digital Chart of the World as a polygon, valid or not."""
    for title, ring in gmt_paths("-E=AF,=EU,=SA,CA,CN,IN,ID,JP,AU,MX"):
        is_hole = "-Ph" in title
        if len(ring) >= 4 and not is_hole:
            ring = [(x if x <= 180 else round(x - 360, 7), y) for x, y in ring]
            closed = ring if ring[-1] == ring[0] else ring + ring[:1]
            yield polygon([closed], name=title.partition(" Segment")[0])


def cell_of(x: float, y: float) -> Cell:
    return math.floor(x), math.floor(y)


class Counties:
    """The counties of the contiguous United States, indexed by cells of one degree."""

    def __init__(self) -> None:
        self.borders: list[Any] = []
        self.cells: dict[Cell, list[tuple[Any, str, str]]] = defaultdict(list)
        atlas = gdal.OpenEx(str(NODE_MODULES / "us-atlas/counties-10m.json"))
        for county in atlas.GetLayerByName("counties"):
            state = int(county["id"][:2])
            if state < FIRST_TERRITORY and state not in (ALASKA, HAWAII):
                outline = make_valid(shape(json.loads(county.geometry().ExportToJson())))
                self.add(MultiPolygon(list(polygon_parts(outline))), county["id"], county["name"])

    def add(self, area: Any, fips: str, name: str) -> None:
        if area.is_empty:
            return
        self.borders.append(area.boundary)
        west, south, east, north = (math.floor(degrees) for degrees in area.bounds)
        for x in range(west, east + 1):
            for y in range(south, north + 1):
                self.cells[x, y].append((prep(area), fips, name))

    def coverage(self, sheet_edges: list[Any]) -> Iterator[Feature]:
        """Nodes all borders together and gives each face to a county, so that neighbours agree exactly."""
        faces = defaultdict(list)
        for face in polygonize(unary_union(self.borders + sheet_edges)):
            inside = face.representative_point()
            cell = cell_of(inside.x, inside.y)
            owners = [(fips, name) for area, fips, name in self.cells[cell] if area.contains(inside)]
            if owners:
                faces[cell if sheet_edges else (0, 0), owners[0]].append(face)
        for sheet, (fips, name) in sorted(faces):
            yield feature(mapping(unary_union(faces[sheet, (fips, name)])), fips=fips, name=name)


def county_sheets() -> Iterator[Feature]:
    return Counties().coverage([box(x, y, x + 1, y + 1).boundary for x in range(-126, -66) for y in range(24, 50)])


def tile_features(path: Path) -> Iterator[Feature]:
    """The features of the vector tile Z-X-Y.mvt, clipped to it, in degrees."""
    address = [f"{axis}={value}" for axis, value in zip("ZXY", path.stem.split("-"))]
    tile = gdal.OpenEx(f"MVT:{path}", open_options=[*address, "CLIP=YES"])
    layer = tile.GetLayer(0)
    degrees = osr.SpatialReference()
    degrees.SetWellKnownGeogCS("CRS84")
    unproject = osr.CoordinateTransformation(layer.GetSpatialRef(), degrees)
    columns = {field.name: index for index, field in enumerate(layer.schema)}
    kept = [(name, columns[name]) for name in CITY_ATTRIBUTES if name in columns]
    for item in layer:
        geometry = item.geometry()
        if geometry is not None and not geometry.IsEmpty():
            geometry.Transform(unproject)
            values = {name: item.GetField(index) for name, index in kept if item.IsFieldSetAndNotNull(index)}
            yield feature(json.loads(geometry.ExportToJson(["COORDINATE_PRECISION=7"])), **values)


def city() -> Iterator[Feature]:
    for path in sorted(NODE_MODULES.glob("@mapbox/mvt-fixtures/real-world/osm-qa-montevideo/*.mvt")):
        yield from tile_features(path)


MAKERS: dict[str, Callable[[], Iterable[Feature]]] = {
    "britain": lambda: gshhg_lines("-Df", "-R-11/2/49/61", "-W"),
    "coast": lambda: gshhg_lines("-Df", "-Rd", "-W"),
    "rivers": lambda: gshhg_lines("-Df", "-Rd", "-Ia"),
    "countries": countries,
    "counties": lambda: Counties().coverage([]),
    "county-sheets": county_sheets,
    "city": city,
    "points": dense.points,
    "parcels": dense.parcels,
}


def main(folder: str, *names: str) -> None:
    gdal.UseExceptions()
    for name in names:
        write_features(Path(folder, f"{name}.geojsonl"), MAKERS[name]())


if __name__ == "__main__":
    main(*sys.argv[1:])
