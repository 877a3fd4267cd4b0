/* Filtered shapes as GeoJSON. */
#include "write/geojson.h"

#include "simplify/outputs.h"

typedef struct {
    const st_simplifying *run;
    st_geojson json;
    uint32_t level;
    st_u32s kept, point_counts; /* the positions of one path; for each feature, how many points it has */
    uint64_t vanished;
} filtering;

/* The model winds rings as tiles do, which is the opposite of RFC 7946. */
static bool add_paths(filtering *f, const st_shapes *shapes, const st_feature *feature) {
    bool reverse = feature->kind == ST_POLYGON && !f->run->options->keep_ends;
    for (uint32_t chain = 0; chain < feature->chain_count; chain++) {
        st_path path = shapes->paths.at[feature->first_chain + chain];
        ST_TRY(st_shapes_filter(shapes, path, f->level, &f->kept));
        if (f->kept.count)
            st_geojson_path(&f->json, path.hole);
        for (size_t i = 0; i < f->kept.count; i++)
            st_geojson_point(&f->json, st_shapes_at(shapes, f->kept.at[reverse ? f->kept.count - 1 - i : i]));
    }
    f->vanished += feature->chain_count && !f->json.paths.count;
    return true;
}

static bool write_layer(filtering *f, const st_shapes *shapes, st_slice name) {
    const st_layer *layer = &shapes->layer;
    for (f->point_counts.count = 0; f->point_counts.count < layer->features.count;)
        ST_TRY(st_vec_push(&f->point_counts, 0));
    for (size_t i = 0; i < layer->point_features.count; i++)
        f->point_counts.at[layer->point_features.at[i].feature]++;
    for (size_t i = 0, point = 0; i < layer->features.count; i++) {
        const st_feature *feature = &layer->features.at[i];
        if (i % 256 == 0)
            ST_TRY(st_job_progress(&f->run->build->job, (double)i / (double)layer->features.count,
                                   f->run->error));
        if (f->point_counts.at[i])
            st_geojson_path(&f->json, false);
        for (uint32_t k = 0; k < f->point_counts.at[i]; k++)
            st_geojson_point(&f->json, shapes->point_features.at[point++]);
        ST_TRY(add_paths(f, shapes, feature));
        if (!f->json.paths.count)
            continue;
        st_geojson_feature(&f->json, feature, name);
        st_write_attributes(f->json.out, &layer->attributes, feature->attributes);
        ST_TRY(st_geojson_geometry(&f->json, feature->kind));
    }
    return true;
}

bool st_simplify_geojson(const st_simplifying *run, const st_shapes_list *list, uint32_t level,
                         st_printer *out, uint64_t *vanished) {
    filtering f = {
        run, {.out = out, .sequence = run->options->product == ST_SIMPLIFY_SEQUENCE}, .level = level};
    bool ok = true;
    st_geojson_begin(&f.json);
    for (size_t i = 0; ok && i < list->count; i++)
        ok = write_layer(&f, &list->at[i], st_text_of(list->count > 1 ? list->at[i].layer.name : ""));
    ok = ok && st_geojson_end(&f.json);
    *vanished += f.vanished;
    st_geojson_free(&f.json);
    st_vec_free(&f.kept);
    st_vec_free(&f.point_counts);
    return ok;
}
