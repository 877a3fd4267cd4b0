// The worked maps and the pipe from DuckDB, run as the manual has them.
import assert from "node:assert/strict";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { look, openStyle, writeCity, writeCounties } from "../../tools/figures/worked-maps.js";
import { launchBrowser } from "../support/browser.js";
import { startServer } from "../support/server.js";
import { SOURCE, contains, features, run, scratch, scripts, write } from "./support.js";

const [parquet, choropleth, streets] = scripts("cookbook.md");
symlinkSync(join(SOURCE, "config"), join(scratch, "config"));

test("each of the 3,107 counties has one label, inside it", () => {
  writeCounties(scratch);
  assert.match(run(choropleth), /3106 of 3107 features matched\n.*1 feature with no row: "46102"/);
  run("ogr2ogr counties.geojson counties.shp");
  const counties = new Map(JSON.parse(readFileSync(join(scratch, "counties.geojson"))).features.map((one) => [Number(one.properties.GEOID), one]));
  const labels = features(8, "counties.mbtiles", "counties_labels");
  assert.deepEqual([labels.length, new Set(labels.map((one) => one.id)).size], [3107, 3107]);
  for (const { id, properties, geometry } of labels) {
    assert.equal(properties.name, counties.get(id).properties.NAME);
    assert.ok(contains(counties.get(id).geometry, geometry.coordinates), `${id} ${properties.name}`);
  }
  assert.deepEqual(labels.find((one) => one.id === 1001).properties, { name: "Autauga", rate: 0.097 });
});

test("osmium's export of an extract gives every layer of the street map", () => {
  const corners = ["x7.000 y43.000", "x7.004 y43.000", "x7.004 y43.004", "x7.000 y43.004"];
  const closed = ["leisure=park", "natural=water", "building=yes", "building=no", "highway=residential,name=Ring"];
  write("extract.opl", [...corners.map((place, i) => `n${i + 1} ${place}`), "n5 x7.002 y43.002 Tplace=city,name=Aa,population=600000",
    ...closed.map((tags, i) => `w${i + 1} T${tags} Nn1,n2,n3,n4,n1`), "w8 Twaterway=river Nn1,n5", "w9 Thighway=footway,surface=mud Nn5,n3\n"].join("\n"));
  run(`osmium cat -o extract.osm.pbf extract.opl; ${streets}`);
  const kinds = (z) => [...new Set(features(z, "basemap.mbtiles").map((one) => [one.layer, ...Object.values(one.properties)].join(" ")))].sort();
  assert.deepEqual(kinds(14), ["buildings", "landuse park", "places city Aa", "roads footway", "roads residential Ring", "water", "waterways river"]);
  assert.deepEqual(kinds(12).filter((kind) => /^[br]/.test(kind)), ["roads residential"]);
  assert.ok(kinds(3).includes("places city Aa"));
});

test("both styles draw their maps at five zooms", async () => {
  writeCity(join(scratch, "city.json"), /1408-2472/);
  run("osmium export -f geojsonseq extract.osm.pbf | cat city.json - | seamtile build --config config/basemap.yaml -fo basemap.mbtiles -");
  const expected = {
    "choropleth.json": [[-86.6, 35], { 2: "counties", 4: "state-names", 5: "county-borders", 6: "state-borders", 8: "county-names" }],
    "streets.json": [[-56.19, -34.906], { 8: "roads", 11: "landuse", 12: "street-edges", 14: "buildings", 16: "street-names" }],
  };
  const server = await startServer("seamtile", ["--static", join(SOURCE, "config/styles"), ...["counties", "basemap"].map((name) => join(scratch, `${name}.mbtiles`))]);
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage({ viewport: { width: 400, height: 300 } });
    for (const [style, [centre, layers]] of Object.entries(expected)) {
      await openStyle(page, server.url, `${style}#${Object.keys(layers)[0]}/${centre[1]}/${centre[0]}`);
      for (const [zoom, layer] of Object.entries(layers)) {
        assert.ok((await look(page, [Number(zoom), ...centre]))[layer], `${style} shows no ${layer} at zoom ${zoom}`);
        assert.equal(await page.textContent("#notice"), "");
      }
    }
  } finally {
    await browser.close();
    await server.stop();
  }
});

test("GeoParquet comes through DuckDB", () => {
  const duckdb = `duckdb() { node "${SOURCE}/tests/rules/duckdb.js" "$@"; };`;
  const row = (name, height, x) => `('${name}', ${height}, 'POLYGON ((${x} 50, ${x}.5 50, ${x}.5 50.5, ${x} 50))'::GEOMETRY)`;
  run(`${duckdb} duckdb -c "COPY (FROM (VALUES ${row("Tower, old", 30.5, 1)}, ${row("Shed", 3, 2)}) t(name, height, geometry)) TO 'buildings.parquet'"`);
  assert.match(readFileSync(join(scratch, "buildings.parquet"), "latin1"), /"primary_column":"geometry"/);
  run(duckdb + parquet);
  assert.deepEqual(features(0, "buildings.mbtiles").map((one) => [one.layer, one.geometry.type, one.properties]),
    [["buildings", "Polygon", { name: "Tower, old", height: 30.5 }]]);
});
