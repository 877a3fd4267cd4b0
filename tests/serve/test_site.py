"""A whole map from one process: the static folder, the route prefix, sub-folders and PMTiles by ranges."""

import gzip
import json
import os
import re
import subprocess
import unittest
import zlib

from harness import COMMAND, GZIP, ServerTest, large_tile, packed, request_bytes, wait_until

LARGE = large_tile(12 << 20)


class Static(ServerTest):
    def put(self, files):
        for name, content in files.items():
            path = self.folder / "site" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())

    def test_files_pages_and_their_types(self):
        files = {"index.html": b"<p>home", "about/index.html": b"<p>about", "fonts/Noto Sans/0-255.pbf": b"\n\0",
                 "sprite@2x.png": b"png", "sprite.json": b'{ "sources": 1 }', "empty.txt": b"", "é.mjs": b";", "x": b"<"}
        self.put(files)
        client = self.serve("--static", "site").connect()
        for path, name, kind in [("/", "index.html", "text/html"), ("/about/?a", "about/index.html", "text/html"),
                                 ("/fonts/Noto%20Sans/0-255.pbf", "fonts/Noto Sans/0-255.pbf", "application/x-protobuf"),
                                 ("/sprite@2x.png", "sprite@2x.png", "image/png"), ("/empty.txt", "empty.txt", "text/plain"),
                                 ("/sprite.json", "sprite.json", "application/json"),
                                 ("/%C3%A9.mjs", "é.mjs", "text/javascript"), ("/x", "x", "application/octet-stream")]:
            reply = client.ask(path)
            self.assertEqual((reply.status, reply.body, reply.headers.get_content_type()), (200, files[name], kind))
            self.assertEqual(client.ask(path, method="HEAD").headers["Content-Length"], str(len(files[name])))
            self.assertEqual(client.ask(path, {"If-None-Match": reply.headers["ETag"]}).status, 304)
        self.put({"x": b"new"})
        self.assertEqual(client.ask("/x", {"If-None-Match": reply.headers["ETag"]}).body, b"new")
        self.assertEqual([client.ask(path).headers["Location"] for path in ["/about", "/_viewer"]], ["about/", "_viewer/"])
        self.assertEqual([client.ask(path).status for path in ["/fonts/", "/absent", "/x/", "/map/1/0/0"]], [404] * 3 + [200])
        self.assertIn(b"Tilesets", client.ask("/_viewer/").body)
        (self.folder / "site/index.html").unlink()
        self.assertIn(b"Tilesets", client.ask("/").body)

    def test_compressed_tiles_and_glyphs_are_labelled(self):
        plain = b"\n\5glyph" * 50
        stored = gzip.compress(plain)
        self.put({"t/0/0/0.pbf": stored, "a.MVT": stored, "z.pbf": zlib.compress(plain), "a.tar.gz": stored,
                  "cut.pbf": stored[:-9]})
        client = self.serve("--static", "site").connect()
        for path, headers, encoding, body in [
                ("/t/0/0/0.pbf", GZIP, "gzip", stored), ("/a.MVT", GZIP, "gzip", stored), ("/z.pbf", GZIP, None, plain),
                ("/t/0/0/0.pbf", {}, None, plain), ("/a.tar.gz", GZIP, None, stored)]:
            reply = client.ask(path, headers)
            self.assertEqual((reply.headers["Content-Encoding"], reply.body), (encoding, body), path)
            self.assertEqual(client.ask(path, {**headers, "If-None-Match": reply.headers["ETag"]}).status, 304)
        self.assertEqual([client.ask(path).status for path in ["/cut.pbf", "/z.pbf"]], [500, 200])

    def test_a_file_that_a_tileset_hides_is_reported_once(self):
        self.put({"map.json": {}, "map/index.html": b"<p>mine", "map/notes.txt": b"mine"})
        server = self.serve("--static", "site")
        client = server.connect()
        for path in ["/map.json", "/map.json", "/map/style.json", "/map/", "/map", "/map/"]:
            self.assertNotIn(client.ask(path).body, [b"{}", b"<p>mine"])
        self.assertEqual(client.ask("/map/notes.txt").body, b"mine")
        self.assertEqual(re.findall(r"(site/\S+): is not served, as the tileset map", server.said()),
                         ["site/map.json", "site/map/index.html"])

    def test_a_font_stack_gets_the_first_font_that_is_there(self):
        self.put({f"fonts/{font}/0-255.pbf": font.encode() for font in ["A", "B b", "B b,A", ".C"]})
        client = self.serve("--static", "site").connect()
        for stack, font in [("A,B%20b", b"A"), ("X%2CB%20b%2CA", b"B b"), ("B%20b,A", b"B b,A"), ("X," * 200 + ",A", b"A")]:
            self.assertEqual(client.ask(f"/fonts/{stack}/0-255.pbf").body, font)
        for path in ["X,Y/0-255.pbf", "X,.C/0-255.pbf", "X,../0-255.pbf", "A,X/256-511.pbf"]:
            self.assertEqual(client.ask(f"/fonts/{path}").status, 404, path)

    def test_nothing_outside_or_hidden_is_served(self):
        self.put({"a/page.txt": b"public", ".env": b"private", ".git/config": b"private", "old.mbtiles": b"private"})
        site = self.folder / "site"
        (self.folder / "site-private").write_text("private")
        os.link(self.folder / "map.mbtiles", site / "tiles.db")
        os.mkfifo(site / "pipe")
        for name, target in [("in", "a/page.txt"), ("out", "../site-private"), ("up", ".."), ("loop", "loop")]:
            (site / name).symlink_to(target)
        client = self.serve(static="site").connect()
        self.assertEqual(client.ask("/in").body, b"public")
        for path in ["/../site-private", "/a/../../site-private", "/%2e%2e/site-private", "/a%2F..%2F..%2Fsite-private",
                     f"/{self.folder}/site-private", f"/%2F{self.folder}/site-private", "/out", "/up", "/up/site-private",
                     "/loop", "/.env", "/.git/config", "/a/../.env", "/pipe", "/old.mbtiles", "/tiles.db", "/in%00.html",
                     "/" + "a" * 300, "/" + "a/" * 1000]:
            self.assertEqual(client.ask(path).status, 404, path)

    def test_a_style_names_tilesets_without_the_host(self):
        urls = ["map", "mbtiles://map", "mbtiles://{map}", "pmtiles://map.pmtiles", "/map.json", "../../map.json"]
        others = {"far": {"url": "https://a.example/b.json"}, "inline": {"data": {"type": "Point"}}}
        self.put({"styles/day time/style.json": b"\xef\xbb\xbf" + json.dumps({
            "version": 8, "name": "Day", "glyphs": "/fonts/{fontstack}/{range}.pbf", "sprite": [{"id": "a", "url": "./icons"}],
            "sources": {**{url: {"url": url} for url in urls}, **others, "xyz": {"tiles": ["/map/{z}/{x}/{y}.pbf"]},
                        "points": {"data": "../points.geojson"}}, "layers": []}).encode(),
            "map.json": {"sources": {}, "layers": []}, "styles/style.json": {"sources": {}, "layers": []},
            "sprite.json": {}, "broken.json": b'{"sources": {},\n"layers": [],}', "wide.json": "{}".encode("utf-16")})
        client = self.serve("--static", "site/", "--route-prefix", "/t").connect()
        style, base = client.ask("/t/styles/day%20time/style.json?key=1").json(), "http://tiles.test/t"
        self.assertEqual(style["sources"], {
            **{url: {"url": f"{base}/map.json?key=1"} for url in urls}, **others,
            "xyz": {"tiles": [base + "/map/{z}/{x}/{y}.pbf?key=1"]}, "points": {"data": f"{base}/styles/points.geojson?key=1"}})
        self.assertEqual(style["glyphs"], base + "/fonts/{fontstack}/{range}.pbf?key=1")
        self.assertEqual(style["sprite"][0]["url"], f"{base}/styles/day%20time/icons?key=1")
        self.assertEqual(client.ask("/t/_viewer/styles.json").json(), [
            {"path": "broken.json", "fault": "It is not valid JSON, at line 2, column 14."},
            {"path": "map.json", "fault": "The tileset map has this address. Rename the file."},
            {"path": "wide.json", "fault": "It is not in UTF-8. Save it as that."}, {"path": "styles/style.json"},
            {"path": "styles/day time/style.json", "name": "Day"}])

    def test_a_long_file_is_sent_as_the_client_takes_it(self):
        self.put({"large": LARGE})
        server = self.serve("--static", "site", threads=1)
        stalled = [server.connect(4096) for _ in range(8)]
        for client in stalled:
            client.send(request_bytes("/large"))
            client.stream.peek()
        client = server.connect()
        client.send(request_bytes("/large") + request_bytes("/large", {"Range": "bytes=5-600004"}) + request_bytes("/health"))
        self.assertTrue([client.reply().body for _ in range(3)] == [LARGE, LARGE[5:600005], b"OK\n"])
        self.assertEqual(server.metric('dropped_connections_total{reason="crowded"}'), 0)
        os.truncate(self.folder / "site/large", 10)
        self.assertLess(len(stalled[0].rest()), len(LARGE))
        for client in stalled:
            client.close()
        descriptors = f"/proc/{server.process.pid}/fd"
        wait_until(lambda: not any("large" in os.path.realpath(f"{descriptors}/{fd}") for fd in os.listdir(descriptors)))

    def test_mistakes_are_named(self):
        self.assert_refused(["--static", "absent", "."], 1, "absent: cannot be served: No such file")
        self.assert_refused(["--static", "map.mbtiles", "."], 1, "is not a directory")
        self.assert_refused(["--route-prefix", "tiles", "."], 2, "write it as /tiles")


class Names(ServerTest):
    def test_a_route_prefix(self):
        client = self.serve("--trust-proxy", route_prefix="/a/b/").connect()
        self.assertEqual(client.ask("/a/b/map/1/0/0.pbf", GZIP).body, packed("north"))
        self.assertEqual(client.ask("/a/b/map.json", {"X-Forwarded-Prefix": "/p/"}).json()["tiles"],
                         ["http://tiles.test/p/a/b/map/{z}/{x}/{y}.pbf"])
        self.assertEqual(client.ask("/a/b").headers["Location"], "b/")
        for path, status in [("/a/b/", 200), ("/a/b/health", 200), ("/health", 200), ("/", 404), ("/map.json", 404)]:
            self.assertEqual(client.ask(path).status, status, path)

    def test_sub_folders_on_request(self):
        for folder in ["north/old", ".hidden"]:
            (self.folder / folder).mkdir(parents=True)
        (self.folder / "north/circle").symlink_to("..")
        for name in ["north/map", "north/old/2020", "north/style", ".hidden/map"]:
            self.write(name, {(0, 0, 0): packed(name)})
        self.assertEqual(len(self.serve().ask("/catalog").json()), 1)
        client = self.serve("--recursive").connect()
        catalog = client.ask("/catalog").json()
        self.assertEqual([entry["id"] for entry in catalog], ["map", "north/map", "north/old/2020", "north/style"])
        for entry in catalog[1:]:
            tile = client.ask(entry["url"]).json()["tiles"][0].format(z=0, x=0, y=0)
            self.assertEqual(client.ask(tile, GZIP).body, packed(entry["id"]))
        self.assertEqual(client.ask("/north/old/2020").headers["Location"], "2020/")
        (self.folder / "north/old").rename(self.folder / "south")
        wait_until(lambda: client.ask("/south/2020/0/0/0").status == 200)
        wait_until(lambda: client.ask("/north/old/2020/0/0/0").status == 404)

    def test_a_pmtiles_file_by_ranges_on_request(self):
        subprocess.run([COMMAND, "extract", "-o", "copy.pmtiles", "map.mbtiles"], cwd=self.folder, check=True,
                       capture_output=True)
        content = (self.folder / "copy.pmtiles").read_bytes()
        self.assertEqual(self.serve().ask("/copy.pmtiles").status, 404)
        client = self.serve("--pmtiles").connect()
        self.assertEqual(client.ask("/copy.pmtiles", GZIP).body, content)
        part = client.ask("/copy.pmtiles", {"Range": "bytes=7-16383", **GZIP})
        self.assertEqual((part.status, part.body), (206, content[7:]))
        self.assertEqual(part.headers["Content-Range"], f"bytes 7-{len(content) - 1}/{len(content)}")
        self.assertIn("ETag", part.headers["Access-Control-Expose-Headers"])
        (self.folder / "draft").write_bytes(content)
        (self.folder / "draft").rename(self.folder / "copy.pmtiles")
        for path, headers, status in [("/copy.pmtiles", {"If-Match": part.headers["ETag"]}, 412), ("/map.pmtiles", {}, 404),
                                      ("/copy.pmtiles", {"Range": "bytes=99999-"}, 416), ("/map.mbtiles", {}, 404)]:
            self.assertEqual(client.ask(path, headers).status, status, path)


unittest.main()
