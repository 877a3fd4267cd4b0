/* Joins line ends that meet. */
#include "seam/ends.h"

#include "seam/ground.h"

static st_point point_at(const st_features *layer, uint32_t end, uint32_t steps) {
    return layer->points.at[st_end_point(layer, end, steps)];
}

static bool add_ends(const st_seaming *s, uint32_t feature, st_pairs *ends) {
    const st_feature *f = &s->layer->features.at[feature];
    for (uint32_t end = 2 * f->first_path; end < 2 * (f->first_path + f->path_count); end++)
        if (!st_point_equal(point_at(s->layer, end, 0), point_at(s->layer, end ^ 1, 0)))
            ST_TRY(st_vec_push(ends, (st_pair){s->classes.at[feature], (uint64_t)feature << 32 | end}));
    return true;
}

bool st_seam_list_ends(st_seaming *s, st_pairs *ends) {
    ends->count = 0;
    for (uint32_t feature = 0; feature < s->layer->features.count; feature++)
        ST_TRY(!st_seam_takes(s, feature, ST_LINE) || add_ends(s, feature, ends));
    ST_TRY(st_sort_parallel(ends, s->job, s->error));
    for (size_t i = 0; i < ends->count; i++)
        ends->at[i].key = st_point_key(point_at(s->layer, st_end_number(ends->at[i]), 0));
    return st_sort_parallel(ends, s->job, s->error);
}

size_t st_seam_agreeing_end(const st_seaming *s, const st_pairs *ends, size_t first) {
    uint32_t wanted = s->classes.at[st_end_feature(ends->at[first])];
    size_t end = first + 1;
    while (end < ends->count && ends->at[end].key == ends->at[first].key &&
           s->classes.at[st_end_feature(ends->at[end])] == wanted)
        end++;
    return end;
}

/* Two copies of one line would make a ring without area, which no zoom shows. */
static bool retraces(const st_features *layer, uint32_t a, uint32_t b) {
    uint32_t count = layer->paths.at[a / 2].count;
    if (count != layer->paths.at[b / 2].count)
        return false;
    for (uint32_t i = 1; i < count; i++)
        if (!st_point_equal(point_at(layer, a, i), point_at(layer, b, i)))
            return false;
    return true;
}

static bool join(st_seaming *s, st_pair a, st_pair b) {
    if (retraces(s->layer, st_end_number(a), st_end_number(b)))
        return true;
    if (!s->partners.count) {
        ST_TRY(st_vec_resize(&s->partners, 2 * s->layer->paths.count));
        memset(s->partners.at, 0xff, s->partners.count * sizeof *s->partners.at);
    }
    s->partners.at[st_end_number(a)] = st_end_number(b);
    s->partners.at[st_end_number(b)] = st_end_number(a);
    st_seam_unite(s->leaders.at, st_end_feature(a), st_end_feature(b));
    s->changed = true;
    s->report->joins++;
    return st_vec_push(&s->report->anchors, point_at(s->layer, st_end_number(a), 0));
}

static bool cut_by_sheet_edge(const st_seaming *s, st_pair a, st_pair b) {
    const st_feature *features = s->layer->features.at;
    uint32_t point = st_end_point(s->layer, st_end_number(a), 0);
    return features[st_end_feature(a)].sheet != features[st_end_feature(b)].sheet ||
           st_seam_touches_grid(s, point, 1);
}

/* Lines that run together are cut together, so a place may hold several pairs. With any end left over it
 * is a junction, which is left as it was digitised unless a sheet edge runs through it. */
static bool join_at_place(st_seaming *s, const st_pairs *ends, size_t first, size_t end) {
    bool junction = false;
    for (size_t i = first, next; i < end; i = next) {
        next = st_seam_agreeing_end(s, ends, i);
        junction |= next - i != 2;
    }
    for (size_t i = first, next; i < end; i = next) {
        next = st_seam_agreeing_end(s, ends, i);
        if (next - i == 2 && (!junction || cut_by_sheet_edge(s, ends->at[i], ends->at[i + 1])))
            ST_TRY(join(s, ends->at[i], ends->at[i + 1]));
    }
    return true;
}

bool st_seam_join_lines(st_seaming *s) {
    st_pairs ends = {0};
    bool ok = st_seam_list_ends(s, &ends) && st_seam_close_gaps(s, &ends);
    for (size_t first = 0, end; ok && first < ends.count; first = end) {
        end = st_seam_run_end(&ends, first);
        ok = join_at_place(s, &ends, first, end);
    }
    st_vec_free(&ends);
    return ok;
}
