"""An update puts off most trials of large tiles, and still selects what a fresh build does."""
import random
import unittest

from updating import Updating, feature

BUILD = ("-Z", "4", "-z", "5", "-M", "3000", "places")
AGAIN = "selected twice"


class Fitting(Updating):
    """Six towns, each in a tile of its own. The first has the most text, but that compresses well."""

    def town(self, number, count, noisy, seed=0):
        rng = random.Random(number * 100 + seed)

        def name(k):
            return f"{rng.getrandbits(200):x}" if noisy else f"{k}" + "a" * 60

        self.write(f"places/{number}.geojsonl",
                   [feature("Point", [number * 22.5 + rng.uniform(3, 8), rng.uniform(3, 8)], name=name(k)) for k in range(count)])

    def setUp(self):
        super().setUp()
        for number in range(6):
            self.town(number, 150 if number == 0 else 100 - number, noisy=False)
        self.assertNotIn("size limit", self.update(*BUILD))

    def assert_update(self, selects_twice):
        summary = self.update(*BUILD)
        self.assertEqual(AGAIN in summary, selects_twice, summary)
        self.assert_fresh(*BUILD)
        return summary

    def test_a_change_that_fits_is_selected_once(self):
        self.town(5, 95, noisy=False, seed=1)
        self.assertIn("kept 10 tiles", self.assert_update(selects_twice=False))

    def test_a_light_tile_that_no_longer_fits_is_found(self):
        self.town(5, 95, noisy=True)
        self.assertIn("size limit", self.assert_update(selects_twice=True))
        self.town(4, 96, noisy=False, seed=1)  # the round that failed is now expected to
        self.assert_update(selects_twice=False)
        self.town(5, 95, noisy=False)
        self.assertNotIn("size limit", self.assert_update(selects_twice=False))

    def test_the_heaviest_tile_is_tried_if_a_lower_zoom_needs_its_size(self):
        self.town(0, 150, noisy=True)
        self.assertIn("size limit", self.assert_update(selects_twice=False))

    def test_a_lost_cache_confirms_every_tile(self):
        for result in (self.folder / "cache/results").iterdir():
            result.unlink()
        self.town(5, 95, noisy=True)
        self.assertIn("no tile is reused", self.assert_update(selects_twice=True))


unittest.main()
