"""The files in stored/ open whole. Release 0.1.0 wrote them, by stored/make."""
import json
import unittest

from sheets import STORED, WithSheets, features_of, layers, metadata, named, rows, seamtile

MAP = STORED / "map.mbtiles"


def summary(path):
    return json.loads(seamtile("inspect", "--json", path).stdout)


def described(path):
    return [metadata(path)[key] for key in ("name", "attribution", "minzoom", "maxzoom", "bounds")]


def contents(features):
    return sorted(json.dumps([item["tippecanoe"], item.get("id"), item["properties"], item["geometry"]["type"]], sort_keys=True)
                  for item in features)


class Stored(WithSheets):
    def test_archives(self):
        for name in ("map.mbtiles", "map.pmtiles"):
            self.assertEqual([summary(STORED / name)[key] for key in ("tiles", "invalid_tiles")], [len(rows(MAP)), 0])
            self.assertEqual(layers(features_of(STORED / name)), {"roads", "fields", "places"})
            seamtile("extract", "-fo", "copy.mbtiles", STORED / name)
            self.assertEqual((rows("copy.mbtiles"), described("copy.mbtiles")), (rows(MAP), described(MAP)))

    def test_shards(self):
        seamtile("merge", "-o", "whole.mbtiles", STORED / "shard-0.mbtiles", STORED / "shard-1.mbtiles")
        self.assertEqual((rows("whole.mbtiles"), described("whole.mbtiles")), (rows(MAP), described(MAP)))

    def test_the_model(self):
        """A later release may draw it better, but from the same features."""
        self.assertEqual((STORED / "map.lod").read_bytes()[8], 1)
        seamtile("build", "-o", "whole.mbtiles", STORED / "map.lod")
        self.assertEqual(described("whole.mbtiles"), described(MAP))
        now, then = features_of("whole.mbtiles"), features_of(MAP)
        self.assertEqual(contents(now), contents(then))
        self.assertEqual(*(sorted(named("Winding", f)[0]["geometry"]["coordinates"]) for f in (now, then)))
        for i in range(3):
            seamtile("build", "--shard", f"{i}/3", "-o", f"{i}.mbtiles", STORED / "map.lod")
        seamtile("merge", "-o", "merged.mbtiles", "0.mbtiles", "1.mbtiles", "2.mbtiles")
        self.assertEqual(rows("merged.mbtiles"), rows("whole.mbtiles"))


unittest.main()
