"""Runs config/nginx.conf, changed only in its two ports."""

import shutil
import socket
import subprocess
import unittest
from contextlib import closing, suppress

from harness import GZIP, SOURCE, Client, ServerTest, packed, vector_tile, wait_until

FRAME = """
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
    access_log off;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    include example.conf;
}
"""


class Proxy(ServerTest):
    def start_nginx(self, upstream):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        example = (SOURCE / "config/nginx.conf").read_text()
        for old, new in [("127.0.0.1:8080;", f"127.0.0.1:{upstream};"), ("listen 80;", f"listen 127.0.0.1:{port};")]:
            self.assertIn(old, example)
            example = example.replace(old, new)
        (self.folder / "example.conf").write_text(example)
        (self.folder / "nginx.conf").write_text(FRAME)
        nginx = shutil.which("nginx") or "/usr/sbin/nginx"
        process = subprocess.Popen([nginx, "-p", self.folder, "-e", "stderr", "-c", "nginx.conf"])
        self.addCleanup(process.wait)
        self.addCleanup(process.terminate)

        def connect():
            self.assertIsNone(process.poll())
            with suppress(ConnectionRefusedError):
                return Client("127.0.0.1", port)

        return wait_until(connect)

    def test_the_example(self):
        self.write("two words", {(0, 0, 0): packed()})
        server = self.serve("--trust-proxy")
        with closing(self.start_nginx(server.port)) as client:
            forged = {"Host": "maps.example.org:81", "X-Forwarded-Host": "forged", "X-Forwarded-Prefix": "/forged"}
            self.assertEqual(client.ask("/tiles/two%20words.json", forged).json()["tiles"],
                             ["http://maps.example.org:81/tiles/two%20words/{z}/{x}/{y}.pbf"])
            tile = client.ask("/tiles/map/1/0/0.pbf", GZIP)
            self.assertEqual((tile.body, tile.headers["Access-Control-Allow-Origin"]), (packed("north"), "*"))
            again = client.ask("/tiles/map/1/0/0.pbf", {**GZIP, "If-None-Match": tile.headers["ETag"]})
            self.assertEqual(again.status, 304)
            self.assertEqual(client.ask("/tiles/two%20words/0/0/0.pbf").body, vector_tile())
            self.assertEqual(client.ask("/tiles/map").headers["Location"], "map/")
            for path, status in [("map/", 200), ("_viewer/map.js", 200), ("map/1/1/1.pbf", 204), ("metrics", 404)]:
                self.assertEqual(client.ask(f"/tiles/{path}").status, status, path)
        self.assertEqual(server.metric("connections"), 2, "nginx keeps one connection open for all of them")


unittest.main()
