/* Cuts GeoJSON into chunks of whole features without parsing it.
 *
 *   {"type":"Feature",...}|  {"type":"FeatureCollection","features":[{...}|,{...}|,{...}|]}|
 *
 * A chunk may end after a brace that closes a whole text, or an element of a whole text's `features`. To find
 * those it is enough to follow quotes, backslashes and braces, which are sought 64 bytes at a time. Where the
 * text is malformed a cut may be wrong, but only after the place at which the parser fails. */
#include "read/geojson.h"

#include "read/text.h"

#include <fcntl.h>
#include <unistd.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* Offsets count from the start of the file's text. */
typedef struct {
    uint64_t offset, line, line_start;
    bool in_collection;
    uint64_t text_start; /* of the whole text that it is in */
} place;

typedef struct {
    st_source source;
    st_stream *stream;
    st_bytes rest; /* read and scanned, and after the last cut */
    place start;   /* of the chunk in hand */
    place cut;     /* the last one found */
    place now;     /* all but its offset */
    uint64_t depth;
    uint64_t escaped, last_string, last_brace; /* offsets */
    bool quoted, malformed;
    char crs[ST_MAX_CRS_BYTES], late_crs[ST_MAX_CRS_BYTES];
} splitter;

enum { STRIDE = 64 };

/* A bit for each place where the byte is. */
static inline uint64_t find(const uint8_t *at, uint8_t byte) {
    uint64_t bits = 0;
#ifdef __SSE2__
    for (int i = 0; i < STRIDE; i += 16) {
        __m128i same = _mm_cmpeq_epi8(_mm_loadu_si128((const void *)(at + i)), _mm_set1_epi8((char)byte));
        bits |= (uint64_t)_mm_movemask_epi8(same) << i;
    }
#else
    for (int i = 0; i < STRIDE; i++)
        bits |= (uint64_t)(at[i] == byte) << i;
#endif
    return bits;
}

/* Whether there is nothing here but what coordinates are made of. */
static inline bool is_plain(const uint8_t *at) {
    uint8_t marks = 0;
    for (int i = 0; i < STRIDE; i++)
        marks |= (uint8_t)(-(at[i] == '"') | -(at[i] == '\\') | -(at[i] == '\n') | -((int8_t)at[i] > 'z'));
    return !marks;
}

static bool opens_features(const uint8_t *key) {
    st_json json = {.at = key};
    return st_json_take_word(&json, "\"features\"") && st_json_take(&json, ':') && st_json_take(&json, '[');
}

/* `string` is where the last string before the brace begins. */
static void open_brace(splitter *s, const uint8_t *chunk, uint64_t offset, uint64_t string) {
    if (!s->depth)
        s->now.text_start = offset;
    if (s->depth == 1 && string > s->last_brace)
        s->now.in_collection = opens_features(chunk + (string - s->start.offset));
    s->depth++;
}

static void close_brace(splitter *s, uint64_t offset) {
    s->malformed |= !s->depth;
    s->depth--;
    s->now.in_collection &= s->depth > 0;
    if (!s->depth || (s->depth == 1 && s->now.in_collection))
        s->cut = (place){offset + 1, s->now.line, s->now.line_start, s->now.in_collection, s->now.text_start};
}

/* The quotes that are not escaped. `offset` is that of `at`. */
static uint64_t find_quotes(splitter *s, const uint8_t *at, uint64_t offset) {
    uint64_t escaped = s->escaped == offset;
    for (uint64_t rest = find(at, '\\') & ~escaped; rest; rest &= (rest - 1) & ~escaped) {
        escaped |= (rest & -rest) << 1;
        s->escaped = offset + (uint64_t)__builtin_ctzll(rest) + 1;
    }
    return find(at, '"') & ~escaped;
}

static uint64_t last_of(uint64_t bits, uint64_t offset, uint64_t otherwise) {
    return bits ? offset + 63 - (uint64_t)__builtin_clzll(bits) : otherwise;
}

static void scan_stride(splitter *s, const uint8_t *chunk, size_t index) {
    const uint8_t *at = chunk + index;
    uint64_t offset = s->start.offset + index, quotes = find_quotes(s, at, offset),
             inside = quotes ^ s->quoted;
    for (int shift = 1; shift < STRIDE; shift *= 2)
        inside ^= inside << shift; /* set after an odd number of quotes */
    uint64_t feeds = find(at, '\n'), strings = quotes & inside;
    s->malformed |= (feeds & inside) != 0;
    for (uint64_t marks = feeds | ((find(at, '{') | find(at, '}')) & ~inside); marks; marks &= marks - 1) {
        unsigned i = (unsigned)__builtin_ctzll(marks);
        if (at[i] == '\n') {
            s->now.line++;
            s->now.line_start = offset + i + 1;
            continue;
        }
        if (at[i] == '{')
            open_brace(s, chunk, offset + i, last_of(strings & ((1ULL << i) - 1), offset, s->last_string));
        else
            close_brace(s, offset + i);
        s->last_brace = offset + i;
    }
    s->last_string = last_of(strings, offset, s->last_string);
    s->quoted = inside >> 63;
}

static void scan(splitter *s, const st_bytes *chunk, size_t from) {
    for (size_t i = from; i < chunk->count; i += STRIDE)
        if (!is_plain(chunk->at + i))
            scan_stride(s, chunk->at, i);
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
static bool note_crs(splitter *s, const st_bytes *chunk) {
    if (!s->cut.in_collection || s->cut.text_start < s->start.offset)
        return true;
    st_error fault = {0};
    st_json json = {chunk->at + (s->cut.text_start - s->start.offset) + 1, chunk->at + chunk->count, &fault,
                    0};
    *s->crs = 0;
    return read_crs_among_members(&json, s->crs) || fault.kind != ST_ERROR_MEMORY;
}

/* Looks at the end of a plain file for a `crs` among the last members of a whole text. */
static bool foresee_late_crs(splitter *s, const st_sheet *sheet) {
    enum { TAIL = 4096 };
    uint8_t tail[TAIL + ST_TEXT_PADDING] = {0};
    int descriptor = sheet->size && !sheet->member && strcmp(sheet->path, "-")
                         ? open(sheet->path, O_RDONLY | O_CLOEXEC)
                         : -1;
    if (descriptor < 0)
        return true;
    ssize_t size = pread(descriptor, tail, TAIL, (off_t)(sheet->size - ST_MIN(sheet->size, TAIL)));
    close(descriptor);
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

static bool cut_chunk(splitter *s, st_chunk *chunk) {
    size_t size = (size_t)(s->cut.offset - s->start.offset);
    s->rest.count = 0;
    ST_TRY(note_crs(s, &chunk->bytes) &&
           st_vec_append(&s->rest, chunk->bytes.at + size, chunk->bytes.count - size));
    chunk->bytes.count = size;
    memset(chunk->bytes.at + size, 0, ST_TEXT_PADDING);
    s->start = s->cut;
    return true;
}

static bool next_chunk(st_source *source, st_chunk *chunk, size_t size, st_error *error) {
    splitter *s = (splitter *)source;
    chunk->line = s->start.line;
    chunk->column = s->start.offset - s->start.line_start;
    chunk->in_collection = s->start.in_collection;
    memcpy(chunk->crs, s->crs, sizeof s->crs);
    memcpy(chunk->late_crs, s->late_crs, sizeof s->late_crs);
    ST_TRY(st_vec_append(&chunk->bytes, s->rest.at, s->rest.count));
    do {
        size_t from = chunk->bytes.count;
        ST_TRY(st_stream_read(s->stream, &chunk->bytes, size, error));
        scan(s, &chunk->bytes, from);
        chunk->overlong = s->cut.offset == s->start.offset && chunk->bytes.count > ST_MAX_FEATURE_BYTES;
        chunk->last = chunk->bytes.count == from || chunk->overlong || s->malformed;
    } while (!chunk->last && s->cut.offset == s->start.offset);
    chunk->progress = st_stream_progress(s->stream);
    return chunk->last || cut_chunk(s, chunk);
}

static void close_source(st_source *source) {
    splitter *s = (splitter *)source;
    st_stream_close(s->stream);
    st_vec_free(&s->rest);
    free(s);
}

st_source *st_geojson_open(const st_sheet *sheet, st_stream *stream) {
    splitter *s = malloc(sizeof *s);
    if (!s) {
        st_stream_close(stream);
        return NULL;
    }
    *s = (splitter){{next_chunk, close_source, st_geojson_parse}, stream, .escaped = UINT64_MAX};
    if (foresee_late_crs(s, sheet))
        return &s->source;
    close_source(&s->source);
    return NULL;
}
