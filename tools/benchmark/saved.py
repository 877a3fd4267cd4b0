"""Keeps the peers' results in a JSON file, since they take most of a run and do not change with Seamtile."""
import hashlib
import json
import subprocess
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

from benchmark.measure import Builder, Result, Task
from benchmark.report import hardware


@cache
def version_of(program: str) -> str:
    return subprocess.check_output([program, "--version"], stderr=subprocess.STDOUT, text=True).strip()


def key_of(builder: Builder, task: Task) -> str:
    """A result holds only for the same machine, version, flags and input, wherever the files lie."""
    command = builder(replace(task, source=Path(task.source.name), output=Path(task.output.name)))
    with task.source.open("rb") as source:
        digest = hashlib.file_digest(source, "sha256").hexdigest()
    return "; ".join([" ".join(command), version_of(command[0]), f"input {digest[:16]}", hardware()])


class SavedResults:
    """Without a path it keeps nothing."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.results: dict[str, dict[str, Any]] = json.loads(path.read_text()) if path and path.exists() else {}

    def find(self, builder: Builder, task: Task) -> Result | None:
        fields = self.results.get(key_of(builder, task)) if self.results else None
        if not fields:
            return None
        return replace(Result(**fields), digests=frozenset(), rounds=tuple(fields["rounds"]), saved=True)

    def add(self, builder: Builder, task: Task, result: Result) -> None:
        if self.path:
            self.results[key_of(builder, task)] = asdict(result) | {"digests": []}
            partial = self.path.with_name(self.path.name + ".part")
            partial.write_text(json.dumps(self.results, indent=1) + "\n")
            partial.replace(self.path)
