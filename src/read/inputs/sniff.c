/* Tells a format from a file's first bytes. */
#include "read/inputs/format.h"

#include "read/files/text.h"
#include "read/geojson/json.h"

static bool holds(st_slice text, const char *part) {
    return memmem(text.at, text.size, part, strlen(part));
}

/* GeoJSON's types have capitals, and a misspelt one must be reported. So do those of STAC and DCAT metadata.
 */
static bool is_like_geojson_type(st_json value) {
    return st_json_take(&value, '"') && *value.at >= 'A' && *value.at <= 'Z' &&
           !st_text_is_among((st_slice){value.at, (size_t)(st_json_plain_end(value.at) - value.at)},
                             "collection catalog dataset");
}

/* The format that one member of a top-level object gives away, if any. The cursor is at its value. */
static st_format format_of_member(st_slice key, st_json value) {
    if (st_text_is(key, "type") && st_json_take_word(&value, "\"Topology\""))
        return ST_FORMAT_TOPOJSON;
    if (st_text_is(key, "type") && is_like_geojson_type(value))
        return ST_FORMAT_GEOJSON;
    if (st_text_is(key, "arcs") || (st_text_is(key, "objects") && st_json_peek(&value) == '{'))
        return ST_FORMAT_TOPOJSON;
    return st_text_is_among(key, "features geometry geometries coordinates") ? ST_FORMAT_GEOJSON
                                                                             : ST_FORMAT_UNKNOWN;
}

/* Whether the first feature is Esri's, which has "attributes" and no "type". If it has neither, `otherwise`.
 */
static bool has_esri_features(st_json json, st_bytes *spare, bool otherwise) {
    st_slice key;
    bool more = st_json_take(&json, '[') && st_json_take(&json, '{');
    while (more && st_json_key(&json, spare, &key)) {
        st_json value = json;
        if (st_text_is(key, "type") || st_text_is(key, "properties"))
            return false;
        otherwise |= st_text_is(key, "attributes") ||
                     (st_text_is(key, "geometry") && st_json_take(&value, '{') &&
                      (st_json_take_word(&value, "\"rings\"") || st_json_take_word(&value, "\"paths\"")));
        more = st_json_skip(&json, spare) && st_json_take(&json, ',');
    }
    return otherwise;
}

/* Only a whole, valid object without any member of a known format is not map data. Anything in doubt goes to
 * the GeoJSON parser, which reports what is wrong with it. */
static bool sniff_json(st_slice start, st_format *format) {
    st_error fault = {0};
    st_json json = {start.at, start.at + start.size, &fault, 0};
    st_bytes spare = {0};
    st_slice key;
    bool ok = true, esri = false, in_array = st_json_take(&json, '[');
    *format = ST_FORMAT_UNKNOWN;
    bool more = st_json_take(&json, '{') && st_json_peek(&json) != '}';
    while (more && (ok = st_json_key(&json, &spare, &key))) {
        esri |= st_text_is_among(key, "geometrytype spatialreference fieldaliases objectidfieldname");
        *format = format_of_member(key, json);
        if (st_text_is(key, "features") && has_esri_features(json, &spare, esri))
            *format = ST_FORMAT_ESRI_JSON;
        more = !*format && (ok = st_json_skip(&json, &spare)) && st_json_take(&json, ',');
    }
    if (!*format && (!ok || (st_json_peek(&json) != '}' && !in_array)))
        *format = esri ? ST_FORMAT_ESRI_JSON : ST_FORMAT_GEOJSON;
    st_vec_free(&spare);
    return ok || fault.kind != ST_ERROR_MEMORY;
}

/* The name of the root element without its prefix; empty if it is not among these bytes. */
static st_slice root_element(st_slice start) {
    const char *at = (const char *)start.at;
    while (at && (at = strchr(at, '<')) && (at[1] == '?' || at[1] == '!'))
        at = strncmp(at, "<!--", 4) ? at + 1 : strstr(at, "-->");
    if (!at)
        return (st_slice){start.at, 0};
    size_t size = strcspn(++at, " \t\r\n/>");
    const char *colon = memchr(at, ':', size), *first = colon ? colon + 1 : at;
    return (st_slice){(const uint8_t *)first, (size_t)(at + size - first)};
}

/* Metadata, schemas and styles declare GML's namespace too. */
static st_format sniff_xml(st_slice start) {
    st_slice root = root_element(start);
    if (st_text_is_among(root, "kml gpx"))
        return st_text_is_like(root, "kml") ? ST_FORMAT_KML : ST_FORMAT_GPX;
    if (st_text_is_among(root,
                         "md_metadata mi_metadata metadata ds_dataset ds_series fc_featurecatalogue schema "
                         "dictionary codelistdictionary ct_codelistcatalogue styledlayerdescriptor "
                         "wfs_capabilities capabilities rss feed"))
        return ST_FORMAT_UNKNOWN;
    if (holds(start, "opengis.net/kml"))
        return ST_FORMAT_KML;
    return holds(start, "opengis.net/gml") || st_text_is(root, "FeatureCollection") ? ST_FORMAT_GML
                                                                                    : ST_FORMAT_UNKNOWN;
}

bool st_format_of_content(st_slice start, st_format *format) {
    enum { SQLITE_APPLICATION_ID = 68 };
    st_json json = {.at = start.at};
    uint8_t first = st_json_peek(&json);
    if (!memcmp(start.at, "SQLite format 3", 16) && start.size > SQLITE_APPLICATION_ID + 2)
        *format =
            memcmp(start.at + SQLITE_APPLICATION_ID, "GP", 2) ? ST_FORMAT_SPATIALITE : ST_FORMAT_GEOPACKAGE;
    else if (first == '{' || first == '[')
        return sniff_json(start, format);
    else if (memchr(start.at, 0, start.size))
        *format = ST_FORMAT_UNKNOWN;
    else if (first == '<')
        *format = sniff_xml(start);
    else if (st_text_is_like((st_slice){json.at, 6}, "!table"))
        *format =
            strcasestr((const char *)start.at, "\"RASTER\"") ? ST_FORMAT_UNKNOWN : ST_FORMAT_MAPINFO_TAB;
    else
        *format = !first || first == 0x1e ? ST_FORMAT_GEOJSON : ST_FORMAT_CSV;
    return true;
}
