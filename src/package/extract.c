#include "archive/scan.h"
#include "base/outfile.h"
#include "package/describe.h"
#include "package/packer.h"

typedef struct {
    const st_extract_options *options;
    st_job job;
    st_package_report *report;
    st_archive *archive;
    st_packer *packer;
    st_area area;
    json_t *metadata;
} extraction;

static bool copy_window(extraction *x, const st_window *window, st_error *error) {
    st_extent extent = st_metadata_extent(st_archive_metadata(x->archive));
    unsigned maxzoom = ST_MIN(extent.maxzoom, x->options->maxzoom);
    ST_TRY(st_archive_scan(x->archive, window, error));
    for (size_t seen = 0;; seen++) {
        st_address address;
        st_source_tile source = {.archive = x->archive};
        ST_TRY(st_archive_next(x->archive, &address, &source.bytes, error));
        if (!source.bytes.at)
            return true;
        if (seen % ST_TILES_PER_REPORT == 0)
            ST_TRY(st_job_progress(&x->job, st_scan_fraction(address, extent, maxzoom), error));
        bool wanted;
        ST_TRY(st_area_touches(&x->area, address, &wanted));
        ST_TRY(!wanted || st_packer_add(x->packer, address, &source, 1, error));
    }
}

static bool copy_tiles(extraction *x, st_error *error) {
    const st_extract_options *o = x->options;
    if (!x->area.boxes.count && !o->minzoom && o->maxzoom == ST_ARCHIVE_MAX_ZOOM)
        return copy_window(x, NULL, error);
    for (unsigned z = o->minzoom; z <= o->maxzoom; z++) {
        size_t next = 0;
        do {
            st_window window = {z, 0, 0, st_flip(z, 0), st_flip(z, 0)};
            if (x->area.boxes.count)
                window = st_area_window(&x->area, z, &next);
            ST_TRY(copy_window(x, &window, error));
        } while (next < x->area.boxes.count);
    }
    return true;
}

static bool start(extraction *x, st_error *error) {
    const st_extract_options *o = x->options;
    if (o->minzoom > o->maxzoom)
        return st_fail(error, ST_ERROR_USAGE, "the lowest zoom, %u, is above the highest, %u", o->minzoom,
                       o->maxzoom);
    if (o->box && o->region)
        return st_fail(error, ST_ERROR_USAGE, "give a box or a region, not both");
    ST_TRY(!o->box || st_area_of_box(&x->area, o->box, error));
    ST_TRY(!o->output || st_outfile_check_input(o->output, o->input, error));
    st_memory_plan plan;
    ST_TRY(st_memory_plan_make(o->limits, 1, x->job.threads, &plan, error));
    x->archive = st_archive_open_with(o->input, &plan.reader, error);
    ST_TRY(x->archive);
    const json_t *metadata = st_archive_metadata(x->archive);
    if (json_object_get(metadata, ST_SHARD_MEMBER))
        ST_TRY(st_bytes_format(&x->report->warnings, "%s is one shard, and lacks the others' tiles\n",
                               o->input));
    x->packer = st_packer_open(o->output, o->force, metadata, &plan, &x->job, x->report, error);
    return x->packer && (!o->region || st_area_of_file(&x->area, o->region, o->output, &x->job,
                                                       &x->report->warnings, error));
}

static bool finish(extraction *x, st_error *error) {
    const st_extract_options *o = x->options;
    st_extent e = st_metadata_extent(st_archive_metadata(x->archive));
    if (!x->report->tiles)
        return !o->output ||
               st_fail(error, ST_ERROR_INPUT,
                       "%s: has no tile there; it has zooms %u to %u, and the bounds %g,%g,%g,%g", o->input,
                       e.minzoom, e.maxzoom, e.west, e.south, e.east, e.north);
    unsigned minzoom = ST_MIN(ST_MAX(e.minzoom, o->minzoom), x->report->minzoom);
    unsigned maxzoom = ST_MAX(ST_MIN(e.maxzoom, o->maxzoom), x->report->maxzoom);
    x->metadata = json_deep_copy(st_archive_metadata(x->archive));
    return x->metadata && st_describe_part(x->metadata, minzoom, maxzoom, &x->area) &&
           st_job_progress(&x->job, 1, error) && st_packer_finish(x->packer, x->metadata, error);
}

bool st_extract(const st_extract_options *options, const st_job *job, st_package_report *report,
                st_error *error) {
    extraction x = {.options = options, .job = *job, .report = report};
    x.job.stage = "extract";
    bool ok = start(&x, error) && copy_tiles(&x, error) && st_packer_flush(x.packer, error) &&
              st_warn_of_faults(x.archive, &report->warnings) && finish(&x, error);
    json_decref(x.metadata);
    st_area_free(&x.area);
    st_packer_close(x.packer);
    st_archive_close(x.archive);
    return ok;
}
