"""Runs one tile builder on one input and measures it."""
import hashlib
import os
import re
import sqlite3
import subprocess
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import median

TIMED_OUT = 124  # the exit status of timeout(1)
LAST_LOW_ZOOM = 4


class Failure(Exception):
    """A builder failed or ran out of time."""


@dataclass(frozen=True)
class Task:
    source: Path
    zoom: int
    output: Path
    keeps_output: bool = False  # for an update, which starts from the last run's


@dataclass(frozen=True)
class Result:
    seconds: float
    cpu_seconds: float
    megabytes: float  # peak resident memory
    tiles: int
    tile_bytes: int
    stages: dict[str, float]  # seconds
    digests: frozenset[str]  # of the output file in each run
    rounds: tuple[float, ...] = ()  # the seconds of each run, where these are medians
    low_zoom_bytes: int = 0  # of the tiles up to LAST_LOW_ZOOM
    temporary_bytes: int = 0  # of paged arrays, if the builder printed its summary
    saved: bool = False  # measured in an earlier run of the benchmark


Builder = Callable[[Task], list[str]]


def seamtile(command: Path, threads: int | None = None, flags: Sequence[str] = ("--max-tile-bytes", "0")) -> Builder:
    flags = ["-q", "--timings", *flags] + ([f"--threads={threads}"] if threads else [])
    return lambda task: [str(command), "build", *flags, "-z", str(task.zoom), "-o", str(task.output), str(task.source)]


def two_at_once(command: Path) -> Builder:
    """Two builds of one thread each. They share nothing but the machine, and so show what two cores can gain."""
    script = '"$@" -f -o "$0" & other=$!; "$@" && wait "$other"'
    return lambda task: ["bash", "-c", script, str(task.output.with_stem("other")), *seamtile(command, 1)(task)]


def simulated(command: Path, cores: int, simulator: Path) -> Builder:
    """Its seconds are those that many_cores.c makes of a run on one core."""
    prefix = ["taskset", "-c", str(min(os.sched_getaffinity(0))), "env", f"LD_PRELOAD={simulator}"]
    return lambda task: prefix + seamtile(command, cores)(task)


def tippecanoe(task: Task, flags: Sequence[str] = ("-pk", "-pf", "-r1")) -> list[str]:
    layer = ["-l", task.source.stem]  # the name that the others give it, which is in every tile
    return ["tippecanoe", "-q", "-P", *flags, *layer, f"-z{task.zoom}", "-o", str(task.output), str(task.source)]


def gdal(task: Task) -> list[str]:
    options = ["MINZOOM=0", f"MAXZOOM={task.zoom}", "SIMPLIFICATION=1", f"MAX_SIZE={2**30}", f"MAX_FEATURES={2**30}"]
    flags = [word for option in options for word in ("-dsco", option)]
    return ["ogr2ogr", "-f", "MBTiles", *flags, str(task.output), str(task.source)]


def stage_times(messages: str) -> dict[str, float]:
    stages: dict[str, float] = defaultdict(float)
    for stage, seconds in re.findall(r"^timing +(\S+) +([\d.]+)", messages, re.MULTILINE):
        stages[stage] += float(seconds)
    return dict(stages)


def size_in_bytes(size: str) -> int:
    """Of a size as --memory takes it, such as 1.5G."""
    return round(float(size[:-1]) * (1024 << 10 * "KMGT".index(size[-1])))


def temporary_bytes(messages: str) -> int:
    found = re.search(r"kept up to ([\d.]+[KMGT]) in a temporary file", messages)
    return size_in_bytes(found[1]) if found else 0


def count_tiles(path: Path) -> tuple[int, int, int]:
    """The number of tiles, their bytes, and the bytes of those at low zooms."""
    query = "SELECT count(*), total(length(tile_data)), total(length(tile_data) * (zoom_level <= ?)) FROM tiles"
    with closing(sqlite3.connect(path)) as archive:
        tiles, tile_bytes, low_zoom_bytes = archive.execute(query, [LAST_LOW_ZOOM]).fetchone()
    return tiles, int(tile_bytes), int(low_zoom_bytes)


def run_once(builder: Builder, task: Task, limit: float) -> Result:
    if not task.keeps_output:
        task.output.unlink(missing_ok=True)
    usage = task.output.with_suffix(".usage")
    command = builder(task)
    # A child of this process would start with our own peak memory as its peak; a child of time(1) does not.
    meter = ["/usr/bin/time", "-f", "%U %S %M", "-o", str(usage), "timeout", "--foreground", str(limit)]
    start = time.perf_counter()
    process = subprocess.run(meter + command, capture_output=True, text=True, errors="replace")
    seconds = time.perf_counter() - start
    if process.returncode:
        cause = f"took over {limit:g} s" if process.returncode == TIMED_OUT else f"failed: {process.stderr[-500:]}"
        raise Failure(f"`{' '.join(command)}` {cause.strip()}")
    seconds -= sum(map(float, re.findall(r"^saved (-?[\d.]+)$", process.stderr, re.MULTILINE)))
    user, system, kibibytes = map(float, usage.read_text().split())
    tiles, tile_bytes, low_zoom_bytes = count_tiles(task.output) if task.output.suffix == ".mbtiles" else (0, 0, 0)
    with task.output.open("rb") as output:
        digest = hashlib.file_digest(output, "sha256").hexdigest()
    return Result(seconds, user + system, kibibytes * 1024 / 1e6, tiles, tile_bytes, stage_times(process.stderr),
                  frozenset([digest]), low_zoom_bytes=low_zoom_bytes, temporary_bytes=temporary_bytes(process.stderr))


def medians(results: Sequence[Result]) -> Result:
    return Result(
        seconds=median(result.seconds for result in results),
        cpu_seconds=median(result.cpu_seconds for result in results),
        megabytes=median(result.megabytes for result in results),
        tiles=round(median(result.tiles for result in results)),
        tile_bytes=round(median(result.tile_bytes for result in results)),
        stages={stage: median(result.stages[stage] for result in results) for stage in results[0].stages},
        digests=frozenset(digest for result in results for digest in result.digests),
        rounds=tuple(result.seconds for result in results),
        low_zoom_bytes=round(median(result.low_zoom_bytes for result in results)),
        temporary_bytes=round(median(result.temporary_bytes for result in results)),
    )


def gain(slow: Result, fast: Result) -> float:
    """The median over rounds. Runs that follow each other find the machine in much the same state."""
    return median(a / b for a, b in zip(slow.rounds, fast.rounds))


def in_turn(jobs: Sequence[tuple[Builder, Task]], runs: int | Sequence[int], limit: float) -> list[Result]:
    """The medians of each job. They alternate, so that a slow spell of the machine falls on all alike.

    `runs` is one number for all jobs, or one for each.
    """
    counts = [runs] * len(jobs) if isinstance(runs, int) else runs
    results: list[list[Result]] = [[] for _ in jobs]
    for _ in range(max(counts)):
        for (builder, task), count, done in zip(jobs, counts, results):
            if len(done) < count:
                done.append(run_once(builder, task, limit))
    return [medians(done) for done in results]
