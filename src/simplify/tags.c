/* Each path's own tags as CSV. */
#include "simplify/outputs.h"
#include "tag/exact.h"

#include <math.h>

static bool write_path(const st_simplifying *run, const st_xy *points, size_t count, size_t feature,
                       size_t path, st_printer *out) {
    const st_simplify_options *options = run->options;
    st_rank_options ranking = {
        .method = run->recipe.method, .favour = run->recipe.favour, .degrees = !options->planar};
    seamtile_line *line = st_line_new(points, count, options->keep_ends, ranking);
    ST_TRY(line);
    bool ring = !isinf(seamtile_line_tag(line, 0));
    for (size_t i = 0; i < count - ring; i++) {
        double tag = seamtile_line_tag(line, i);
        st_write_format(out, "%zu,%zu,%zu,%s,%s,%s,%d,%zu\n", feature, path, i,
                        st_numeral_of(points[i].x).text, st_numeral_of(points[i].y).text,
                        isinf(tag) ? "inf" : st_numeral_of(tag).text, seamtile_line_side(line, i),
                        seamtile_line_rank(line, i));
    }
    seamtile_line_free(line);
    return !out->failed;
}

bool st_simplify_tags(const st_simplifying *run, st_reading *reading, st_printer *out) {
    for (size_t i = 0; i < reading->layers.count; i++)
        ST_TRY(st_shapes_seam_only(run, &reading->layers.at[i]));
    st_write(out, "feature,path,index,x,y,tag,side,rank\n");
    for (size_t i = 0, number = 0; i < reading->layers.count; i++) {
        const st_features *layer = &reading->layers.at[i];
        for (size_t f = 0; f < layer->features.count; f++, number++) {
            st_feature feature = layer->features.at[f];
            if (f % 256 == 0)
                ST_TRY(
                    st_job_progress(&run->build->job, (double)f / (double)layer->features.count, run->error));
            for (size_t p = 0; feature.kind != ST_POINT && p < feature.path_count; p++) {
                st_path path = layer->paths.at[feature.first_path + p];
                ST_TRY(write_path(run, layer->source.at + path.first, path.count, number, p, out));
            }
        }
    }
    return true;
}
