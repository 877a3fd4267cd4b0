"""The manual and --help name the same flags, and the manual's links lead somewhere."""
import re
import subprocess
import unittest
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
PAGES = [*SOURCE.glob("*.md"), *SOURCE.glob("docs/*.md")]
MANUAL = "\n".join(page.read_text() for page in PAGES).replace("\\\n", " ")


def help_of(*command):
    return subprocess.check_output(["seamtile", *command, "--help"], text=True)


# For each command, the (letter or "", long name) of each flag.
FLAGS = {command: re.findall(r"^ +(?:(-.), )?(--[a-z-]+)", help_of(command), re.M)
         for command in re.findall(r"^  ([a-z]+) ", help_of(), re.M)}

# For each command, the flags of other programs that it takes.
TABLES = subprocess.check_output(["seamtile", "help", "tippecanoe"], text=True).split("## ")[1:]
FOREIGN = {command: set(re.findall(r"`(--[a-z-]+|-[A-Za-z])", "".join(re.findall(r"^\| [^|]*\| \*\*[WA]", table, re.M))))
           for command, table in zip(["build", "merge"], TABLES)}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


class Manual(unittest.TestCase):
    def test_its_command_lines_use_real_flags(self):
        lines = re.findall(rf"seamtile ({'|'.join(FLAGS)}) ([^\n`|;&#]*)", MANUAL)
        self.assertGreater(len(lines), 20)
        for command, words in lines:
            known = {form for forms in FLAGS[command] for form in forms} | FOREIGN.get(command, set())
            used = set(re.findall(r"(?<!\S)(--[a-z-]+|-[A-Za-z])", words))
            self.assertEqual(used - known, set(), f"seamtile {command} {words}")

    def test_it_mentions_every_flag(self):
        mentioned = set(re.findall(r"(?<![\w-])(--[a-z-]+|-[A-Za-z]\b)", MANUAL))
        missing = [(command, forms[1]) for command in FLAGS for forms in FLAGS[command] if mentioned.isdisjoint(forms)]
        self.assertEqual(missing, [])

    def test_its_links_lead_somewhere(self):
        links = [(page, *link) for page in PAGES for link in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())]
        self.assertGreater(len(links), 100)
        for page, path, anchor in links:
            target = page.parent / (path or page.name)
            self.assertTrue(target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {path}#{anchor}")


unittest.main()
