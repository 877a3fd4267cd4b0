"""Faults in the temporary file of a build that does not fit --memory."""
import os
import signal
import subprocess
import unittest
from contextlib import suppress
from pathlib import Path

from scratch import OLD, ScratchTest, started, wait_until

TARGET = Path("out/a.lod")
COMMAND = f"seamtile prepare -fz3 --memory 64M -t side -o {TARGET} points.csv"


def has_temporary_file(process):
    with suppress(FileNotFoundError):  # a descriptor was closed meanwhile
        return any("/side/" in os.readlink(link) and link.stat().st_size
                   for link in Path(f"/proc/{process.pid}/fd").iterdir())
    return False


class Paging(ScratchTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        os.mkdir("out")
        os.mkdir("side")
        Path("points.csv").write_text("x,y,key\n" + "".join(
            f"{i % 400 / 10},{i // 400 / 10},point number {i}\n" for i in range(160000)))

    def setUp(self):
        TARGET.write_bytes(OLD)

    def assert_nothing_left(self):
        self.assertEqual((os.listdir("out"), os.listdir("side"), TARGET.read_bytes()), ([TARGET.name], [], OLD))

    def test_too_little_memory_is_refused(self):
        self.check(COMMAND.replace("64M", "63M"), 2, "give at least 64M")
        self.assert_nothing_left()

    def test_the_summary_tells_of_paging_and_the_file_is_the_same(self):
        self.check(COMMAND, 0, r"to stay within 64M, kept up to \S+ in a temporary file")
        self.check(f"seamtile prepare -z3 -o plain.lod points.csv && cmp plain.lod {TARGET}")

    def test_a_new_directory_of_tiles_with_a_slash(self):
        self.check("seamtile build -z1 --memory 64M -e tiles/ points.csv && test -d tiles/1", 0, "in a temporary file")

    def test_a_missing_folder(self):
        self.check(COMMAND.replace("side", "absent"), 1, "absent: cannot create a temporary file")
        self.assert_nothing_left()

    def test_a_limit_on_file_size(self):
        self.check("ulimit -f 3000; " + COMMAND, 1, "side: cannot enlarge a temporary file: File too large")
        self.assert_nothing_left()

    def test_a_full_disk(self):
        if subprocess.run("unshare -rm mount -t tmpfs none side", shell=True, check=False).returncode:
            self.skipTest("mounting is not allowed here")
        for size in ("64k", "3m", "9m"):
            self.check(f"unshare -rm bash -c 'mount -t tmpfs -o size={size} none side && {COMMAND}'", 1,
                       "side: cannot enlarge a temporary file: No space left on device; the disk is full")
            self.assert_nothing_left()

    def test_signals(self):
        for number in (signal.SIGKILL, signal.SIGINT):
            with started(COMMAND) as process:
                wait_until(lambda: has_temporary_file(process))
                process.send_signal(number)
                self.assertEqual(process.wait(60), -number)
            self.assert_nothing_left()


if __name__ == "__main__":
    unittest.main()
