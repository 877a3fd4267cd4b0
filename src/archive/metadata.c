#include "archive/metadata.h"

#include "archive/address.h"

#include <locale.h>
#include <math.h>
#include <string.h>
#include <strings.h>

static size_t parse_numbers(const char *text, double *numbers, size_t most) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    size_t count = 0;
    for (char *end; plain && count < most; text = end, count++) {
        text += strspn(text, count ? ", \t" : "[ \t");
        numbers[count] = strtod_l(text, &end, plain);
        if (end == text || !isfinite(numbers[count]))
            break;
    }
    if (plain)
        freelocale(plain);
    return count;
}

/* Reads up to `most` numbers from a number, an array or text, and returns how many there were. */
static size_t read_numbers(const json_t *value, double *numbers, size_t most) {
    if (json_is_string(value))
        return parse_numbers(json_string_value(value), numbers, most);
    if (json_is_number(value)) {
        numbers[0] = json_number_value(value);
        return 1;
    }
    size_t count = 0;
    for (; count < most && json_is_number(json_array_get(value, count)); count++)
        numbers[count] = json_number_value(json_array_get(value, count));
    return count;
}

int st_metadata_zoom(const json_t *metadata, const char *key) {
    double zoom;
    return read_numbers(json_object_get(metadata, key), &zoom, 1) && zoom >= 0
               ? (int)fmin(zoom, ST_ARCHIVE_MAX_ZOOM)
               : -1;
}

/* Web Mercator's limit, rounded inward to seven decimals. */
static const double max_latitude = 85.0511287;

static double clamp(double value, double least, double most) {
    return fmin(fmax(value, least), most);
}

static void read_bounds(const json_t *value, st_extent *extent) {
    double b[4];
    bool given =
        read_numbers(value, b, 4) == 4 && b[1] <= b[3] && (b[0] != 0 || b[1] != 0 || b[2] != 0 || b[3] != 0);
    bool wraps = !given || b[0] > b[2];
    extent->west = wraps ? -180 : clamp(b[0], -180, 180);
    extent->east = wraps ? 180 : clamp(b[2], -180, 180);
    extent->south = clamp(given ? b[1] : -90, -max_latitude, max_latitude);
    extent->north = clamp(given ? b[3] : 90, -max_latitude, max_latitude);
}

st_extent st_metadata_extent(const json_t *metadata) {
    int least = st_metadata_zoom(metadata, "minzoom"), most = st_metadata_zoom(metadata, "maxzoom");
    st_extent e = {.minzoom = (unsigned)ST_MAX(least, 0)};
    e.maxzoom = (unsigned)ST_MAX(most, (int)e.minzoom);
    read_bounds(json_object_get(metadata, "bounds"), &e);
    double c[3];
    size_t count = read_numbers(json_object_get(metadata, "center"), c, 3);
    bool inside = count >= 2 && st_extent_holds(e, c[0], c[1]);
    e.center_x = inside ? c[0] : (e.west + e.east) / 2;
    e.center_y = inside ? c[1] : (e.south + e.north) / 2;
    e.center_zoom = count == 3 ? (unsigned)clamp(c[2], e.minzoom, e.maxzoom) : e.minzoom;
    return e;
}

static double rounded(double degrees) {
    return round(degrees * 1e7) / 1e7 + 0.0; /* the sum turns -0 into 0 */
}

bool st_metadata_set_extent(json_t *metadata, st_extent e) {
    return st_json_set(metadata, "minzoom", json_integer(e.minzoom)) &&
           st_json_set(metadata, "maxzoom", json_integer(e.maxzoom)) &&
           st_json_set(
               metadata, "bounds",
               json_pack("[ffff]", rounded(e.west), rounded(e.south), rounded(e.east), rounded(e.north))) &&
           st_json_set(metadata, "center",
                       json_pack("[ffi]", rounded(e.center_x), rounded(e.center_y), (int)e.center_zoom));
}

bool st_metadata_is_extent(const char *name) {
    return !strcmp(name, "minzoom") || !strcmp(name, "maxzoom") || !strcmp(name, "bounds") ||
           !strcmp(name, "center");
}

/* The usual name of a format that goes by several, or NULL. Digits after it give a quality, as in jpg70. */
static const char *usual_format(const char *format) {
    static const char *const names[][2] = {{"pbf", "pbf"},
                                           {"mvt", "pbf"},
                                           {"x-protobuf", "pbf"},
                                           {"vnd.mapbox-vector-tile", "pbf"},
                                           {"mlt", "mlt"},
                                           {"vnd.maplibre-tile", "mlt"},
                                           {"vnd.maplibre-vector-tile", "mlt"},
                                           {"png", "png"},
                                           {"jpg", "jpg"},
                                           {"jpeg", "jpg"},
                                           {"webp", "webp"},
                                           {"avif", "avif"}};
    const char *slash = strchr(format, '/'), *name = slash ? slash + 1 : format;
    for (size_t i = 0; i < ST_COUNT(names); i++) {
        size_t length = strlen(names[i][0]);
        if (!strncasecmp(name, names[i][0], length) && !name[length + strspn(name + length, "0123456789")])
            return names[i][1];
    }
    return *name ? NULL : "pbf";
}

bool st_metadata_packing(const json_t *metadata, st_packing *packing) {
    static const char *const other_names[] = {"identity", "gzip", "zlib", "zstandard", "brotli"};
    const char *name = json_string_value(json_object_get(metadata, "compression"));
    for (*packing = ST_PACKING_NONE; name && *packing < ST_COUNT(other_names); ++*packing)
        if (!strcasecmp(name, st_packing_name(*packing)) || !strcasecmp(name, other_names[*packing]))
            return true;
    *packing = ST_PACKING_NONE;
    return false;
}

bool st_metadata_set_packing(json_t *metadata, st_packing packing) {
    return st_json_set(metadata, "compression", json_string(st_packing_name(packing)));
}

bool st_metadata_complete(json_t *metadata) {
    const char *format = json_string_value(json_object_get(metadata, "format"));
    const char *usual = usual_format(format ? format : "");
    json_object_del(metadata, "scheme"); /* it describes the container, and not the tiles */
    return (!usual || st_json_set(metadata, "format", json_string(usual))) &&
           st_metadata_set_extent(metadata, st_metadata_extent(metadata));
}

bool st_metadata_lift(json_t *metadata) {
    const json_t *text = json_object_get(metadata, "json");
    if (!json_is_string(text))
        return true;
    json_t *inner;
    ST_TRY(st_json_parse((st_slice){(const uint8_t *)json_string_value(text), json_string_length(text)},
                         &inner));
    bool ok = true;
    const char *key;
    json_t *value;
    json_object_foreach(inner, key, value) {
        ok = ok && (json_object_get(metadata, key) || !json_object_set(metadata, key, value));
    }
    json_decref(inner);
    json_object_del(metadata, "json");
    return ok;
}

static int compare_names(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

json_t *st_metadata_sorted(const json_t *metadata) {
    const char **names = calloc(json_object_size(metadata) + 1, sizeof *names), *name;
    if (!names)
        return NULL;
    size_t count = 0;
    json_t *value, *sorted = json_object();
    json_object_foreach((json_t *)metadata, name, value) {
        names[count++] = name;
    }
    qsort((void *)names, count, sizeof *names, compare_names);
    for (size_t i = 0; sorted && i < count; i++) {
        if (json_object_set(sorted, names[i], json_object_get(metadata, names[i]))) {
            json_decref(sorted);
            sorted = NULL;
        }
    }
    free((void *)names);
    return sorted;
}

const char *st_format_of(st_slice tile) {
    static const struct {
        size_t offset;
        const char *magic, *format;
    } signs[] = {
        {0, "\x89PNG", "png"}, {0, "\xff\xd8\xff", "jpg"}, {8, "WEBP", "webp"}, {4, "ftypavif", "avif"}};
    for (size_t i = 0; i < ST_COUNT(signs); i++) {
        size_t length = strlen(signs[i].magic);
        if (tile.size >= signs[i].offset + length &&
            !memcmp(tile.at + signs[i].offset, signs[i].magic, length))
            return signs[i].format;
    }
    return "pbf";
}

bool st_metadata_is_vector(const json_t *metadata) {
    const char *format = json_string_value(json_object_get(metadata, "format"));
    return format && !strcmp(format, "pbf");
}

json_t *st_metadata_as_stored(const json_t *metadata) {
    json_t *complete = json_copy((json_t *)metadata);
    bool ok = complete && json_object_size(complete) == json_object_size(metadata) &&
              st_metadata_complete(complete);
    json_t *sorted = ok ? st_metadata_sorted(complete) : NULL;
    json_decref(complete);
    return sorted;
}
