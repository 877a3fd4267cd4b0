/* Finds repeated entries by sorting their hashes, so that no table is probed at random. The hashes have 96
 * bits: among a billion entries, two different ones share one less often than once in 10^11 builds. */
#include "base/dictionary.h"
#include "base/hash.h"
#include "base/parallel.h"

#include <string.h>

enum { STEP = 1 << 14 };

typedef struct {
    const st_dictionary *dictionary;
    st_pairs hashes; /* key = 64 bits of the hash, value = st_pack(32 more, the entry) */
} settler;

static bool hash_entries(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const settler *s = context;
    for (uint32_t i = (uint32_t)first; i < end; i++) {
        st_slice entry = st_dictionary_get(s->dictionary, i);
        XXH128_hash_t hash = st_hash_wide(entry.at, entry.size);
        s->hashes.at[i] = (st_pair){hash.low64, st_pack(st_low(hash.high64), i)};
    }
    return true;
}

/* Lists pairs of an entry and the first that equals it. */
static bool list_repeats(void *context, size_t first, size_t end, void *list) {
    const st_pairs *hashes = context;
    st_pairs *repeats = list;
    first = st_pairs_run_start(hashes, first, end);
    for (size_t next; first < end; first = next) {
        next = st_pairs_run_end(hashes, first);
        for (const st_pair *later = hashes->at + first + 1; later < hashes->at + next; later++) {
            const st_pair *same = hashes->at + first;
            while (st_high(same->value) != st_high(later->value))
                same++;
            ST_TRY(same == later ||
                   st_vec_push(repeats, (st_pair){st_low(later->value), st_low(same->value)}));
        }
    }
    return true;
}

static void close_up(st_dictionary *dictionary, const st_pairs *repeats, uint32_t *numbers) {
    size_t kept = 0, size = 0, next = 0;
    for (size_t i = 0, start = 0, end; i < dictionary->ends.count; i++, start = end) {
        end = dictionary->ends.at[i];
        if (next < repeats->count && repeats->at[next].key == i) {
            numbers[i] = numbers[repeats->at[next++].value];
            continue;
        }
        memmove(dictionary->bytes.at + size, dictionary->bytes.at + start, end - start);
        numbers[i] = (uint32_t)kept;
        dictionary->ends.at[kept++] = size += end - start;
    }
    dictionary->ends.count = dictionary->unindexed = kept;
    dictionary->bytes.count = size;
}

bool st_dictionary_settle(st_dictionary *dictionary, st_u32s *numbers) {
    size_t count = dictionary->ends.count;
    if (!dictionary->unindexed)
        return true;
    st_dictionary_drop_index(dictionary);
    settler s = {.dictionary = dictionary};
    st_pairs repeats = {0};
    bool ok = st_vec_resize(&s.hashes, count) && st_parallel_for(count, STEP, hash_entries, &s) &&
              st_sort(&s.hashes, NULL) && st_parallel_collect(&repeats, count, STEP, list_repeats, &s.hashes);
    st_vec_free(&s.hashes);
    ok = ok && (!repeats.count || (st_sort(&repeats, NULL) && st_vec_resize(numbers, count)));
    if (ok && repeats.count)
        close_up(dictionary, &repeats, numbers->at);
    st_vec_free(&repeats);
    return ok;
}
