/* The last part of the summary: what each zoom holds, and what it has lost. */
#include "pipeline/state.h"
#include "pipeline/summary.h"
#include "pipeline/zooms.h"

#include <inttypes.h>
#include <stdio.h>

static bool add_row(const char *label, const st_zoom_report *zoom, uint64_t vertices, st_bytes *text) {
    char share[16] = "";
    if (vertices)
        snprintf(share, sizeof share, "%.1f %%", 100.0 * (double)zoom->vertices / (double)vertices);
    return st_bytes_format(text, "%4s %11" PRIu64 " %14s %13" PRIu64 " %13" PRIu64 "\n", label, zoom->tiles,
                           share, zoom->bytes, zoom->largest);
}

static bool add_table(const st_build *build, const st_cut_report *cut, st_bytes *text) {
    uint64_t vertices = st_count_vertices(&build->model);
    st_zoom_report all = {0};
    ST_TRY(st_bytes_format(text, "%4s %11s %14s %13s %13s\n", "zoom", "tiles", "vertices kept", "bytes",
                           "largest tile"));
    for (unsigned z = build->cut.tiling.minzoom; z <= build->cut.tiling.maxzoom; z++) {
        char label[12];
        snprintf(label, sizeof label, "%u", z);
        ST_TRY(add_row(label, &cut->zooms[z], vertices, text));
        all.tiles += cut->zooms[z].tiles;
        all.bytes += cut->zooms[z].bytes;
        all.largest = ST_MAX(all.largest, cut->zooms[z].largest);
    }
    return add_row("all", &all, 0, text);
}

/* Zooms in a row with the same count are given together. */
static bool add_counts(const st_tiling *tiling, const st_layer *layer, const uint64_t *counts,
                       st_bytes *text) {
    ST_TRY(st_bytes_format(text, "features shown in layer %s", layer->name));
    for (unsigned first = tiling->minzoom, last; first <= tiling->maxzoom; first = last + 1) {
        for (last = first; last < tiling->maxzoom && counts[last + 1] == counts[first];)
            last++;
        ST_TRY(st_bytes_format(text, "%s z%u", first == tiling->minzoom ? ":" : ",", first) &&
               (last == first || st_bytes_format(text, "-%u", last)) &&
               st_bytes_format(text, " %" PRIu64, counts[first]));
    }
    return st_bytes_format(text, "\n");
}

static bool add_thinning(const st_layer *layer, const st_select_report *report, st_bytes *text) {
    if (!report->limited_zooms)
        return true;
    ST_TRY(st_bytes_format(text, "  thinned to fit the size limit from zoom %d down\n",
                           31 - __builtin_clz(report->limited_zooms)));
    for (size_t i = 0; i < report->heavy_key_count; i++) {
        st_slice key = st_dictionary_get(&layer->attributes.keys, report->heavy_keys[i]);
        ST_TRY(st_bytes_format(text, "%s\"%.*s\" (%.0f %%)",
                               i ? ", " : "  attributes fill most of its tiles; the heaviest: ",
                               (int)key.size, key.at, 100.0 * report->heavy_shares[i]));
    }
    return !report->heavy_key_count || st_bytes_format(text, "; -x drops one, and -y keeps only some\n");
}

static uint64_t count_due(const st_layer *layer, unsigned z) {
    uint64_t count = 0;
    for (const st_feature *feature = layer->features.at; feature < layer->features.at + layer->features.count;
         feature++)
        count += st_feature_has_geometry(feature) && ST_MAX(feature->minzoom, layer->minzoom) <= z &&
                 z <= ST_MIN(feature->maxzoom, layer->maxzoom);
    return count;
}

/* What the maximum zoom lacks, no client will ever see. A shard or an update knows only that something was
 * thinned. */
static bool warn_of_losses(const st_build *build, size_t number, const st_layer_report *counts,
                           st_build_report *report) {
    const st_layer *layer = &build->model.layers.at[number];
    const st_steering *steering = &build->steerings.layers.at[number];
    unsigned z = build->cut.tiling.maxzoom;
    uint64_t due = build->cut.shard_count > 1 || build->cut.only ? 0 : count_due(layer, z);
    uint64_t lost = due - ST_MIN(counts->features[z], due);
    if (build->selected.reports.at[number].limited_zooms >> z & 1) {
        for (int i = 0; i < 2; i++) {
            st_bytes *text = i ? &report->losses : &report->summary;
            ST_TRY(st_bytes_format(text, "warning: the maximum zoom, %u, lost ", z) &&
                   (lost ? st_bytes_format(text, "%" PRIu64 " of the %" PRIu64 " features", lost, due)
                         : st_bytes_format(text, "detail")) &&
                   st_bytes_format(text, " of layer %s to the size limit; raise -z or %s\n", layer->name,
                                   build->cut.tiling.max_features
                                       ? "the limits on a tile's features and bytes"
                                       : "--max-tile-bytes"));
        }
        return true;
    }
    bool steered =
        layer->point_features.count && ((steering->cluster_distance > 0 && z <= steering->cluster_maxzoom) ||
                                        (steering->drop_rate > 1 && z < steering->base_zoom));
    return !lost || st_bytes_format(&report->summary,
                                    "%s: the maximum zoom, %u, lacks %" PRIu64 " feature%s of layer %s, %s\n",
                                    steered ? "note" : "warning", z, lost, lost == 1 ? "" : "s", layer->name,
                                    steered ? "as it is clustered or dropped there too"
                                            : "too small for its grid; a higher -z would show more");
}

static bool warn_of_overflow(const st_cut_report *cut, st_build_report *report) {
    for (unsigned z = 0; z <= ST_MAX_ZOOM; z++)
        for (int i = 0; cut->zooms[z].overflowed && i < 2; i++)
            ST_TRY(st_bytes_format(i ? &report->losses : &report->summary,
                                   "warning: at zoom %u, %" PRIu64
                                   " of the tiles lost features at random to stay within the size limit; "
                                   "raise --max-tile-bytes\n",
                                   z, cut->zooms[z].overflowed));
    return true;
}

bool st_summarise_cut(const st_build *build, const st_cut_report *cut) {
    st_bytes *text = &build->report->summary;
    ST_TRY(build->cut.shard_count == 1 ||
           st_bytes_format(text, "shard %u of %u read %.1f %% of the model's index\n", build->cut.shard,
                           build->cut.shard_count, 100 * st_model_file_share_read(&build->model)));
    ST_TRY(build->cut.only || add_table(build, cut, text));
    for (size_t i = 0; !build->cut.only && i < build->model.layers.count; i++)
        ST_TRY(add_counts(&build->cut.tiling, &build->model.layers.at[i], cut->layers.at[i].features, text) &&
               add_thinning(&build->model.layers.at[i], &build->selected.reports.at[i], text));
    for (size_t i = 0; i < build->model.layers.count; i++)
        ST_TRY(warn_of_losses(build, i, &cut->layers.at[i], build->report));
    return warn_of_overflow(cut, build->report);
}
