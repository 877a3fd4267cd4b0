"""What each route answers."""

import gzip
import json
import re
import signal
import socket
import subprocess
import unittest
import zlib

from harness import COMMAND, GZIP, SOURCE, ServerTest, packed, vector_tile, wait_until

PNG = b"\x89PNG\r\n\x1a\n" + bytes(20)


class Tiles(ServerTest):
    def test_routes_and_statuses(self):
        client = self.serve().connect()
        for path in ["/map/1/0/0.pbf", "/map/1/0/0.mvt", "/map/1/0/0", "/1/0/0.pbf", "/m%61p/1/0/0.pbf?k=/a.b"]:
            reply = client.ask(path, GZIP)
            self.assertEqual((reply.status, reply.body), (200, packed("north")), path)
        expected = {"Content-Encoding": "gzip", "Content-Type": "application/x-protobuf", "Vary": "Accept-Encoding",
                    "Cache-Control": "max-age=60", "Access-Control-Allow-Origin": "*"}
        self.assertEqual({name: reply.headers[name] for name in expected}, expected)
        self.assertEqual(client.ask("/map/1/0/1.pbf", GZIP).body, packed("south"))
        self.assertEqual(client.ask("/map/1/1/1.pbf").status, 204)
        self.assertEqual(client.ask("/health?probe").status, 200)
        self.assertEqual(client.ask("/map").headers["Location"], "map/")
        for path in ["/map/0/0/0.pbf", "/map/3/0/0.pbf", "/map/1/2/0.pbf", "/map/1/0/2.pbf", "/map/1/0/0.png",
                     "/other/1/0/0.pbf", "/other.json", "/other/", "/other/style.json", "/_viewer/other.js"]:
            reply = client.ask(path)
            self.assertEqual((reply.status, reply.headers["Access-Control-Allow-Origin"]), (404, "*"), path)

    def test_the_short_route_needs_a_single_tileset(self):
        self.write("second", {(1, 0, 0): packed()})
        self.assertEqual(self.serve().ask("/1/0/0.pbf").status, 404)

    def test_plain_bytes_without_gzip(self):
        client = self.serve().connect()
        for headers in [{}, {"Accept-Encoding": "br"}, {"Accept-Encoding": "gzip;q=0, *"}]:
            reply = client.ask("/1/0/0.pbf", headers)
            self.assertEqual((reply.body, reply.headers["Content-Encoding"]), (vector_tile("north"), None))
        self.assertNotEqual(reply.headers["ETag"], client.ask("/1/0/0.pbf", GZIP).headers["ETag"])

    def test_no_body_follows_head_204_or_304(self):
        """One would be read as the start of the next reply."""
        client = self.serve().connect()
        for path in ["/1/0/0.pbf", "/map.json", "/"]:
            whole, head = client.ask(path, GZIP), client.ask(path, GZIP, "HEAD")
            self.assertEqual(int(head.headers["Content-Length"]), len(whole.body))
            same = client.ask(path, {**GZIP, "If-None-Match": f'"other", W/{whole.headers["ETag"]}'})
            self.assertEqual((same.status, same.headers["Content-Length"]), (304, None))
            for name in ["ETag", "Cache-Control", "Vary", "Access-Control-Allow-Origin"]:
                self.assertEqual(same.headers[name], whole.headers[name])
            self.assertEqual(client.ask(path, {"If-None-Match": '"other"'}).status, 200)
        self.assertEqual(client.ask("/nothing", method="HEAD").status, 404)
        self.assertIsNone(client.ask("/1/1/1.pbf", {"Connection": "close"}).headers["Content-Length"])
        self.assertEqual(client.rest(), b"")

    def test_ranges(self):
        client, tile = self.serve().connect(), vector_tile("north")
        part = client.ask("/1/0/0.pbf", {"Range": "bytes=2-5"})
        self.assertEqual((part.status, part.body), (206, tile[2:6]))
        self.assertEqual(part.headers["Content-Range"], f"bytes 2-5/{len(tile)}")
        outside = client.ask("/1/0/0.pbf", {"Range": "bytes=999-"})
        self.assertEqual((outside.status, outside.headers["Content-Range"]), (416, f"bytes */{len(tile)}"))

    def test_files_of_other_tools(self):
        self.write("plain", {(0, 0, 0): vector_tile()})
        self.write("zlib", {(0, 0, 0): zlib.compress(vector_tile())}, format="pbf")
        self.write("photo", {(0, 0, 0): PNG})
        self.write("odd", {(0, 0, 0): b"<script>"}, format="text/html\r\nSet-Cookie: a")
        client = self.serve().connect()
        for path, body, kind in [("/plain/0/0/0.pbf", vector_tile(), "application/x-protobuf"),
                                 ("/zlib/0/0/0.pbf", vector_tile(), "application/x-protobuf"),
                                 ("/photo/0/0/0.png", PNG, "image/png"),
                                 ("/odd/0/0/0", b"<script>", "application/octet-stream")]:
            reply = client.ask(path, GZIP)
            self.assertEqual((reply.body, reply.headers["Content-Type"]), (body, kind))
            self.assertIsNone(reply.headers["Content-Encoding"])
        self.assertEqual(client.ask("/photo.json").json()["tiles"], ["http://tiles.test/photo/{z}/{x}/{y}.png"])
        self.assertEqual(client.ask("/photo/style.json").json()["layers"][-1]["type"], "raster")

    def test_what_is_not_decoded_is_passed_through_and_labelled(self):
        brotli, zstd = b"\x8b\x00\x80\x1a\x00\x03", b"\x28\xb5\x2f\xfd\x20\x02\x11\x00\x00\x1a\x00"
        self.write("brotli", {(0, 0, 0): brotli}, format="pbf", compression="br")
        self.write("zstd", {(0, 0, 0): zstd}, format="pbf")
        self.write("photo", {(0, 0, 0): b"\xff\xd8\xff"}, format="jpg70")
        like_zlib = b"\x78\x01" + bytes(119)
        self.write("columns", {(0, 0, 0): like_zlib}, format="mlt")
        for name in ["brotli", "columns"]:
            subprocess.run([COMMAND, "extract", "-o", f"{name}2.pmtiles", f"{name}.mbtiles"], cwd=self.folder,
                           check=True, capture_output=True)
        client, mvt, mlt = self.serve().connect(), "application/x-protobuf", "application/vnd.maplibre-vector-tile"
        for path, body, kind, encoding in [("brotli/0/0/0.pbf", brotli, mvt, "br"), ("brotli2/0/0/0", brotli, mvt, "br"),
                                           ("zstd/0/0/0.pbf", zstd, mvt, "zstd"),
                                           ("photo/0/0/0.jpg", b"\xff\xd8\xff", "image/jpeg", None),
                                           ("columns/0/0/0.mlt", like_zlib, mlt, None), ("columns2/0/0/0.mlt", like_zlib, mlt, None)]:
            for headers in [{}, {"Accept-Encoding": "br, zstd"}]:
                reply = client.ask(f"/{path}", headers)
                self.assertEqual((reply.body, reply.headers["Content-Type"], reply.headers["Content-Encoding"]),
                                 (body, kind, encoding))
        document = client.ask("/columns2.json").json()
        self.assertEqual((document["encoding"], document["tiles"][0][-4:]), ("mlt", ".mlt"))
        self.assertEqual(client.ask("/columns2/style.json").json()["sources"]["tiles"]["encoding"], "mlt")

    def test_a_missing_raster_tile_is_404_on_request(self):
        self.write("photo", {(1, 0, 0): PNG})
        self.assertEqual(self.serve().ask("/photo/1/1/1.png").status, 204)
        server = self.serve("--raster-404")
        reply = server.ask("/photo/1/1/1.png")
        self.assertEqual((reply.status, reply.headers["Cache-Control"]), (404, "max-age=60"))
        self.assertEqual([server.ask(path).status for path in ["/photo/1/0/0.png", "/map/1/1/1.pbf"]], [200, 204])

    def test_if_match(self):
        client = self.serve().connect()
        for path in ["/1/0/0.pbf", "/map.json"]:
            etag = client.ask(path).headers["ETag"]
            for value, status in [(etag, 200), (f'"a", {etag}', 200), ("*", 200), ('"a"', 412), (f"W/{etag}", 412)]:
                self.assertEqual(client.ask(path, {"If-Match": value}).status, status, value)
            self.assertEqual(client.ask(path, {"If-Match": '"a"', "If-None-Match": etag}).status, 412)
            self.assertEqual(client.ask(path, {"If-Match": etag, "Range": "bytes=0-1"}).status, 206)
        self.assertEqual([client.ask(path, {"If-Match": "*"}).status for path in ["/1/1/1", "/9/0/0"]], [412, 404])

    def test_pmtiles(self):
        subprocess.run([COMMAND, "extract", "-o", "copy.pmtiles", "map.mbtiles"], cwd=self.folder, check=True,
                       capture_output=True)
        client = self.serve().connect()
        self.assertEqual(client.ask("/copy/1/0/1.pbf").body, vector_tile("south"))
        self.assertEqual(client.ask("/copy/1/1/1.pbf").status, 204)

    def test_inflating_is_bounded(self):
        bomb = gzip.compress(bytes((16 << 20) + 1), 1)
        self.write("bomb", {(1, 0, 0): bomb, (1, 1, 0): packed()[:-9]})
        server = self.serve()
        self.assertEqual(server.ask("/bomb/1/0/0.pbf", GZIP).body, bomb)
        for path in ["/bomb/1/0/0.pbf", "/bomb/1/1/0.pbf"]:
            reply = server.ask(path)
            self.assertEqual((reply.status, reply.headers["Access-Control-Allow-Origin"]), (500, "*"))
            self.assertNotIn(b"mbtiles", reply.body)
        self.assertIn("bomb.mbtiles: tile 1/0/0: inflates to more than the limit", server.said())

    def test_no_request_reaches_another_file(self):
        (self.folder / "public").mkdir()
        (self.folder / "public/notes.txt").write_text("private")
        client = self.serve("public").connect()
        for path in ["/../map/1/0/0.pbf", "/..%2Fmap/1/0/0.pbf", "/%2e%2e%2fmap.json", "/notes.txt", "//map.json",
                     "/_viewer/..%2F..%2Fmap.mbtiles", "/_viewer/../../map.mbtiles", "/map%00/1/0/0.pbf"]:
            self.assertEqual(client.ask(path).status, 404, path)

    def test_gdal_reads_a_tile(self):
        url = f"http://127.0.0.1:{self.serve().port}/map/1/0/0.pbf"
        for source in [f"MVT:{url}", f"/vsicurl/{url}"]:
            output = subprocess.check_output(["ogrinfo", "-ro", "-al", source], text=True)
            self.assertIn("label (String) = north", output)


class Methods(ServerTest):
    def test_preflight(self):
        wanted = {"Origin": "https://example.org", "Access-Control-Request-Headers": "authorization, range"}
        server = self.serve()
        reply = server.ask("/1/0/0.pbf", wanted, "OPTIONS")
        self.assertEqual((reply.status, reply.headers["Access-Control-Allow-Origin"]), (204, "*"))
        self.assertEqual(reply.headers["Access-Control-Allow-Methods"], "GET, HEAD, OPTIONS")
        self.assertEqual(reply.headers["Access-Control-Allow-Headers"], "authorization, range")
        self.assertEqual(server.ask("*", method="OPTIONS").status, 204)

    def test_the_rest_get_405(self):
        server = self.serve()
        replies = [server.ask("/health", method=name) for name in "POST PUT DELETE PATCH TRACE PROPFIND".split()]
        replies.append(server.ask("tiles.test:80", method="CONNECT"))
        replies.append(server.raw(b"POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\nab"))
        for reply in replies:
            self.assertEqual((reply.status, reply.headers["Allow"]), (405, "GET, HEAD, OPTIONS"))
            self.assertEqual(reply.headers["Access-Control-Allow-Origin"], "*")

    def test_listed_origins(self):
        client = self.serve(cors_origins=["https://a.example", "https://b.example"], **{"max-age": 5}).connect()
        for origin, allowed in [("https://b.example", "https://b.example"), ("https://b.example.org", None)]:
            headers = client.ask("/1/0/0.pbf", {"Origin": origin}).headers
            self.assertEqual(headers["Access-Control-Allow-Origin"], allowed)
            self.assertEqual((headers["Vary"], headers["Cache-Control"]), ("Accept-Encoding, Origin", "max-age=5"))

    def test_old_and_absolute_forms(self):
        server = self.serve()
        client = server.connect()
        client.send(b"GET /health HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\nGET /map.json HTTP/1.0\r\n\r\n")
        self.assertEqual(client.reply().headers["Connection"], "keep-alive")
        self.assertIn(f"http://127.0.0.1:{server.port}/map/", client.reply().json()["tiles"][0])
        self.assertEqual(client.rest(), b"")
        client = server.connect()
        self.assertEqual(client.ask("http://tiles.test/1/0/0.pbf").status, 200)
        self.assertEqual(client.ask("HTTPS://other.test:81/catalog").json()[0]["url"], "https://other.test:81/map.json")
        for target in ["map.json", "*", "ftp://tiles.test/map.json", "http://user@tiles.test/map.json"]:
            self.assertEqual(server.ask(target).status, 400, target)
        self.assertEqual(server.ask("/1/0/0.pbf", {"Host": "a b"}).status, 400)

    def test_empty_lines_before_a_request_are_skipped(self):
        client = self.serve().connect()
        client.send(b"\r\nGET /health HTTP/1.1\r\nHost: a\r\n\r\n\r\n\nGET /1/1/1 HTTP/1.1\nHost: a \n\n")
        self.assertEqual([client.reply().status, client.reply().status], [200, 204])

    def test_repeated_header_lines_make_one_list(self):
        client, start = self.serve().connect(), b"GET /1/0/0 HTTP/1.1\r\nHost: a\r\n"
        client.send(start + b"Accept-Encoding: br\r\nAccept-Encoding: zstd\r\naccept-encoding: gzip\r\n\r\n")
        self.assertEqual(client.reply().body, packed("north"))
        etag = client.ask("/1/0/0").headers["ETag"].encode()
        client.send(start + b'If-None-Match: "a"\r\nConnection: te\r\nIf-None-Match: ' + etag + b"\r\nConnection: close\r\n\r\n")
        self.assertEqual((client.reply().status, client.rest()), (304, b""))


class Documents(ServerTest):
    def test_tilejson_from_thin_metadata(self):
        document = self.serve().ask("/map.json").json()
        self.assertEqual(len(document.pop("bounds")), 4)
        self.assertIn(document.pop("center")[2], [1, 2])
        self.assertEqual(document, {
            "tilejson": "3.0.0", "tiles": ["http://tiles.test/map/{z}/{x}/{y}.pbf"], "scheme": "xyz", "name": "map",
            "format": "pbf", "minzoom": 1, "maxzoom": 2,
            "vector_layers": [{"id": "places", "fields": {"label": ""}}]})

    def test_tilejson_is_valid_whatever_the_metadata(self):
        layers = [{"id": "a", "minzoom": 0, "maxzoom": 22, "fields": {"n": 1, "s": "String"}}, {"id": "a"},
                  {"id": 'b"<', "description": None}, {"fields": {}}, 7]
        self.write("ö #1", {(3, 0, 0): packed()}, name='"</script>', minzoom="3", maxzoom="5", scheme="tms",
                   version="2", bounds="10,20,30,40", center="0,0,9.5", json=json.dumps({"vector_layers": layers}))
        client = self.serve().connect()
        document = client.ask("/%C3%B6%20%231.json").json()
        self.assertEqual(document["tiles"], ["http://tiles.test/%C3%B6%20%231/{z}/{x}/{y}.pbf"])
        self.assertEqual((document["name"], document["scheme"]), ('"</script>', "xyz"))
        self.assertNotIn("version", document)
        longitude, latitude, zoom = document["center"]
        self.assertTrue(10 <= longitude <= 30 and 20 <= latitude <= 40 and zoom in [3, 4, 5])
        self.assertEqual(document["vector_layers"], [
            {"id": "a", "minzoom": 3, "maxzoom": 5, "fields": {"n": "", "s": "String"}}, {"id": 'b"<', "fields": {}}])
        style = client.ask("/%C3%B6%20%231/style.json").json()
        self.assertEqual(style["sources"]["tiles"]["url"], "http://tiles.test/%C3%B6%20%231.json")
        self.assertEqual({(layer["type"], layer["source-layer"]) for layer in style["layers"][1:]},
                         {(kind, name) for kind in ["fill", "line", "circle"] for name in ["a", 'b"<']})
        self.assertEqual([entry["id"] for entry in client.ask("/catalog").json()], ["map", "ö #1"])

    def test_tilejson_keeps_other_keys(self):
        self.write("photo", {(0, 0, 0): PNG}, tileSize="512", licence="CC0", year="2020", grids="no", tiles="x")
        client = self.serve().connect()
        document = client.ask("/photo.json").json()
        self.assertEqual([document.get(key) for key in ["tileSize", "licence", "year", "grids", "tiles"]],
                         [512, "CC0", "2020", None, ["http://tiles.test/photo/{z}/{x}/{y}.png"]])
        self.assertEqual(client.ask("/photo/style.json").json()["sources"]["tiles"]["tileSize"], 512)

    def test_urls_keep_the_query(self):
        client, sent, written = self.serve().connect(), '?key=a%2Bb&c={z}"é', "?key=a%2Bb&c=%7Bz%7D%22%C3%A9"
        self.assertEqual(client.ask(f"/map.json{sent}").json()["tiles"],
                         ["http://tiles.test/map/{z}/{x}/{y}.pbf" + written])
        for url in [client.ask(f"/map/style.json{sent}").json()["sources"]["tiles"]["url"],
                    client.ask(f"/catalog{sent}").json()[0]["url"]]:
            self.assertEqual(url, f"http://tiles.test/map.json{written}")
        self.assertEqual(client.ask(f"/map{sent}").headers["Location"], f"map/{written}")

    def test_urls_behind_a_proxy(self):
        forwarded = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "a.example:8443, inner",
                     "X-Forwarded-Prefix": "/t/"}
        for flags, base in [([], "http://tiles.test"), (["--trust-proxy"], "https://a.example:8443/t"),
                            (["--trust-proxy", "--public-url", "https://b.example/u/"], "https://b.example/u")]:
            reply = self.serve(*flags).ask("/catalog", forwarded)
            self.assertEqual(reply.json()[0]["url"], f"{base}/map.json")
            self.assertEqual("X-Forwarded-Host" in reply.headers["Vary"], flags == ["--trust-proxy"])

    def test_hostile_hosts_inject_nothing(self):
        server = self.serve("--trust-proxy")
        for name in ["Host", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Forwarded-Prefix"]:
            for value in ['evil"x', "/<evil>", "a@evil", "evil/x", "javascript:evil", "a\r\n evil: 1", "/{evil}"]:
                reply = server.ask("/map.json", {name: value})
                self.assertEqual(reply.status, 400, (name, value))
                self.assertNotIn("evil", str(reply.headers) + reply.body.decode())


class Operation(ServerTest):
    def test_metrics(self):
        server = self.serve()
        for path in ["/1/0/0.pbf", "/1/1/1.pbf", "/1/1/1.pbf", "/nothing"]:
            server.ask(path)
        self.assertEqual(server.metric("request_duration_seconds_count"), 4)
        self.assertEqual([server.metric(f'requests_total{{code="{code}"}}') for code in [204, 404]], [2, 1])
        self.assertEqual(server.metric("tilesets"), 1)
        for line in server.ask("/metrics").body.decode().splitlines():
            self.assertRegex(line, r'^(# (HELP|TYPE) seamtile_\w+ .+|seamtile_\w+(\{\w+="[^"]+"\})? [\d.]+)$')

    def test_access_log_and_its_rotation(self):
        server, log = self.serve("--access-log", "log", "--trust-proxy"), self.folder / "log"
        server.ask('/1/0/0.pbf?a="', {"User-Agent": 'x"\x1b[2J', "X-Forwarded-For": "forged, 192.0.2.7"})
        line = re.sub(r"\[\d\d/\w{3}/\d{4}(:\d\d){3} \+0000]", "DATE", wait_until(log.read_text))
        self.assertEqual(line, f'192.0.2.7 - - DATE "GET /1/0/0.pbf?a=\\x22 HTTP/1.1" 200 {len(vector_tile("north"))}'
                               ' "-" "x\\x22\\x1B[2J"\n')
        log.rename(self.folder / "log.1")
        server.process.send_signal(signal.SIGHUP)
        wait_until(log.exists)
        server.ask("/health")
        self.assertRegex(wait_until(log.read_text), r'^127.0.0.1 .* "GET /health HTTP/1.1" 200 3 ')

    def test_ipv6(self):
        try:
            socket.create_server(("::1", 0), family=socket.AF_INET6).close()
        except OSError:
            self.skipTest("this system has no IPv6 loopback")
        server = self.serve("--host", "::1")
        self.assertEqual(server.raw(b"GET /catalog HTTP/1.0\r\n\r\n").json()[0]["url"],
                         f"http://[::1]:{server.port}/map.json")

    def test_the_example_settings_load(self):
        self.assertEqual(self.serve("--config", SOURCE / "config/serve.yaml", ".").ask("/1/0/0").status, 200)

    def test_mistakes_are_named(self):
        self.assert_refused([], 2, "nothing to serve")
        self.assert_refused(["absent.mbtiles"], 1, "absent.mbtiles: cannot be served: No such file")
        self.assert_refused(["--public-url", "example.org", "."], 2, "cannot be the public URL")
        self.assert_refused(["--access-log", "absent/log", "."], 1, "cannot open the access log")
        self.assert_refused(["--port", str(self.serve().port), "."], 1, "is in use; choose another")
        for text, message in [("port: 1\nmaxage: 5\n", "max-age"), ("max_age: 1\nmax-age: 2", "given twice"), ("\nport: 70000", "bad.yaml:2:"),
                              ("cors_origins: [https://a.example/]", "is not an origin"),
                              ("public_url: ftp://a", "bad.yaml:1:13")]:
            (self.folder / "bad.yaml").write_text(text)
            self.assert_refused(["--config", "bad.yaml", "."], 1, message)


unittest.main()
