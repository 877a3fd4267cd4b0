"""MBTiles files that are edited, locked or slow while they are served."""

import gzip
import random
import re
import select
import sqlite3
import subprocess
import threading
import unittest
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from harness import COMMAND, GZIP, ServerTest, packed, request_bytes, wait_until

ADDRESSES = [(5, x, y) for x in range(32) for y in range(32)]


def content(address, version=0):
    """Versions differ in length, so that an edit moves rows between pages."""
    return b"\x1a\0" + f"{address} {version} ".encode() * (20 + version * 37 % 200)


def path_of(address):
    return "/edited/{}/{}/{}.pbf".format(*address)


class Edits(ServerTest):
    def database(self):
        database = sqlite3.connect(self.folder / "edited.mbtiles", timeout=30, isolation_level=None)
        self.addCleanup(database.close)
        database.execute("PRAGMA synchronous = OFF")
        return database

    @contextmanager
    def under_load(self, server, allowed):
        """Asks for random tiles, each of which must be among `allowed(address)`."""
        finished = threading.Event()

        def load(seed, client):
            chance = random.Random(seed)
            while not finished.is_set():
                address = chance.choice(ADDRESSES)
                reply = client.ask(path_of(address))
                self.assertTrue(reply.status == 200 and allowed(address, reply.body), (address, reply.status, reply.body[:60]))

        with ThreadPoolExecutor(2) as pool:
            loads = [pool.submit(load, seed, server.connect()) for seed in range(2)]
            try:
                yield
            finally:
                finished.set()
        for one in loads:
            one.result()

    def edit_without_a_pause(self, mode, **settings):
        self.write("edited", {address: content(address) for address in ADDRESSES}, format="pbf")
        server, version = self.serve(**settings), 0
        database, client = self.database(), server.connect()
        database.execute(f"PRAGMA journal_mode = {mode}")

        def edit():
            nonlocal version
            version += 1
            database.execute("BEGIN IMMEDIATE")
            database.executemany("UPDATE images SET tile_data = ? WHERE tile_id = ?",
                                 [(content(ADDRESSES[row], version), row) for row in range(0, len(ADDRESSES), 8)])
            database.execute("INSERT INTO metadata VALUES ('description', 'edited')")
            database.execute("COMMIT")
            return int(client.ask(path_of(ADDRESSES[0])).body.split()[-1])

        def allowed(address, body):
            return body == content(address, int(body.split()[-1]) if ADDRESSES.index(address) % 8 == 0 else 0)

        with self.under_load(server, allowed):
            for _ in range(2):
                first = version + 1
                wait_until(lambda: edit() >= first)
            wait_until(lambda: edit() and client.ask("/edited.json").json().get("description") == "edited")
        wait_until(lambda: client.ask(path_of(ADDRESSES[0])).body == content(ADDRESSES[0], version))
        database.execute("DELETE FROM map WHERE tile_id = 0")
        wait_until(lambda: client.ask(path_of(ADDRESSES[0])).status == 204)
        self.assertLess(server.said().count("reloaded"), version / 4)

    def test_commits_with_a_rollback_journal(self):
        self.edit_without_a_pause("DELETE")

    def test_commits_with_a_write_ahead_log(self):
        self.edit_without_a_pause("WAL")

    def test_a_new_file_is_not_read_through_the_log_of_the_old(self):
        def tiles(version):
            return {address: content(address, version) for address in ADDRESSES}

        self.write("edited", tiles(0), format="pbf")
        for version, mode in [(1, "DELETE"), (2, "WAL")]:
            server, database = self.serve(), self.database()
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("UPDATE images SET tile_data = ? WHERE tile_id = 0", [content(ADDRESSES[0], 9)])
            wait_until(lambda: "reloaded" in server.said())
            database.close()
            self.write(".new", tiles(version), format="pbf")
            with closing(sqlite3.connect(self.folder / ".new.mbtiles")) as new:
                new.execute(f"PRAGMA journal_mode = {mode}")
            (self.folder / ".new.mbtiles").rename(self.folder / "edited.mbtiles")
            message = "edited.mbtiles-wal is the log of a file that this one replaced"
            wait_until(lambda: message in server.said())
            self.assertEqual(server.ask(path_of(ADDRESSES[0])).body, content(ADDRESSES[0], 9))
            if mode == "DELETE":
                self.assert_refused(["edited.mbtiles"], 1, message)
            for ending in ["wal", "shm"]:
                (self.folder / f"edited.mbtiles-{ending}").unlink()
            wait_until(lambda: server.ask(path_of(ADDRESSES[0])).body == content(ADDRESSES[0], version))

    def test_a_locked_file_makes_only_its_own_requests_wait(self):
        self.write("edited", {address: content(address) for address in ADDRESSES}, format="pbf")
        server, hasty = self.serve(threads=1), self.serve(idle_timeout=1)
        database, waiting, gone = self.database(), server.connect(), server.connect()
        database.execute("BEGIN EXCLUSIVE")
        database.execute("UPDATE images SET tile_data = ? WHERE tile_id = 1", [content(ADDRESSES[1], 1)])
        waiting.send(request_bytes(path_of(ADDRESSES[1])) + request_bytes("/health"))
        gone.send(request_bytes(path_of(ADDRESSES[2])))
        gone.close()
        self.assertEqual(server.ask("/map/1/0/0", GZIP).body, packed("north"))
        refused = hasty.ask(path_of(ADDRESSES[1]))
        self.assertEqual((refused.status, refused.headers["Cache-Control"]), (503, "no-store"))
        self.assertFalse(select.select([waiting.socket], [], [], 0)[0])
        database.execute("COMMIT")
        self.assertEqual([waiting.reply().body, waiting.reply().body], [content(ADDRESSES[1], 1), b"OK\n"])

    def test_a_file_with_no_index_holds_up_no_other(self):
        database = self.database()
        database.executescript("""
            CREATE TABLE tiles (zoom_level integer, tile_column integer, tile_row integer, tile_data blob);
            WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 99999)
            INSERT INTO tiles SELECT 9, i / 512, i % 512, x'89504e470d0a1a0a' FROM n;""")
        server = self.serve(threads=1)
        clients = [server.connect() for _ in range(100)]
        for row, client in enumerate(clients):
            client.send(request_bytes(f"/edited/9/500/{row}"))
        self.assertEqual(server.ask("/map/1/0/0", GZIP).body, packed("north"))
        self.assertLess(server.metric('requests_total{code="204"}'), len(clients) / 2)
        self.assertEqual({client.reply().status for client in clients}, {204})
        self.assertEqual(server.ask("/edited/9/0/511.png").status, 200)
        database.executescript(re.search(r"edited.mbtiles: has no index.*?(CREATE .*)", server.said())[1])
        wait_until(lambda: "reloaded" in server.said())
        self.assertNotIn("no index", self.serve().said())

    def test_applying_deltas_fails_no_request(self):
        def run(*arguments):
            done = subprocess.run([COMMAND, *arguments], cwd=self.folder, capture_output=True, text=True)
            self.assertEqual(done.returncode, 0, done.stderr)

        (self.folder / "versions").mkdir()
        for version in range(2):
            self.write(f"versions/{version}", {address: gzip.compress(content(address, version), mtime=0) for address in ADDRESSES},
                       format="pbf")
        for old, new in ["01", "10"]:
            run("diff", "-o", f"versions/to{new}.mbtiles", f"versions/{old}.mbtiles", f"versions/{new}.mbtiles")
        run("extract", "-o", "edited.mbtiles", "versions/0.mbtiles")
        server = self.serve(cache_megabytes=1)
        with self.under_load(server, lambda address, body: body in [content(address, 0), content(address, 1)]):
            for version in [1, 0, 1]:
                run("apply", f"versions/to{version}.mbtiles", "edited.mbtiles")
                wait_until(lambda: all(server.ask(path_of(one)).body == content(one, version) for one in ADDRESSES[::100]))


unittest.main()
