"""Prints Markdown tables, and keeps count of the floors that were missed."""
import os
import platform
import re
from collections.abc import Sequence
from pathlib import Path

Row = dict[str, str]


def hardware() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, {system}"


def print_table(title: str, rows: Sequence[Row]) -> None:
    if not rows:
        return
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = [columns] + [[row.get(column, "") for column in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for texts in cells:
        print("| " + " | ".join(text.ljust(width) for text, width in zip(texts, widths)) + " |", flush=True)


class Verdicts:
    """Each judging method returns the text of a table's cell."""

    def __init__(self) -> None:
        self.misses: list[str] = []

    def judge(self, what: str, figure: str, floor_met: bool, aim_met: bool = False) -> str:
        if not floor_met:
            self.misses.append(f"{what}: {figure}")
            return f"{figure} MISS"
        return f"{figure} {'aim' if aim_met else 'ok'}"

    def at_least(self, what: str, ratio: float, floor: float, aim: float = float("inf")) -> str:
        return self.judge(f"{what} is under {floor:g}×", f"{ratio:.2f}×", ratio >= floor, ratio >= aim)

    def at_most(self, what: str, ratio: float, floor: float, aim: float = 0) -> str:
        return self.judge(f"{what} is over {floor:g}×", f"{ratio:.2f}×", ratio <= floor, ratio <= aim)
