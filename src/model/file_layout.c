#include "model/file_layout.h"

#include "base/hash.h"

/* A change to any of these needs a new version of the format. */
_Static_assert(sizeof(st_file_header) == 56 && sizeof(st_file_record) == 264, "the file's own structures");
_Static_assert(sizeof(st_feature) == 32 && sizeof(st_chain) == 16 && sizeof(st_link) == 12, "features");
_Static_assert(sizeof(st_arc) == 20 && sizeof(st_run) == 32 && sizeof(st_point_feature) == 16, "geometry");
_Static_assert(sizeof(st_cutoff) == 24 && sizeof(st_square) == 20 && sizeof(st_summed) == 8, "the selection");

#define ARRAY(member)                                                                                        \
    { offsetof(st_layer, member), sizeof *((st_layer *)0)->member.at }

static const struct {
    size_t offset, item_size;
} arrays[ST_FILE_ARRAYS] = {
    ARRAY(attributes.keys.bytes),
    ARRAY(attributes.keys.ends),
    ARRAY(attributes.values.bytes),
    ARRAY(attributes.values.ends),
    ARRAY(attributes.sets.bytes),
    ARRAY(attributes.sets.ends),
    ARRAY(features),
    ARRAY(chains),
    ARRAY(links),
    ARRAY(arcs),
    ARRAY(uses),
    ARRAY(runs),
    ARRAY(point_features),
    ARRAY(key_zooms),
    ARRAY(selection.point_zooms),
    ARRAY(selection.chain_zooms),
    ARRAY(selection.arc_zooms),
    ARRAY(selection.heirs),
    ARRAY(selection.cutoffs),
    ARRAY(selection.squares),
    ARRAY(selection.summed),
    ARRAY(selection.attributes.keys.bytes),
    ARRAY(selection.attributes.keys.ends),
    ARRAY(selection.attributes.values.bytes),
    ARRAY(selection.attributes.values.ends),
    ARRAY(selection.attributes.sets.bytes),
    ARRAY(selection.attributes.sets.ends),
};

typedef ST_VEC(const void) any_vec;

st_file_array st_file_array_of(const st_layer *layer, size_t place) {
    any_vec vec;
    memcpy(&vec, (const char *)layer + arrays[place].offset, sizeof vec);
    return (st_file_array){vec.at, vec.count, arrays[place].item_size};
}

void st_file_array_set(st_layer *layer, size_t place, const void *at, size_t count) {
    any_vec vec = {at, count, count};
    memcpy((char *)layer + arrays[place].offset, &vec, sizeof vec);
}

uint64_t st_file_header_sum(const st_file_header *header) {
    return st_hash_bytes(header, offsetof(st_file_header, header_sum));
}

uint64_t st_file_block_sum(const st_layer *layer, size_t block) {
    size_t first = block * ST_FILE_BLOCK_POINTS;
    size_t count = ST_MIN(layer->points.count - first, (size_t)ST_FILE_BLOCK_POINTS);
    uint64_t sums[] = {st_hash_bytes(layer->points.at + first, count * sizeof *layer->points.at),
                       st_hash_bytes(layer->tags.at + first, count * sizeof *layer->tags.at),
                       st_hash_bytes(layer->details.at + first, count)};
    return st_hash_bytes(sums, sizeof sums);
}
