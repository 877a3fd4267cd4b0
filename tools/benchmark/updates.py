"""The part of the benchmark that cuts a set into sheets, edits a few, and builds again with a cache."""
import json
import math
import os
import shutil
import sqlite3
import subprocess
import zlib
from collections import defaultdict
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean, median

from benchmark import measure
from benchmark.bench import Bench
from benchmark.geodata import Feature, Point, write_features
from benchmark.measure import Task
from benchmark.report import Row, print_table

ZOOM, EDITED_SHARE = 12, 0.01
FIRST_FLOOR, UNCHANGED_FLOOR, UPDATE_AIM = 1.3, 0.05, 0.05


def drop_vertices(item: Feature) -> list[Feature]:
    """Every tenth. The ends stay, so the line still joins its neighbours."""
    del item["geometry"]["coordinates"][5:-1:10]
    return [item]


def change_band(item: Feature) -> list[Feature]:
    item["properties"]["band"] = (item["properties"]["band"] + 1) % 5
    return [item]


def divide_lot(item: Feature) -> list[Feature]:
    """One lot in five becomes two, along a diagonal."""
    if zlib.crc32(item["properties"]["parcel"].encode()) % 5:
        return [item]
    ring = item["geometry"]["coordinates"][0]
    return [{**item, "properties": {**item["properties"], "parcel": item["properties"]["parcel"] + suffix},
             "geometry": {"type": "Polygon", "coordinates": [half]}}
            for suffix, half in (("a", ring[:3] + ring[:1]), ("b", ring[:1] + ring[2:]))]


@dataclass(frozen=True)
class SheetSet:
    sheet: Point  # its width and height, in degrees
    place: Point  # the sheets nearest to it are edited
    edit: Callable[[Feature], list[Feature]]
    time_floor: float  # as a share of a fresh build's
    delta_floor: float | None = None  # as a share of the archive


SHEET_SETS = {"coast": SheetSet((5, 5), (-74, 40), drop_vertices, 0.15, 0.05),
              "parcels": SheetSet((1.25 / 20, 0.83 / 20), (9.9, 48.6), change_band, 0.3)}
EDITS = [*SHEET_SETS.items(), ("parcels", replace(SHEET_SETS["parcels"], edit=divide_lot))]


def middle(item: Feature) -> Point:
    geometry = item["geometry"]
    points = geometry["coordinates"][0] if geometry["type"] == "Polygon" else geometry["coordinates"]
    return fmean(x for x, _ in points), fmean(y for _, y in points)


def cut_into_sheets(source: Path, folder: Path, kind: SheetSet) -> list[Path]:
    """Each feature goes whole to the sheet of its middle. Returns the sheets, from the nearest to the edit."""
    (width, height), sheets = kind.sheet, defaultdict(list)
    with source.open(encoding="utf-8") as lines:
        for line in lines:
            x, y = middle(json.loads(line))
            sheets[math.floor(x / width), math.floor(y / height)].append(line)
    folder.mkdir(parents=True)
    paths = {}
    for (column, row), members in sheets.items():
        paths[folder / f"{column}_{row}.geojsonl"] = (column + 0.5) * width, (row + 0.5) * height
        (folder / f"{column}_{row}.geojsonl").write_text("".join(members), encoding="utf-8")
    return sorted(paths, key=lambda path: math.dist(paths[path], kind.place))


def edit_sheets(sheets: list[Path], kind: SheetSet) -> str:
    """Edits the first sheets, until they hold the wanted share of all bytes. Says how much that was."""
    total, edited, count = sum(path.stat().st_size for path in sheets), 0, 0
    while edited < EDITED_SHARE * total:
        edited += sheets[count].stat().st_size
        items = [json.loads(line) for line in sheets[count].read_text(encoding="utf-8").splitlines()]
        before = json.dumps(items)
        items = [new for item in items for new in kind.edit(item)]
        if json.dumps(items) == before:
            raise RuntimeError(f"{kind.edit.__name__} changes nothing in {sheets[count]}; choose another edit or place")
        write_features(sheets[count], items)
        count += 1
    return f"{edited / total:.1%}, {count} of {len(sheets)} sheets"


def have_same_content(one: Path, other: Path) -> bool:
    """An update in place leaves other pages than a fresh build."""
    with closing(sqlite3.connect(one)) as first, closing(sqlite3.connect(other)) as second:
        return all(first.execute(query).fetchall() == second.execute(query).fetchall() for query in (
            "SELECT * FROM metadata ORDER BY name", "SELECT * FROM tiles ORDER BY zoom_level, tile_column, tile_row"))


def one_update(bench: Bench, name: str, kind: SheetSet) -> Row:
    """Each round has a fresh build, a first one with a cache, one with nothing changed, and the update."""
    folder = bench.scratch / f"update-{name}"
    source, cache, old, delta = folder / name, folder / "cache", folder / "old.mbtiles", folder / "delta.mbtiles"
    sheets = cut_into_sheets(bench.set_task(name).source, source, kind)
    shutil.copytree(source, folder / "unedited")
    fresh, cached = Task(source, ZOOM, folder / "fresh.mbtiles"), Task(source, ZOOM, folder / "cached.mbtiles")

    def seconds(task: Task, *flags: str) -> float:
        os.sync()  # or the build's own flush would wait for the copies that this script has just made
        return measure.run_once(measure.seamtile(bench.command, flags=flags), task, bench.limit).seconds

    rounds = []
    for _ in range(bench.runs):
        shutil.copytree(folder / "unedited", source, dirs_exist_ok=True)
        shutil.rmtree(cache, ignore_errors=True)
        first = seconds(cached, "--cache", str(cache))
        unchanged = seconds(replace(cached, keeps_output=True), "--cache", str(cache))
        shutil.copy(cached.output, old)
        edited = edit_sheets(sheets, kind)
        update, whole = seconds(replace(cached, keeps_output=True), "--cache", str(cache)), seconds(fresh)
        rounds.append((whole, first / whole, unchanged / whole, update / whole))
    whole, first, unchanged, update = (median(column) for column in zip(*rounds))
    subprocess.check_call([bench.command, "diff", "-q", "-o", delta, old, cached.output])
    size, same = delta.stat().st_size / fresh.output.stat().st_size, have_same_content(cached.output, fresh.output)
    shutil.rmtree(folder)

    def share(what: str, value: float, floor: float | None, aim: float = 0) -> str:
        text = f"{value:.1%}"
        return bench.verdicts.judge(f"{what} of {name} is over {floor:.0%}", text, value <= floor, value <= aim) if floor else text

    return {"Set": name, "Edit": kind.edit.__name__.replace("_", " "), "Edited": edited, "Fresh s": f"{whole:.2f}",
            "First": share("the first build with a cache", first, FIRST_FLOOR),
            "Unchanged": share("a build with nothing changed", unchanged, UNCHANGED_FLOOR),
            "Update": share("an update", update, kind.time_floor, UPDATE_AIM),
            "Delta": share("the delta", size, kind.delta_floor),
            "Tiles": bench.verdicts.judge(f"the updated tiles of {name}", "the same" if same else "differ", same)}


def updates(bench: Bench) -> None:
    print_table("Builds with a cache, as shares of a fresh build's time; the delta, of the archive's size",
                [one_update(bench, name, kind) for name, kind in EDITS])
