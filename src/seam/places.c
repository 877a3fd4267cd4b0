#include "seam/places.h"

#include "base/hash.h"

#include <string.h>

enum { FEATURES_A_TASK = 512 };

bool st_places_add(st_places *places, const st_features *layer, size_t point, uint32_t *number) {
    ST_TRY(st_dictionary_add(&places->numbers, &layer->points.at[point], sizeof(st_point), number));
    if (*number == places->forest.count)
        return st_vec_push(&places->forest, *number) && st_vec_push(&places->targets, point);
    if (!places->welded)
        places->targets.at[*number] = ST_MIN(places->targets.at[*number], point);
    return true;
}

uint32_t st_places_find(const st_places *places, st_point at) {
    return st_dictionary_find(&places->numbers, &at, sizeof at);
}

void st_places_weld_onto(st_places *places, uint32_t place, uint32_t onto) {
    size_t target = st_places_target(places, onto);
    places->welded |= st_seam_unite(places->forest.at, place, onto);
    places->targets.at[st_seam_root(places->forest.at, place)] = target;
}

void st_places_weld(st_places *places, const st_seaming *s, uint32_t a, uint32_t b) {
    if (st_seam_precedes(s, st_places_target(places, a), st_places_target(places, b)))
        st_places_weld_onto(places, b, a);
    else
        st_places_weld_onto(places, a, b);
}

static uint64_t *filter_word(const st_places *places, st_point at, uint64_t *bit) {
    uint64_t hash = st_hash_word(st_point_key(at));
    *bit = (uint64_t)1 << (hash & 63);
    return &places->filter.at[(hash >> 32) * places->filter.count >> 32];
}

static bool fill_filter(st_places *places) {
    ST_TRY(st_vec_resize(&places->filter, places->forest.count + 64));
    memset(places->filter.at, 0, places->filter.count * sizeof *places->filter.at);
    for (uint32_t i = 0; i < places->forest.count; i++) {
        st_point at;
        uint64_t bit;
        memcpy(&at, st_dictionary_get(&places->numbers, i).at, sizeof at);
        uint64_t *word = filter_word(places, at, &bit);
        *word |= bit;
    }
    return true;
}

typedef struct {
    const st_places *places;
    const st_seaming *s;
    st_pairs visits[ST_MAX_THREADS]; /* key = place, value = a point that lies there; in no fixed order */
} visit_scan;

static bool scan_path(const visit_scan *v, st_path path, st_pairs *visits) {
    const st_point *points = v->s->layer->points.at;
    for (size_t i = path.first; i < path.first + path.count; i++) {
        uint64_t bit, word = *filter_word(v->places, points[i], &bit);
        uint32_t place = word & bit ? st_places_find(v->places, points[i]) : ST_NONE;
        ST_TRY(place == ST_NONE || st_vec_push(visits, (st_pair){place, i}));
    }
    return true;
}

static bool scan_features(void *context, size_t first, size_t end, unsigned worker) {
    visit_scan *v = context;
    for (size_t i = first; i < end; i++) {
        const st_feature *f = &v->s->layer->features.at[i];
        if (f->kind != ST_POINT && v->s->classes.at[i] != ST_NONE)
            for (uint32_t p = f->first_path; p < f->first_path + f->path_count; p++)
                ST_TRY(scan_path(v, v->s->layer->paths.at[p], &v->visits[worker]));
    }
    return true;
}

static bool find_visits(st_places *places, const st_seaming *s, st_pairs *visits) {
    visit_scan v = {.places = places, .s = s};
    bool ok = fill_filter(places) &&
              st_job_ranges(s->job, s->layer->features.count, FEATURES_A_TASK, scan_features, &v, s->error);
    for (size_t i = 0; i < ST_MAX_THREADS; i++) {
        ok = ok && st_vec_append(visits, v.visits[i].at, v.visits[i].count);
        st_vec_free(&v.visits[i]);
    }
    return ok;
}

bool st_places_move(st_places *places, st_seaming *s) {
    st_features *layer = s->layer;
    st_pairs visits = {0};
    bool ok = !places->welded || find_visits(places, s, &visits);
    for (size_t i = 0; ok && i < visits.count; i++) {
        uint64_t point = visits.at[i].value, target = st_places_target(places, (uint32_t)visits.at[i].key);
        if (st_point_equal(layer->points.at[point], layer->points.at[target]))
            continue;
        layer->points.at[point] = layer->points.at[target];
        if (layer->source.count)
            layer->source.at[point] = layer->source.at[target];
        s->report->moved++;
    }
    st_vec_free(&visits);
    return ok;
}

bool st_places_count_visits(st_places *places, const st_seaming *s, st_u32s *counts) {
    const st_point *points = s->layer->points.at;
    st_pairs visits = {0};
    bool ok = st_vec_resize(counts, places->forest.count) && find_visits(places, s, &visits);
    for (size_t i = 0; ok && i < counts->count; i++)
        counts->at[i] = 0;
    for (size_t i = 0; ok && i < visits.count; i++) {
        uint64_t point = visits.at[i].value;
        counts->at[visits.at[i].key] += !point || !st_point_equal(points[point - 1], points[point]);
    }
    st_vec_free(&visits);
    return ok;
}

void st_places_free(st_places *places) {
    st_dictionary_free(&places->numbers);
    st_vec_free(&places->forest);
    st_vec_free(&places->targets);
    st_vec_free(&places->filter);
}
