#include "select/costs.h"

/* Bytes of the encoding: two numbers for an attribute, and the header of a value. */
enum { TAG_BYTES = 2, MOST_TAG_BYTES = 5, VALUE_HEADER = 4 };

/* A value with fewer users is taken to have them all in one tile. */
enum { MOST_SHARERS = 64 };

bool st_count_value_uses(st_thinning *t) {
    const st_attributes *attributes = &t->layer->attributes;
    if (t->value_uses.count)
        return true;
    size_t sets = st_dictionary_count(&attributes->sets);
    ST_TRY(st_vec_filled(&t->value_uses, st_dictionary_count(&attributes->values) + 1, 0));
    uint32_t *set_uses = st_array_new(sets, sizeof *set_uses);
    ST_TRY(set_uses);
    for (size_t i = 0; i < t->layer->features.count; i++)
        set_uses[t->layer->features.at[i].attributes]++;
    for (uint32_t number = 0; number < sets; number++) {
        st_attribute_set set = st_attributes_set(attributes, number);
        for (size_t i = 0; i < set.count; i++)
            t->value_uses.at[set.at[i].value] += set_uses[number];
    }
    free(set_uses);
    return true;
}

static st_cost cost_of(const st_thinning *t, st_attribute attribute) {
    float bytes =
        (float)(st_dictionary_get(&t->layer->attributes.values, attribute.value).size + VALUE_HEADER);
    uint32_t sharers = ST_MAX(ST_MIN(t->value_uses.at[attribute.value], MOST_SHARERS), 1);
    return (st_cost){MOST_TAG_BYTES + bytes, TAG_BYTES + bytes / (float)sharers};
}

bool st_weigh_attributes(st_thinning *t) {
    const st_attributes *attributes = &t->layer->attributes;
    if (t->costs.count)
        return true;
    ST_TRY(st_count_value_uses(t) && st_vec_filled(&t->costs, st_dictionary_count(&attributes->sets), 0));
    for (uint32_t number = 0; number < t->costs.count; number++) {
        st_attribute_set set = st_attributes_set(attributes, number);
        for (size_t i = 0; i < set.count; i++) {
            st_cost cost = cost_of(t, set.at[i]);
            t->costs.at[number].most += cost.most;
            t->costs.at[number].likely += cost.likely;
        }
    }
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
        if (weights[heaviest] <= 0)
            break;
        report->heavy_keys[report->heavy_key_count] = heaviest;
        report->heavy_shares[report->heavy_key_count++] = (float)(share * weights[heaviest] / total);
        weights[heaviest] = 0;
    }
    free(weights);
    return true;
}
