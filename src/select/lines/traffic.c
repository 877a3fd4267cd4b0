#include "select/lines/traffic.h"

#include "base/error.h"
#include "base/hash.h"

enum { SAMPLES_A_REGION = 32 };

bool st_traffic_start(st_traffic *traffic, st_pairs *sample) {
    return st_regions_make(&traffic->regions, sample, sample->count / SAMPLES_A_REGION + 1) &&
           (traffic->indexes = st_array_new(traffic->regions.count, sizeof *traffic->indexes));
}

static bool has_key(const void *cells, uint32_t number, const void *key) {
    return ((const st_traffic_cell *)cells)[number].key == *(const uint64_t *)key;
}

bool st_traffic_find(st_traffic *traffic, uint64_t key, st_point at, uint32_t *number) {
    size_t region = traffic->regions.count > 1 ? st_region_of(&traffic->regions, st_region_key(at)) : 0;
    st_counted_table *index = &traffic->indexes[region];
    ST_TRY(st_counted_table_room(index));
    uint32_t hash = (uint32_t)st_hash_word(key);
    st_slot *slot =
        st_hash_table_find(&index->table, (st_hash_query){hash, has_key, traffic->cells.at, &key});
    if (!*slot) {
        ST_TRY(traffic->cells.count < ST_NONE - 1 &&
               st_vec_push(&traffic->cells, (st_traffic_cell){.key = key}));
        *slot = st_slot_of(hash, (uint32_t)traffic->cells.count - 1);
        index->count++;
    }
    *number = st_slot_item(*slot);
    return true;
}

void st_traffic_free(st_traffic *traffic) {
    for (size_t i = 0; traffic->indexes && i < traffic->regions.count; i++)
        st_vec_free(&traffic->indexes[i].table);
    st_array_free(traffic->indexes);
    st_vec_free(&traffic->regions);
    st_vec_free(&traffic->cells);
}
