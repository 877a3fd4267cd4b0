#include "base/parallel.h"

#include <string.h>

enum { COPY_STEP = 1 << 20 };

bool st_parallel_for(size_t count, size_t step, st_range_fn *task, void *context) {
    if (count <= step)
        return !count || task(context, 0, count, st_pool_worker());
    st_error error;
    return st_job_ranges(&(st_job){.threads = st_pool_size()}, count, step, task, context, &error);
}

/* Any ST_VEC, which is copied to and from this as bytes. */
typedef ST_VEC(char) any_vec;

typedef struct {
    any_vec items;
    size_t offset; /* in the whole */
} part;

typedef struct {
    size_t item_size, step;
    st_collect_fn *task;
    void *context;
    part *parts; /* one for each range */
    any_vec whole;
} collector;

static bool collect_part(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const collector *l = context;
    void *list = calloc(1, sizeof(any_vec) + 128); /* padded against false sharing */
    ST_TRY(list);
    bool ok = l->task(l->context, first, end, list);
    memcpy(&l->parts[first / l->step].items, list, sizeof(any_vec));
    free(list);
    return ok;
}

static bool join_parts(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const collector *l = context;
    for (part *p = l->parts + first; p < l->parts + end; p++) {
        st_vec_copy(l->whole.at, p->offset, p->items.at, p->items.count, l->item_size);
        st_vec_free(&p->items);
    }
    return true;
}

static bool join_all(collector *l, size_t count) {
    size_t total = l->whole.count;
    for (size_t i = 0; i < count; i++) {
        l->parts[i].offset = total;
        total += l->parts[i].items.count;
    }
    ST_TRY(total <= l->whole.capacity || st_vec_grow(&l->whole.at, &l->whole.capacity, total, l->item_size));
    size_t copies = (total - l->whole.count) * l->item_size / (COPY_STEP / 4) + 1;
    l->whole.count = total;
    return st_parallel_for(count, count / copies + 1, join_parts, l);
}

bool st_collect_ranges(const st_job *job, void *vec, size_t item_size, size_t count, size_t step,
                       st_collect_fn *task, void *context, st_error *error) {
    if (count <= step || st_pool_size() == 1) {
        for (size_t first = 0; first < count; first += step)
            ST_TRY(task(context, first, ST_MIN(first + step, count), vec) &&
                   (!job || st_job_progress(job, (double)first / (double)count, error)));
        return true;
    }
    size_t part_count = (count + step - 1) / step;
    collector l = {item_size, step, task, context, st_array_new(part_count, sizeof *l.parts), {0}};
    memcpy(&l.whole, vec, sizeof l.whole);
    bool ok = l.parts &&
              (job ? st_job_ranges(job, count, step, collect_part, &l, error)
                   : st_parallel_for(count, step, collect_part, &l)) &&
              join_all(&l, part_count);
    memcpy(vec, &l.whole, sizeof l.whole);
    for (size_t i = 0; !ok && l.parts && i < part_count; i++)
        st_array_free(l.parts[i].items.at);
    st_array_free(l.parts);
    return ok;
}

typedef struct {
    uint8_t *to;
    const uint8_t *from; /* or NULL, for `byte` */
    uint8_t byte;
} copier;

static bool copy_range(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const copier *c = context;
    if (c->from)
        memcpy(c->to + first, c->from + first, end - first);
    else
        memset(c->to + first, c->byte, end - first);
    return true;
}

void st_parallel_copy(void *to, const void *from, size_t size) {
    st_parallel_for(size, COPY_STEP, copy_range, &(copier){to, from, 0});
}

void st_parallel_fill(void *to, uint8_t byte, size_t size) {
    st_parallel_for(size, COPY_STEP, copy_range, &(copier){to, NULL, byte});
}

typedef struct {
    size_t step;
    st_measure_fn *measure;
    void *context;
    uint64_t *sizes;
} measurer;

static bool measure_range(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const measurer *m = context;
    m->sizes[first / m->step] = m->measure(m->context, first, end);
    return true;
}

bool st_parallel_prefix_sum(size_t count, size_t step, st_measure_fn *measure, void *context,
                            st_u64s *offsets) {
    ST_TRY(st_vec_resize(offsets, (count + step - 1) / step + 1));
    st_parallel_for(count, step, measure_range, &(measurer){step, measure, context, offsets->at + 1});
    offsets->at[0] = 0;
    for (size_t i = 1; i < offsets->count; i++)
        offsets->at[i] += offsets->at[i - 1];
    return true;
}
