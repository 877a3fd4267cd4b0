"""The parts of the benchmark that build in many jobs: on a one-node Slurm, and one after another."""
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from benchmark import measure, memory
from benchmark.bench import Bench
from benchmark.measure import Failure
from benchmark.report import Row, print_table
from benchmark.updates import SHEET_SETS, ZOOM, cut_into_sheets, have_same_content

JOBS, LONGEST_CHAIN = 16, 0.25


@dataclass(frozen=True)
class Stage:
    name: str
    jobs: int
    total: float  # seconds of processor time
    slowest: float


def run_on_slurm(bench: Bench, sheets: Path) -> list[Stage]:
    """tools/test-slurm kills a job of each stage, and fails unless the tiles are those of a single build."""
    command = [str(word) for word in (Path(__file__).parents[1] / "test-slurm", bench.command, JOBS, "-z", ZOOM, sheets)]
    process = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if process.returncode:
        raise Failure(f"`{' '.join(command)}` failed: {process.stderr[-500:]}")
    lines = [line.split()[1:] for line in process.stdout.splitlines() if line.startswith("stage ")]
    return [Stage(name, int(jobs), float(total), float(slowest)) for name, jobs, total, slowest in lines]


def chain_share(stages: list[Stage]) -> float:
    return sum(stage.slowest for stage in stages) / sum(stage.total for stage in stages)


def slurm(bench: Bench) -> None:
    sheets = bench.scratch.resolve() / "coast"
    cut_into_sheets(bench.set_task("coast").source, sheets, SHEET_SETS["coast"])
    runs = [run_on_slurm(bench, sheets) for _ in range(bench.runs)]
    shutil.rmtree(sheets)
    middle = sorted(runs, key=chain_share)[len(runs) // 2]
    print_table(f"coast as sheets on Slurm, to zoom {ZOOM}: seconds of processor time in the median run", [
        {"Stage": stage.name, "Jobs": str(stage.jobs), "All": f"{stage.total:.2f}", "Slowest": f"{stage.slowest:.2f}"}
        for stage in middle])
    share = bench.verdicts.judge("the longest chain of jobs is over a quarter", f"{chain_share(middle):.1%}",
                                 chain_share(middle) <= LONGEST_CHAIN)
    print_table("The longest chain of jobs, as a share of all their time",
                [{"Median": share, "Each run": ", ".join(f"{chain_share(run):.1%}" for run in runs)}])


def run_job(bench: Bench, *words: object) -> tuple[float, str]:
    """Its peak resident megabytes, and its summary."""
    usage = bench.scratch / "job.usage"
    command = [str(word) for word in ("/usr/bin/time", "-f", "%M", "-o", usage, bench.command, *words)]
    process = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if process.returncode:
        raise Failure(f"`{' '.join(command)}` failed: {process.stderr[-500:]}")
    return float(usage.read_text()) * 1024 / 1e6, process.stderr


def bounded_jobs(bench: Bench, name: str, source: Path, size: str) -> Row:
    folder = bench.scratch / f"jobs-{name}"
    folder.mkdir()
    model, whole, merged = folder / "model.lod", folder / "whole.mbtiles", folder / "merged.mbtiles"
    parts, bound = [folder / f"{i}.mbtiles" for i in range(JOBS)], ("--memory", size)
    row = {"Set": name, "One build, no bound": f"{run_job(bench, 'build', '-z', ZOOM, '-o', whole, source)[0]:.0f}",
           "--memory": size}

    def add(step: str, jobs: list[tuple[float, str]]) -> None:
        peak = max(megabytes for megabytes, _ in jobs)
        row[step] = bench.verdicts.judge(f"peak MB of {step} for {name} is over {size}", f"{peak:.0f}",
                                         peak * 1e6 <= measure.size_in_bytes(size))

    for stage, count in ("read", JOBS), ("join", 1), ("rank", JOBS), ("guard", JOBS), ("finish", 1):
        add(stage, [run_job(bench, "prepare", *bound, "--stage", stage, "--shard", f"{i}/{count}", "-z", ZOOM,
                            "-o", model, source) for i in range(count)])
    shards = [run_job(bench, "build", *bound, "--shard", f"{i}/{JOBS}", "-o", part, model) for i, part in enumerate(parts)]
    add("shards", shards)
    add("merge", [run_job(bench, "merge", *bound, "-o", merged, *parts)])
    shares = [float(share) for _, summary in shards for share in re.findall(r"([\d.]+) % of the model's index", summary)]
    same = have_same_content(whole, merged)
    shutil.rmtree(folder)
    return row | {"Index read by a shard": f"{fmean(shares):.0f} %, at most {max(shares):.0f} %",
                  "Tiles": bench.verdicts.judge(f"the tiles of {name} from jobs", "the same" if same else "differ", same)}


def jobs(bench: Bench) -> None:
    sets = [("coast", bench.set_task("coast").source, "150M"), ("parcels", bench.set_task("parcels").source, "150M"),
            ("lots", memory.generated(bench, "lots", memory.SHUFFLED), "250M")]
    print_table(f"Peak MB of any job, with {JOBS} in each array, to zoom {ZOOM}", [bounded_jobs(bench, *each) for each in sets])
