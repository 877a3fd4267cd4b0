"""The parts of the benchmark that build within --memory."""
import subprocess
from pathlib import Path

from benchmark import measure
from benchmark.bench import Bench
from benchmark.measure import Builder, Result, Task
from benchmark.report import Row, Verdicts, print_table

SLOWDOWN_FLOOR, SLOWDOWN_AIM = 2, 1.2
BUILDINGS, SHUFFLED, BILLION, COAST_VERTICES = 20_000_000, 2_000_000, 1_000_000_000, 10_600_000


def builder(bench: Bench, *flags: str) -> Builder:
    """With its summary, which tells of the temporary file."""
    return lambda task: [word for word in measure.seamtile(bench.command, flags=flags)(task) if word != "-q"]


def within(verdicts: Verdicts, name: str, size: str, result: Result) -> Row:
    fits = result.megabytes * 1e6 <= measure.size_in_bytes(size)
    return {"Set": name, "--memory": size, "Wall s": f"{result.seconds:.2f}",
            "Peak MB": verdicts.judge(f"peak MB of {name} is over {size}", f"{result.megabytes:.0f}", fits),
            "Temporary MB": f"{result.temporary_bytes / 1e6:.0f}"}


def beside_unbounded(verdicts: Verdicts, name: str, size: str, unbounded: Result, bounded: Result) -> Row:
    same = unbounded.digests == bounded.digests
    return within(verdicts, name, size, bounded) | {
        "Unbounded": f"{unbounded.seconds:.2f} s, {unbounded.megabytes:.0f} MB",
        "Time": verdicts.at_most(f"the time of {name} within {size}", bounded.seconds / unbounded.seconds,
                                 SLOWDOWN_FLOOR, SLOWDOWN_AIM),
        "File": verdicts.judge(f"the file of {name} within {size}", "the same" if same else "differs", same)}


def compare(bench: Bench, name: str, task: Task, size: str, runs: int | None = None) -> list[Row]:
    jobs = [(builder(bench), task), (builder(bench, "--memory", size), task)]
    results = bench.measure(f"{name} within {size}", jobs, runs)
    return [beside_unbounded(bench.verdicts, name, size, *results)] if results else []


def reference_sets(bench: Bench) -> None:
    print_table("Within a bound on memory",
                [row for name in ("coast", "parcels") for row in compare(bench, name, bench.set_task(name), "150M")])


def generator(bench: Bench) -> Path:
    return bench.simulator.with_name("generate")


def generated(bench: Bench, kind: str, count: int) -> Path:
    path = bench.data / f"{kind}-{count}.geojsonl"
    if bench.lacks(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.with_suffix(".part").open("wb") as partial:
            subprocess.check_call([generator(bench), kind, str(count)], stdout=partial)
        path.with_suffix(".part").replace(path)
    return path


def buildings(bench: Bench) -> None:
    task = bench.task(generated(bench, "buildings", BUILDINGS), 14)
    print_table(f"{BUILDINGS:,} buildings in random order", compare(bench, "buildings", task, "1G", 1))


def shuffled(bench: Bench) -> None:
    """A coverage and a network, whose features look up their neighbours at every stage."""
    rows = [row for kind in ("lots", "streets")
            for row in compare(bench, kind, bench.task(generated(bench, kind, SHUFFLED), 12), "250M", 1)]
    print_table(f"{SHUFFLED:,} features in random order", rows)


def billion(bench: Bench) -> None:
    """Sheets that are generated into a pipe, beside the time that `coast` takes for each vertex."""
    def piped(task: Task) -> list[str]:
        return ["bash", "-o", "pipefail", "-c", f'"$0" sheets {BILLION} | "$@"', str(generator(bench)),
                *builder(bench, "--memory", "4G", "--sheet-grid", "1")(task)]

    coast = bench.set_task("coast")
    jobs = [(builder(bench), coast), (piped, bench.task(Path("-"), coast.zoom))]
    if not (results := bench.measure("a billion vertices", jobs, [bench.runs, 1])):
        return
    usual, large = results
    slowdown = large.seconds / BILLION / (usual.seconds / COAST_VERTICES)
    print_table("A billion vertices from a pipe", [within(bench.verdicts, "sheets", "4G", large) | {
        "Temporary bytes a vertex": f"{large.temporary_bytes / BILLION:.1f}",
        "Time a vertex, over coast's": bench.verdicts.at_most("the time for each of a billion vertices", slowdown,
                                                              SLOWDOWN_FLOOR)}])
    print_table("Seconds in each stage", [{stage: f"{seconds:.0f}" for stage, seconds in large.stages.items()}])
