#include "read/files/opener.h"

#include "base/parallel.h"

enum { SMALL_FILE = 1 << 20, FILES_PER_TASK = 4 };

static bool is_small_text(const st_sheet *sheet) {
    return sheet->size && sheet->size <= SMALL_FILE && !sheet->member && !sheet->is_pipe && !sheet->batches &&
           (sheet->format == ST_FORMAT_GEOJSON || sheet->format == ST_FORMAT_CSV);
}

static bool open_files(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const st_opener *o = context;
    for (size_t i = o->sheet + first; i < o->sheet + end; i++) {
        st_error *fault = &o->faults[i % o->max_ahead];
        *fault = (st_error){0};
        o->sources[i % o->max_ahead] = st_source_open_text(&o->sheets->at[i], o->watch, fault);
    }
    return true;
}

static void open_ahead(st_opener *o) {
    size_t end = ST_MIN(o->sheet + o->max_ahead, o->end);
    for (o->opened = o->sheet; o->opened < end && is_small_text(&o->sheets->at[o->opened]);)
        o->opened++;
    st_parallel_for(o->opened - o->sheet, FILES_PER_TASK, open_files, o);
}

st_source *st_opener_source(st_opener *o, st_error *error) {
    if (!o->sources) {
        o->sources = calloc(o->max_ahead, sizeof(st_source *));
        o->faults = malloc(o->max_ahead * sizeof *o->faults);
    }
    if (!o->sources || !o->faults)
        return NULL;
    st_source **source = &o->sources[o->sheet % o->max_ahead];
    if (!*source && o->opened <= o->sheet)
        open_ahead(o);
    if (!*source && o->sheet < o->opened && !st_format_is_gdal(o->sheets->at[o->sheet].format))
        *error = o->faults[o->sheet % o->max_ahead];
    else if (!*source)
        *source = st_source_open(o->sheets, o->sheet, o->watch, error);
    return *source;
}

void st_opener_advance(st_opener *o) {
    o->sources[o->sheet++ % o->max_ahead] = NULL;
}

void st_opener_free(st_opener *o) {
    for (size_t i = 0; o->sources && i < o->max_ahead; i++)
        if (o->sources[i])
            o->sources[i]->close(o->sources[i]);
    free(o->sources);
    free(o->faults);
}
