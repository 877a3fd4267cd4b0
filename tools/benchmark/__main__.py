"""Measures Seamtile beside its peers and prints medians as Markdown tables.

A judged figure is marked "aim", "ok" (it meets the floor) or "MISS". The exit status is 1 after a miss.
"""
import argparse
import os
import shutil
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmark import cluster, memory, updates
from benchmark.bench import PEERS, SETS, Bench
from benchmark.measure import Failure
from benchmark.parts import PARTS as SPEED_PARTS, make_data
from benchmark.report import hardware
from benchmark.saved import SavedResults, version_of
from benchmark.shapes import SHAPES

BUILD = Path(__file__).resolve().parents[2] / os.environ.get("SEAMTILE_BUILD", "build")
USUAL_PARTS = SPEED_PARTS | {"memory": memory.reference_sets, "updates": updates.updates}
LONG_PARTS = {"shuffled": memory.shuffled, "buildings": memory.buildings, "billion": memory.billion,
              "jobs": cluster.jobs, "slurm": cluster.slurm}
PARTS = USUAL_PARTS | LONG_PARTS


def some_of(names: Collection[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        chosen = text.split(",")
        for name in chosen:
            if name not in names:
                raise argparse.ArgumentTypeError(f'"{name}" is not one of {", ".join(names)}')
        return chosen

    return parse


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="tools/bench", description=__doc__, epilog="A LIST has commas between names.")
    judged = [name for name, data_set in SETS.items() if data_set.speed_floor]
    dense = [name for name, data_set in SETS.items() if data_set.everyday]
    shapes = ["britain", *SHAPES]
    add = parser.add_argument
    add("--parts", metavar="LIST", type=some_of(PARTS), default=list(USUAL_PARTS),
        help=f"of {', '.join(PARTS)}; default all but {', '.join(LONG_PARTS)}")
    add("--sets", metavar="LIST", type=some_of(SETS),
        help=f"of {', '.join(SETS)}; default the first {len(judged)}, and for everyday {', '.join(dense)}; "
             "shards and serving take the first one chosen")
    add("--shapes", metavar="LIST", type=some_of(shapes), default=shapes,
        help=f"the inputs for scaling, of {', '.join(shapes)}; default all")
    add("--peers", metavar="LIST", type=some_of([*PEERS, "none"]),
        help=f"of {', '.join(PEERS)}, or none; default those on PATH, with gdal on the small sets only")
    add("--runs", metavar="N", type=int, default=3, help="of each measurement; default 3")
    add("--peer-runs", metavar="N", type=int, help="of each peer; default as --runs")
    add("--most-runs", metavar="N", type=int, default=51,
        help="of any measurement, even of two threads against one, which otherwise fills 30 s; default 51")
    add("--peer-results", metavar="FILE", type=Path,
        help="save the peers' results here, and use those saved for the same machine, version, flags and input")
    add("--limit", metavar="SECONDS", type=float, default=1800, help="for one run; default 1800")
    add("--data", metavar="FOLDER", type=Path, default=BUILD / "bench",
        help="where the sets lie, or are made if they do not; default build/bench")
    add("--make-data", action="store_true", help="only make the sets and shapes that are missing")
    add("--seamtile", metavar="PATH", type=Path, default=BUILD / "seamtile", help="default build/seamtile")
    arguments = parser.parse_args()
    if arguments.peer_runs is None:
        arguments.peer_runs = arguments.runs
    if min(arguments.runs, arguments.peer_runs, arguments.most_runs) < 1:
        parser.error("a number of runs must be at least 1")
    arguments.everyday_sets = [name for name in arguments.sets or dense if name in dense]
    arguments.sets = arguments.sets or judged
    if arguments.peers:
        arguments.peers = [peer for peer in arguments.peers if peer != "none"]
    for program in [str(arguments.seamtile.resolve()), *(PEERS[peer][0] for peer in arguments.peers or ())]:
        if not shutil.which(program):
            parser.error(f"cannot find {program}")
    return arguments


def print_heading(bench: Bench) -> None:
    print(f"Medians of {bench.runs} on {hardware()}.")
    for program in [str(bench.command), *(program for program, _ in PEERS.values())]:
        if shutil.which(program):
            print(f"- {version_of(program)}", flush=True)
        else:
            print(f"- {program} is not on PATH, and is left out", flush=True)


def main() -> int:
    arguments = parse_arguments()
    with TemporaryDirectory(prefix="seamtile-bench-") as scratch:
        bench = Bench(arguments.seamtile.resolve(), BUILD / "many_cores.so", arguments.data.resolve(), Path(scratch),
                      arguments.sets, arguments.everyday_sets, arguments.shapes, arguments.peers,
                      min(arguments.runs, arguments.most_runs), min(arguments.peer_runs, arguments.most_runs),
                      arguments.most_runs, arguments.limit, SavedResults(arguments.peer_results))
        if arguments.make_data:
            make_data(bench)
            return 0
        print_heading(bench)
        for part in arguments.parts:
            try:
                PARTS[part](bench)
            except Failure as failure:
                bench.verdicts.misses.append(str(failure))
    misses = bench.verdicts.misses
    print("\nMissed:" if misses else "\nEvery floor that was measured holds.")
    for miss in misses:
        print(f"- {miss}")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
