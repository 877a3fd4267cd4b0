"""The commands in the README and the manual run, and print what the manual shows."""
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(os.environ["SEAMTILE_SOURCE"])

# These install, compile, measure, or need a cluster or a running server. tests/install, tests/benchmark,
# tests/serve and tools/test-slurm cover them.
ELSEWHERE = re.compile(r"(^|[\s(])(sudo|git|cc|cmake|curl|parallel|systemctl|tools/(?!sample))|^\$ \./", re.M)

# A server takes a free port on loopback instead, and is stopped once it has printed its address.
PRELUDE = """
seamtile() {
    if [ "$1" != serve ]; then command seamtile "$@"; return; fi
    coproc { exec seamtile "$@" --host 127.0.0.1 --port 0 2>&1; }
    local server=$COPROC_PID said
    exec {said}<&"${COPROC[0]}"
    grep -m1 http:// <&"$said"
    kill "$server"
    wait "$server" || [ $? = 141 ]
}
"""

# Makes the files that a page takes for granted.
GIVEN = {"serving.md": "seamtile build -z2 -o iceland.mbtiles tools/sample/land; mkdir tiles; cp iceland.mbtiles tiles"}


def examples(page):
    """Each is a script, and its output where the page shows that."""
    for kind, text in re.findall(r"^```(sh|console)\n(.*?)^```", page.read_text(), re.M | re.S):
        if ELSEWHERE.search(text):
            continue
        if kind == "sh":
            yield text, None
        else:
            yield from re.findall(r"^\$ (.*\n)((?:(?!\$ ).*\n)*)", text, re.M)


class Examples(unittest.TestCase):
    def run_example(self, folder, script, shown=None):
        done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", PRELUDE + script], cwd=folder, text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, check=False)
        self.assertEqual(done.returncode, 0, script + done.stdout)
        if shown is not None:
            self.assertEqual(done.stdout, shown, script)

    def test_each_page(self):
        self.maxDiff = None
        count = 0
        for page in sorted([*SOURCE.glob("*.md"), *SOURCE.glob("docs/*.md")]):
            if page.name == "tutorial.md":  # tests/tutorial follows it, in a browser
                continue
            with self.subTest(page.name), tempfile.TemporaryDirectory() as folder:
                for name in ("tools", "config"):
                    Path(folder, name).symlink_to(SOURCE / name)
                Path(folder, "build").mkdir()
                Path(folder, "build/seamtile").symlink_to(os.environ["SEAMTILE_COMMAND"])
                self.run_example(folder, GIVEN.get(page.name, ""))
                for script, shown in examples(page):
                    self.run_example(folder, script.replace("build/seamtile serve", "seamtile serve"), shown)
                    count += 1
        self.assertGreater(count, 20)


unittest.main()
