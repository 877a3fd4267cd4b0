#include "seam/ground.h"

bool st_seam_report_miss(st_seaming *s, uint32_t feature_a, st_point a, uint32_t feature_b, st_point b,
                         double units) {
    const st_feature *first = &s->layer->features.at[feature_a];
    /* A unit's length differs by a hair from one end to the other. */
    double metres = units * fmax(st_seam_unit(s, a), st_seam_unit(s, b));
    return st_vec_push(&s->report->near_misses,
                       (st_near_miss){a, b, metres, first->sheet, s->layer->features.at[feature_b].sheet,
                                      first->attributes, first->kind});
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

void st_seam_report_free(st_seam_report *report) {
    st_vec_free(&report->near_misses);
    st_vec_free(&report->anchors);
}
