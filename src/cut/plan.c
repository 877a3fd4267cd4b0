#include "cut/plan.h"

#include "base/sort.h"
#include "cut/summary.h"
#include "cut/verify.h"
#include "model/file.h"

enum {
    LIGHTEST_STRIPE = 500,
    HEAVIEST_STRIPE = 60000,
    STRIPES_PER_SHARD = 128,
    LEAST_PART = 8192 /* runs */
};

/* How one zoom is divided. */
typedef struct {
    const st_columns *columns;
    uint32_t *stripes; /* for each bucket */
    bool in_shard;     /* this shard has columns here */
    st_band band;      /* which holds them */
    st_box window;     /* no run outside it matters to this shard */
} zoom_plan;

typedef struct {
    const st_cut_options *options;
    st_columns columns[ST_MAX_ZOOM + 1];
    zoom_plan zooms[ST_MAX_ZOOM + 1];
    const st_run_group **groups; /* for each layer; NULL without a summary */
    st_stripes *plan;
    size_t part_size; /* in runs */
} planner;

static const st_box world = {-ST_WORLD_EDGE, -ST_WORLD_EDGE, ST_WORLD_EDGE, ST_WORLD_EDGE};

/* Every bucket goes into a stripe, however light it seems. */
static bool divide_zoom(planner *p, unsigned z, double target) {
    const st_columns *s = &p->columns[z];
    uint32_t *stripes = st_array_new(s->count, sizeof *stripes);
    p->zooms[z] = (zoom_plan){s, stripes, .window = world};
    ST_TRY(stripes);
    for (size_t i = 0; i < s->count; i++) {
        int64_t first = s->first + ((int64_t)i << s->shift);
        if (!i || st_vec_last(p->plan).weight + s->weights[i] / 2 > target)
            ST_TRY(st_vec_push(p->plan,
                               (st_stripe){.zoom = s->zoom, .first = first, .south = s->zoom.tiles - 1}));
        st_stripe *stripe = &st_vec_last(p->plan);
        stripe->last = ST_MIN(first + ((int64_t)1 << s->shift) - 1, s->last);
        stripe->weight += s->weights[i];
        stripes[i] = (uint32_t)p->plan->count - 1;
    }
    return true;
}

/* Shards take equal weights from west to east, so that each reads one part of the model for all its zooms.
 * The wide columns of the lowest zooms go by their middles too, so that no shard has many of them. */
static bool assign_shards(const planner *p, double total) {
    st_stripes *plan = p->plan;
    unsigned shard_count = p->options->shard_count;
    st_pairs order = {0}, spare = {0};
    bool ok = st_vec_resize(&order, plan->count);
    for (size_t i = 0; ok && i < plan->count; i++) {
        const st_stripe *stripe = &plan->at[i];
        uint64_t middle = (uint64_t)(stripe->first + stripe->last + 1) << (ST_MAX_ZOOM - stripe->zoom.z);
        order.at[i] = (st_pair){middle, i};
    }
    ok = ok && st_sort(&order, &spare);
    double before = 0;
    for (size_t i = 0; ok && i < plan->count; i++) {
        st_stripe *stripe = &plan->at[order.at[i].value];
        double middle = (before + stripe->weight / 2) / (total + 1) * shard_count;
        stripe->shard = (unsigned)ST_MIN(middle, shard_count - 1);
        before += stripe->weight;
    }
    st_vec_free(&order);
    st_vec_free(&spare);
    return ok;
}

/* `extent` is a box round the segments that start in the run. */
static bool add_visits(const planner *p, const zoom_plan *s, size_t part, st_visit visit, st_box extent) {
    for (int wrap = -1; wrap <= 1; wrap++) {
        st_buckets b;
        if (!st_find_buckets(s->columns, extent, wrap, &b))
            continue;
        visit.wrap = wrap < 0 ? -1 : wrap > 0;
        for (uint32_t i = s->stripes[b.first]; i <= s->stripes[b.last]; i++)
            ST_TRY(p->plan->at[i].shard != p->options->shard ||
                   st_vec_push(&p->plan->at[i].visits[part], visit));
    }
    return true;
}

/* Whether this shard may need any of a layer's group of runs at a zoom. */
static bool needs_group(const planner *p, const zoom_plan *s, uint32_t layer, size_t number) {
    if (!p->groups[layer])
        return true;
    const st_run_group *group = &p->groups[layer][number];
    return s->in_shard && group->zooms >> s->columns->zoom.z & 1 && st_run_group_meets(group, s->band);
}

static bool visit_runs(const planner *p, const zoom_plan *s, size_t part, uint32_t number, size_t first,
                       size_t end) {
    const st_layer *layer = &p->options->layers[number];
    const st_zoom *zoom = &s->columns->zoom;
    st_filter filter = st_zoom_filter(zoom, layer);
    for (size_t i = first; i < end; i++) {
        const st_run *run = &layer->runs.at[i];
        if (!st_zoom_draws_run(zoom, layer, filter, run))
            continue;
        st_box extent = st_filter_run_box(filter, layer, run);
        ST_TRY(!st_box_meets(extent, s->window) ||
               add_visits(p, s, part, (st_visit){.run = (uint32_t)i, .layer = number & 0x3fffffff}, extent));
    }
    return true;
}

static bool visit_groups(const planner *p, const zoom_plan *s, size_t part, uint32_t layer, size_t first,
                         size_t end) {
    for (size_t next; first < end; first = next) {
        next = ST_MIN((first / ST_GROUP_RUNS + 1) * ST_GROUP_RUNS, end);
        ST_TRY(!needs_group(p, s, layer, first / ST_GROUP_RUNS) ||
               visit_runs(p, s, part, layer, first, next));
    }
    return true;
}

/* Finds this shard's columns at a zoom, and narrows the window to them and their buffers. */
static void find_window(const planner *p, zoom_plan *s) {
    const st_columns *c = s->columns;
    int64_t first = INT64_MAX, last = -1;
    for (uint32_t i = s->stripes[0]; i <= s->stripes[c->count - 1]; i++) {
        if (p->plan->at[i].shard == p->options->shard) {
            first = ST_MIN(first, p->plan->at[i].first);
            last = p->plan->at[i].last;
        }
    }
    s->in_shard = last >= 0;
    if (!s->in_shard)
        return;
    s->band = st_band_of(&c->zoom, first, last);
    if (first > 0 && last < c->zoom.tiles - 1) { /* or the other side of the world matters too */
        s->window.min_x = (int32_t)s->band.west;
        s->window.max_x = (int32_t)s->band.east;
    }
}

/* Checks the runs that visit_groups will read. */
static bool verify_groups(const planner *p, uint32_t number, st_error *error) {
    const st_layer *layer = &p->options->layers[number];
    for (size_t first = 0; first < layer->runs.count; first += ST_GROUP_RUNS) {
        size_t end = ST_MIN(first + ST_GROUP_RUNS, layer->runs.count);
        bool verified = false;
        for (unsigned z = p->options->tiling.minzoom; z <= p->options->tiling.maxzoom; z++) {
            if (!needs_group(p, &p->zooms[z], number, first / ST_GROUP_RUNS))
                continue;
            ST_TRY(
                (verified || st_verify_runs(layer, first, end, error)) &&
                st_verify_runs_after(layer, st_zoom_filter(&p->columns[z].zoom, layer), first, end, error));
            verified = true;
        }
    }
    return true;
}

static bool list_visits(void *context, size_t item, size_t end, unsigned worker) {
    (void)end, (void)worker;
    planner *p = context;
    size_t zooms = p->options->tiling.maxzoom - p->options->tiling.minzoom + 1, part = item / zooms;
    const zoom_plan *s = &p->zooms[p->options->tiling.maxzoom - item % zooms];
    st_plan_part rest = {part * p->part_size, (part + 1) * p->part_size};
    for (uint32_t i = 0; s->in_shard && rest.end && i < p->options->layer_count; i++) {
        const st_layer *layer = &p->options->layers[i];
        st_plan_part own = st_plan_part_take(&rest, layer);
        ST_TRY(!st_columns_show(s->columns, layer) || visit_groups(p, s, part, i, own.first, own.end));
    }
    return true;
}

static size_t count_runs(const st_cut_options *options) {
    size_t runs = 0;
    for (size_t i = 0; i < options->layer_count; i++)
        runs += options->layers[i].runs.count;
    return runs;
}

size_t st_plan_part_size(const st_cut_options *options) {
    return ST_MAX(count_runs(options) / ST_PLAN_PARTS + 1, (size_t)LEAST_PART);
}

static bool plan_visits(planner *p, const st_job *job, st_error *error) {
    const st_cut_options *options = p->options;
    size_t runs = count_runs(options), zooms = options->tiling.maxzoom - options->tiling.minzoom + 1;
    p->part_size = st_plan_part_size(options);
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        find_window(p, &p->zooms[z]);
    for (uint32_t i = 0; i < options->layer_count; i++)
        ST_TRY(st_model_file_is_checked(&options->layers[i]) || verify_groups(p, i, error));
    return st_job_ranges(job, (runs + p->part_size - 1) / p->part_size * zooms, 1, list_visits, p, error);
}

static bool make_plan(planner *p, const st_job *job, st_error *error) {
    const st_cut_options *options = p->options;
    assert(options->summary.size || !options->layer_count || st_model_file_is_checked(options->layers));
    ST_TRY(st_columns_find(options, p->columns));
    ST_TRY(options->summary.size ? st_summary_read(options, p->groups, p->columns, error)
                                 : st_columns_weigh(options, job, p->columns, error));
    double total = 0;
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        for (size_t i = 0; i < p->columns[z].count; i++)
            total += p->columns[z].weights[i];
    double target = total / STRIPES_PER_SHARD / options->shard_count;
    for (unsigned z = options->tiling.minzoom; z <= options->tiling.maxzoom; z++)
        ST_TRY(divide_zoom(p, z, ST_MAX(ST_MIN(target, HEAVIEST_STRIPE), LIGHTEST_STRIPE)));
    ST_TRY(assign_shards(p, total));
    ST_TRY(plan_visits(p, job, error));
    size_t kept = 0;
    for (size_t i = 0; i < p->plan->count; i++)
        if (p->plan->at[i].shard == options->shard)
            p->plan->at[kept++] = p->plan->at[i];
    p->plan->count = kept;
    return true;
}

bool st_plan_stripes(const st_cut_options *options, const st_job *job, st_stripes *plan, st_error *error) {
    planner p = {options, .groups = calloc(options->layer_count + 1, sizeof *p.groups), .plan = plan};
    bool ok = p.groups && make_plan(&p, job, error);
    free(p.groups);
    st_columns_free(p.columns);
    for (size_t z = 0; z < ST_COUNT(p.zooms); z++)
        st_array_free(p.zooms[z].stripes);
    return ok;
}

bool st_stripe_join_visits(st_stripe *stripe) {
    for (st_visits *part = stripe->visits + 1; part < stripe->visits + ST_PLAN_PARTS; part++) {
        ST_TRY(st_vec_append(stripe->visits, part->at, part->count));
        st_vec_free(part);
    }
    return true;
}

void st_stripe_free_visits(st_stripe *stripe) {
    for (size_t part = 0; part < ST_PLAN_PARTS; part++)
        st_vec_free(&stripe->visits[part]);
}

void st_stripes_free(st_stripes *plan) {
    for (size_t i = 0; i < plan->count; i++)
        st_stripe_free_visits(&plan->at[i]);
    st_vec_free(plan);
}
