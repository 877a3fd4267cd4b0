"""Files that come, change, break and go while they are served."""

import os
import signal
import sqlite3
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from harness import GZIP, ServerTest, large_tile, packed, wait_until


class Reload(ServerTest):
    def test_twenty_replacements_under_load_fail_no_request(self):
        def version(number):
            return {(4, x, y): packed(f"{number} {x} {y}") for x in range(16) for y in range(16)}

        versions = [version(number) for number in range(21)]
        self.write("map", versions[0])
        server, finished, seen = self.serve("map.mbtiles"), threading.Event(), [0] * 4

        def load(index, client):
            while not finished.is_set():
                for z, x, y in list(versions[0])[index::13]:
                    reply = client.ask(f"/map/{z}/{x}/{y}.pbf", GZIP)
                    seen[index] = [tiles[z, x, y] for tiles in versions].index(reply.body, seen[index])
                self.assertEqual(client.ask("/map.json").status, 200)

        with ThreadPoolExecutor(len(seen)) as pool:
            loads = [pool.submit(load, index, server.connect()) for index in range(len(seen))]
            try:
                for number in range(1, 21):
                    self.write("map", versions[number])
                    if number % 10:
                        server.process.send_signal(signal.SIGHUP)
                    wait_until(lambda: min(seen) == number or any(one.done() for one in loads))
            finally:
                finished.set()
        for one in loads:
            one.result()
        descriptors = f"/proc/{server.process.pid}/fd"
        wait_until(lambda: sum("mbtiles" in os.path.realpath(file) for file in os.scandir(descriptors)) == 2)

    def test_files_are_added_and_removed_without_a_signal(self):
        server = self.serve()
        self.write("new", {(0, 0, 0): packed()})
        (self.folder / "map.mbtiles").unlink()
        wait_until(lambda: [entry["id"] for entry in server.ask("/catalog").json()] == ["new"])
        self.assertEqual(server.ask("/new/0/0/0").status, 200)

    def test_a_bad_replacement_leaves_the_earlier_version(self):
        server = self.serve()
        (self.folder / "draft").write_bytes((self.folder / "map.mbtiles").read_bytes()[:5000])
        (self.folder / "draft").rename(self.folder / "map.mbtiles")
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: server.metric("unreadable_files") == 1)
        self.assertIn("the earlier version is still served", server.said())
        for _ in range(10):
            self.assertEqual(server.ask("/1/0/0", GZIP).body, packed("north"))
        self.write("map", {(5, 0, 0): packed()})
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: server.ask("/map.json").json()["maxzoom"] == 5)
        self.assertEqual(server.metric("unreadable_files"), 0)

    def test_a_file_cut_short_in_place_gives_errors_and_no_crash(self):
        self.write("map", {(0, 0, 0): large_tile(100000)}, format="png")
        server = self.serve()
        os.truncate(self.folder / "map.mbtiles", 4096)
        self.assertIn(server.ask("/map/0/0/0").status, [500, 404])
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: server.ask("/map/0/0/0").status == 404)

    def test_corrupt_files_and_twins_are_reported_and_skipped(self):
        (self.folder / "text.mbtiles").write_text("not a database")
        (self.folder / "empty.pmtiles").touch()
        os.mkfifo(self.folder / "pipe.mbtiles")
        (self.folder / "more").mkdir()
        self.write("more/map", {(1, 0, 0): packed("first")})
        self.write(os.fsdecode(b"caf\xe9"), {(0, 0, 0): packed()})
        server = self.serve("more", ".")
        for pattern in [r"text.mbtiles: .*\(skipped\)", r"empty.pmtiles: .*\(skipped\)", "rename it in UTF-8",
                        "./map.mbtiles: has the same name as more/map.mbtiles"]:
            self.assertRegex(server.said(), pattern)
        self.assertEqual(server.ask("/1/0/0", GZIP).body, packed("first"))
        self.assert_refused(["text.mbtiles"], 1, "no file could be served")

    def test_start_up_does_not_scan_the_tiles(self):
        self.write("map", {(8, x, y): large_tile(2000) for x in range(64) for y in range(64)})
        with open(f"/proc/{self.serve().process.pid}/io") as counts:
            self.assertLess(int(counts.readline().split()[1]), (self.folder / "map.mbtiles").stat().st_size / 8)

    def test_a_thousand_tilesets_fit_the_usual_limit_on_open_files(self):
        with closing(sqlite3.connect(self.folder / "map.mbtiles")) as database, database:
            database.execute("""INSERT INTO metadata VALUES ('json', '{"vector_layers": [{"id": "places"}]}')""")
        for number in range(1000):
            (self.folder / f"{number}.mbtiles").write_bytes((self.folder / "map.mbtiles").read_bytes())
        server = self.serve(open_files=1024, threads=4)
        client = server.connect()
        self.assertEqual(len(client.ask("/catalog").json()), 1001)
        for number in range(1000):
            self.assertEqual(client.ask(f"/{number}/1/0/1", GZIP).body, packed("south"))


unittest.main()
