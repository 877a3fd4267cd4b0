#include "cut/trials.h"

#include "base/dictionary.h"

enum { MOST_BYTES = 64 << 20 };

typedef struct {
    st_bytes bytes;
    st_u32s features;
} entry;

typedef struct {
    st_dictionary keys;
    ST_VEC(entry) entries; /* one for each key */
} zoom_trials;

struct st_trials {
    zoom_trials zooms[ST_MAX_ZOOM + 1];
    _Atomic size_t size;
    st_cutter *cutters;
    unsigned cutter_count;
};

st_trials *st_trials_new(unsigned threads) {
    st_trials *trials = calloc(1, sizeof *trials);
    if (trials && (trials->cutters = calloc(threads, sizeof *trials->cutters))) {
        trials->cutter_count = threads;
        return trials;
    }
    free(trials);
    return NULL;
}

static size_t size_of(const entry *e) {
    return e->bytes.count + e->features.count * sizeof *e->features.at;
}

bool st_trials_keep(st_trials *trials, unsigned z, uint64_t key, st_kept_tile tile) {
    zoom_trials *zoom = &trials->zooms[z];
    uint32_t number;
    if (trials->size > MOST_BYTES)
        return true;
    ST_TRY(st_vec_room(&zoom->entries, 1) && st_dictionary_add(&zoom->keys, &key, sizeof key, &number));
    if (number < zoom->entries.count)
        return true;
    entry *e = &zoom->entries.at[zoom->entries.count++];
    *e = (entry){0};
    bool ok = st_vec_append(&e->bytes, tile.bytes.at, tile.bytes.size) &&
              st_vec_append(&e->features, tile.features, tile.feature_count);
    trials->size += size_of(e);
    return ok;
}

st_cutter *st_trials_cutters(const st_trials *trials) {
    return trials->cutters;
}

void st_trials_forget(st_trials *trials, unsigned z) {
    for (zoom_trials *zoom = trials->zooms; zoom <= trials->zooms + z; zoom++) {
        for (size_t i = 0; i < zoom->entries.count; i++) {
            trials->size -= size_of(&zoom->entries.at[i]);
            st_vec_free(&zoom->entries.at[i].bytes);
            st_vec_free(&zoom->entries.at[i].features);
        }
        st_vec_free(&zoom->entries);
        st_dictionary_free(&zoom->keys);
    }
}

bool st_trials_find(const st_trials *trials, unsigned z, uint64_t key, st_kept_tile *tile) {
    ST_TRY(trials && trials->zooms[z].entries.count);
    uint32_t number = st_dictionary_find(&trials->zooms[z].keys, &key, sizeof key);
    ST_TRY(number != ST_NONE);
    const entry *e = &trials->zooms[z].entries.at[number];
    *tile = (st_kept_tile){{e->bytes.at, e->bytes.count}, e->features.at, e->features.count};
    return true;
}

void st_trials_free(st_trials *trials) {
    if (!trials)
        return;
    st_trials_forget(trials, ST_MAX_ZOOM);
    for (unsigned i = 0; i < trials->cutter_count; i++)
        st_cutter_free(&trials->cutters[i]);
    free(trials->cutters);
    free(trials);
}
