"""Programs written for release 0.1.0 compile against the installed libraries, and run. Those of its manual are
in programs/ as it printed them."""
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from sheets import SOURCE_CASES, STORED, WithSheets, features_of, run

PROGRAMS = Path(__file__).resolve().parent / "programs"
scratch = tempfile.TemporaryDirectory()
PREFIX = Path(scratch.name)


def setUpModule():
    run("cmake", "--install", os.environ["SEAMTILE_BUILD"], "--prefix", PREFIX)
    (library,) = PREFIX.rglob("libseamtile-line.so.0")
    os.environ.update(PKG_CONFIG_PATH=f"{library.parent}/pkgconfig", LD_LIBRARY_PATH=str(library.parent))


def tearDownModule():
    scratch.cleanup()


def compile_program(name, *parts):
    flags = run("pkg-config", "--cflags", "--libs", *(f"seamtile-{part}" for part in parts)).stdout.split()
    subprocess.check_call([*os.environ["CC"].split(), "-std=c11", "-Wall", "-Werror", "-o", name, PROGRAMS / f"{name}.c", *flags])
    return f"./{name}"


class Programs(WithSheets):
    def test_the_filter_through_find_package(self):
        run("cmake", "-S", PROGRAMS, "-B", "example", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={PREFIX}")
        run("cmake", "--build", "example")
        self.assertEqual(run("example/filter").stdout, "0 keeps 0 1 2 3 4 5\n10 keeps 0 2 3 4 5\n40 keeps 0 5\n")

    def test_the_tiler_and_the_reader(self):
        coast = Path(os.environ["SEAMTILE_SOURCE"], "tools/sample/coast")
        self.assertEqual(run(compile_program("tiler", "build"), coast, "coast.mbtiles").stdout, "wrote coast.mbtiles\n")
        self.assertEqual(run(compile_program("reader", "archive"), "coast.mbtiles").stdout, "1/0/0 is there\n1/1/0 is empty\n")
        for name in ("map.mbtiles", "map.pmtiles"):
            self.assertEqual(run("./reader", STORED / name).stdout, "1/0/0 is there\n1/1/0 is there\n")

    def test_every_function_and_option(self):
        symbols = compile_program("symbols", "line", "archive", "build")
        for part in ("line", "archive", "build"):
            self.assertIn(f"libseamtile-{part}.so.0\n", run("objdump", "-p", symbols).stdout)
        for case in SOURCE_CASES:
            with self.subTest(case.key):
                value = "true" if case.value is True else case.value
                run(symbols, case.source, "out.mbtiles", "force", "true", "maximum-zoom", 6, case.key, value)
                self.assertTrue(case.holds(features_of("out.mbtiles")))
        Path("settings.yaml").write_text("maximum-zoom: 6\n")
        others = {"config": "settings.yaml", "threads": 2, "near-misses": "misses.geojson", "name": "a", "attribution": "b",
                  "description": "c", "minimum-zoom": 1, "max-tile-bytes": 0, "max-tiles": 99, "threshold": 2,
                  "method": "height", "favour": "left"}
        run(symbols, "roads", "other.pmtiles", *(word for pair in others.items() for word in pair))
        run(symbols, STORED / "map.lod", "shard.mbtiles", "shard", "0/1")


unittest.main()
