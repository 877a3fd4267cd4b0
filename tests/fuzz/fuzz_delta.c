/* A delta: applying it to a small tileset either is refused and changes nothing, or gives a readable tileset.
 * The seeds are deltas from BASE. */
#include "fuzz.h"

#include "archive/archive.h"
#include "archive/delta/apply.h"

#include <limits.h>
#include <sqlite3.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define BASE                                                                                                 \
    "CREATE TABLE metadata (name text, value text); INSERT INTO metadata VALUES ('format', 'png');"          \
    "CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data);"                                     \
    "INSERT INTO tiles VALUES (0, 0, 0, 'a'), (1, 0, 1, 'b'), (1, 1, 1, 'c')"

/* SQLite needs files that have names. */
static char folder[] = "/tmp/seamtile-fuzz-XXXXXX", base[PATH_MAX], delta[PATH_MAX];
static uint8_t *original;
static sqlite3_int64 original_size;

static void clean_up(void) {
    sqlite3_free(original);
    unlink(base);
    unlink(delta);
    rmdir(folder);
}

static void set_up(void) {
    sqlite3 *database;
    fuzz_require(mkdtemp(folder) && !atexit(clean_up));
    snprintf(base, sizeof base, "%s/base", folder);
    snprintf(delta, sizeof delta, "%s/delta", folder);
    fuzz_require(!sqlite3_open(":memory:", &database) && !sqlite3_exec(database, BASE, NULL, NULL, NULL));
    original = sqlite3_serialize(database, "main", &original_size, 0);
    fuzz_require(original && !sqlite3_close(database));
}

static void save(const char *path, const uint8_t *data, size_t size) {
    FILE *file = fopen(path, "w");
    fuzz_require(file && (!size || fwrite(data, size, 1, file)) && !fclose(file));
}

static bool base_is_unchanged(void) {
    static uint8_t now[1 << 16];
    FILE *file = fopen(base, "r");
    fuzz_require(file);
    size_t size = fread(now, 1, sizeof now, file);
    fclose(file);
    return size == (size_t)original_size && !memcmp(now, original, size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!original)
        set_up();
    save(base, original, (size_t)original_size);
    save(delta, data, size);
    st_error error = {0};
    if (st_apply(delta, base, &(st_job){.threads = 1}, &(st_apply_report){0}, &error)) {
        st_archive *archive = st_archive_open(base, &error);
        fuzz_require(archive);
        st_archive_close(archive);
    } else {
        fuzz_require(error.message[0] && base_is_unchanged());
    }
    return 0;
}
