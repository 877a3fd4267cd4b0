/* The first pass, which infers the columns' types from pieces of the text in parallel.
 * A piece starts after a line feed, which may turn out to be
 * inside quotes. It is then read again, from where the piece before it really ended. */
#include "read/csv/csv.h"

#include "base/parallel.h"
#include "read/files/text.h"

#include <math.h>

enum { PIECE_BYTES = 64 << 10, PIECES_AHEAD = 4 /* for each thread */ };

typedef struct {
    const uint8_t *from;
    st_csv_start end; /* its line counts from the piece's first */
    bool ok;
    bool has_comma, has_point; /* in a longitude */
    st_column_types types;
    ST_KEEP_APART;
} piece;

typedef struct {
    st_csv_table *table;
    piece *pieces; /* a ring buffer */
    size_t window;
    piece whole; /* so far */
} inference;

static bool says_total(const st_csv_rows *rows) {
    for (size_t i = 0; i < rows->cells.count; i++) {
        st_slice cell = rows->cells.at[i];
        cell.size -= cell.size && cell.at[cell.size - 1] == ':';
        if (st_text_is_among(cell, "total totals totale totaal sum summe gesamt"))
            return true;
    }
    return false;
}

static const uint8_t *last_line(const st_csv_rows *rows) {
    const uint8_t *at = rows->end;
    while (at > rows->at && strchr("\r\n \t,;|", at[-1]))
        at--;
    while (at > rows->at && at[-1] != '\n' && at[-1] != '\r')
        at--;
    return at;
}

/* Reads all rows, to see whether the last point is the sum of two or more before it. */
static bool ends_with_sum(const st_csv_table *t, st_csv_rows *rows, bool *sums, st_error *error) {
    st_xy sum = {0}, point = {0};
    size_t count = 0;
    do {
        ST_TRY(st_csv_next_record(t, rows, error));
        if (!st_csv_has_geometry(t, rows))
            continue;
        sum = (st_xy){sum.x + point.x, sum.y + point.y};
        ST_TRY(st_csv_read_point(t, rows, &point, error));
        count++;
    } while (rows->cells.count);
    *sums = count > 2 && fabs(sum.x - point.x) < 0.01 && fabs(sum.y - point.y) < 0.01;
    return true;
}

/* Ends the text before a last row of totals. A filling station may be called Total too, so the row must also
 * hold the sums of the coordinates, which a range cannot tell. Faults are left for the next pass to report.
 */
static bool drop_totals(st_csv_table *t, st_tally *tally) {
    const uint8_t *last = last_line(&t->body);
    st_csv_rows rows = st_csv_rows_from(t, (st_csv_start){last, 0}, t->body.end);
    st_error fault = {0};
    bool ok = st_csv_next_record(t, &rows, &fault), sums = false;
    rows.at = t->body.at;
    bool is_likely = ok && says_total(&rows) && st_csv_has_geometry(t, &rows);
    if (is_likely && t->range)
        t->range->report.is_unsound = true;
    else if (is_likely)
        ok = ends_with_sum(t, &rows, &sums, &fault);
    t->body.end = sums ? last : t->body.end;
    tally->counts[ST_TALLY_TOTALS] += sums;
    st_csv_rows_free(&rows);
    return ok || fault.kind != ST_ERROR_MEMORY;
}

/* Rows without a geometry, such as units under the header and notes at the foot, do not affect the types. */
static void add_row(const st_csv_table *t, const st_csv_rows *rows, piece *p) {
    for (size_t i = st_csv_has_geometry(t, rows) ? rows->cells.count : 0; i--;)
        if (t->columns.at[i].is_attribute)
            st_column_add(&p->types.at[i], rows->cells.at[i]);
    for (size_t i = t->range ? rows->cells.count : 0; i--;)
        p->types.at[i].is_filled |= t->columns.at[i].is_attribute && rows->cells.at[i].size;
    st_slice x = st_csv_cell(rows, t->geometry.x);
    p->has_comma |= memchr(x.at, ',', x.size) != NULL;
    p->has_point = p->has_point || memchr(x.at, '.', x.size);
}

/* Reads on from the piece's end until it reaches `limit`. */
static bool extend(const st_csv_table *t, piece *p, const uint8_t *limit, st_error *error) {
    st_csv_rows rows = st_csv_rows_from(t, p->end, t->body.end);
    bool ok = true;
    while (ok && rows.at < limit) {
        ok = st_csv_next_record(t, &rows, error);
        if (ok)
            add_row(t, &rows, p);
    }
    p->end = (st_csv_start){rows.at, rows.line};
    st_csv_rows_free(&rows);
    if (ok && rows.met_end && t->range && !t->range->is_last)
        return st_fail(error, ST_ERROR_INPUT, "a quote may be closed in the next range");
    return ok;
}

static bool start_piece(const st_csv_table *t, piece *p, st_csv_start start) {
    ST_TRY(st_vec_resize(&p->types, t->columns.count));
    for (size_t i = 0; i < t->columns.count; i++)
        p->types.at[i] = t->columns.at[i].type;
    p->from = start.at;
    p->end = start;
    p->has_comma = p->has_point = false;
    return true;
}

static const uint8_t *limit_of(const st_csv_table *t, size_t item) {
    return t->body.at + ST_MIN((item + 1) * PIECE_BYTES, (size_t)(t->body.end - t->body.at));
}

static bool guess_piece(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker, (void)error;
    const inference *s = context;
    const st_csv_table *t = s->table;
    piece *p = &s->pieces[item % s->window];
    const uint8_t *from = t->body.at + item * PIECE_BYTES, *limit = limit_of(t, item);
    const uint8_t *feed = item ? memchr(from - 1, '\n', (size_t)(limit - from)) : NULL;
    ST_TRY(start_piece(t, p, (st_csv_start){feed ? feed + 1 : from, 0}));
    p->ok = false;
    if (item && !feed)
        return true;
    st_error fault = {0};
    p->ok = extend(t, p, limit, &fault);
    return p->ok || fault.kind != ST_ERROR_MEMORY;
}

static bool fits(const piece *whole, const piece *p) {
    bool fit = p->ok && p->from == whole->end.at;
    for (size_t i = 0; fit && i < p->types.count; i++)
        fit = st_column_agrees(&whole->types.at[i], &p->types.at[i]);
    return fit;
}

static bool take_piece(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    inference *s = context;
    const piece *p = &s->pieces[item % s->window];
    piece *whole = &s->whole;
    if (fits(whole, p)) {
        for (size_t i = 0; i < p->types.count; i++)
            st_column_merge(&whole->types.at[i], &p->types.at[i]);
        whole->has_comma |= p->has_comma;
        whole->has_point |= p->has_point;
        whole->end = (st_csv_start){p->end.at, whole->end.line + p->end.line};
    } else {
        ST_TRY(extend(s->table, whole, limit_of(s->table, item), error));
    }
    return st_vec_push(&s->table->starts, whole->end);
}

/* The file's decimal mark, or 0 if it is in doubt. Columns of coordinates settle it; WKT always has points,
 * and shows nothing. Failing that the other columns do, where a cell such as 12,5 cannot be grouping
 * thousands. Semicolons between cells suggest decimal commas, but do not prove them. */
static char decimal_mark(const st_column_type *types, size_t count, st_mark_clues clues) {
    bool comma = false, point = false;
    for (size_t i = 0; i < count; i++) {
        const st_column_type *type = &types[i];
        bool proves = type->sure_mark && !type->words && !type->has_code;
        comma |= proves && type->mark == ',';
        point |= proves && type->mark == '.';
    }
    if (clues.has_comma)
        return ',';
    if (comma)
        return point || clues.has_point ? 0 : ',';
    return point || clues.has_point || clues.delimiter != ';' ? '.' : 0;
}

uint64_t st_csv_decide_types(st_column_type *types, size_t count, st_mark_clues clues) {
    char mark = decimal_mark(types, count, clues);
    uint64_t ambiguous = 0;
    for (size_t i = 0; i < count; i++)
        ambiguous += st_column_decide(&types[i], mark);
    return ambiguous;
}

/* A range reports what its rows showed, and leaves the tally to the job that has the reports on all. */
static bool settle_types(st_csv_table *t, piece *whole, st_tally *tally) {
    st_mark_clues clues = {whole->has_comma, whole->has_point, t->body.delimiter};
    if (t->range) {
        t->range->report.clues = clues;
        ST_TRY(st_vec_append(&t->range->columns, whole->types.at, whole->types.count));
    }
    uint64_t ambiguous = st_csv_decide_types(whole->types.at, whole->types.count, clues);
    tally->counts[ST_TALLY_AMBIGUOUS] += t->range ? 0 : ambiguous;
    for (size_t i = 0; i < t->columns.count; i++)
        t->columns.at[i].type = whole->types.at[i];
    return true;
}

bool st_csv_infer_types(st_csv_table *t, st_tally *tally, st_error *error) {
    static const st_step steps[] = {{guess_piece, false}, {take_piece, true}};
    ST_TRY(t->geometry.wkt != ST_NONE || drop_totals(t, tally));
    size_t count = (size_t)(t->body.end - t->body.at) / PIECE_BYTES + 1;
    st_job job = {.threads = count > 1 ? st_pool_size() : 1};
    inference s = {t, .window = ST_MIN(count, (size_t)PIECES_AHEAD * job.threads)};
    s.pieces = calloc(s.window, sizeof *s.pieces);
    bool ok = s.pieces && start_piece(t, &s.whole, (st_csv_start){t->body.at, t->body.line}) &&
              st_vec_push(&t->starts, s.whole.end) &&
              st_job_steps(&job, count, s.window, steps, ST_COUNT(steps), &s, error) &&
              settle_types(t, &s.whole, tally);
    for (size_t i = 0; s.pieces && i < s.window; i++)
        st_vec_free(&s.pieces[i].types);
    st_vec_free(&s.whole.types);
    free(s.pieces);
    return ok;
}
