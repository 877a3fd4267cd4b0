#include "cut/overview.h"

#include "model/file_check.h"

/* The overview goes up to the last zoom at which one column has over one part in WIDE_COLUMN of the work. But
 * it weighs at most MOST_WEIGHT, which takes some seconds to cut. */
enum { WIDE_COLUMN = 8, MOST_WEIGHT = 1 << 24 };

typedef struct {
    uint32_t next_zoom; /* the first that is not here */
    uint32_t run_count;
    st_zoom_report zooms[ST_MAX_ZOOM + 1];
} head;

/* An st_tile_run, with the size of its tile. */
typedef struct {
    uint32_t z, x, y, count, size;
} stored_run;

_Static_assert(sizeof(head) == 928 && sizeof(st_layer_report) == 184, "the model file's format");

typedef struct {
    ST_VEC(stored_run) runs;
    st_bytes bytes;
} tile_list;

static const char fault[] = "the overview is invalid";

/* The maximum zoom is always left to the shards. */
static unsigned find_next_zoom(const st_tiling *tiling, const st_columns *zooms) {
    unsigned next_zoom = tiling->minzoom;
    double all = 0;
    for (unsigned z = tiling->minzoom; z < tiling->maxzoom; z++) {
        double total = 0, heaviest = 0;
        for (size_t i = 0; i < zooms[z].count; i++) {
            total += zooms[z].weights[i];
            heaviest = ST_MAX(heaviest, zooms[z].weights[i]);
        }
        all += total;
        if (zooms[z].shift || all > MOST_WEIGHT)
            break;
        next_zoom = heaviest * WIDE_COLUMN > total ? z + 1 : next_zoom;
    }
    return next_zoom;
}

static bool list_columns(const st_columns *zooms, unsigned first, unsigned end, st_tile_ranges *ranges) {
    for (unsigned z = first; z < end; z++)
        for (int64_t x = zooms[z].first; x <= zooms[z].last; x++)
            ST_TRY(st_vec_push(ranges, (st_tile_range){z, (uint32_t)x, 0, (1U << z) - 1}));
    return true;
}

static bool add_tiles(void *context, const st_tile_run *runs, size_t count, st_error *error) {
    (void)error;
    tile_list *list = context;
    for (const st_tile_run *run = runs; count--; run++)
        ST_TRY(run->bytes.size <= UINT32_MAX &&
               st_vec_push(&list->runs,
                           (stored_run){run->z, run->x, run->y, run->count, (uint32_t)run->bytes.size}) &&
               st_vec_append(&list->bytes, run->bytes.at, run->bytes.size));
    return true;
}

static bool pack(unsigned next_zoom, const st_cut_report *report, const tile_list *list, st_bytes *overview) {
    head h = {.next_zoom = next_zoom, .run_count = (uint32_t)list->runs.count};
    memcpy(h.zooms, report->zooms, sizeof h.zooms);
    return st_vec_append(overview, &h, sizeof h) &&
           st_vec_append(overview, report->layers.at, report->layers.count * sizeof *report->layers.at) &&
           st_vec_append(overview, list->runs.at, list->runs.count * sizeof *list->runs.at) &&
           st_vec_append(overview, list->bytes.at, list->bytes.count);
}

bool st_overview_make(st_cut_options *options, const st_columns *zooms, const st_job *job, st_bytes *overview,
                      st_error *error) {
    unsigned next_zoom = find_next_zoom(&options->tiling, zooms);
    if (next_zoom == options->tiling.minzoom)
        return true;
    st_tile_ranges ranges = {0};
    st_cut_report report = {0};
    tile_list list = {0};
    st_cut_options lowest = *options;
    lowest.only = &ranges;
    bool ok = list_columns(zooms, options->tiling.minzoom, next_zoom, &ranges) &&
              st_cut(&lowest, job, add_tiles, &list, &report, error) &&
              pack(next_zoom, &report, &list, overview);
    options->tiling.minzoom = next_zoom;
    st_vec_free(&ranges);
    st_vec_free(&report.layers);
    st_vec_free(&list.runs);
    st_vec_free(&list.bytes);
    return ok;
}

/* Takes the next `size` bytes, if they are there and are as they were written. */
static const void *take(const st_cut_options *options, st_slice *rest, size_t size) {
    if (size > rest->size || !st_index_intact(options->layers->file->index, rest->at, size))
        return NULL;
    *rest = (st_slice){rest->at + size, rest->size - size};
    return rest->at - size;
}

/* Whether a run lies in the world, and comes after `last` in the order that a sink expects. */
static bool is_valid(const stored_run *run, const stored_run *last, unsigned first_zoom, unsigned next_zoom) {
    ST_TRY(first_zoom <= run->z && run->z < next_zoom && !((run->x | run->y) >> run->z) &&
           run->count - 1 <= run->y && run->size);
    if (!last || last->z != run->z)
        return !last || last->z < run->z;
    return last->x != run->x ? last->x < run->x : run->y + last->count <= last->y;
}

static bool copy_tiles(const st_cut_options *options, const head *h, st_slice rest, st_tile_sink *sink,
                       void *context, st_error *error) {
    const stored_run *runs = take(options, &rest, (size_t)h->run_count * sizeof *runs);
    ST_TRY(runs || st_model_file_fail(options->layers, fault, error));
    for (const stored_run *run = runs; run < runs + h->run_count; run++) {
        st_slice tile = {take(options, &rest, run->size), run->size};
        if (!tile.at || !is_valid(run, run > runs ? run - 1 : NULL, options->tiling.minzoom, h->next_zoom))
            return st_model_file_fail(options->layers, fault, error);
        ST_TRY(sink(context, &(st_tile_run){run->z, run->x, run->y, run->count, tile, st_digest_of(tile)}, 1,
                    error));
    }
    return true;
}

bool st_overview_copy(st_cut_options *options, st_tile_sink *sink, void *context, st_cut_report *report,
                      st_error *error) {
    st_slice rest = options->overview;
    if (!rest.size)
        return true;
    const head *h = take(options, &rest, sizeof *h);
    const st_layer_report *layers = h ? take(options, &rest, options->layer_count * sizeof *layers) : NULL;
    if (!layers || h->next_zoom <= options->tiling.minzoom || h->next_zoom > options->tiling.maxzoom)
        return st_model_file_fail(options->layers, fault, error);
    ST_TRY(options->shard || copy_tiles(options, h, rest, sink, context, error));
    for (unsigned z = options->tiling.minzoom; !options->shard && z < h->next_zoom; z++) {
        report->zooms[z] = h->zooms[z];
        for (size_t i = 0; i < options->layer_count; i++)
            report->layers.at[i].features[z] = layers[i].features[z];
    }
    options->tiling.minzoom = h->next_zoom;
    return true;
}
