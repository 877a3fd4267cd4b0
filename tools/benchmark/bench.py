"""The sets and the peers, and what the parts of one run of the benchmark share."""
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from benchmark import measure
from benchmark.geodata import write_features
from benchmark.measure import Builder, Failure, Result, Task
from benchmark.report import Row, Verdicts
from benchmark.saved import SavedResults
from benchmark.shapes import Shape


@dataclass(frozen=True)
class DataSet:
    zoom: int
    speed_floor: float | None  # against tippecanoe without size limits; a set without one is not judged there
    small: bool = False
    everyday: str | None = None  # the flag with which tippecanoe keeps its tiles to the size limit
    most_low_zoom_bytes: int | None = None  # with everyday settings


SETS = {
    "coast": DataSet(10, 10),
    "rivers": DataSet(10, 10),
    "countries": DataSet(9, 10),
    "city": DataSet(14, 8, everyday="--drop-densest-as-needed", most_low_zoom_bytes=150_000),
    "counties": DataSet(10, 3, small=True),
    "county-sheets": DataSet(10, None, small=True),
    "britain": DataSet(12, None, small=True),
    "points": DataSet(10, None, everyday="--drop-densest-as-needed", most_low_zoom_bytes=600_000),
    "parcels": DataSet(12, None, everyday="--coalesce-densest-as-needed"),
}
PEERS: dict[str, tuple[str, Builder]] = {"tippecanoe": ("tippecanoe", measure.tippecanoe),
                                         "gdal": ("ogr2ogr", measure.gdal)}


@dataclass
class Bench:
    command: Path
    simulator: Path
    data: Path
    scratch: Path
    sets: list[str]
    everyday_sets: list[str]
    shapes: list[str]
    peers: list[str] | None  # None leaves the choice to peers_for
    runs: int
    peer_runs: int
    most_runs: int  # for the parts that would take more than `runs`
    limit: float
    saved: SavedResults = field(default_factory=SavedResults)
    verdicts: Verdicts = field(default_factory=Verdicts)

    def lacks(self, path: Path) -> bool:
        if not path.exists():
            print(f"making {path}", file=sys.stderr)
        return not path.exists()

    def set_task(self, name: str) -> Task:
        path = self.data / f"{name}.geojsonl"
        if self.lacks(path):  # in a process of its own, which alone needs GDAL and Shapely
            subprocess.check_call([sys.executable, "-m", "benchmark.datasets", str(self.data), name])
        return self.task(path, SETS[name].zoom)

    def shape_task(self, name: str, shape: Shape, count: int) -> Task:
        path = self.data / f"{name}-{count}.geojsonl"
        if self.lacks(path):
            write_features(path, shape.make(count))
        return self.task(path, shape.zoom)

    def task(self, source: Path, zoom: int) -> Task:
        return Task(source, zoom, self.scratch / "tiles.mbtiles")

    def peers_for(self, name: str) -> list[str]:
        if self.peers is not None:
            return self.peers
        found = [peer for peer, (program, _) in PEERS.items() if shutil.which(program)]
        return [peer for peer in found if peer != "gdal" or SETS[name].small]

    def measure(self, title: str, jobs: Sequence[tuple[Builder, Task]],
                runs: int | Sequence[int] | None = None) -> list[Result]:
        """Empty if a job fails, which counts as a miss."""
        print(f"measuring {title}", file=sys.stderr)
        try:
            return measure.in_turn(jobs, runs or self.runs, self.limit)
        except Failure as failure:
            self.verdicts.misses.append(str(failure))
            return []

    def compare(self, title: str, task: Task, ours: Builder, peers: Sequence[Builder]) -> list[Result]:
        """Our result and then each peer's, which is measured only if none was saved. Empty if a job fails."""
        known = [self.saved.find(peer, task) for peer in peers]
        new = [peer for peer, result in zip(peers, known) if not result]
        jobs = [(builder, task) for builder in (ours, *new)]
        if not (results := self.measure(title, jobs, [self.runs] + [self.peer_runs] * len(new))):
            return []
        for peer, result in zip(new, results[1:]):
            self.saved.add(peer, task, result)
        return [results.pop(0), *(result or results.pop(0) for result in known)]


def figures(result: Result) -> Row:
    return {"Runs": f"{len(result.rounds)}{', saved' if result.saved else ''}",
            "Wall s": f"{result.seconds:.2f}", "CPU s": f"{result.cpu_seconds:.2f}",
            "Peak MB": f"{result.megabytes:.0f}", "Tiles": f"{result.tiles:,}", "Tile bytes": f"{result.tile_bytes:,}"}
