#include "package/shards.h"

#include "base/sort.h"
#include "package/package.h"

#include <string.h>

enum { MAX_LISTED = 20, MAX_DIGITS = 9 };

typedef struct {
    unsigned number, count;
    const char *fingerprint;
} shard_label;

static const char *label_of(const st_archive *archive) {
    return json_string_value(json_object_get(st_archive_metadata(archive), ST_SHARD_MEMBER));
}

static bool take_number(const char **text, unsigned *number) {
    size_t digits = strspn(*text, "0123456789");
    ST_TRY(digits && digits <= MAX_DIGITS && (*text)[digits] == '/');
    *number = (unsigned)strtoul(*text, NULL, 10);
    *text += digits + 1;
    return true;
}

static bool read_label(const st_archive *archive, const st_archive *a_shard, shard_label *m,
                       st_error *error) {
    m->fingerprint = label_of(archive);
    if (!m->fingerprint)
        return st_fail(error, ST_ERROR_INPUT, "%s: is not a shard, but %s is; merge the shards alone first",
                       st_archive_path(archive), st_archive_path(a_shard));
    if (!take_number(&m->fingerprint, &m->number) || !take_number(&m->fingerprint, &m->count) ||
        m->number >= m->count)
        return st_fail(error, ST_ERROR_INPUT, "%s: its " ST_SHARD_MEMBER " is damaged; build it again",
                       st_archive_path(archive));
    return true;
}

/* Pairs each shard's number with its place among the archives. */
static bool list_shards(st_archive *const *archives, size_t count, const st_archive *first,
                        shard_label *expected, st_pairs *shards, st_error *error) {
    ST_TRY(read_label(first, first, expected, error));
    for (size_t i = 0; i < count; i++) {
        shard_label m;
        ST_TRY(read_label(archives[i], first, &m, error));
        if (m.count != expected->count)
            return st_fail(error, ST_ERROR_INPUT,
                           "%s: is one of %u shards, but %s is one of %u; leave out the stale one",
                           st_archive_path(archives[i]), m.count, st_archive_path(first), expected->count);
        if (strcmp(m.fingerprint, expected->fingerprint) != 0)
            return st_fail(error, ST_ERROR_INPUT,
                           "%s: is from another model, or other options, than %s; build the stale one again",
                           st_archive_path(archives[i]), st_archive_path(first));
        ST_TRY(st_vec_push(shards, (st_pair){m.number, i}));
    }
    return true;
}

static bool fail_missing(const st_pairs *shards, unsigned count, st_error *error) {
    char list[MAX_LISTED * (MAX_DIGITS + 2) + 1] = "";
    size_t missing = count - shards->count, next = 0, listed = 0;
    for (unsigned number = 0; listed < ST_MIN(missing, MAX_LISTED); number++) {
        size_t used = strlen(list);
        if (next < shards->count && shards->at[next].key == number)
            next++;
        else
            snprintf(list + used, sizeof list - used, "%s%u", listed++ ? ", " : "", number);
    }
    if (missing == 1)
        return st_fail(error, ST_ERROR_INPUT, "shard %s of %u is missing; build it with --shard %s/%u", list,
                       count, list, count);
    return st_fail(error, ST_ERROR_INPUT, "%zu of %u shards are missing: %s%s; build each with --shard I/%u",
                   missing, count, list, missing > listed ? " and more" : "", count);
}

static bool check_each_once(st_archive *const *archives, const st_pairs *shards, unsigned count,
                            st_error *error) {
    for (const st_pair *s = shards->at + 1; s < shards->at + shards->count; s++)
        if (s->key == s[-1].key)
            return st_fail(error, ST_ERROR_INPUT,
                           "%s: shard %u of %u is repeated, for %s is the same; give it once",
                           st_archive_path(archives[s->value]), (unsigned)s->key, count,
                           st_archive_path(archives[s[-1].value]));
    return shards->count == count || fail_missing(shards, count, error);
}

bool st_check_shards(st_archive *const *archives, size_t count, bool *are_shards, st_error *error) {
    size_t first = 0;
    while (first < count && !label_of(archives[first]))
        first++;
    *are_shards = first < count;
    if (!*are_shards)
        return true;
    st_pairs shards = {0}, spare = {0};
    shard_label expected;
    bool ok = list_shards(archives, count, archives[first], &expected, &shards, error) &&
              st_sort(&shards, &spare) && check_each_once(archives, &shards, expected.count, error);
    st_vec_free(&shards);
    st_vec_free(&spare);
    return ok;
}
