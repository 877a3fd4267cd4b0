"""A test that runs shell commands in a folder of its own."""
import os
import shutil
import signal
import subprocess
import tempfile
import time
import unittest
from contextlib import contextmanager
from pathlib import Path

SOURCE = Path(os.environ["SEAMTILE_SOURCE"])
OLD = b"old"  # what a target holds before a command replaces it


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@contextmanager
def started(command, **streams):
    def hear_signals():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    with subprocess.Popen(["bash", "-c", "exec " + command], stderr=subprocess.PIPE, preexec_fn=hear_signals,
                          **streams) as process:
        try:
            yield process
        finally:
            process.kill()


class ScratchTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.mkdtemp()
        cls.addClassCleanup(shutil.rmtree, folder)
        os.chdir(folder)

    def check(self, command, status=0, message=""):
        done = subprocess.run(["bash", "-c", command], stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              errors="replace", timeout=120, check=False)
        self.assertEqual(done.returncode, status, f"{command}\n{done.stderr}")
        self.assertRegex(done.stderr, message or "^", command)
