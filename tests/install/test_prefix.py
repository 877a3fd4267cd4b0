"""What `cmake --install` gives works from wherever it is moved to, and docs/library.md is true of it."""
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

SOURCE = Path(os.environ["SEAMTILE_SOURCE"])
WITH_GDAL = os.environ["SEAMTILE_GDAL"] == "1"
PARTS = ("line", "archive", "build")
WARNINGS = "-Wall -Wextra -Wconversion -Wpedantic -Werror"

scratch = tempfile.TemporaryDirectory()
PREFIX = Path(scratch.name, "moved")


def shell(command):
    process = subprocess.run(["bash", "-ec", command], capture_output=True, text=True)
    if process.returncode:
        raise AssertionError(f"{command}\nexited with {process.returncode}:\n{process.stdout}{process.stderr}")
    return process.stdout


def installed(name):
    (path,) = PREFIX.rglob(name)
    return path


def setUpModule():
    os.chdir(scratch.name)
    shell('cmake --install "$SEAMTILE_BUILD" --prefix "$PWD/first" && mv first moved')
    libraries = installed("libseamtile-line.so").parent
    os.environ.update(PATH=f"{PREFIX}/bin:{os.environ['PATH']}", PKG_CONFIG_PATH=f"{libraries}/pkgconfig",
                      LD_LIBRARY_PATH=str(libraries), CMAKE_PREFIX_PATH=str(PREFIX))
    Path("tools").symlink_to(SOURCE / "tools")
    shell("ogr2ogr land.shp tools/sample/land/n64w20.geojsonl")


def tearDownModule():
    scratch.cleanup()


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", (SOURCE / "docs/library.md").read_text(), re.M | re.S)


def commands():
    return re.findall(r"^  ([a-z]+) ", shell("seamtile --help"), re.M)


def flags(command):
    return re.findall(r"^ +(?:-., )?(--[a-z-]+)", shell(f"seamtile {command} --help"), re.M)


class Libraries(unittest.TestCase):
    def test_each_exports_the_functions_of_its_header_and_no_more(self):
        for part in PARTS:
            code = shell(f"$CC -E -P {PREFIX}/include/seamtile/{part}.h -I{PREFIX}/include")
            declared = set(re.findall(rf"\b(seamtile_{part}_\w+)\(", code))
            exported = shell(f"nm -D --defined-only --format=just-symbols {installed(f'libseamtile-{part}.so')}")
            self.assertGreater(len(declared), 3)
            self.assertEqual(set(exported.split()), declared)

    def test_none_links_gdal_or_libevent(self):
        for part in PARTS:
            self.assertNotRegex(shell(f"ldd {installed(f'libseamtile-{part}.so')}"), "libgdal|libproj|libevent")

    def test_the_line_library_links_no_third_party(self):
        needed = re.findall(r"NEEDED +lib(\w+)", shell(f"objdump -p {installed('libseamtile-line.so')}"))
        self.assertLessEqual(set(needed), {"c", "m", "asan", "ubsan", "tsan"})


class Manual(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        for code in blocks("c") + blocks("cmake"):
            Path(code.split()[1]).write_text(code)  # each opens with its file's name in a comment

    def check_examples(self, compiler):
        shell(f'rm -f ./*.mbtiles; cc() {{ {compiler} {WARNINGS} "$@"; }}\n{blocks("sh")[0]}')
        self.assertEqual(len(blocks("console")), len(PARTS))
        for session in blocks("console"):
            command, _, output = session.partition("\n")
            self.assertEqual(shell(command.removeprefix("$ ")), output)

    def test_examples_as_c(self):
        self.check_examples("command $CC -std=c11")

    @unittest.skipUnless(WITH_GDAL, "built without GDAL")
    def test_the_build_library_finds_the_gdal_plug_in(self):
        shell("$CC -o tiler tiler.c $(pkg-config --cflags --libs seamtile-build)")
        self.assertEqual(shell("./tiler land.shp land.mbtiles"), "wrote land.mbtiles\n")

    def test_examples_as_cpp(self):
        self.check_examples("$CXX -std=c++11 -x c++")

    def test_cmake_package(self):
        shell("cmake -S . -B example -G Ninja && cmake --build example")
        self.assertIn("40 keeps 0 5\n", shell("env -u LD_LIBRARY_PATH example/filter"))


class Command(unittest.TestCase):
    def complete(self, *words):
        script = installed("bash-completion") / "completions/seamtile"
        return shell(f"""source {script}; COMP_WORDS=(seamtile {' '.join(words)}); COMP_CWORD={len(words)}
                         _seamtile seamtile "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"
                         echo "${{COMPREPLY[@]}}" """).split()

    def test_completion(self):
        self.assertEqual(self.complete("bu"), ["build"])
        self.assertEqual(self.complete("build", "--no-se"), ["--no-seam"])
        self.assertEqual(self.complete("build", "--method", "w"), ["weighted"])
        self.assertEqual(self.complete("build", "coast"), [])
        for command in commands():
            self.assertEqual(self.complete(command, "--"), flags(command))

    def test_the_man_page_has_every_command_and_flag(self):
        page = shell(f"LC_ALL=C MANWIDTH=200 man --warnings -l {installed('seamtile.1')} 2>&1")
        self.assertNotIn("warning:", page)
        _, *sections = re.split(r"^   seamtile (\w+)\n", page, flags=re.M)
        self.assertEqual(sections[::2], commands())
        for command, text in zip(sections[::2], sections[1::2]):
            self.assertEqual(re.findall(r"^ {7}(?:-., )?(--[a-z-]+)", text, re.M), flags(command))

    def test_the_gdal_plug_in_is_found_if_it_was_built(self):
        result = subprocess.run("seamtile build -z 4 -o land.pmtiles land.shp".split(), capture_output=True, text=True)
        self.assertEqual(result.returncode, 0 if WITH_GDAL else 1, result.stderr)


unittest.main()
