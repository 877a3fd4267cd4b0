"""The part of the benchmark that builds `coast` as sheets on a one-node Slurm."""
import shutil
import subprocess
from pathlib import Path

from benchmark.bench import Bench
from benchmark.measure import Failure
from benchmark.report import print_table
from benchmark.updates import SHEET_SETS, ZOOM, cut_into_sheets

JOBS, LONGEST_CHAIN = 16, 0.25


def slurm(bench: Bench) -> None:
    """tools/test-slurm kills a job of each stage, and fails unless the tiles are those of a single build."""
    sheets = bench.scratch.resolve() / "coast"
    cut_into_sheets(bench.set_task("coast").source, sheets, SHEET_SETS["coast"])
    command = [str(word) for word in (Path(__file__).parents[1] / "test-slurm", bench.command, JOBS, "-z", ZOOM, sheets)]
    process = subprocess.run(command, capture_output=True, text=True, errors="replace")
    shutil.rmtree(sheets)
    if process.returncode:
        raise Failure(f"`{' '.join(command)}` failed: {process.stderr[-500:]}")
    stages = [line.split()[1:] for line in process.stdout.splitlines() if line.startswith("stage ")]
    print_table(f"coast as sheets on Slurm, to zoom {ZOOM}: seconds of processor time", [
        {"Stage": name, "Jobs": jobs, "All": f"{float(total):.2f}", "Slowest": f"{float(most):.2f}"}
        for name, jobs, total, most in stages])
    chain, total = sum(float(stage[3]) for stage in stages), sum(float(stage[2]) for stage in stages)
    share = bench.verdicts.judge("the longest chain of jobs is over a quarter", f"{chain / total:.1%}",
                                 chain / total <= LONGEST_CHAIN)
    print_table("The longest chain of jobs", [{"Seconds": f"{chain:.2f}", "All jobs": f"{total:.2f}", "Share": share}])
