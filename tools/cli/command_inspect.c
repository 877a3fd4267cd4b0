#include "archive/json.h"
#include "package/inspect.h"
#include "package_report.h"
#include "terminal.h"

#include <string.h>

static const cli_flag flags[] = {{"json", 0, NULL, "print the summary as JSON, with all the metadata"}, {0}};

static long long count_of(const json_t *object, const char *key) {
    return json_integer_value(json_object_get(object, key));
}

static void print_text(const json_t *object, const char *key) {
    const json_t *text = json_object_get(object, key);
    cli_print_plain(stdout, json_string_value(text), json_string_length(text));
}

static void print_metadata(const json_t *metadata) {
    static const char *const keys[] = {"name",   "description", "attribution", "generator",
                                       "format", "bounds",      "center",      ST_SHARD_MEMBER};
    for (size_t i = 0; i < ST_COUNT(keys); i++) {
        const json_t *value = json_object_get(metadata, keys[i]);
        if (!json_string_length(value) && !json_array_size(value))
            continue;
        printf("%-11s ", keys[i]);
        print_text(metadata, keys[i]);
        for (size_t k = 0; k < json_array_size(value); k++)
            printf("%s%.10g", k ? "," : "", json_number_value(json_array_get(value, k)));
        putchar('\n');
    }
    printf("%-11s %lld to %lld\n", "zooms", count_of(metadata, "minzoom"), count_of(metadata, "maxzoom"));
}

static void print_row(const char *label, const json_t *tally) {
    long long tiles = count_of(tally, "tiles"), bytes = count_of(tally, "bytes");
    printf("%5s %11lld %13lld %8lld %9lld %12lld %13lld", label, tiles, bytes, tiles ? bytes / tiles : 0,
           count_of(tally, "largest"), count_of(tally, "features"), count_of(tally, "vertices"));
}

static void print_heading(const char *first, const char *last) {
    printf("%5s %11s %13s %8s %9s %12s %13s%s\n", first, "tiles", "bytes", "mean", "largest", "features",
           "vertices", last);
}

static void print_zooms(const json_t *summary) {
    const json_t *zooms = json_object_get(summary, "zooms");
    puts("\nBy zoom, as stored:");
    print_heading("zoom", "");
    for (size_t i = 0; i < json_array_size(zooms); i++) {
        char label[24];
        snprintf(label, sizeof label, "%lld", count_of(json_array_get(zooms, i), "zoom"));
        print_row(label, json_array_get(zooms, i));
        putchar('\n');
    }
    print_row("all", summary);
    printf("\nDistinct tiles: %lld, in %lld bytes\n", count_of(summary, "distinct_tiles"),
           count_of(summary, "distinct_bytes"));
}

static void print_layers(const json_t *layers) {
    puts("\nBy layer, before compression:");
    print_heading("zooms", "  layer");
    for (size_t i = 0; i < json_array_size(layers); i++) {
        const json_t *layer = json_array_get(layers, i), *zooms = json_object_get(layer, "zooms");
        char label[48];
        snprintf(label, sizeof label, "%lld-%lld", count_of(json_array_get(zooms, 0), "zoom"),
                 count_of(json_array_get(zooms, json_array_size(zooms) - 1), "zoom"));
        print_row(label, layer);
        fputs("  ", stdout);
        print_text(layer, "name");
        putchar('\n');
    }
}

static void print_faults(const json_t *summary) {
    const json_t *faults = json_object_get(summary, "faults");
    if (count_of(summary, "stray_rows"))
        printf("\nRows that lie outside the world, repeat an address or have no data: %lld\n",
               count_of(summary, "stray_rows"));
    if (json_array_size(faults))
        printf("\nInvalid tiles: %lld, such as\n", count_of(summary, "invalid_tiles"));
    for (size_t i = 0; i < json_array_size(faults); i++) {
        printf("  %s: ", json_string_value(json_object_get(json_array_get(faults, i), "tile")));
        print_text(json_array_get(faults, i), "message");
        putchar('\n');
    }
}

static void print_summary(const json_t *summary) {
    const json_t *layers = json_object_get(summary, "layers"),
                 *largest = json_object_get(summary, "largest_tiles");
    printf("%-11s %s\n", "container", json_string_value(json_object_get(summary, "container")));
    print_metadata(json_object_get(summary, "metadata"));
    print_zooms(summary);
    if (json_array_size(layers))
        print_layers(layers);
    if (json_array_size(largest))
        puts("\nThe largest tiles:");
    for (size_t i = 0; i < json_array_size(largest); i++)
        printf("%11lld  %s\n", count_of(json_array_get(largest, i), "bytes"),
               json_string_value(json_object_get(json_array_get(largest, i), "tile")));
    print_faults(summary);
}

/* Prints the summary, or appends it to `text` as JSON. */
static bool summarise(st_archive *archive, bool as_json, st_bytes *text, st_error *error) {
    st_job job = cli_job_start(1, false);
    json_t *summary = st_inspect_archive(archive, &job, error);
    cli_job_finish();
    ST_TRY(summary);
    if (!as_json)
        print_summary(summary);
    bool ok = !as_json || (st_json_dump(summary, JSON_INDENT(2), text) && st_vec_push(text, '\n'));
    json_decref(summary);
    return ok;
}

static bool parse_address(const char *text, st_address *address, st_error *error) {
    uint32_t parts[3] = {0};
    const char *at = text;
    bool ok = true;
    for (int i = 0; ok && i < 3; i++) {
        size_t digits = strspn(at, "0123456789");
        parts[i] = (uint32_t)strtoul(at, NULL, 10);
        at += digits;
        ok = digits && digits < 10 &&
             (i < 2 ? *at++ == '/' : !*at || !strcmp(at, ".pbf") || !strcmp(at, ".mvt"));
    }
    *address = (st_address){parts[0], parts[1], parts[2]};
    return (ok && st_address_valid(*address)) ||
           st_fail(error, ST_ERROR_USAGE, "\"%s\" is no tile's address; give Z/X/Y, with X and Y below 2^Z",
                   text);
}

static bool run(const cli_arguments *arguments, st_error *error) {
    size_t count = arguments->operands.count;
    st_address address = {0};
    if (count != 1 && count != 2)
        return st_fail(error, ST_ERROR_USAGE, "name one archive, and at most one tile");
    ST_TRY(count == 1 || parse_address(arguments->operands.at[1], &address, error));
    st_archive *archive = st_archive_open(arguments->operands.at[0], error);
    ST_TRY(archive);
    st_bytes text = {0};
    bool ok = count == 2 ? st_inspect_tile(archive, address, &text, error)
                         : summarise(archive, cli_has(arguments, "json"), &text, error);
    if (ok && text.count)
        fwrite(text.at, 1, text.count, stdout);
    st_vec_free(&text);
    st_archive_close(archive);
    return ok;
}

const cli_command cli_inspect = {
    "inspect",
    "[--json] FILE [Z/X/Y]",
    "Summarise an archive, or print one tile as GeoJSON\n"
    "The summary gives sizes by zoom and by layer, the largest tiles, and any that are invalid.",
    (const cli_flag *const[]){flags, NULL},
    run,
};
