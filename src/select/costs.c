#include "select/costs.h"

/* Bytes of the encoding: two numbers for an attribute, and the header of a value. */
enum { TAG_BYTES = 2, MOST_TAG_BYTES = 5, VALUE_HEADER = 4 };

/* A value with fewer users is taken to have them all in one tile. */
enum { MOST_SHARERS = 64 };

/* The features that have one set of attributes, and the points, lines and rings that those consist of. */
typedef struct {
    uint32_t features, parts;
} set_users;

static void count_uses(st_thinning *t, set_users *users) {
    const st_layer *layer = t->layer;
    size_t point_features = 0;
    for (size_t i = 0; i < layer->features.count; i++) {
        const st_feature *feature = &layer->features.at[i];
        users[feature->attributes].features++;
        users[feature->attributes].parts += feature->chain_count;
        point_features += feature->kind == ST_POINT;
    }
    bool has_multipoints = layer->point_features.count > point_features;
    for (size_t i = 0; has_multipoints && i < layer->point_features.count; i++)
        users[layer->features.at[layer->point_features.at[i].feature].attributes].parts++;
    for (uint32_t number = 0; number < t->costs.count; number++) {
        st_attribute_set set = st_attributes_set(&layer->attributes, number);
        for (size_t i = 0; i < set.count; i++)
            t->value_uses.at[set.at[i].value] += users[number].features;
    }
}

static st_cost cost_of(const st_thinning *t, st_attribute attribute) {
    const st_bytes *key_zooms = &t->layer->key_zooms;
    if (attribute.key < key_zooms->count && key_zooms->at[attribute.key] > t->costs_zoom)
        return (st_cost){0};
    float bytes =
        (float)(st_dictionary_get(&t->layer->attributes.values, attribute.value).size + VALUE_HEADER);
    uint32_t sharers = ST_MAX(ST_MIN(t->value_uses.at[attribute.value], MOST_SHARERS), 1);
    return (st_cost){.most = MOST_TAG_BYTES + bytes, .likely = TAG_BYTES + bytes / (float)sharers};
}

bool st_weigh_attributes(st_thinning *t, unsigned z) {
    const st_attributes *attributes = &t->layer->attributes;
    unsigned last_start = 0;
    for (size_t key = 0; key < t->layer->key_zooms.count; key++)
        if (t->layer->key_zooms.at[key] <= z)
            last_start = ST_MAX(last_start, t->layer->key_zooms.at[key]);
    if (t->costs.count && t->costs_zoom == last_start)
        return true;
    t->costs_zoom = last_start;
    ST_TRY(st_vec_filled(&t->value_uses, st_dictionary_count(&attributes->values), 0) &&
           st_vec_filled(&t->costs, st_dictionary_count(&attributes->sets), 0));
    set_users *users = st_array_new(t->costs.count, sizeof *users);
    ST_TRY(users);
    count_uses(t, users);
    for (uint32_t number = 0; number < t->costs.count; number++) {
        st_attribute_set set = st_attributes_set(attributes, number);
        st_cost *sum = &t->costs.at[number];
        for (size_t i = 0; i < set.count; i++) {
            st_cost cost = cost_of(t, set.at[i]);
            sum->most += cost.most;
            sum->likely += cost.likely;
        }
        /* Loads are counted part by part, but the parts of a feature have their attributes written once. */
        set_users all = users[number];
        sum->share = all.parts > all.features ? (float)all.features / (float)all.parts : 1;
        sum->likely *= sum->share;
    }
    st_array_free(users);
    return true;
}

bool st_name_heavy_keys(const st_thinning *t, double share, st_select_report *report) {
    const st_layer *layer = t->layer;
    size_t keys = st_dictionary_count(&layer->attributes.keys);
    double *weights = st_array_new(keys, sizeof *weights), total = 0;
    ST_TRY(weights);
    for (size_t feature = 0; feature < layer->features.count; feature++) {
        st_attribute_set set = st_attributes_set(&layer->attributes, layer->features.at[feature].attributes);
        for (size_t i = 0; i < set.count; i++) {
            double cost = cost_of(t, set.at[i]).likely;
            weights[set.at[i].key] += cost;
            total += cost;
        }
    }
    for (report->heavy_key_count = 0; report->heavy_key_count < ST_MIN(keys, ST_HEAVY_KEYS);) {
        uint32_t heaviest = 0;
        for (uint32_t key = 1; key < keys; key++)
            heaviest = weights[key] > weights[heaviest] ? key : heaviest;
        if (weights[heaviest] <= 0 || (report->heavy_key_count && share * weights[heaviest] < total / 100))
            break;
        report->heavy_keys[report->heavy_key_count] = heaviest;
        report->heavy_shares[report->heavy_key_count++] = (float)(share * weights[heaviest] / total);
        weights[heaviest] = 0;
    }
    st_array_free(weights);
    return true;
}
