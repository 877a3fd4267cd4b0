#include "select/sums.h"

#include "select/polygons/faces.h"
#include "write/printer.h"

#include <inttypes.h>

const char *const st_cluster_keys[ST_CLUSTER_KEYS] = {"clustered", "point_count", "sqrt_point_count",
                                                      "point_count_abbreviated"};

typedef struct {
    st_thinning *thinning;
    st_attributes *attributes; /* the selection's */
    uint32_t cluster_keys[ST_CLUSTER_KEYS];
    st_u32s carriers;     /* for each feature, the one that carries its values, or ST_NONE */
    st_u32s point_counts; /* for each feature: the points that it stands for, less its own that are drawn */
    st_pairs members;     /* a carrier, and a feature that it carries */
    ST_VEC(st_attribute) set;
    st_bytes text;
} summer;

/* A zoom's sums are made again after each step of thinning. Once sets are no longer shared, the last ones are
 * taken back first, or they would pile up. */
static void rewind_attributes(st_thinning *t, st_attributes *attributes) {
    if (t->sums_start.sets && t->sums_start.z == t->zoom.z) {
        st_dictionary_rewind(&attributes->sets, t->sums_start.sets);
        if (t->sums_start.values)
            st_dictionary_rewind(&attributes->values, t->sums_start.values);
    }
    t->sums_start.z = t->zoom.z;
    t->sums_start.sets =
        st_dictionary_is_full(&attributes->sets) ? st_dictionary_count(&attributes->sets) : 0;
    t->sums_start.values =
        st_dictionary_is_full(&attributes->values) ? st_dictionary_count(&attributes->values) : 0;
}

static bool start_attributes(summer *s) {
    ST_TRY(st_dictionary_count(&s->attributes->sets) ||
           st_attributes_copy(s->attributes, &s->thinning->layer->attributes));
    rewind_attributes(s->thinning, s->attributes);
    for (size_t i = 0; s->thinning->steering->counts_points && i < ST_CLUSTER_KEYS; i++)
        ST_TRY(st_dictionary_add(&s->attributes->keys, st_cluster_keys[i], strlen(st_cluster_keys[i]),
                                 &s->cluster_keys[i]));
    return true;
}

static uint32_t last_heir(st_u32s *heirs, uint32_t item) {
    uint32_t last = item;
    while (heirs->at[last] != ST_NONE)
        last = heirs->at[last];
    for (uint32_t next; item != last; item = next) { /* so that the way is short the next time */
        next = heirs->at[item];
        heirs->at[item] = last;
    }
    return last;
}

/* A feature prefers to carry itself. */
static void offer_carrier(summer *s, uint32_t feature, uint32_t carrier) {
    if (s->carriers.at[feature] == ST_NONE || carrier == feature)
        s->carriers.at[feature] = carrier;
}

static bool shows_now(const st_thinning *t, uint32_t feature) {
    return st_thinning_shows(t, &t->pools.at[st_pool_number(t, &t->layer->features.at[feature])]);
}

static void find_carriers(summer *s) {
    st_thinning *t = s->thinning;
    const st_layer *layer = t->layer;
    for (uint32_t i = 0; i < layer->point_features.count; i++) {
        uint32_t heir = last_heir(&t->point_heirs, i), carrier = layer->point_features.at[heir].feature;
        if (!st_selected(&layer->selection.point_zooms, heir, t->zoom.z) || !shows_now(t, carrier))
            continue;
        offer_carrier(s, layer->point_features.at[i].feature, carrier);
        s->point_counts.at[carrier] += heir != i;
    }
    for (uint32_t i = 0; i < t->faces.count; i++) {
        uint32_t heir = last_heir(&t->speck_heirs, st_face_owner(t, i));
        uint32_t carrier = layer->chains.at[t->faces.at[heir].shell].feature;
        if (shows_now(t, carrier))
            offer_carrier(s, layer->chains.at[t->faces.at[i].shell].feature, carrier);
    }
}

static bool set_value(summer *s, uint32_t key, st_value value) {
    uint32_t number;
    return st_attributes_offer_value(s->attributes, value, &number) &&
           st_vec_push(&s->set, (st_attribute){key, number});
}

static st_value text_value(const st_bytes *text) {
    return st_text_value((st_slice){text->at, text->count});
}

static bool append_text(st_bytes *text, st_value value) {
    if (value.type == ST_VALUE_TEXT)
        return st_vec_append(text, value.text.at, value.text.size);
    st_printer printer = {.text = *text};
    st_write_value(&printer, value);
    *text = printer.text;
    return !printer.failed;
}

/* A whole number is stored as one, as the readers do. */
static st_value number_value(double number) {
    if (number != floor(number) || fabs(number) > 0x1p53)
        return (st_value){ST_VALUE_REAL, .real = number};
    return number < 0 ? (st_value){ST_VALUE_NEGATIVE, .negative = (int64_t)number}
                      : (st_value){ST_VALUE_UNSIGNED, .whole = (uint64_t)number};
}

static bool find_value(const st_layer *layer, uint32_t feature, uint32_t key, st_value *value) {
    st_attribute_set set = st_attributes_set(&layer->attributes, layer->features.at[feature].attributes);
    for (size_t i = 0; i < set.count; i++) {
        if (set.at[i].key == key) {
            *value = st_attributes_value(&layer->attributes, set.at[i].value);
            return true;
        }
    }
    return false;
}

static double accumulate(st_accumulation operation, double total, double number) {
    switch (operation) {
    case ST_ACCUMULATE_PRODUCT:
        return total * number;
    case ST_ACCUMULATE_MAX:
        return fmax(total, number);
    case ST_ACCUMULATE_MIN:
        return fmin(total, number);
    default:
        return total + number;
    }
}

/* A member that lacks the attribute is passed over, and so is text where numbers are wanted. */
static bool add_accumulator(summer *s, st_accumulator accumulator, const st_pair *members, size_t count) {
    st_accumulation operation = accumulator.operation;
    bool joins = operation == ST_ACCUMULATE_CONCAT || operation == ST_ACCUMULATE_COMMA;
    double total = 0;
    size_t found = 0;
    s->text.count = 0;
    for (size_t i = 0; i < count; i++) {
        st_value value;
        if (!find_value(s->thinning->layer, (uint32_t)members[i].value, accumulator.key, &value))
            continue;
        double number = operation == ST_ACCUMULATE_COUNT ? 1 : st_value_number(value);
        if (joins)
            ST_TRY((!found || operation != ST_ACCUMULATE_COMMA || st_vec_push(&s->text, ',')) &&
                   append_text(&s->text, value));
        else if (isnan(number))
            continue;
        total = found++ ? accumulate(operation, total, number) : number;
    }
    if (operation == ST_ACCUMULATE_MEAN)
        total /= (double)ST_MAX(found, 1);
    return !found || set_value(s, accumulator.key, joins ? text_value(&s->text) : number_value(total));
}

static bool mark_cluster(summer *s, uint64_t count) {
    uint64_t hundreds = (count + 50) / 100;
    s->text.count = 0;
    ST_TRY(count >= 10000 ? st_bytes_format(&s->text, "%" PRIu64 "k", (count + 500) / 1000)
           : count >= 1000
               ? st_bytes_format(&s->text, "%" PRIu64 ".%" PRIu64 "k", hundreds / 10, hundreds % 10)
               : st_bytes_format(&s->text, "%" PRIu64, count));
    st_value values[] = {{ST_VALUE_BOOLEAN, .boolean = true},
                         number_value((double)count),
                         number_value(round(100 * sqrt((double)count)) / 100),
                         text_value(&s->text)};
    for (size_t i = 0; i < ST_CLUSTER_KEYS; i++)
        ST_TRY(set_value(s, s->cluster_keys[i], values[i]));
    return true;
}

static bool sum_feature(summer *s, const st_pair *members, size_t count, const st_u32s *own_points) {
    st_layer *layer = s->thinning->layer;
    const st_steering *steering = s->thinning->steering;
    uint32_t feature = (uint32_t)members->key, number;
    bool is_cluster = steering->counts_points && s->point_counts.at[feature],
         changes = count > 1 || is_cluster;
    for (size_t i = 0; i < steering->accumulator_count; i++) /* these replace even the value of one alone */
        changes |= steering->accumulators[i].operation >= ST_ACCUMULATE_CONCAT;
    if (!changes)
        return true;
    st_attribute_set own = st_attributes_set(&layer->attributes, layer->features.at[feature].attributes);
    s->set.count = 0;
    ST_TRY(st_vec_append(&s->set, own.at, own.count));
    for (size_t i = 0; i < steering->accumulator_count; i++)
        ST_TRY(add_accumulator(s, steering->accumulators[i], members, count));
    ST_TRY(!is_cluster || mark_cluster(s, (uint64_t)s->point_counts.at[feature] + own_points->at[feature]));
    return st_attributes_offer_set(s->attributes, s->set.at, st_attributes_sort(s->set.at, s->set.count),
                                   &number) &&
           layer->selection.summed.count < ST_NONE &&
           st_vec_push(&layer->selection.summed, (st_summed){feature, number});
}

static bool sum_features(summer *s) {
    const st_layer *layer = s->thinning->layer;
    size_t count = layer->features.count;
    ST_TRY(start_attributes(s) && st_vec_filled(&s->carriers, count, 0xff) &&
           st_vec_filled(&s->point_counts, count, 0));
    find_carriers(s);
    for (uint32_t i = 0; i < count; i++)
        ST_TRY(s->carriers.at[i] == ST_NONE || st_vec_push(&s->members, (st_pair){s->carriers.at[i], i}));
    ST_TRY(st_sort(&s->members, NULL));
    st_u32s *own_points = &s->carriers; /* which has served */
    ST_TRY(st_vec_filled(own_points, count, 0));
    for (size_t i = 0; i < layer->point_features.count; i++)
        own_points->at[layer->point_features.at[i].feature] +=
            st_selected(&layer->selection.point_zooms, i, s->thinning->zoom.z);
    for (size_t first = 0, end; first < s->members.count; first = end) {
        end = st_pairs_run_end(&s->members, first);
        ST_TRY(sum_feature(s, s->members.at + first, end - first, own_points));
    }
    return true;
}

bool st_add_sums(st_thinning *t) {
    st_selection *selection = &t->layer->selection;
    st_cutoff *cutoff = st_thinning_cutoff(t);
    selection->summed.count -= cutoff->summed_count;
    cutoff->first_summed = (uint32_t)selection->summed.count;
    summer s = {t, .attributes = &selection->attributes};
    bool ok = sum_features(&s);
    cutoff->summed_count = (uint32_t)selection->summed.count - cutoff->first_summed;
    st_vec_free(&s.carriers);
    st_vec_free(&s.point_counts);
    st_vec_free(&s.members);
    st_vec_free(&s.set);
    st_vec_free(&s.text);
    return ok;
}
