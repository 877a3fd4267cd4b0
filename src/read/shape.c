#include "read/shape.h"

#include "geometry/mercator.h"

#include <math.h>

static bool add_part(st_batch *batch, st_part part, st_feature *feature, st_error *error) {
    st_features *out = &batch->out;
    const st_xy *xy = batch->draft.points.at + part.first;
    st_read_mode mode = batch->options->mode;
    bool open = part.kind == ST_POLYGON &&
                (part.count == 1 || xy[0].x != xy[part.count - 1].x || xy[0].y != xy[part.count - 1].y);
    uint32_t first = (uint32_t)ST_MAX(out->points.count, out->source.count);
    for (size_t i = 0; mode != ST_READ_PLANAR && i < part.count; i++)
        if (!(fabs(xy[i].x) <= 360 && fabs(xy[i].y) <= 90))
            return st_fail(error, ST_ERROR_INPUT, "not a longitude and latitude; name the CRS with -s");
    if (mode == ST_READ_MERCATOR) {
        ST_TRY(st_vec_room(&out->points, part.count + 1));
        for (size_t i = 0; i < part.count + open; i++)
            out->points.at[out->points.count++] = st_mercator_project(xy[i < part.count ? i : 0]);
    }
    if (mode != ST_READ_MERCATOR || batch->options->keep_source)
        ST_TRY(st_vec_append(&out->source, xy, part.count) && (!open || st_vec_push(&out->source, xy[0])));
    feature->flags |= open ? ST_FEATURE_UNCLOSED : 0;
    if (part.kind == ST_POINT && out->paths.count > feature->first_path) {
        st_vec_last(&out->paths).count += part.count;
        return true;
    }
    return st_vec_push(&out->paths, (st_path){first, part.count + open, part.hole});
}

bool st_shape_add(st_batch *batch, st_error *error) {
    st_features *out = &batch->out;
    for (uint8_t kind = ST_POINT; kind <= ST_POLYGON; kind++) {
        st_feature feature = batch->feature;
        feature.kind = kind;
        feature.first_path = (uint32_t)out->paths.count;
        for (size_t i = 0; i < batch->draft.parts.count; i++) {
            st_part part = batch->draft.parts.at[i];
            if (part.kind == kind && kind == ST_LINE && part.count < 2)
                batch->tally.counts[ST_TALLY_SHORT_LINES]++;
            else if (part.kind == kind)
                ST_TRY(add_part(batch, part, &feature, error));
        }
        feature.path_count = (uint32_t)out->paths.count - feature.first_path;
        ST_TRY(!feature.path_count || st_vec_push(&out->features, feature));
    }
    return true;
}
