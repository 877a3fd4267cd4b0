#include "seam/ground.h"

static bool add_entry(st_seaming *s, st_near_misses *list, const uint32_t features[2], st_point a, st_point b,
                      double units) {
    const st_feature *first = &s->layer->features.at[features[0]];
    return st_vec_push(list, (st_near_miss){a, b, st_seam_metres(s, a, b, units), first->sheet,
                                            s->layer->features.at[features[1]].sheet, first->attributes,
                                            first->kind});
}

bool st_seam_report_miss(st_seaming *s, uint32_t feature_a, st_point a, uint32_t feature_b, st_point b,
                         double units) {
    return add_entry(s, &s->report->near_misses, (uint32_t[]){feature_a, feature_b}, a, b, units);
}

bool st_seam_note_overlap(st_seaming *s, uint32_t feature_a, uint32_t feature_b, bool *first) {
    uint64_t pair = st_pack(ST_MIN(feature_a, feature_b), ST_MAX(feature_a, feature_b));
    size_t known = st_dictionary_count(&s->overlapping);
    uint32_t number;
    ST_TRY(st_dictionary_add(&s->overlapping, &pair, sizeof pair, &number));
    *first = number == known;
    return true;
}

bool st_seam_report_overlap(st_seaming *s, uint32_t feature_a, st_point from, uint32_t feature_b, st_point to,
                            double units) {
    bool first;
    return st_seam_note_overlap(s, feature_a, feature_b, &first) &&
           (!first ||
            add_entry(s, &s->report->overlaps, (uint32_t[]){feature_a, feature_b}, from, to, units));
}

static bool order_misses(st_seaming *s, st_pairs *order) {
    st_seam_report *report = s->report;
    size_t count = report->near_misses.count;
    ST_TRY(st_vec_resize(order, count) && st_vec_room(&report->near_misses, count));
    st_near_miss *misses = report->near_misses.at;
    for (size_t i = 0; i < count; i++) {
        misses[count + i] = misses[i];
        order->at[i] = (st_pair){st_seam_sort_key(0, misses[i].metres), count + i};
    }
    ST_TRY(st_sort(order, NULL));
    for (size_t i = 0; i < count; i++)
        misses[i] = misses[order->at[i].value];
    return true;
}

static bool order_anchors(st_seaming *s, st_pairs *order) {
    st_points *anchors = &s->report->anchors;
    ST_TRY(st_vec_resize(order, anchors->count));
    for (size_t i = 0; i < anchors->count; i++)
        order->at[i] = (st_pair){st_point_key(anchors->at[i]), 0};
    ST_TRY(st_sort(order, NULL));
    anchors->count = 0;
    for (size_t i = 0; i < order->count; i = st_pairs_run_end(order, i))
        anchors->at[anchors->count++] = st_point_of_key(order->at[i].key);
    return true;
}

bool st_seam_order_report(st_seaming *s) {
    st_pairs order = {0};
    bool ok = order_misses(s, &order) && order_anchors(s, &order);
    st_vec_free(&order);
    return ok;
}

void st_seam_names_free(st_seam_names *names) {
    while (names->count)
        free(names->at[--names->count]);
    st_vec_free(names);
}

void st_seam_report_free(st_seam_report *report) {
    st_seam_names_free(&report->blocked.by);
    st_seam_names_free(&report->blocked.rest);
    st_vec_free(&report->overlaps);
    st_vec_free(&report->near_misses);
    st_vec_free(&report->anchors);
}
