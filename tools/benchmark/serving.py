#!/usr/bin/env python3
"""Measures `seamtile serve` beside nginx, which serves the same tiles from files.

Each server has one core, and wrk another. They take turns, and the medians are compared. Exits with 1 if a
floor is missed."""

import argparse
import itertools
import os
import random
import re
import resource
import shutil
import socket
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

TILES = 20_000
CACHE_BYTES = 20_000_000  # the server's default
FLOOR, AIM = 0.9, 1.5
MEMORY_REQUESTS, MEMORY_SECONDS = 2_000_000, 300
MOST_MEGABYTES, MOST_GROWTH = 32, 1
ATTEMPTS, MOST_OTHER_WORK = 3, 0.15
SEEDS = itertools.count(1)

# nginx at its best for this job: no log, every file held open, no limit on a connection's requests.
NGINX = """
daemon off;
master_process off;
pid nginx.pid;
events {{ worker_connections 1024; }}
http {{
    access_log off;
    keepalive_requests 100000000;
    open_file_cache max={cached} inactive=1h;
    open_file_cache_valid 1h;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    server {{
        listen 127.0.0.1:{port};
        root files;
        default_type application/x-protobuf;
        add_header Content-Encoding gzip;
        add_header Cache-Control max-age=60;
        add_header Vary Accept-Encoding;
        add_header Access-Control-Allow-Origin *;
    }}
}}
"""

# Tiles are drawn at random: taken in turn, they would defeat any cache that cannot hold them all.
WRK = """
local requests = {}
function init(arguments)
    math.randomseed(tonumber(arguments[2]))
    for path in io.lines(arguments[1]) do
        requests[#requests + 1] = wrk.format("GET", path, {["Accept-Encoding"] = "gzip"})
    end
end
function request()
    return requests[math.random(#requests)]
end
function done(summary, latency)
    local e = summary.errors
    print("result", summary.requests, summary.duration, latency:percentile(99),
          e.connect + e.read + e.write + e.status + e.timeout)
end
"""


@dataclass
class Server:
    name: str
    pid: int
    url: str

    def processor_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def private_megabytes(self) -> float:
        text = Path(f"/proc/{self.pid}/smaps_rollup").read_text()
        return sum(map(int, re.findall(r"^(?:Anonymous|Swap): +(\d+)", text, re.M))) * 1024 / 1e6


@dataclass
class Run:
    requests: int
    rate: float
    p99_ms: float
    processor_us: float


def unpack(archive: Path, folder: Path) -> list[str]:
    """Writes the chosen tiles as files, and gives their paths in random order."""
    paths = []
    with closing(sqlite3.connect(f"{archive.resolve().as_uri()}?immutable=1", uri=True)) as database:
        addresses = sorted(database.execute("SELECT zoom_level, tile_column, tile_row FROM tiles"))
        query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        for z, x, row in random.Random(1).sample(addresses, min(TILES, len(addresses))):
            paths.append(f"/{z}/{x}/{(1 << z) - 1 - row}.pbf")
            file = folder / f"files{paths[-1]}"
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(database.execute(query, (z, x, row)).fetchone()[0])
    (folder / "paths").write_text("".join(f"{path}\n" for path in paths))
    (folder / "load.lua").write_text(WRK)
    return paths


def write_large_tileset(archive: Path, path: Path) -> None:
    """Writes ten times the cache's size in at most TILES tiles, so that nginx can still hold all their files open.
    They are copies of the archive's largest tiles: as many of those as keep the mean size high enough."""
    with closing(sqlite3.connect(f"{archive.resolve().as_uri()}?immutable=1", uri=True)) as database:
        largest: list[bytes] = []
        total = 0
        for (tile,) in database.execute("SELECT tile_data FROM tiles ORDER BY length(tile_data) DESC LIMIT ?", [TILES]):
            total += len(tile)
            if largest and total / (len(largest) + 1) < 10 * CACHE_BYTES / TILES:
                break
            largest.append(tile)
    random.Random(1).shuffle(largest)
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript("""
            CREATE TABLE metadata (name text, value text);
            CREATE TABLE tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob);
            CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row);""")
        total = 0
        for number, tile in zip(range(TILES), itertools.cycle(largest)):
            if total < 10 * CACHE_BYTES:
                database.execute("INSERT INTO tiles VALUES (8, ?, ?, ?)", (*divmod(number, 256), tile))
                total += len(tile)
    print(f"\n{total / 1e6:.0f} MB of its largest tiles, {total / CACHE_BYTES:.1f} times the cache")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def on_core(place: int, *command: str) -> list[str]:
    return ["taskset", "-c", str(sorted(os.sched_getaffinity(0))[place]), *command]


@contextmanager
def running(name: str, port: int, *command: str) -> Iterator[Server]:
    with subprocess.Popen(on_core(0, *command), stderr=subprocess.PIPE, text=True) as process:
        try:
            while process.poll() is None:
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                time.sleep(0.02)
            else:
                sys.exit(f"{name} did not start: {process.communicate()[1]}")
            yield Server(name, process.pid, f"http://127.0.0.1:{port}")
        finally:
            process.terminate()


def start_seamtile(stack: ExitStack, name: str, command: list[str]) -> Server:
    port = free_port()
    return stack.enter_context(running(name, port, *command, "--port", str(port)))


def start_nginx(stack: ExitStack, nginx: str, folder: Path) -> Server:
    """nginx gets all the open files that are allowed, for its cache."""
    port, files = free_port(), min(resource.getrlimit(resource.RLIMIT_NOFILE)[1], 2 * TILES)
    resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))
    (folder / "nginx.conf").write_text(NGINX.format(port=port, cached=files - 256))
    if files - 256 < TILES:
        print(f"nginx can hold only {files - 256} files open; raise ulimit -Hn to let it hold all.")
    command = [nginx, "-p", str(folder), "-e", "stderr", "-c", "nginx.conf"]
    return stack.enter_context(running("nginx", port, *command))


def check_tiles(server: Server, folder: Path, paths: list[str]) -> None:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for path in paths:
        with opener.open(urllib.request.Request(server.url + path, headers={"Accept-Encoding": "gzip"})) as reply:
            if reply.read() != (folder / f"files{path}").read_bytes():
                sys.exit(f"{server.name} gave the wrong bytes for {path}")


def load(server: Server, folder: Path, seconds: int) -> Run:
    before = server.processor_seconds()
    command = ["wrk", "-t1", "-c64", f"-d{seconds}s", "-s", "load.lua", server.url, "--", "paths"]
    command.append(str(next(SEEDS)))
    output = subprocess.check_output(on_core(-1, *command), cwd=folder, text=True)
    requests, microseconds, p99, errors = map(float, output.rpartition("result")[2].split())
    if errors or not requests:
        sys.exit(f"{server.name} failed {errors:.0f} requests:\n{output}")
    used = server.processor_seconds() - before
    return Run(int(requests), requests / microseconds * 1e6, p99 / 1e3, used / requests * 1e6)


def busy_seconds() -> float:
    """Processor time that anything but this script's finished children has taken, or the host has withheld."""
    ticks = [int(count) for count in Path("/proc/stat").read_text().split()[1:9]]
    return (sum(ticks) - ticks[3] - ticks[4]) / os.sysconf("SC_CLK_TCK") - sum(os.times()[2:4])


def undisturbed(server: Server, folder: Path, seconds: int) -> Run:
    """Repeats a run during which other programs were busy."""
    for _ in range(ATTEMPTS):
        before = busy_seconds() - server.processor_seconds()
        run = load(server, folder, seconds)
        if busy_seconds() - server.processor_seconds() - before < MOST_OTHER_WORK * seconds:
            return run
    print(f"Other programs disturbed a run of {server.name}.")
    return run


def warm_up(server: Server, folder: Path, requests: int) -> None:
    while requests > 0:
        requests -= load(server, folder, 1).requests


def compare(servers: list[Server], folder: Path, runs: int, seconds: int) -> list[float]:
    """Gives each server's requests a second over those of the last, nginx."""
    for server in servers:
        warm_up(server, folder, 3 * TILES)
    rounds = [[undisturbed(server, folder, seconds) for server in servers] for _ in range(runs)]
    print(f"{'':10}{'requests/s':>12}{'p99 ms':>9}{'CPU us/request':>16}{'private MB':>12}")
    rates: list[float] = []
    for server, own in zip(servers, zip(*rounds)):
        rates.append(statistics.median(run.rate for run in own))
        p99 = statistics.median(run.p99_ms for run in own)
        processor = statistics.median(run.processor_us for run in own)
        print(f"{server.name:10}{rates[-1]:12,.0f}{p99:9.2f}{processor:16.1f}{server.private_megabytes():12.1f}")
    return [rate / rates[-1] for rate in rates]


def compare_beyond_cache(archive: Path, command: list[str], nginx: str, runs: int, seconds: int) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seamtile-serving-")))
        large = folder / "large.mbtiles"
        write_large_tileset(archive, large)
        paths = unpack(large, folder)
        servers = [start_seamtile(stack, "seamtile", [*command, str(large)]), start_nginx(stack, nginx, folder)]
        for server in servers:
            check_tiles(server, folder, paths[:100])
        print(f"{compare(servers, folder, runs, seconds)[0]:.2f} times nginx's requests a second")


def watch_memory(server: Server, folder: Path) -> bool:
    warm_up(server, folder, 8 * TILES)
    sizes, requests, deadline = [server.private_megabytes()], 0, time.monotonic() + MEMORY_SECONDS
    while requests < MEMORY_REQUESTS and time.monotonic() < deadline:
        requests += load(server, folder, 3).requests
        sizes.append(server.private_megabytes())
    print(f"Private memory over {requests:,} requests: {sizes[0]:.1f} MB at first, {sizes[-1]:.1f} MB at last, "
          f"{max(sizes):.1f} MB at most (limit {MOST_MEGABYTES})")
    return requests >= MEMORY_REQUESTS and max(sizes) < min(MOST_MEGABYTES, sizes[0] + MOST_GROWTH)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("archive", type=Path, help="an MBTiles file of gzipped vector tiles")
    parser.add_argument("--seamtile", default="build/seamtile", help="the command to measure")
    parser.add_argument("--seconds", type=int, default=5, help="of each run")
    parser.add_argument("--runs", type=int, default=3, help="for each server; 0 skips the comparison")
    parser.add_argument("--memory", action="store_true", help="also watch memory over two million requests")
    options = parser.parse_args()
    nginx = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
    if not nginx or not shutil.which("wrk") or len(os.sched_getaffinity(0)) < 2:
        sys.exit("This needs two cores, and Debian's packages nginx and wrk.")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="seamtile-serving-")))
        paths = unpack(options.archive, folder)
        print(f"{len(paths):,} random tiles of {options.archive.name}; wrk -t1 -c64")
        (folder / "uncached.yaml").write_text("cache-megabytes: 0\n")
        command = [options.seamtile, "serve", "--threads", "1"]
        uncached = [*command, str(options.archive), "--config", str(folder / "uncached.yaml")]
        servers = [start_seamtile(stack, "seamtile", [*command, str(options.archive)]),
                   start_seamtile(stack, "no cache", uncached), start_nginx(stack, nginx, folder)]
        for server in servers:
            check_tiles(server, folder, paths[:100])
        fast = True
        if options.runs:
            ratios = compare(servers, folder, options.runs, options.seconds)
            print(f"{ratios[0]:.2f} times nginx's requests a second (floor {FLOOR}, aim {AIM}); "
                  f"{ratios[1]:.2f} without the tile cache")
            fast = ratios[0] >= FLOOR
        lean = not options.memory or watch_memory(servers[0], folder)
    if options.runs:
        compare_beyond_cache(options.archive, command, nginx, options.runs, options.seconds)
    return 0 if fast and lean else 1


if __name__ == "__main__":
    sys.exit(main())
