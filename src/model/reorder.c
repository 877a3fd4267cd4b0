/* Fetching the features in their new order would jump all over the old arrays. So each is packed into a
 * record and dealt to a region of the map, and then each region is sorted and unpacked by itself:
 *
 *   layer -pack-> | region 0 | region 1 | ... | -sort, unpack-> layer
 *
 *   record = header feature (path points source?)* count attribute*
 *   attribute = key value size bytes
 *
 * Each set and value travels in the record of its first user. Others give ST_NONE for its count or size, and
 * name it by a *tie*: a number with TIE set, which is replaced once all are unpacked. */
#include "model/reorder.h"

#include "base/bits.h"
#include "base/hash.h"
#include "base/parallel.h"
#include "geometry/regions.h"

#include <string.h>

enum {
    SAMPLE = 1 << 12,
    MOST_REGIONS = 256,
    MOST_SLICES = 64,
    LEAST_SHARE = 1 << 14 /* features */,
    SHARE_POINTS = 1 << 20
};

/* Two features that are stored up to NEAR apart make a jump if over FAR others lie between them along the
 * curve. That is counted in features of the sample, within limits. */
enum {
    NEAR = 256,
    FAR = 1 << 14,
    LEAST_FAR_SAMPLES = 4,
    MOST_FAR_SAMPLES = SAMPLE / 16,
    SCATTERED_JUMPS = SAMPLE / 3
};

#define TIE (1U << 31)

/* The sets or the values. */
typedef struct {
    st_u32s ties;    /* for each old entry, its tie, or ST_NONE if it has only one user */
    st_u32s numbers; /* for each tie, the new entry */
    uint64_t *first; /* a bit for each user that is an entry's first: a feature, or a pair in a set */
} entries;

/* How much of each array some features take; or where they start in it. */
typedef struct {
    size_t records, features, paths, points, sets, set_bytes, values, value_bytes;
} amounts;

/* What a record starts with: its key, and the offset of the next. */
typedef st_pair header;

typedef struct {
    st_features *from, to;
    bool has_source;
    entries sets, values;
    st_regions regions;
    size_t step;                      /* the features are packed in slices of so many */
    ST_VEC(amounts) shares;           /* for each slice, of each region */
    amounts starts[MOST_REGIONS + 1]; /* of the regions, and then the total */
    st_bytes records;
} reorderer;

static uint64_t key_of(const st_features *layer, size_t number) {
    const st_feature *feature = &layer->features.at[number];
    const st_path *path = feature->path_count ? &layer->paths.at[feature->first_path] : NULL;
    return path && path->count ? st_region_key(layer->points.at[path->first]) : 0;
}

/* Each pair holds the keys of a feature and of one soon after it. */
static bool take_sample(const st_features *layer, st_pairs *sample) {
    size_t last = layer->features.count - 1;
    ST_TRY(st_vec_resize(sample, SAMPLE));
    for (size_t i = 0; i < SAMPLE; i++) {
        size_t number = (size_t)(((double)i + st_hash_fraction(i)) / SAMPLE * (double)last);
        sample->at[i] = (st_pair){key_of(layer, number), key_of(layer, ST_MIN(number + 1 + i % NEAR, last))};
    }
    return st_sort(sample, NULL);
}

bool st_features_test_scatter(const st_features *layer, bool *scattered) {
    st_pairs sample = {0};
    bool ok = !layer->features.count || take_sample(layer, &sample);
    size_t jumps = 0, far = ST_MAX((size_t)FAR * SAMPLE / (layer->features.count + 1), LEAST_FAR_SAMPLES);
    far = ST_MIN(far, MOST_FAR_SAMPLES);
    for (size_t i = 0; ok && i < sample.count; i++) {
        size_t from = st_pairs_find(&sample, sample.at[i].key),
               to = st_pairs_find(&sample, sample.at[i].value);
        jumps += ST_MAX(from, to) - ST_MIN(from, to) > far;
    }
    *scattered = jumps > SCATTERED_JUMPS;
    st_vec_free(&sample);
    return ok;
}

static bool start_entries(entries *e, size_t count, size_t users) {
    e->ties = (st_u32s){st_array_new(count, sizeof *e->ties.at), count, count};
    e->first = st_array_new(users / 64 + 1, sizeof *e->first);
    return e->ties.at && e->first;
}

/* For now `ties` counts the users, up to 2. */
static void count_user(const entries *e, uint32_t entry, size_t user) {
    uint32_t *users = &e->ties.at[entry];
    st_bits_set(e->first, user, !*users);
    if (*users < 2)
        ++*users;
}

static bool make_ties(entries *e) {
    uint32_t count = 0;
    for (size_t i = 0; i < e->ties.count; i++)
        e->ties.at[i] = e->ties.at[i] < 2 ? ST_NONE : TIE | count++;
    return st_vec_resize(&e->numbers, count);
}

/* The place of a set's first pair among those of all sets. */
static size_t first_pair(const st_attributes *all, st_attribute_set set) {
    return (size_t)((const uint8_t *)set.at - all->sets.bytes.at) / sizeof *set.at;
}

static bool tie_entries(reorderer *r) {
    const st_attributes *all = &r->from->attributes;
    ST_TRY(start_entries(&r->sets, st_dictionary_count(&all->sets), r->from->features.count) &&
           start_entries(&r->values, st_dictionary_count(&all->values),
                         all->sets.bytes.count / sizeof(st_attribute)));
    for (size_t i = 0; i < r->from->features.count; i++)
        count_user(&r->sets, r->from->features.at[i].attributes, i);
    for (uint32_t number = 0; number < r->sets.ties.count; number++) {
        st_attribute_set set = st_attributes_set(all, number);
        for (size_t i = 0; r->sets.ties.at[number] && i < set.count; i++)
            count_user(&r->values, set.at[i].value, first_pair(all, set) + i);
    }
    return make_ties(&r->sets) && make_ties(&r->values);
}

/* Adds to a record. With no `records`, this and the next three only measure. */
static inline void put(uint8_t *records, amounts *at, const void *bytes, size_t size) {
    if (records)
        memcpy(records + at->records, bytes, size);
    at->records += size;
}

static inline void put_number(uint8_t *records, amounts *at, uint32_t number) {
    put(records, at, &number, sizeof number);
}

static inline void pack_set(const reorderer *r, uint32_t number, uint8_t *records, amounts *at) {
    const st_attributes *all = &r->from->attributes;
    st_attribute_set set = st_attributes_set(all, number);
    put_number(records, at, (uint32_t)set.count);
    at->sets++;
    at->set_bytes += set.count * sizeof *set.at;
    for (size_t i = 0; i < set.count; i++) {
        st_attribute pair = {set.at[i].key, r->values.ties.at[set.at[i].value]};
        put(records, at, &pair, sizeof pair);
        if (!st_bits_get(r->values.first, first_pair(all, set) + i)) {
            put_number(records, at, ST_NONE);
            continue;
        }
        st_slice value = st_dictionary_get(&all->values, set.at[i].value);
        put_number(records, at, (uint32_t)value.size);
        put(records, at, value.at, value.size);
        at->values++;
        at->value_bytes += value.size;
    }
}

static inline void pack(const reorderer *r, size_t number, uint8_t *records, amounts *at) {
    const st_features *from = r->from;
    st_feature feature = from->features.at[number];
    feature.attributes = r->sets.ties.at[feature.attributes];
    feature.place = st_feature_place(from->features.at, number);
    feature.flags |= ST_FEATURE_PLACED;
    put(records, at, &feature, sizeof feature);
    for (uint32_t i = 0; i < feature.path_count; i++) {
        st_path path = from->paths.at[feature.first_path + i];
        put(records, at, &path, sizeof path);
        put(records, at, from->points.at + path.first, path.count * sizeof(st_point));
        if (r->has_source)
            put(records, at, from->source.at + path.first, path.count * sizeof(st_xy));
        at->points += path.count;
    }
    at->features++;
    at->paths += feature.path_count;
    if (st_bits_get(r->sets.first, number))
        pack_set(r, from->features.at[number].attributes, records, at);
    else
        put_number(records, at, ST_NONE);
}

/* Measures the slice's shares while there are no records; and then fills those from where the shares start.
 */
static bool pack_slice(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const reorderer *r = context;
    amounts *shares = r->shares.at + first / r->step * r->regions.count;
    for (size_t i = first; i < end; i++) {
        uint64_t key = key_of(r->from, i);
        amounts *share = &shares[st_region_of(&r->regions, key)];
        size_t start = share->records;
        share->records += sizeof(header);
        pack(r, i, r->records.at, share);
        if (r->records.at)
            memcpy(r->records.at + start, &(header){key, share->records}, sizeof(header));
    }
    return true;
}

static amounts sum_of(amounts a, amounts b) {
    return (amounts){
        a.records + b.records, a.features + b.features,   a.paths + b.paths,   a.points + b.points,
        a.sets + b.sets,       a.set_bytes + b.set_bytes, a.values + b.values, a.value_bytes + b.value_bytes};
}

/* Turns each share into its start, and returns the total. */
static amounts place_shares(reorderer *r) {
    amounts total = {0};
    for (size_t region = 0; region < r->regions.count; region++) {
        r->starts[region] = total;
        for (size_t i = region; i < r->shares.count; i += r->regions.count) {
            amounts own = r->shares.at[i];
            r->shares.at[i] = total;
            total = sum_of(total, own);
        }
    }
    return r->starts[r->regions.count] = total;
}

static inline void take(const uint8_t **record, void *bytes, size_t size) {
    memcpy(bytes, *record, size);
    *record += size;
}

/* Gives an entry that has just been unpacked its new number. */
static uint32_t arrive(const entries *e, uint32_t tie, size_t number) {
    if (tie != ST_NONE)
        e->numbers.at[tie ^ TIE] = (uint32_t)number;
    return (uint32_t)number;
}

static void unpack_set(const reorderer *r, const uint8_t *record, st_feature *feature, amounts *at) {
    const st_attributes *to = &r->to.attributes;
    uint32_t count, size;
    take(&record, &count, sizeof count);
    if (count == ST_NONE)
        return;
    for (st_attribute pair; count--; at->set_bytes += sizeof pair) {
        take(&record, &pair, sizeof pair);
        take(&record, &size, sizeof size);
        if (size != ST_NONE) {
            take(&record, to->values.bytes.at + at->value_bytes, size);
            pair.value = arrive(&r->values, pair.value, at->values);
            to->values.ends.at[at->values++] = at->value_bytes += size;
        }
        memcpy(to->sets.bytes.at + at->set_bytes, &pair, sizeof pair);
    }
    feature->attributes = arrive(&r->sets, feature->attributes, at->sets);
    to->sets.ends.at[at->sets++] = at->set_bytes;
}

static void unpack(const reorderer *r, const uint8_t *record, amounts *at) {
    const st_features *to = &r->to;
    st_feature feature;
    take(&record, &feature, sizeof feature);
    feature.first_path = (uint32_t)at->paths;
    for (uint32_t i = 0; i < feature.path_count; i++) {
        st_path path;
        take(&record, &path, sizeof path);
        path.first = at->points;
        take(&record, to->points.at + path.first, path.count * sizeof(st_point));
        if (r->has_source)
            take(&record, to->source.at + path.first, path.count * sizeof(st_xy));
        to->paths.at[at->paths++] = path;
        at->points += path.count;
    }
    unpack_set(r, record, &feature, at);
    to->features.at[at->features++] = feature;
}

static bool unpack_regions(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    enum { AHEAD = 8 };
    const reorderer *r = context;
    amounts at = r->starts[first];
    st_pairs order = {0};
    ST_TRY(st_vec_resize(&order, r->starts[end].features - at.features));
    for (size_t i = 0; i < order.count; i++) {
        header head;
        memcpy(&head, r->records.at + at.records, sizeof head);
        order.at[i] = (st_pair){head.key, at.records + sizeof head};
        at.records = head.value;
    }
    bool ok = st_sort(&order, NULL);
    for (size_t i = 0; ok && i < order.count; i++) {
        const uint8_t *later = r->records.at + order.at[ST_MIN(i + AHEAD, order.count - 1)].value;
        __builtin_prefetch(later);
        __builtin_prefetch(later + sizeof(st_feature));
        unpack(r, r->records.at + order.at[i].value, &at);
    }
    st_vec_free(&order);
    return ok;
}

static bool divide(reorderer *r) {
    size_t count = r->from->features.count,
           regions = ST_MIN(count / LEAST_SHARE + r->from->points.count / SHARE_POINTS + 1, MOST_REGIONS);
    st_pairs sample = {0};
    r->step = count / ST_MIN(regions, MOST_SLICES) + 1;
    bool ok = take_sample(r->from, &sample) && st_regions_make(&r->regions, &sample, regions) &&
              st_vec_resize(&r->shares, (count / r->step + 1) * regions);
    if (ok)
        st_parallel_fill(r->shares.at, 0, r->shares.count * sizeof *r->shares.at);
    st_vec_free(&sample);
    return ok;
}

static uint32_t untie(const entries *e, uint32_t number) {
    return number & TIE ? e->numbers.at[number ^ TIE] : number;
}

static bool untie_sets(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const reorderer *r = context;
    for (st_feature *feature = r->to.features.at + first; feature < r->to.features.at + end; feature++)
        feature->attributes = untie(&r->sets, feature->attributes);
    return true;
}

static bool untie_values(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const reorderer *r = context;
    st_attribute *pairs = (void *)r->to.attributes.sets.bytes.at;
    for (size_t i = first; i < end; i++)
        pairs[i].value = untie(&r->values, pairs[i].value);
    return true;
}

/* The spare byte gives even an empty entry an address. */
static bool make_entries(st_dictionary *dictionary, size_t count, size_t bytes) {
    dictionary->unindexed = count;
    return st_vec_resize(&dictionary->ends, count) && st_vec_reserve(&dictionary->bytes, bytes + 1) &&
           st_vec_resize(&dictionary->bytes, bytes);
}

static bool make_room(reorderer *r, amounts total) {
    st_features *to = &r->to;
    return st_vec_resize(&to->features, total.features) && st_vec_resize(&to->paths, total.paths) &&
           st_vec_resize(&to->points, total.points) &&
           st_vec_resize(&to->source, r->has_source ? total.points : 0) &&
           make_entries(&to->attributes.sets, total.sets, total.set_bytes) &&
           make_entries(&to->attributes.values, total.values, total.value_bytes);
}

static bool pack_all(reorderer *r, const st_job *job, st_error *error) {
    size_t count = r->from->features.count;
    ST_TRY(tie_entries(r) && divide(r) && st_job_ranges(job, count, r->step, pack_slice, r, error));
    size_t size = place_shares(r).records;
    return st_vec_resize(&r->records, size) && st_job_ranges(job, count, r->step, pack_slice, r, error);
}

static bool unpack_all(reorderer *r, const st_job *job, st_error *error) {
    amounts total = r->starts[r->regions.count];
    size_t pairs = total.set_bytes / sizeof(st_attribute);
    return make_room(r, total) && st_job_ranges(job, r->regions.count, 1, unpack_regions, r, error) &&
           st_parallel_for(r->sets.numbers.count ? total.features : 0, LEAST_SHARE, untie_sets, r) &&
           st_parallel_for(r->values.numbers.count ? pairs : 0, LEAST_SHARE, untie_values, r);
}

bool st_features_reorder(st_features *layer, const st_job *job, st_error *error) {
    if (!layer->features.count)
        return true;
    reorderer r = {.from = layer, .has_source = layer->source.count > 0};
    bool ok = pack_all(&r, job, error);
    entries *both[] = {&r.sets, &r.values};
    for (size_t i = 0; i < ST_COUNT(both); i++) {
        st_vec_free(&both[i]->ties);
        st_array_free(both[i]->first);
    }
    st_vec_free(&r.shares);
    st_features_free_geometry(layer);
    st_dictionary_free(&layer->attributes.sets);
    st_dictionary_free(&layer->attributes.values);
    ok = ok && unpack_all(&r, job, error);
    r.to.name = layer->name;
    r.to.attributes.keys = layer->attributes.keys;
    *layer = r.to;
    st_vec_free(&r.sets.numbers);
    st_vec_free(&r.values.numbers);
    st_vec_free(&r.regions);
    st_vec_free(&r.records);
    return ok;
}
