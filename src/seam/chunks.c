#include "seam/chunks.h"

#include "base/hash.h"
#include "seam/polygons/edges.h"

enum { USUAL_FEATURES = 128, CHUNKS_A_TASK = 32 };

typedef struct {
    const st_seaming *s;
    st_chunks *chunks;
} hasher;

/* Where a chunk lies in each of the layer's arrays. */
typedef struct {
    size_t feature, feature_end, path, path_end, point, point_end;
} extent;

static size_t first_path_of(const st_features *layer, size_t feature) {
    return feature < layer->features.count ? layer->features.at[feature].first_path : layer->paths.count;
}

static size_t first_point_of(const st_features *layer, size_t path) {
    return path < layer->paths.count ? layer->paths.at[path].first : layer->points.count;
}

static extent extent_of(const st_features *layer, const st_chunks *chunks, size_t chunk) {
    size_t first = chunk ? chunks->ends.at[chunk - 1] : 0, end = chunks->ends.at[chunk];
    size_t path = first_path_of(layer, first), path_end = first_path_of(layer, end);
    return (extent){first, end, path, path_end, first_point_of(layer, path), first_point_of(layer, path_end)};
}

static bool list_ends(void *context, size_t first, size_t end, void *ends) {
    const st_features *layer = context;
    for (size_t i = first; i < end; i++) {
        const st_feature *f = &layer->features.at[i];
        if (i + 1 == layer->features.count || f[1].sheet != f->sheet ||
            (f->path_count &&
             st_hash_word(st_point_key(layer->points.at[layer->paths.at[f->first_path].first])) %
                     USUAL_FEATURES ==
                 0))
            ST_TRY(st_vec_push((st_u32s *)ends, (uint32_t)i + 1));
    }
    return true;
}

static uint64_t hash_chunk(const st_features *layer, extent e) {
    size_t count = e.point_end - e.point;
    uint64_t hash = st_hash_bytes(layer->points.at + e.point, count * sizeof *layer->points.at);
    if (layer->source.count)
        hash = st_hash_seeded(layer->source.at + e.point, count * sizeof *layer->source.at, hash);
    for (const st_path *path = layer->paths.at + e.path; path < layer->paths.at + e.path_end; path++)
        hash = st_hash_both(hash, st_pack(path->count, path->hole));
    for (const st_feature *f = layer->features.at + e.feature; f < layer->features.at + e.feature_end; f++) {
        const uint8_t facts[] = {f->kind, f->flags, f->minzoom, f->maxzoom};
        uint32_t word;
        memcpy(&word, facts, sizeof word);
        hash = st_hash_both(st_hash_both(hash, f->id) + st_pack(f->path_count, word),
                            st_attributes_hash(&layer->attributes, f->attributes, &(st_bytes){0}));
    }
    return hash;
}

/* A metre is the most units at the end that is nearer to a pole. */
static st_box grow_by_radius(const st_seaming *s, st_box box) {
    double radius =
        fmax(st_seam_search_radius(s, (st_point){box.min_x, box.min_y}, ST_SEAM_EDGE_MISS_METRES),
             st_seam_search_radius(s, (st_point){box.max_x, box.max_y}, ST_SEAM_EDGE_MISS_METRES));
    return st_seam_grow(box,
                        radius + st_seam_widest_rounding(s) + st_seam_bulge(s, M_SQRT2 * st_box_span(box)));
}

static bool hash_chunks(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const hasher *h = context;
    const st_features *layer = h->s->layer;
    for (size_t chunk = first; chunk < end; chunk++) {
        extent e = extent_of(layer, h->chunks, chunk);
        h->chunks->hashes.at[chunk] = hash_chunk(layer, e);
        h->chunks->boxes.at[chunk] =
            e.point < e.point_end
                ? grow_by_radius(h->s, st_box_of(layer->points.at + e.point, e.point_end - e.point))
                : ST_BOX_EMPTY;
    }
    return true;
}

/* A sheet's number shifts when another is added, so it is known by its first chunk instead. */
bool st_seam_list_chunks(const st_seaming *s, st_chunks *chunks) {
    const st_feature *features = s->layer->features.at;
    ST_TRY(st_parallel_collect(&chunks->ends, s->layer->features.count, 4 * (size_t)ST_SEAM_STEP, list_ends,
                               s->layer));
    size_t count = chunks->ends.count;
    ST_TRY(st_vec_resize(&chunks->hashes, count) && st_vec_resize(&chunks->boxes, count) &&
           st_parallel_for(count, CHUNKS_A_TASK, hash_chunks, &(hasher){s, chunks}));
    uint64_t first_hash = 0;
    for (uint32_t i = 0, sheet = 0; i < count; i++) {
        uint32_t own = features[chunks->ends.at[i] - 1].sheet;
        if (own < sheet) {
            st_chunks_free(chunks);
            break;
        }
        first_hash = !i || own > sheet ? chunks->hashes.at[i] : first_hash;
        chunks->hashes.at[i] = st_hash_both(first_hash, chunks->hashes.at[i]);
        sheet = own;
    }
    return true;
}

bool st_seam_copy_chunk(const st_features *layer, const st_chunks *chunks, size_t chunk, st_features *copy) {
    extent e = extent_of(layer, chunks, chunk);
    for (size_t i = e.feature; i < e.feature_end; i++) {
        ST_TRY(st_vec_push(&copy->features, layer->features.at[i]));
        st_vec_last(&copy->features).first_path -= (uint32_t)(e.path - copy->paths.count);
    }
    for (size_t i = e.path; i < e.path_end; i++) {
        ST_TRY(st_vec_push(&copy->paths, layer->paths.at[i]));
        st_vec_last(&copy->paths).first -= e.point - copy->points.count;
    }
    return st_vec_append(&copy->points, layer->points.at + e.point, e.point_end - e.point) &&
           (!layer->source.count ||
            st_vec_append(&copy->source, layer->source.at + e.point, e.point_end - e.point));
}

void st_chunks_free(st_chunks *chunks) {
    st_vec_free(&chunks->ends);
    st_vec_free(&chunks->hashes);
    st_vec_free(&chunks->boxes);
}
