#include "read/files/share.h"

#include "read/csv/csv.h"
#include "read/geojson/geojson.h"

/* Boundaries are sought block by block, with the next block in view. Blocks lie on a fixed grid, so that a
 * guess does not depend on where the search began. The first block, which has any header, is never divided.
 */
enum { BLOCK = 64 << 10 };

typedef struct {
    const st_sheet *sheet;
    st_stream *stream;
    uint64_t first, end; /* of its text in the file */
    st_bytes text;
} divider;

/* Leaves `end` 0 unless the sheet is GeoJSON or CSV that can be read from any place. */
static bool open_divider(divider *d, const st_job *watch, st_error *error) {
    const st_sheet *sheet = d->sheet;
    bool is_csv = sheet->format == ST_FORMAT_CSV;
    if (!sheet->key || sheet->member || sheet->size <= BLOCK ||
        (!is_csv && sheet->format != ST_FORMAT_GEOJSON))
        return true;
    st_slice start;
    st_format found;
    d->stream = st_stream_open(st_location_of(sheet->path, NULL), sheet->input->encoding, watch, error);
    ST_TRY(d->stream && st_stream_peek(d->stream, &start, error) && st_format_of_content(start, &found));
    if (is_csv || !st_format_is_gdal(found))
        st_stream_is_plain(d->stream, &d->first, &d->end);
    return true;
}

/* Finds the first boundary whose brace or line end is among the bytes `from` to `to` - 1, if there is one. */
static bool find_boundary(divider *d, uint64_t from, uint64_t to, st_boundary *boundary, st_error *error) {
    to = ST_MIN(to, d->end);
    for (from = ST_MAX(from, BLOCK); from < to; from += BLOCK - from % BLOCK) {
        uint64_t block = from - from % BLOCK;
        size_t first = (size_t)(from - block), end = (size_t)ST_MIN(to - block, BLOCK);
        st_boundary found = {0};
        ST_TRY(st_stream_read_at(d->stream, block, (size_t)ST_MIN(d->end - block, 2 * (uint64_t)BLOCK),
                                 &d->text, error));
        st_slice text = {d->text.at, d->text.count};
        if (d->sheet->format == ST_FORMAT_CSV)
            found.offset = st_csv_guess_boundary(text, first, end);
        else
            ST_TRY(st_geojson_guess_boundary(text, first, end, &found));
        if (found.offset && block + found.offset < d->end) {
            *boundary = (st_boundary){block + found.offset, found.among_items};
            break;
        }
    }
    return true;
}

/* Fills a zeroed range for the share that has the sheet's bytes `from` to `to` - 1. It stays empty if they
 * all belong to a feature that an earlier job reads. */
static bool find_range(divider *d, uint64_t from, uint64_t to, st_file_range *range, st_error *error) {
    range->is_first = !from;
    if (range->is_first)
        range->begin.offset = d->first;
    else
        ST_TRY(find_boundary(d, from, to, &range->begin, error));
    if (!range->is_first && !range->begin.offset)
        return true;
    ST_TRY(find_boundary(d, to, d->end, &range->end, error));
    range->is_last = !range->end.offset;
    if (range->is_last)
        range->end.offset = d->end;
    return true;
}

/* For a sheet that a share has only some bytes of. If it cannot be divided, `is_taken` is left as it is. */
static bool divide(st_sheet *sheet, uint64_t from, uint64_t to, st_file_range *range, bool *is_taken,
                   const st_job *watch, st_error *error) {
    divider d = {.sheet = sheet};
    bool ok = open_divider(&d, watch, error) && (!d.end || find_range(&d, from, to, range, error));
    st_stream_close(d.stream);
    st_vec_free(&d.text);
    if (!ok)
        st_sheet_name_error(sheet, error);
    if (ok && d.end)
        *is_taken = range->end.offset > 0;
    if (ok && range->end.offset && !(range->is_first && range->is_last))
        sheet->range = range;
    return ok;
}

/* total * number / count, without overflow. */
static uint64_t border_of(uint64_t total, uint64_t number, uint64_t count) {
    return total / count * number + total % count * number / count;
}

/* The sheets are laid end to end, each a byte longer so that empty ones have a place. One that is not divided
 * goes to the share that has its middle. */
bool st_share_take(st_share *share, st_sheets *sheets, st_shard shard, const st_job *watch, st_error *error) {
    uint64_t total = sheets->count, start = 0;
    for (size_t i = 0; i < sheets->count; i++)
        total += sheets->at[i].size;
    uint64_t low = border_of(total, shard.number, shard.count),
             high = border_of(total, shard.number + 1, shard.count);
    for (size_t i = 0; low < high && start < high; start += sheets->at[i++].size + 1) {
        st_sheet *sheet = &sheets->at[i];
        uint64_t middle = start + sheet->size / 2, last = start + sheet->size;
        bool is_taken = low <= middle && middle < high;
        if (last >= low && (start < low || last >= high))
            ST_TRY(divide(sheet, low - ST_MIN(low, start), high - start, &share->ranges[start >= low],
                          &is_taken, watch, error));
        if (is_taken) {
            share->first = share->end ? share->first : i;
            share->end = i + 1;
        }
    }
    return true;
}

bool st_share_report(const st_sheet *sheet, st_range_reports *reports) {
    st_file_range *range = sheet->range;
    range->report.sheet = sheet->key;
    range->report.begin = range->begin.offset;
    range->report.end = range->end.offset;
    range->report.column_count = (uint32_t)range->columns.count;
    return st_vec_push(&reports->ranges, range->report) &&
           st_vec_append(&reports->columns, range->columns.at, range->columns.count);
}

/* `first` to `end` - 1 are the reports on the sheet, and their columns start at `column`. */
static bool verify_sheet(st_read_cache *cache, st_sheet *sheet, size_t first, size_t end, size_t column) {
    const st_range_report *reports = cache->reports.ranges.at;
    bool is_sound = true, agree = true;
    for (size_t i = first; i < end; i++)
        is_sound &= !reports[i].is_unsound && (i == first || reports[i].begin == reports[i - 1].end);
    if (is_sound && reports[first].column_count)
        ST_TRY(st_csv_compare_ranges(reports + first, end - first, cache->reports.columns.at + column, &agree,
                                     &sheet->ambiguous_columns));
    if (is_sound && agree)
        return true;
    cache->reused -= sheet->batches != NULL;
    sheet->batches = NULL;
    return cache->rejection.count ||
           st_bytes_format(&cache->rejection,
                           agree ? "%s could not be read in parts; give it as several files"
                                 : "a column of %s has one type in some rows and another in the whole file; "
                                   "give the types in a .csvt file",
                           sheet->name);
}

bool st_share_verify(st_read_cache *cache, st_sheets *sheets) {
    const st_range_report *reports = cache->reports.ranges.at;
    size_t count = cache->reports.ranges.count, next_sheet = 0, column = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        size_t first_column = column, i = next_sheet;
        for (; end < count && reports[end].sheet == reports[first].sheet; end++)
            column += reports[end].column_count;
        while (i < sheets->count && sheets->at[i].key != reports[first].sheet)
            i++;
        if (i == sheets->count) /* it is being read again with hints, under another key */
            continue;
        next_sheet = i + 1;
        ST_TRY(verify_sheet(cache, &sheets->at[i], first, end, first_column));
    }
    return true;
}

void st_share_free(st_share *share) {
    for (size_t i = 0; i < ST_COUNT(share->ranges); i++)
        st_vec_free(&share->ranges[i].columns);
}
