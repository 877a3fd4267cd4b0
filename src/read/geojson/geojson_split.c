/* Cuts GeoJSON into chunks of whole features without parsing it.
 *
 *   {"type":"Feature",...}|  {"type":"FeatureCollection","features":[{...}|,{...}|,{...}|]}|
 *
 * A chunk may end after a brace that closes a whole text, or an element of a whole text's `features`. To find
 * those it is enough to follow quotes, backslashes and braces, which are sought 64 bytes at a time. Where the
 * text is malformed a cut may be wrong, but only after the place at which the parser fails.
 *
 * The file is taken in blocks. What follows the last cut so far is held back, to go before the next block
 * that has one. */
#include "read/geojson/geojson.h"

#include "read/files/text.h"

#include <fcntl.h>
#include <unistd.h>

/* Offsets count from the start of the file's text. */
typedef struct {
    uint64_t offset, line, line_start;
    bool in_collection;
    uint64_t text_start; /* of the top-level JSON text that it is in */
} place;

typedef struct {
    st_source source;
    st_stream *stream;
    bool plain;         /* blocks can be loaded in parallel */
    uint64_t next, end; /* the range of the file that is left, if so */

    st_blocks held; /* text after the last cut */
    uint64_t block; /* the offset of the current block */
    st_bytes spare;
    place start; /* of the current chunk */
    place cut;   /* the last one found */
    place now;   /* where the scan is; its `offset` is unused */
    uint64_t depth;
    uint64_t escaped, last_string, last_brace; /* offsets */
    bool quoted, malformed, halted, in_array;
    char crs[ST_MAX_CRS_BYTES], late_crs[ST_MAX_CRS_BYTES];

    /* With a range: what its boundaries are taken to lie in, going by the start of the file. */
    st_file_range *range;
    bool has_collection;
    char first_crs[ST_MAX_CRS_BYTES];
} splitter;

/* The text from `offset` to the end of the block, padded. It lasts until the next call. */
static bool find_text(splitter *s, const st_bytes *block, uint64_t offset, st_slice *text) {
    if (offset >= s->block) {
        *text = (st_slice){block->at + (offset - s->block), block->count - (size_t)(offset - s->block)};
        return true;
    }
    size_t lead = (size_t)(s->block - offset);
    ST_TRY(st_vec_reserve(&s->spare, lead + block->count + ST_TEXT_PADDING));
    memcpy(s->spare.at + lead, block->at, block->count + ST_TEXT_PADDING);
    *text = (st_slice){s->spare.at, lead + block->count};
    for (const st_bytes *held = &st_vec_last(&s->held) + 1; lead;) {
        held--;
        size_t size = ST_MIN(lead, held->count);
        memcpy(s->spare.at + (lead -= size), held->at + held->count - size, size);
    }
    return true;
}

static bool opens_features(const uint8_t *key) {
    st_json json = {.at = key};
    return st_json_take_word(&json, "\"features\"") && st_json_take(&json, ':') && st_json_take(&json, '[');
}

/* `string` is where the last string before the brace begins. */
static bool open_brace(splitter *s, const st_bytes *block, uint64_t offset, uint64_t string) {
    st_slice key;
    if (!s->depth)
        s->now.text_start = offset;
    if (s->depth++ != 1 || string <= s->last_brace)
        return true;
    ST_TRY(find_text(s, block, string, &key));
    s->now.in_collection = opens_features(key.at);
    return true;
}

static void close_brace(splitter *s, uint64_t offset) {
    s->malformed |= !s->depth;
    s->depth--;
    s->now.in_collection &= s->depth > 0;
    if (!s->depth || (s->depth == 1 && s->now.in_collection))
        s->cut = (place){offset + 1, s->now.line, s->now.line_start, s->now.in_collection, s->now.text_start};
}

/* The quotes that are not escaped. `offset` is that of the first of the 64 bytes. */
static uint64_t find_quotes(splitter *s, const st_json_masks *masks, uint64_t offset) {
    uint64_t escaped = s->escaped == offset;
    for (uint64_t rest = masks->backslashes & ~escaped; rest; rest &= (rest - 1) & ~escaped) {
        escaped |= (rest & -rest) << 1;
        s->escaped = offset + (uint64_t)__builtin_ctzll(rest) + 1;
    }
    return masks->quotes & ~escaped;
}

static uint64_t last_of(uint64_t bits, uint64_t offset, uint64_t otherwise) {
    return bits ? offset + 63 - (uint64_t)__builtin_clzll(bits) : otherwise;
}

static bool scan_masks(splitter *s, const st_bytes *block, const st_json_masks *masks) {
    uint64_t offset = s->block + masks->index, quotes = find_quotes(s, masks, offset),
             inside = quotes ^ s->quoted;
    for (int shift = 1; shift < 64; shift *= 2)
        inside ^= inside << shift; /* set after an odd number of quotes */
    uint64_t feeds = masks->feeds, strings = quotes & inside;
    s->malformed |= (feeds & inside) != 0;
    for (uint64_t marks = feeds | ((masks->openings | masks->closings) & ~inside); marks;
         marks &= marks - 1) {
        unsigned i = (unsigned)__builtin_ctzll(marks);
        if (feeds >> i & 1) {
            s->now.line++;
            s->now.line_start = offset + i + 1;
            continue;
        }
        if (masks->openings >> i & 1)
            ST_TRY(open_brace(s, block, offset + i,
                              last_of(strings & ((1ULL << i) - 1), offset, s->last_string)));
        else
            close_brace(s, offset + i);
        s->last_brace = offset + i;
    }
    s->last_string = last_of(strings, offset, s->last_string);
    s->quoted = inside >> 63;
    return true;
}

/* Reads members for their `crs`, up to `features` or the closing brace. */
static bool read_crs_among_members(st_json *json, char crs[ST_MAX_CRS_BYTES]) {
    st_bytes spare = {0};
    st_slice key;
    bool ok;
    do {
        ok = st_json_key(json, &spare, &key);
        if (!ok || st_text_is(key, "features"))
            break;
        ok = st_text_is(key, "crs") ? st_geojson_crs(json, &spare, crs) : st_json_skip(json, &spare);
    } while (ok && st_json_take(json, ','));
    st_vec_free(&spare);
    return ok;
}

/* Notes the `crs` of a collection that starts in this chunk and goes on in the next. Faults are the parser's
 * to report, with their place. */
static bool note_crs(splitter *s, const st_bytes *block) {
    if (!s->cut.in_collection || s->cut.text_start < s->start.offset)
        return true;
    st_error fault = {0};
    st_slice text;
    ST_TRY(find_text(s, block, s->cut.text_start, &text));
    st_json json = {text.at + 1, text.at + text.size, &fault, 0};
    *s->crs = 0;
    return read_crs_among_members(&json, s->crs) || fault.kind != ST_ERROR_MEMORY;
}

/* Looks at the end of a plain file for a `crs` among the last members of a whole text. */
static bool find_late_crs(splitter *s, const st_sheet *sheet) {
    enum { TAIL = 4096 };
    uint8_t tail[TAIL + ST_TEXT_PADDING] = {0};
    int descriptor = !sheet->is_pipe && !sheet->member ? open(sheet->path, O_RDONLY | O_CLOEXEC) : -1;
    if (descriptor < 0)
        return true;
    ssize_t size = pread(descriptor, tail, TAIL, (off_t)(sheet->size - ST_MIN(sheet->size, TAIL)));
    close(descriptor);
    if (size <= 0 || (!memmem(tail, (size_t)size, "\"crs\"", 5) && !memmem(tail, (size_t)size, "\\u00", 4)))
        return true;
    for (ssize_t i = size - 1; i >= 0; i--) {
        st_error fault = {0};
        st_json json = {tail + i + 1, tail + size, &fault, 0};
        if (tail[i] != ']' || !st_json_take(&json, ','))
            continue;
        char crs[ST_MAX_CRS_BYTES] = "";
        bool ok = read_crs_among_members(&json, crs);
        ST_TRY(ok || fault.kind != ST_ERROR_MEMORY);
        if (ok && st_json_take(&json, '}') && !st_json_peek(&json))
            memcpy(s->late_crs, crs, sizeof crs);
    }
    return true;
}

static bool load_block(const st_source *source, st_chunk *chunk, st_error *error) {
    const splitter *s = (const splitter *)source;
    ST_TRY(!chunk->unloaded ||
           st_stream_read_at(s->stream, chunk->offset, chunk->unloaded, &chunk->bytes, error));
    return st_chunk_scan(chunk);
}

static bool next_block(st_source *source, st_chunk *chunk, size_t size, st_error *error) {
    splitter *s = (splitter *)source;
    chunk->offset = s->next;
    chunk->unloaded = s->plain ? (size_t)ST_MIN(size, s->end - s->next) : 0;
    ST_TRY(s->plain || st_stream_read(s->stream, &chunk->bytes, size, error));
    s->next += chunk->unloaded;
    chunk->progress =
        s->plain ? s->next - (s->range ? s->range->begin.offset : 0) : st_stream_progress(s->stream);
    chunk->last = s->plain ? s->next == s->end : !chunk->bytes.count;
    return true;
}

/* Leaves the chunk with nothing to parse. */
static bool hold_block(splitter *s, st_chunk *chunk) {
    ST_TRY(st_vec_push(&s->held, chunk->bytes));
    chunk->bytes = (st_bytes){0};
    chunk->in_collection = false;
    return true;
}

/* Gives the chunk all that was held back and `size` bytes of its block, and holds back the rest. */
static bool cut_block(splitter *s, st_chunk *chunk, size_t size) {
    assert(size <= chunk->bytes.count);
    size_t rest = chunk->bytes.count - size;
    chunk->before = s->held;
    chunk->bytes.count = size;
    s->held = (st_blocks){0};
    s->start = s->cut;
    return !rest ||
           (st_vec_push(&s->held, (st_bytes){0}) && st_vec_append(s->held.at, chunk->bytes.at + size, rest));
}

static bool seems_in_collection(const splitter *s, st_boundary boundary) {
    return s->has_collection && boundary.among_items;
}

/* Whether the text up to `end` leaves the scan as the job that reads the next range will start it. */
static bool meets_next_range(const splitter *s, uint64_t end) {
    return s->cut.offset == end && s->cut.in_collection == seems_in_collection(s, s->range->end) &&
           (!s->cut.in_collection || !strcmp(s->crs, s->first_crs));
}

/* The parser is sure to fail on a chunk that is malformed or overlong, so nothing after it is looked at. */
static bool split_block(st_source *source, st_chunk *chunk) {
    splitter *s = (splitter *)source;
    uint64_t block = s->block, end = block + chunk->bytes.count;
    if (s->halted) {
        chunk->bytes.count = 0;
        chunk->in_collection = chunk->overlong = chunk->in_array = chunk->ends_file = false;
        return true;
    }
    chunk->in_array = s->in_array;
    chunk->line = s->start.line;
    chunk->column = s->start.offset - s->start.line_start;
    chunk->in_collection = s->start.in_collection;
    memcpy(chunk->crs, s->crs, sizeof s->crs);
    memcpy(chunk->late_crs, s->late_crs, sizeof s->late_crs);
    for (size_t i = 0; i < chunk->masks.count; i++)
        ST_TRY(scan_masks(s, &chunk->bytes, &chunk->masks.at[i]));
    bool has_cut = s->cut.offset != s->start.offset;
    chunk->overlong = !has_cut && end - s->start.offset > ST_MAX_FEATURE_BYTES;
    bool is_faulty = chunk->overlong || s->malformed, goes_on = s->range && !s->range->is_last;
    s->halted = chunk->last |= is_faulty;
    chunk->ends_file = is_faulty || (chunk->last && !goes_on);
    ST_TRY(chunk->ends_file || !has_cut || note_crs(s, &chunk->bytes));
    if (chunk->last && goes_on && !meets_next_range(s, end))
        s->range->report.is_unsound = true;
    s->block = end;
    if (!chunk->last && !has_cut)
        return hold_block(s, chunk);
    return cut_block(s, chunk, (size_t)((chunk->last ? end : s->cut.offset) - block));
}

static void close_source(st_source *source) {
    splitter *s = (splitter *)source;
    st_stream_close(s->stream);
    st_blocks_free(&s->held);
    st_vec_free(&s->spare);
    free(s);
}

/* A range after the first starts as if a chunk had just been cut there. `start` is that of the file. */
static bool enter_range(splitter *s, st_file_range *range, st_slice start) {
    s->range = range;
    s->next = range->begin.offset;
    s->end = range->end.offset;
    s->has_collection = memmem(start.at, start.size, "\"features\"", 10);
    st_error fault = {0};
    st_json json = {memchr(start.at, '{', start.size), start.at + start.size, &fault, 0};
    if (json.at && st_json_take(&json, '{'))
        ST_TRY(read_crs_among_members(&json, s->first_crs) || fault.kind != ST_ERROR_MEMORY);
    if (range->is_first)
        return true;
    s->block = s->next;
    s->start = s->cut = s->now = (place){s->next, .in_collection = seems_in_collection(s, range->begin)};
    s->depth = s->now.in_collection;
    memcpy(s->crs, s->first_crs, sizeof s->crs);
    return true;
}

st_source *st_geojson_open(const st_sheet *sheet, st_stream *stream, st_slice start) {
    splitter *s = malloc(sizeof *s);
    if (!s) {
        st_stream_close(stream);
        return NULL;
    }
    *s = (splitter){
        {next_block, close_source, st_geojson_parse, load_block, split_block}, stream, .escaped = UINT64_MAX};
    s->in_array = st_json_peek(&(st_json){.at = start.at}) == '[';
    s->plain = st_stream_is_plain(stream, &s->next, &s->end);
    if (find_late_crs(s, sheet) && (!sheet->range || enter_range(s, sheet->range, start)))
        return &s->source;
    close_source(&s->source);
    return NULL;
}
