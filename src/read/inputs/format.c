#include "read/inputs/format.h"

#include "base/error.h"
#include "read/files/text.h"

/* No driver here follows an address or a path inside a file, as those of VRT and of web services do. */
const st_format_facts st_formats[ST_FORMAT_COUNT] = {
    [ST_FORMAT_UNKNOWN] = {.name = "", .endings = ""},
    [ST_FORMAT_GEOJSON] = {"GeoJSON",
                           .endings =
                               "geojson json geojsonl geojsons geojsonseq jsonl ndjson ndgeojson ldjson"},
    [ST_FORMAT_CSV] = {"CSV", .endings = "csv tsv"},
    [ST_FORMAT_ZIP] = {"a zip archive", .endings = "zip shz kmz"},
    [ST_FORMAT_WORKBOOK] = {"a workbook", "xlsx xlsm ods", .drivers = {"XLSX", "ODS"}},
    [ST_FORMAT_SHAPEFILE] = {"a Shapefile", "shp", .drivers = {"ESRI Shapefile"}},
    [ST_FORMAT_GEOPACKAGE] = {"a GeoPackage", "gpkg", {"GPKG"}, .has_layers = true},
    [ST_FORMAT_FLATGEOBUF] = {"FlatGeobuf", "fgb", .drivers = {"FlatGeobuf"}},
    [ST_FORMAT_GML] = {"GML", "gml", {"GML"}, .has_layers = true, .is_xml = true},
    [ST_FORMAT_KML] = {"KML", "kml", {"LIBKML", "KML"}, .has_layers = true, .is_xml = true},
    [ST_FORMAT_GPX] = {"GPX", "gpx", {"GPX"}, .has_layers = true, .is_xml = true},
    [ST_FORMAT_TOPOJSON] = {"TopoJSON", "topojson", {"TopoJSON"}, .has_layers = true},
    [ST_FORMAT_ESRI_JSON] = {"Esri JSON", "esrijson", .drivers = {"ESRIJSON"}},
    [ST_FORMAT_FILE_GDB] = {"a File Geodatabase", "gdb", {"OpenFileGDB"}, .has_layers = true},
    [ST_FORMAT_MAPINFO_TAB] = {"a MapInfo table", "", .drivers = {"MapInfo File"}},
    [ST_FORMAT_MAPINFO_MIF] = {"MapInfo MIF", "mif", .drivers = {"MapInfo File"}},
    [ST_FORMAT_DXF] = {"DXF", "dxf", .drivers = {"DXF"}},
    [ST_FORMAT_SPATIALITE] = {"SpatiaLite", "sqlite sqlite3 spatialite", {"SQLite"}, .has_layers = true},
    [ST_FORMAT_GEOPARQUET] = {"GeoParquet", "parquet geoparquet", .drivers = {"Parquet"}},
};

#define OGR2OGR "ogr2ogr converted.gpkg ", ""

static const st_foreign_format foreign_formats[] = {
    {"osm pbf", "OpenStreetMap data", OGR2OGR},
    {"dwg", "an AutoCAD drawing", "dwg2dxf -o converted.dxf ", ""},
    {"dgn", "a MicroStation drawing", OGR2OGR},
    {"mdb accdb", "a Personal Geodatabase", OGR2OGR},
    {"e00", "an Arc/Info export", OGR2OGR},
    {"vrt", "a GDAL virtual file", OGR2OGR},
    {"000", "an S-57 chart", OGR2OGR},
    {"ntf", "UK NTF", OGR2OGR},
    {"sos", "SOSI", OGR2OGR},
    {"gmt", "a GMT table", OGR2OGR},
    {"jml", "OpenJUMP JML", OGR2OGR},
    {"itf xtf", "INTERLIS", OGR2OGR},
    {"arrow arrows feather", "Apache Arrow", OGR2OGR},
    {"parquet geoparquet", "GeoParquet", "gpq convert ", " converted.geojson"},
    {"xls", "an Excel 97 workbook", "ogr2ogr converted.xlsx ", ""},
    {"mbtiles pmtiles mvt", "a tileset", OGR2OGR},
    {"tif tiff", "a raster", "gdal_polygonize.py ", " converted.gpkg"},
    {"tar tgz", "a tar archive", "tar -xf ", ""},
    {"7z rar", "a 7-Zip or RAR archive", "7z x ", ""},
    {"bz2", "compressed with bzip2", "bunzip2 -k ", ""},
    {"xz", "compressed with xz", "unxz -k ", ""},
    {"zst", "compressed with Zstandard", "unzstd ", ""},
};

/* Takes what follows the last dot off `name`. A leading dot does not count. */
static st_slice take_ending(st_slice *name) {
    const uint8_t *dot = memrchr(name->at, '.', name->size), *end = name->at + name->size;
    if (!dot || dot == name->at)
        return (st_slice){end, 0};
    name->size = (size_t)(dot - name->at);
    return (st_slice){dot + 1, (size_t)(end - dot - 1)};
}

st_file_name st_file_name_of(const char *path) {
    const char *slash = strrchr(path, '/');
    st_file_name name = {.stem = st_text_of(slash ? slash + 1 : path)};
    name.ending = take_ending(&name.stem);
    name.gzip = st_text_is_like(name.ending, "gz");
    if (name.gzip)
        name.ending = take_ending(&name.stem);
    st_slice shorter = name.stem;
    if (st_text_is_among(take_ending(&shorter), "shp gpkg gml geo topo geojson gdb"))
        name.stem = shorter;
    return name;
}

st_format st_format_of_name(const char *path) {
    st_slice ending = st_file_name_of(path).ending;
    for (st_format format = ST_FORMAT_GEOJSON; format < ST_FORMAT_COUNT; format++)
        if (st_text_is_among(ending, st_formats[format].endings))
            return format;
    return ST_FORMAT_UNKNOWN;
}

bool st_format_is_doubtful(const char *path) {
    st_file_name name = st_file_name_of(path);
    return st_text_is_among(name.ending, "xml json tab db") ||
           (name.gzip && !st_format_of_name(path) && !st_format_foreign(path));
}

bool st_format_is_sidecar(const char *path) {
    st_file_name name = st_file_name_of(path);
    st_slice before = st_text_of(path);
    take_ending(&before);
    if (st_text_is_like(name.ending, "xml"))
        return st_text_is_among(take_ending(&before), "shp aux dbf tab dxf");
    return st_text_is_among(name.ending,
                            "shx dbf prj cpg qix sbn sbx qpj qmd qml qlr sld lyr xsd gfs aux atx ain "
                            "aih fix idm ind csvt dat map id mid gpkg-wal gpkg-shm gpkg-journal");
}

const st_foreign_format *st_format_foreign(const char *path) {
    for (size_t i = 0; i < ST_COUNT(foreign_formats); i++)
        if (st_text_is_among(st_file_name_of(path).ending, foreign_formats[i].endings))
            return &foreign_formats[i];
    return NULL;
}

bool st_format_advise(const st_foreign_format *format, const char *path, st_bytes *advice) {
    ST_TRY(st_bytes_format(advice, "it is %s, which cannot be read; convert it with: %s'%s", format->name,
                           format->before, *path == '-' ? "./" : ""));
    for (; *path; path++)
        ST_TRY(*path == '\'' ? st_bytes_format(advice, "'\\''") : st_vec_push(advice, (uint8_t)*path));
    return st_bytes_format(advice, "'%s", format->after);
}
