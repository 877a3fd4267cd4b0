"""Tilesets as other tools write them, a running server, and a client that sends exactly what it is told."""

import gzip
import http.client
import json
import os
import random
import re
import resource
import socket
import sqlite3
import subprocess
import tempfile
import time
import unittest
from contextlib import closing
from pathlib import Path

COMMAND = os.environ["SEAMTILE_COMMAND"]
SOURCE = Path(os.environ["SEAMTILE_SOURCE"])
PATIENCE = 30
GZIP = {"Accept-Encoding": "gzip"}


def field(number: int, content: bytes) -> bytes:
    assert len(content) < 128
    return bytes([number << 3 | 2, len(content)]) + content


def vector_tile(text: str = "a") -> bytes:
    """A layer `places` with one point, whose attribute `label` is the text."""
    feature = field(2, b"\0\0") + b"\x18\x01" + field(4, b"\x09\x10\x10")
    layer = field(1, b"places") + field(2, feature) + field(3, b"label") + field(4, field(1, text.encode()))
    return field(3, layer + b"\x78\x02")


def packed(text: str = "a") -> bytes:
    return gzip.compress(vector_tile(text), mtime=0)


def large_tile(size: int) -> bytes:
    return b"\x1a\0" + random.Random(size).randbytes(size - 2)


def write_tileset(path: Path, tiles: dict[tuple[int, int, int], bytes], /, **metadata: str) -> None:
    """Writes beside the path and renames. y counts from the north."""
    draft = path.with_name(".draft")
    with closing(sqlite3.connect(draft)) as database, database:
        database.executescript("""
            PRAGMA synchronous = OFF;
            CREATE TABLE metadata (name text, value text);
            CREATE TABLE map (zoom_level integer, tile_column integer, tile_row integer, tile_id integer);
            CREATE UNIQUE INDEX address ON map (zoom_level, tile_column, tile_row);
            CREATE TABLE images (tile_id integer PRIMARY KEY, tile_data blob);
            CREATE VIEW tiles AS
                SELECT zoom_level, tile_column, tile_row, tile_data FROM map JOIN images USING (tile_id);""")
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        for number, ((z, x, y), tile) in enumerate(tiles.items()):
            database.execute("INSERT INTO map VALUES (?, ?, ?, ?)", (z, x, (1 << z) - 1 - y, number))
            database.execute("INSERT INTO images VALUES (?, ?)", (number, tile))
    draft.rename(path)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return result


class Reply:
    def __init__(self, stream, has_body=True):
        line = stream.readline()
        assert line.startswith(b"HTTP/1.1 "), line
        self.status = int(line.split()[1])
        self.headers = http.client.parse_headers(stream)
        size = int(self.headers.get("Content-Length", 0)) if has_body else 0
        self.body = stream.read(size)
        assert len(self.body) == size, "the reply is cut short"

    def json(self):
        return json.loads(self.body)


def request_bytes(path, headers=None, method="GET"):
    lines = [f"{name}: {value}\r\n" for name, value in {"Host": "tiles.test", **(headers or {})}.items()]
    return f"{method} {path} HTTP/1.1\r\n{''.join(lines)}\r\n".encode()


class Client:
    def __init__(self, host, port, window=None):
        self.socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
        self.socket.settimeout(PATIENCE)
        if window:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
        self.stream = self.socket.makefile("rb")
        try:
            self.socket.connect((host, port))
        except OSError:
            self.close()
            raise

    def send(self, data):
        self.socket.sendall(data)

    def reply(self):
        return Reply(self.stream)

    def ask(self, path, headers=None, method="GET"):
        self.send(request_bytes(path, headers, method))
        return Reply(self.stream, method != "HEAD")

    def rest(self):
        """All that comes until the server closes."""
        try:
            return self.stream.read()
        except ConnectionResetError:
            return b""

    def close(self):
        self.stream.close()
        self.socket.close()


class Server:
    def __init__(self, folder, arguments, open_files=None):
        def limit():
            resource.setrlimit(resource.RLIMIT_NOFILE, (open_files, open_files))

        self.clients = []
        self.messages = tempfile.NamedTemporaryFile(mode="ab")
        self.process = subprocess.Popen([COMMAND, "serve", "--port", "0", *arguments], cwd=folder,
                                        stderr=self.messages, preexec_fn=limit if open_files else None)
        wait_until(lambda: "Serving " in self.said() or self.process.poll() is not None)
        address = re.search(r"^Serving .* at http://\[?(.*?)]?:(\d+)/", self.said(), re.M)
        assert address, self.said()
        self.host, self.port = address[1], int(address[2])

    def said(self):
        return Path(self.messages.name).read_text(errors="replace")

    def connect(self, window=None):
        self.clients.append(Client(self.host, self.port, window))
        return self.clients[-1]

    def ask(self, path, headers=None, method="GET"):
        with closing(Client(self.host, self.port)) as client:
            return client.ask(path, headers, method)

    def raw(self, data):
        with closing(Client(self.host, self.port)) as client:
            client.send(data)
            return client.reply()

    def metric(self, name, client=None):
        text = (client or self).ask("/metrics").body.decode()
        return float(re.search(rf"^seamtile_{re.escape(name)} (.*)$", text, re.M)[1])

    def stop(self):
        """A sanitizer's finding shows as a bad exit status."""
        for client in self.clients:
            client.close()
        self.process.terminate()
        try:
            assert self.process.wait(PATIENCE) == 0, self.said()
        finally:
            self.process.kill()
            self.messages.close()


class ServerTest(unittest.TestCase):
    """Each test has a folder that holds the tileset `map`."""

    def setUp(self):
        folder = tempfile.TemporaryDirectory(prefix="seamtile-test-")
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.write("map", {(1, 0, 0): packed("north"), (1, 0, 1): packed("south"), (2, 3, 1): packed()})

    def write(self, name, tiles, /, **metadata):
        write_tileset(self.folder / f"{name}.mbtiles", tiles, **metadata)

    def serve(self, *arguments, open_files=None, **settings):
        """Serves the folder, unless the arguments name something else. JSON is YAML."""
        (self.folder / "settings.yaml").write_text(json.dumps({"tilesets": ".", "threads": 2, **settings}))
        server = Server(self.folder, ["--config", "settings.yaml", *arguments], open_files)
        self.addCleanup(server.stop)
        return server

    def assert_refused(self, arguments, status, message):
        done = subprocess.run([COMMAND, "serve", "--port", "0", *arguments], cwd=self.folder, timeout=PATIENCE,
                              capture_output=True, text=True)
        self.assertIn(message, done.stderr)
        self.assertEqual(done.returncode, status)
