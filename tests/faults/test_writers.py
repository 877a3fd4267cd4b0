"""Each fault in docs/limits.md, for each command that writes."""
import fcntl
import os
import random
import shutil
import signal
import subprocess
import termios
import time
import unittest
from pathlib import Path

from scratch import OLD, SOURCE, ScratchTest, started, wait_until

POINT = b'{"type":"Point","coordinates":[1,2]}\n'

# The target's name, the command, and its last operand.
WRITERS = [
    ("a.mbtiles", "build -z7 -o {}", "sheets"),
    ("a.pmtiles", "build -z7 -o {}", "sheets"),
    ("a.json", "build -z0 -o side/$$.mbtiles --seam-on kind --near-misses {}", "gaps"),
    ("a.lod", "prepare -o {}", "sheets"),
    ("a.mbtiles", "extract -o {}", "land.pmtiles"),
    ("a.pmtiles", "extract -o {} land.pmtiles --region", "sheets"),
    ("a.pmtiles", "merge -o {} land.pmtiles", "rivers.mbtiles"),
    ("a.mbtiles", "diff -o {} rivers.mbtiles", "land.pmtiles"),
    ("a.geojson", "simplify -o {}", "sheets"),
    ("a.html", "explore -o {}", "sheets"),
]


def is_writing(process):
    """Whether it has its output open and handles signals."""
    caught = Path(f"/proc/{process.pid}/status").read_text().split("SigCgt:")[1].split()[0]
    return Path(f"/proc/{process.pid}/comm").read_text() == "seamtile\n" and int(caught, 16) & 1


def write_gaps():
    """Lines that stop 2 m short of each other at a sheet's edge."""
    os.mkdir("gaps")
    for name, west, east in (("west", 0, 1), ("east", 1.00002, 2)):
        Path(f"gaps/{name}.geojson").write_text("".join(
            '{"type":"Feature","properties":{"kind":1},"geometry":{"type":"LineString",'
            f'"coordinates":[[{west},{y / 10}],[{east},{y / 10}]]}}}}\n' for y in range(300)))


class Writers(ScratchTest):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        os.chmod(".", 0o755)
        shutil.copytree(SOURCE / "tools/sample/land", "sheets")
        write_gaps()
        subprocess.run("mkdir -m 777 side && seamtile build -qz7 -o land.pmtiles sheets && "
                       'seamtile build -qz7 -o rivers.mbtiles "$SEAMTILE_SOURCE/tools/sample/rivers"',
                       shell=True, check=True)

    def each(self, test, rows=WRITERS):
        for name, words, self.operand in rows:
            shutil.rmtree("out", ignore_errors=True)
            os.mkdir("out")
            self.target = Path("out", name)
            self.target.write_bytes(OLD)
            self.start = "seamtile " + words.format(self.target)
            self.command = f"{self.start} {self.operand} -qf"
            with self.subTest(self.command):
                test()

    def assert_only(self, *contents):
        self.assertEqual(os.listdir("out"), [self.target.name])
        self.assertTrue(self.target.read_bytes() in contents)

    def test_an_old_file_needs_force(self):
        def test():
            self.check(f"{self.start} {self.operand}", 1, f"{self.target}: already exists; give --force")
            self.assert_only(OLD)
        self.each(test)

    def test_signals_at_random_moments(self):
        def test():
            start = time.monotonic()
            self.check(self.command)
            duration, new = time.monotonic() - start, self.target.read_bytes()
            for number in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM):
                self.target.write_bytes(OLD)
                with started(self.command) as process:
                    time.sleep(duration * dice.random())
                    process.send_signal(number)
                    self.assertIn(process.wait(60), (0, -number))
                self.assertTrue(self.target.read_bytes() in ((OLD, new) if process.returncode else (new,)))
                if number == signal.SIGKILL and len(os.listdir("out")) > 1:
                    self.check(self.command)
                self.assert_only(OLD, new)
        dice = random.Random(9)
        self.each(test)

    def test_a_limit_on_file_size(self):
        def test():
            self.check("ulimit -f 32; " + self.command, 1, f"{self.target}: cannot write: File too large")
            self.assert_only(OLD)
        self.each(test)

    def test_a_full_disk(self):
        def test():
            self.check(f"unshare -rm bash -c '{mount} && printf old >{self.target} && {{ {self.command}; s=$?; }} && "
                       f"test $(ls -A out) = {self.target.name} && test $(cat {self.target}) = old && exit $((s + 10))'",
                       11, f"{self.target}: cannot write: No space left on device; the disk is full")
        mount = "mount -t tmpfs -o size=32k none out"
        if subprocess.run("mkdir -p out && unshare -rm " + mount, shell=True, check=False).returncode:
            self.skipTest("mounting is not allowed here")
        self.each(test)

    def test_a_read_only_folder(self):
        def test():
            os.chmod("out", 0o555)
            self.check(f"{user} ./{self.command}", 1, f"{self.target}: cannot write: Permission denied; .*read-only")
            os.chmod("out", 0o755)
            self.assert_only(OLD)
        self.addCleanup(os.chmod, "out", 0o755)
        user = "" if os.geteuid() else "setpriv --reuid 65534 --regid 65534 --clear-groups"
        shutil.copy(os.environ["SEAMTILE_COMMAND"], "seamtile")  # where that user can reach it
        self.each(test)

    def test_an_input_as_the_output(self):
        def test():
            source = Path(self.operand)
            source = (max(source.iterdir()) if source.is_dir() else source).resolve()
            content = source.read_bytes()
            for link in (os.link, os.symlink):
                self.target.unlink()
                link(source, self.target)
                self.check(self.command, 2, f"{self.target}: the output is also the input")
                self.assert_only(content)
            self.check(self.command.replace(str(self.target), str(source)), 2, "the output is also the input")
            self.assertEqual(source.read_bytes(), content)
        self.each(test)

    def test_a_part_of_a_shapefile_as_the_output(self):
        def test():
            self.target.unlink()
            self.target.symlink_to("../roads.dbf")
            self.check(f"{self.start} roads.shp -f", 2, "the output is also the input roads.dbf")
            self.assert_only(OLD)
        for ending in ("shp", "dbf"):
            Path("roads." + ending).write_bytes(OLD)
        self.each(test, [row for row in WRITERS if "." not in row[2]])

    def test_near_misses_linked_to_the_output(self):
        self.check("echo old >both && ln -s both link && seamtile build -fo both --near-misses link gaps", 2, "both name")

    def test_two_at_once(self):
        def race(command):
            with started(command) as one, started(command) as other:
                return sorted((run.wait(60), b"already exists" in run.stderr.read()) for run in (one, other))

        def test():
            self.target.unlink()
            self.assertEqual(race(self.command[:-1]), [(0, False), (1, True)])
            new = self.target.read_bytes()
            self.assertEqual(race(self.command), [(0, False), (0, False)])
            self.assert_only(new)
        self.each(test)

    def test_closed_and_full_streams_do_no_harm(self):
        def test():
            self.check(self.command)
            new = self.target.read_bytes()
            for streams in ("<&- >&- 2>&-", ">/dev/full 2>&1"):
                self.target.write_bytes(OLD)
                self.check(f"{self.start} {self.operand} -f {streams}")
                self.assert_only(new)
        self.each(test)

    def test_a_result_that_cannot_be_printed_is_an_error(self):
        for words in ("--version", "--help", "help build", "merge --help", "simplify sheets", "inspect land.pmtiles",
                      "inspect land.pmtiles 0/0/0", "extract --dry-run land.pmtiles"):
            self.check(f"seamtile {words} >/dev/full", 1, "standard output: No space left")
            self.check(f"seamtile {words} >&-", 1, "standard output: Bad file descriptor")
        self.check("seamtile build -o closed.mbtiles - <&-", 1, "standard input: cannot read it: Bad file descriptor")

    def test_ctrl_c_while_a_pipe_is_silent(self):
        def interrupt(operand, sent=b""):
            with started(f"{self.start} {operand} -f", stdin=subprocess.PIPE) as process:
                process.stdin.write(sent)
                process.stdin.flush()
                wait_until(lambda: is_writing(process) and not any(fcntl.ioctl(process.stdin, termios.FIONREAD, b"1234")))
                process.send_signal(signal.SIGINT)
                self.assertEqual(process.wait(30), -signal.SIGINT)
                self.assertRegex(process.stderr.read(), b"^seamtile [a-z]+: cancelled\n$")
            self.assert_only(OLD)

        def test():
            interrupt("-")
            interrupt("-", POINT * dice.randrange(1, 30000))  # so that any thread may be the one that waits
            interrupt("pipe")
        dice = random.Random(9)
        os.mkfifo("pipe")
        self.each(test, [row for row in WRITERS if "." not in row[2]])

    def test_ctrl_c_while_nobody_reads_the_output(self):
        with started("seamtile simplify sheets", stdout=subprocess.PIPE) as process:
            process.stdout.read(1)
            process.send_signal(signal.SIGINT)
            self.assertEqual(process.wait(30), -signal.SIGINT)

    def test_a_named_pipe_is_read_to_its_end(self):
        self.check("mkfifo late && { (sleep 0.3; cat sheets/* >late) & seamtile simplify late >late.json; } && "
                   "cat sheets/* | seamtile simplify - | cmp - late.json")


if __name__ == "__main__":
    unittest.main()
