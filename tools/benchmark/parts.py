"""The parts of the benchmark, and the floors and aims that they are held to."""
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmark import measure
from benchmark.bench import PEERS, SETS, Bench, figures
from benchmark.measure import Builder, Result, Task
from benchmark.report import Row, Verdicts, print_table
from benchmark.shapes import SHAPES, Shape, copies

SPEED_AIM = 30
EVERYDAY_SPEED, EVERYDAY_MEMORY = 10, 1.5
LOW_ZOOMS = f"Bytes at zooms 0-{measure.LAST_LOW_ZOOM}"
MOST_MEGABYTES = 400
BYTES_FLOOR, BYTES_AIM = 1.05, 0.8
TWO_THREADS_FLOOR = 1.7
MANY_CORES = 32
LEAST_SECONDS = 30  # of the rounds that compare two threads with one
TENFOLD_TIME, TENFOLD_MEMORY = 12, 10
SHARDS, SLOWEST_SHARD, ALL_SHARDS = 8, 1.5, 1.3


def ratios(verdicts: Verdicts, name: str, peer: str, ours: Result, theirs: Result) -> Row:
    speed, memory = theirs.seconds / ours.seconds, ours.megabytes / theirs.megabytes
    size = ours.tile_bytes / theirs.tile_bytes
    row = {"Set": name, "Against": peer, "Speed": f"{speed:.2f}×", "Memory": f"{memory:.2f}×",
           "Tile bytes": f"{size:.2f}×"}
    if peer == "tippecanoe" and (floor := SETS[name].speed_floor):
        row["Speed"] = verdicts.at_least(f"speed on {name}", speed, floor, SPEED_AIM)
        row["Memory"] += " aim" if memory < 1 else ""
        row["Tile bytes"] = verdicts.at_most(f"tile bytes on {name}", size, BYTES_FLOOR, BYTES_AIM)
    return row


def side_by_side(bench: Bench) -> None:
    measured, compared, stages = [], [], []
    for name in bench.sets:
        peers, task = bench.peers_for(name), bench.set_task(name)
        if not (results := bench.compare(name, task, measure.seamtile(bench.command), [PEERS[p][1] for p in peers])):
            continue
        ours, row = results[0], figures(results[0])
        row["Peak MB"] = bench.verdicts.judge(f"peak MB on {name} is over {MOST_MEGABYTES}", row["Peak MB"],
                                              ours.megabytes <= MOST_MEGABYTES)
        measured.append({"Set": name, "Builder": "seamtile"} | row)
        stages.append({"Set": name} | {stage: f"{seconds:.2f}" for stage, seconds in ours.stages.items()})
        for peer, theirs in zip(peers, results[1:]):
            measured.append({"Set": name, "Builder": peer} | figures(theirs))
            compared.append(ratios(bench.verdicts, name, peer, ours, theirs))
    print_table("Each builder, without limits on tile size", measured)
    print_table("Seamtile's speed, memory and bytes as multiples of its peers'", compared)
    print_table("Seamtile's seconds in each stage", stages)


def everyday_verdicts(verdicts: Verdicts, name: str, ours: Result, theirs: Result | None) -> Row:
    row = {"Set": name}
    if theirs:
        speed, memory = theirs.seconds / ours.seconds, ours.megabytes / theirs.megabytes
        row["Speed"] = verdicts.at_least(f"everyday speed on {name}", speed, EVERYDAY_SPEED, SPEED_AIM)
        row["Memory"] = verdicts.at_most(f"everyday memory on {name}", memory, EVERYDAY_MEMORY, 1)
    if most := SETS[name].most_low_zoom_bytes:
        row[LOW_ZOOMS] = verdicts.judge(f"{LOW_ZOOMS} of {name} are over {most:,}", f"{ours.low_zoom_bytes:,}",
                                        ours.low_zoom_bytes <= most)
    return row


def everyday(bench: Bench) -> None:
    """Seamtile's defaults, beside the flags that a user of tippecanoe would choose."""
    measured, judged, stages = [], [], []
    for name in bench.everyday_sets:
        flag = SETS[name].everyday
        peers = [partial(measure.tippecanoe, flags=[flag])] if flag and "tippecanoe" in bench.peers_for(name) else []
        ours = measure.seamtile(bench.command, flags=[])
        if not (results := bench.compare(f"{name} with everyday settings", bench.set_task(name), ours, peers)):
            continue
        for builder, result in zip(("seamtile", f"tippecanoe {flag}"), results):
            measured.append({"Set": name, "Builder": builder} | figures(result) | {LOW_ZOOMS: f"{result.low_zoom_bytes:,}"})
        judged.append(everyday_verdicts(bench.verdicts, name, results[0], results[1] if peers else None))
        stages.append({"Set": name} | {stage: f"{seconds:.2f}" for stage, seconds in results[0].stages.items()})
    print_table("Each builder, with everyday settings", measured)
    print_table("Seamtile's speed and memory as multiples of tippecanoe's, and its low zooms", judged)
    print_table("Seamtile's seconds in each stage", stages)


def serial_share(gain: float, cores: int) -> float:
    """The share of the work that, left to one thread, would by Amdahl's law allow just this gain."""
    return max(0.0, (cores / gain - 1) / (cores - 1))


def same_outputs(bench: Bench, name: str, results: list[Result]) -> str:
    versions = len({digest for result in results for digest in result.digests})
    return bench.verdicts.judge(f"outputs of {name} differ", str(versions), versions == 1)


def stage_changes(before: Result, after: Result) -> Row:
    return {stage: f"{seconds:.3f} → {after.stages[stage]:.3f}" for stage, seconds in before.stages.items()}


def threads(bench: Bench) -> None:
    """The floor is close to the best there can be, so it takes enough rounds to outlast a slow spell of the machine."""
    totals, stages = [], []
    for name in bench.sets:
        builders = [measure.seamtile(bench.command, 1), measure.seamtile(bench.command, 2), measure.two_at_once(bench.command)]
        jobs = [(builder, bench.set_task(name)) for builder in builders]
        runs = min(2 * bench.runs + 1, bench.most_runs)
        if runs < bench.most_runs and (trial := bench.measure(f"one round of {name}", jobs, 1)):
            runs = max(runs, min(bench.most_runs, round(LEAST_SECONDS / sum(run.seconds for run in trial))))
        if not (results := bench.measure(f"{name} on 1 and 2 threads", jobs, runs)):
            continue
        one, two, pair = results
        gain = measure.gain(one, two)
        totals.append({
            "Set": name, "Rounds": str(runs), "1 thread s": f"{one.seconds:.2f}", "2 threads s": f"{two.seconds:.2f}",
            "Gain": bench.verdicts.at_least(f"the gain of two threads on {name}", gain, TWO_THREADS_FLOOR)
            if SETS[name].speed_floor else f"{gain:.2f}×",
            "Two builds at once": f"{2 * measure.gain(one, pair):.2f}×",
            "Both busy": f"{two.cpu_seconds / two.seconds - 1:.0%}",
            "Distinct outputs": same_outputs(bench, name, results)})
        stages.append({"Set": name} | stage_changes(one, two))
    print_table("Two threads against one", totals)
    print_table("Seconds in each stage, on one thread and on two", stages)


def cores(bench: Bench) -> None:
    totals, stages, counts = [], [], (2, 8, MANY_CORES)
    for name in bench.sets:
        builders = [measure.seamtile(bench.command, 1),
                    *(measure.simulated(bench.command, count, bench.simulator) for count in counts)]
        if not (results := bench.measure(f"{name} on simulated cores", [(b, bench.set_task(name)) for b in builders])):
            continue
        one, many = results[0], results[-1]
        totals.append({"Set": name, "1 thread s": f"{one.seconds:.2f}"}
                      | {f"{count} cores": f"{measure.gain(one, result):.1f}×" for count, result in zip(counts, results[1:])}
                      | {"Serial share": f"{serial_share(measure.gain(one, many), MANY_CORES):.1%}",
                         f"Peak MB on {MANY_CORES}": f"{many.megabytes:.0f}",
                         "Distinct outputs": same_outputs(bench, name, results)})
        stages.append({"Set": name} | stage_changes(one, many))
    print_table("The gain on simulated cores, which do not compete for memory", totals)
    print_table(f"Seconds in each stage, on one thread and on {MANY_CORES} simulated cores", stages)


def chosen_shapes(bench: Bench) -> Iterator[tuple[str, Shape]]:
    for name in bench.shapes:
        if name in SHAPES:
            yield name, SHAPES[name]
        else:
            task = bench.set_task(name)
            yield name, Shape(partial(copies, task.source), 10, f"copies of {name}", task.zoom)


def two_sizes(bench: Bench, name: str, shape: Shape) -> list[Task]:
    return [bench.shape_task(name, shape, count) for count in (shape.count // 10, shape.count)]


def make_data(bench: Bench) -> None:
    for name in bench.sets + bench.everyday_sets:
        bench.set_task(name)
    for name, shape in chosen_shapes(bench):
        two_sizes(bench, name, shape)


def scaling(bench: Bench) -> None:
    rows = []
    for name, shape in chosen_shapes(bench):
        jobs = [(measure.seamtile(bench.command), task) for task in two_sizes(bench, name, shape)]
        if not (results := bench.measure(f"{name} at two sizes", jobs)):
            continue
        small, large = results
        rows.append({
            "Input": f"{shape.count:,} {shape.unit}",
            "Wall s": f"{small.seconds:.2f} → {large.seconds:.2f}",
            "Time": bench.verdicts.at_most(f"time for tenfold {name}", large.seconds / small.seconds, TENFOLD_TIME),
            "Peak MB": f"{small.megabytes:.0f} → {large.megabytes:.0f}",
            "Memory": bench.verdicts.at_most(f"memory for tenfold {name}", large.megabytes / small.megabytes,
                                             TENFOLD_MEMORY)})
    print_table("From a tenth of the input to all of it", rows)


def cluster_steps(bench: Bench, task: Task, model: Path) -> dict[str, tuple[Builder, Task]]:
    def step(output: Path, *words: object) -> tuple[Builder, Task]:
        command = [str(word) for word in (bench.command, *words, "-q", "-o", output)]
        return (lambda _: command), Task(task.source, task.zoom, output)

    parts = [bench.scratch / f"part-{i}.mbtiles" for i in range(SHARDS)]
    return {"prepare": step(model, "prepare", "-z", task.zoom, "--max-tile-bytes=0", task.source),
            "one build": step(task.output, "build", "--threads=1", model),
            **{f"shard {i}": step(part, "build", "--threads=1", f"--shard={i}/{SHARDS}", model)
               for i, part in enumerate(parts)},
            "merge": step(bench.scratch / "merged.mbtiles", "merge", *parts)}


def shards(bench: Bench) -> None:
    """Cuts the first of the chosen sets from a model file, whole and in shards."""
    name, model = bench.sets[0], bench.scratch / "model.lod"
    steps = cluster_steps(bench, bench.set_task(name), model)
    if not (results := bench.measure(f"{name} in shards", list(steps.values()))):
        return
    print_table(f"{name} through a model file of {model.stat().st_size:,} bytes", [
        {"Step": step, "Wall s": f"{result.seconds:.2f}", "CPU s": f"{result.cpu_seconds:.2f}",
         "Peak MB": f"{result.megabytes:.0f}"} for step, result in zip(steps, results)])
    whole, times = results[1], [result.cpu_seconds for result in results[2:-1]]
    same = whole.digests == results[-1].digests
    print_table("The shards' processor time", [{
        "Slowest over mean": bench.verdicts.at_most("the slowest shard", max(times) * SHARDS / sum(times), SLOWEST_SHARD),
        "All over one build": bench.verdicts.at_most("the time of all shards", sum(times) / whole.cpu_seconds, ALL_SHARDS),
        "Merged file": bench.verdicts.judge("the merged file", "the same" if same else "differs", same)}])


def serving(bench: Bench) -> None:
    """Serves the first of the chosen sets."""
    task = bench.set_task(bench.sets[0])
    measure.run_once(measure.seamtile(bench.command), task, bench.limit)
    print(f"\nServing {bench.sets[0]}\n", flush=True)
    script = Path(__file__).with_name("serving.py")
    flags = ["--seamtile", str(bench.command), "--runs", str(bench.runs), "--memory"]
    if subprocess.call([sys.executable, str(script), *flags, str(task.output)]):
        bench.verdicts.misses.append("serving: see above")


PARTS = {"everyday": everyday, "build": side_by_side, "threads": threads, "cores": cores, "scaling": scaling,
         "shards": shards, "serving": serving}
