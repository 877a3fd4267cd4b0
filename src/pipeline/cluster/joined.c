#include "pipeline/cluster/joined.h"

#include "base/hash.h"

/* Bundles are files here, and a shared disk is slow to make many. */
enum { BUNDLE_POINTS = 1 << 20 };

/* The results of the job: the list of bundles, with the seed of the inputs; that seed alone; the layers, each
 * with the number of its whole; the bundles. The first two are filed under the options, so that later jobs
 * need not look at the inputs. */
#define DIRECTORY (ST_WORK_BY_OPTIONS | 0)
#define INPUTS (ST_WORK_BY_OPTIONS | 1)
enum { FIRST_WHOLE = 2, FIRST_BUNDLE = 1 << 16 };

static bool transfer(const st_work *work, bool stores, uint64_t part, st_result result, st_error *error) {
    return (stores ? st_work_put : st_work_get)(work, ST_JOIN_JOB, part, result, error);
}

static bool transfer_directory(st_joined *joined, st_work *work, bool stores, st_error *error) {
    const st_array_ref arrays[] = {ST_ITEMS_REF(&work->inputs_seed, 1), ST_ITEMS_REF(&joined->layer_count, 1),
                                   ST_VEC_REF(joined->wholes), ST_VEC_REF(joined->bundles)};
    return transfer(work, stores, DIRECTORY, ST_RESULT(arrays), error);
}

/* As in a model file, the dictionaries come without their hash tables. */
static bool transfer_arrays(st_layer *layer, st_group *group, st_bytes *name, const st_work *work,
                            bool stores, size_t whole, st_error *error) {
    st_attributes *all = &layer->attributes;
    const st_array_ref arrays[] = {ST_VEC_REF(*name),
                                   ST_ITEMS_REF(&layer->box, 1),
                                   ST_ITEMS_REF(&layer->threshold, 1),
                                   ST_ITEMS_REF(&layer->minzoom, 1),
                                   ST_ITEMS_REF(&layer->maxzoom, 1),
                                   ST_ITEMS_REF(&layer->group, 1),
                                   ST_VEC_REF(layer->key_zooms),
                                   ST_VEC_REF(all->keys.bytes),
                                   ST_VEC_REF(all->keys.ends),
                                   ST_VEC_REF(all->values.bytes),
                                   ST_VEC_REF(all->values.ends),
                                   ST_VEC_REF(all->sets.bytes),
                                   ST_VEC_REF(all->sets.ends),
                                   ST_VEC_REF(layer->features),
                                   ST_VEC_REF(layer->chains),
                                   ST_VEC_REF(layer->links),
                                   ST_VEC_REF(layer->arcs),
                                   ST_VEC_REF(layer->uses),
                                   ST_VEC_REF(layer->point_features),
                                   ST_ITEMS_REF(&group->number, 1),
                                   ST_VEC_REF(group->feature_counts),
                                   ST_VEC_REF(group->attributes)};
    /* Even an empty entry needs an address. */
    return st_vec_reserve(&all->keys.bytes, 1) && st_vec_reserve(&all->sets.bytes, 1) &&
           transfer(work, stores, FIRST_WHOLE + whole, ST_RESULT(arrays), error);
}

static bool transfer_whole(st_build *build, size_t whole, const st_work *work, bool stores, st_error *error) {
    st_layer *layer = st_build_whole(build, whole);
    size_t layers = build->model.layers.count;
    st_group none = {0}, *group = whole < layers ? &none : &build->groups.at[whole - layers];
    st_bytes name = {0};
    bool ok = (!stores || st_vec_append(&name, layer->name, strlen(layer->name) + 1)) &&
              transfer_arrays(layer, group, &name, work, stores, whole, error) &&
              (stores || (layer->name = strdup((const char *)name.at)));
    st_vec_free(&name);
    st_group_free(&none);
    return ok;
}

static bool list_bundles(st_joined *joined, const st_build *build, size_t whole, const st_work *work) {
    const st_layer *layer = st_build_whole(build, whole);
    st_recipe recipe = st_plan_recipe(&build->plan, st_plan_layer(&build->plan, layer->name));
    st_bundles bundles = {0};
    size_t first = joined->bundles.count;
    bool ok = st_bundle_arcs(layer, BUNDLE_POINTS, &bundles);
    for (size_t i = 0; ok && i < bundles.count; i++)
        bundles.at[i].key = st_work_key(work, ST_JOIN_JOB, FIRST_BUNDLE + first + i);
    ok = ok && st_vec_append(&joined->bundles, bundles.at, bundles.count) &&
         st_vec_push(&joined->wholes, (st_joined_whole){(uint32_t)first, (uint32_t)bundles.count,
                                                        recipe.method, recipe.favour});
    st_vec_free(&bundles);
    return ok;
}

bool st_joined_store(st_joined *joined, st_build *build, st_work *work, st_error *error) {
    joined->layer_count = build->model.layers.count;
    for (size_t whole = 0; whole < st_build_whole_count(build); whole++) {
        ST_TRY(list_bundles(joined, build, whole, work) && transfer_whole(build, whole, work, true, error));
        st_bundle_set set = st_joined_bundles(joined, whole, work);
        ST_TRY(st_bundles_store(&set, st_build_whole(build, whole), &build->job, error));
    }
    return st_work_put(work, ST_JOIN_JOB, INPUTS, (st_result){&ST_ITEMS_REF(&work->inputs_seed, 1), 1},
                       error) &&
           transfer_directory(joined, work, true, error);
}

bool st_joined_load(st_joined *joined, st_work *work, st_error *error) {
    return transfer_directory(joined, work, false, error);
}

bool st_joined_discard(const st_work *work) {
    uint64_t stored;
    bool found;
    ST_TRY(st_memo_peek(work->memo, st_work_key(work, ST_JOIN_JOB, INPUTS),
                        (st_result){&ST_ITEMS_REF(&stored, 1), 1}, &found));
    if (found && stored == work->inputs_seed)
        return true;
    st_memo_remove(work->memo, st_work_key(work, ST_JOIN_JOB, DIRECTORY));
    return st_work_unmark(work, ST_JOIN_JOB);
}

bool st_joined_load_model(const st_joined *joined, st_build *build, const st_work *work, st_error *error) {
    for (size_t whole = 0; whole < joined->wholes.count; whole++) {
        ST_TRY(whole < joined->layer_count ? st_vec_push(&build->model.layers, (st_layer){0})
                                           : st_vec_push(&build->groups, (st_group){0}));
        ST_TRY(transfer_whole(build, whole, work, false, error));
    }
    return true;
}

st_bundle_set st_joined_bundles(const st_joined *joined, size_t whole, const st_work *work) {
    st_joined_whole own = joined->wholes.at[whole];
    return (st_bundle_set){work->memo, own.bundle_count ? joined->bundles.at + own.first_bundle : NULL,
                           own.bundle_count, 0};
}

bool st_joined_share(const st_joined *joined, unsigned count, st_u32s *jobs) {
    const st_bundles *bundles = &joined->bundles;
    uint64_t total = 0, before = 0;
    for (size_t i = 0; i < bundles->count; i++)
        total += bundles->at[i].count;
    for (size_t i = 0; i < bundles->count; before += bundles->at[i++].count)
        ST_TRY(st_vec_push(jobs, st_shard_for(count, before, bundles->at[i].count, total)));
    return true;
}

void st_joined_free(st_joined *joined) {
    st_vec_free(&joined->wholes);
    st_vec_free(&joined->bundles);
}
