"""A test that runs shell commands in a folder of its own."""
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(os.environ["SEAMTILE_SOURCE"])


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
