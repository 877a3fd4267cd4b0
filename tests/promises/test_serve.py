"""Every route, flag and key that the server had in release 0.1.0, on the archives which that release wrote."""
import gzip
import shutil
import sys
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "serve"))

from harness import GZIP, ServerTest, wait_until
from sheets import STORED, TILE, rows

STORED_TILE = next(tile for *address, tile in rows(STORED / "map.mbtiles") if address == [6, 32, 32])
PROXIED = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "maps.test", "X-Forwarded-Prefix": "/tiles"}
METRICS = ("requests_total response_bytes_total request_duration_seconds connections dropped_connections_total tilesets "
           "reloads_total unreadable_files").split()


class Serve(ServerTest):
    def serve_stored(self, *flags, name="map.mbtiles", **settings):
        shutil.copy(STORED / name, self.folder)
        return self.serve(*flags, tilesets=[name], **settings)

    def test_routes(self):
        for name in ("map.mbtiles", "map.pmtiles"):
            server = self.serve_stored(name=name)
            for path in (f"/map/{TILE}.pbf", f"/map/{TILE}.mvt", f"/map/{TILE}", f"/{TILE}.pbf", f"/map/{TILE}.pbf?a=b"):
                self.assertEqual(server.ask(path, GZIP).body, STORED_TILE, path)
                self.assertEqual(server.ask(path).body, gzip.decompress(STORED_TILE), path)
            for path, status in (("/map/6/0/0.pbf", 204), ("/map/7/0/0.pbf", 404), ("/other.json", 404), ("/health", 200)):
                self.assertEqual(server.ask(path).status, status, path)
            for path in ("/", "/map/"):
                self.assertIn("text/html", server.ask(path).headers["Content-Type"])
            tilejson = server.ask("/map.json").json()
            self.assertEqual((tilejson["tilejson"], tilejson["tiles"]), ("3.0.0", ["http://tiles.test/map/{z}/{x}/{y}.pbf"]))
            drawn = {layer.get("source-layer") for layer in server.ask("/map/style.json").json()["layers"]}
            self.assertLessEqual({"roads", "fields", "places"}, drawn)
            (entry,) = server.ask("/catalog").json()
            self.assertEqual([entry[key] for key in ("id", "url", "name", "format", "minzoom", "maxzoom", "bounds")],
                             ["map", "http://tiles.test/map.json", "Stored", "pbf", 0, 6, tilejson["bounds"]])
            metrics = server.ask("/metrics").body.decode()
            for metric in METRICS:
                self.assertIn(f"# TYPE seamtile_{metric} ", metrics)

    def test_methods_ranges_and_validators(self):
        server, path = self.serve_stored(), f"/map/{TILE}.pbf"
        self.assertEqual([server.ask(path, {}, method).status // 100 for method in ("HEAD", "OPTIONS")], [2, 2])
        self.assertEqual(server.ask(path, {}, "POST").status, 405)
        self.assertEqual(server.ask(path, GZIP | {"Range": "bytes=2-5"}).body, STORED_TILE[2:6])
        self.assertEqual(server.ask(path, {"If-None-Match": server.ask(path).headers["ETag"]}).status, 304)

    def test_flags_and_their_keys(self):
        for server, log in ((self.serve_stored("--host", "127.0.0.1", "--threads", "1", "--trust-proxy", "--access-log", "a.log"), "a.log"),
                            (self.serve_stored(host="127.0.0.1", port=0, threads=1, trust_proxy=True, access_log="b.log"), "b.log")):
            self.assertEqual(server.ask("/catalog", PROXIED).json()[0]["url"], "https://maps.test/tiles/map.json")
            wait_until(lambda log=log: "GET /catalog" in (self.folder / log).read_text())
        for server in (self.serve_stored("--public-url", "https://a.test/b"), self.serve_stored(public_url="https://a.test/b")):
            self.assertEqual(server.ask("/catalog").json()[0]["url"], "https://a.test/b/map.json")

    def test_keys_without_a_flag(self):
        server = self.serve_stored(cors_origins=["https://a.test"], max_age=7, cache_megabytes=0, max_connections=50,
                                   request_timeout=1, idle_timeout=1)
        headers = server.ask(f"/map/{TILE}.pbf", {"Origin": "https://a.test"}).headers
        self.assertEqual(headers["Access-Control-Allow-Origin"], "https://a.test")
        self.assertIn("max-age=7", headers["Cache-Control"])
        self.assertEqual(server.connect().rest(), b"")


unittest.main()
