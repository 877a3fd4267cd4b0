"""The folders of src include each other only as allowed.txt says, and stay small."""
import re
import unittest
from collections import Counter
from pathlib import Path

HERE = Path(__file__).resolve().parent
SOURCE = HERE.parents[1] / "src"
ROWS = [line.split() for line in (HERE / "allowed.txt").read_text().splitlines() if not line.startswith("#")]
ALLOWED = {folder: set(others) for folder, *others in ROWS}
LIBRARIES = {name for names in ALLOWED.values() for name in names if name not in ALLOWED}


def owner(file, header):
    """The folder or the listed library that a header belongs to, or None."""
    for folder in (file.parent, SOURCE):
        path = (folder / header).resolve()
        if path.is_file() and path.is_relative_to(SOURCE):
            return path.relative_to(SOURCE).parts[0]
    return next((library for library in LIBRARIES if header.startswith(library)), None)


def forbidden(file, text):
    folder = file.relative_to(SOURCE).parts[0]
    headers = re.findall(r'^\s*#\s*include\s*["<](.*?)[">]', text, re.MULTILINE)
    return [header for header in headers if owner(file, header) not in {None, folder, *ALLOWED[folder]}]


class Includes(unittest.TestCase):
    def test_every_folder_has_a_row(self):
        self.assertEqual({path.name for path in SOURCE.iterdir() if path.is_dir()} - set(ALLOWED), set())

    def test_rows_name_only_earlier_folders(self):
        for index, (folder, *others) in enumerate(ROWS):
            self.assertLessEqual(set(others) - LIBRARIES, {row[0] for row in ROWS[:index]}, folder)

    def test_sources_keep_to_the_table(self):
        for file in sorted(SOURCE.rglob("*.[ch]")):
            with self.subTest(file=str(file.relative_to(SOURCE))):
                self.assertEqual(forbidden(file, file.read_text()), [])

    def test_no_folder_holds_over_30_files(self):
        counts = Counter(file.parent.relative_to(SOURCE) for file in SOURCE.rglob("*") if file.is_file())
        self.assertEqual({str(folder): count for folder, count in counts.items() if count > 30}, {})

    def test_a_breach_is_seen(self):
        text = '#include "base/vec.h"\n#include "tag/tag.h"\n#include "../cut/cut.h"\n#include <event2/http.h>\n'
        self.assertEqual(forbidden(SOURCE / "seam/x.c", text), ["tag/tag.h", "../cut/cut.h", "event2/http.h"])


unittest.main()
