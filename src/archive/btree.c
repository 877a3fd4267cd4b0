#include "archive/btree.h"

#include <string.h>

enum {
    PAGE = ST_BTREE_PAGE_SIZE,
    FILE_HEADER = 100,
    LEAF_HEADER = ST_BTREE_LEAF_HEADER,
    INTERIOR_HEADER = ST_BTREE_INTERIOR_HEADER,
    POINTER = ST_BTREE_POINTER,
    LOCK_PAGE = (1 << 30) / PAGE + 1,
    TABLE_MOST_LOCAL = PAGE - 35,
    INDEX_MOST_LOCAL = (PAGE - 12) * 64 / 255 - 23,
    LEAST_LOCAL = (PAGE - 12) * 32 / 255 - 23,
};

static const uint8_t empty_page[PAGE];

static uint8_t *put_big_endian(uint8_t *at, size_t value, size_t size) {
    while (size--)
        *at++ = (uint8_t)((uint64_t)value >> 8 * size);
    return at;
}

static uint8_t *put_varint(uint8_t *at, size_t value) {
    unsigned shift = 0;
    while (value >> shift >> 7)
        shift += 7;
    for (; shift; shift -= 7)
        *at++ = (uint8_t)(value >> shift | 0x80);
    *at++ = value & 0x7f;
    return at;
}

/* The page 1 GiB into the file is kept empty for locks [1.4]. */
static uint32_t page_after(uint32_t page) {
    return page + 1 + (page + 1 == LOCK_PAGE);
}

static uint32_t last_page(const st_outfile *file) {
    return (uint32_t)(st_outfile_size(file) / PAGE);
}

static bool append_page(st_outfile *file, const uint8_t *bytes, st_error *error) {
    if (last_page(file) == INT32_MAX)
        return st_fail(error, ST_ERROR_INPUT, "%s: over the limit of 8 TiB; write PMTiles",
                       st_outfile_path(file));
    if (last_page(file) + 1 == LOCK_PAGE)
        ST_TRY(st_outfile_write(file, empty_page, PAGE, error));
    return st_outfile_write(file, bytes, PAGE, error);
}

bool st_btree_begin_file(st_outfile *file, st_error *error) {
    return append_page(file, empty_page, error);
}

/* Fills in the header of an open page, and clears what an earlier one left in it [1.6]. */
static void seal(st_btree *tree, size_t level, uint32_t last_child) {
    st_btree_page *page = &tree->levels.at[level];
    size_t end = (level ? INTERIOR_HEADER : LEAF_HEADER) + 2 * page->cells;
    memset(page->bytes + end, 0, PAGE - page->used - end);
    page->bytes[0] =
        (uint8_t)((tree->is_index ? ST_BTREE_INDEX : ST_BTREE_TABLE) + (level ? 0 : ST_BTREE_LEAF));
    put_big_endian(page->bytes + 3, page->cells, 2);
    put_big_endian(page->bytes + 5, PAGE - page->used, 2);
    if (level)
        put_big_endian(page->bytes + LEAF_HEADER, last_child, POINTER);
}

static bool write_page(st_btree *tree, size_t level, uint32_t last_child, st_error *error) {
    st_btree_page *page = &tree->levels.at[level];
    seal(tree, level, last_child);
    page->cells = page->used = 0;
    return append_page(tree->file, page->bytes, error);
}

static bool add_cell(st_btree *tree, size_t level, const uint8_t *cell, size_t size, st_error *error);

/* Writes a full page, and gives its parent a cell that points to it. Above a table's leaf that holds the last
 * row's number. Any other page gives up its own last cell for the purpose. */
static bool retire_page(st_btree *tree, size_t level, st_error *error) {
    st_btree_page *page = &tree->levels.at[level];
    uint8_t cell[PAGE], *end = cell + POINTER;
    uint32_t last_child = 0;
    if (level || tree->is_index) {
        const uint8_t *last = page->bytes + PAGE - page->used;
        size_t skip = level ? POINTER : 0;
        for (size_t i = 0; i < skip; i++)
            last_child = last_child << 8 | last[i];
        end = mempcpy(end, last + skip, page->last_size - skip);
        page->used -= page->last_size;
        page->cells--;
    } else {
        end = put_varint(end, tree->rows - 1);
    }
    ST_TRY(write_page(tree, level, last_child, error));
    put_big_endian(cell, last_page(tree->file), POINTER);
    return add_cell(tree, level + 1, cell, (size_t)(end - cell), error);
}

static bool open_level(st_btree *tree, size_t level) {
    return level < tree->levels.count || st_vec_push(&tree->levels, (st_btree_page){0});
}

static bool add_cell(st_btree *tree, size_t level, const uint8_t *cell, size_t size, st_error *error) {
    ST_TRY(open_level(tree, level));
    size_t header = level ? INTERIOR_HEADER : LEAF_HEADER;
    st_btree_page *page = &tree->levels.at[level];
    if (header + 2 * (page->cells + 1) + page->used + size > PAGE) {
        ST_TRY(retire_page(tree, level, error));
        page = &tree->levels.at[level];
    }
    page->used += size;
    page->last_size = size;
    memcpy(page->bytes + PAGE - page->used, cell, size);
    put_big_endian(page->bytes + header + 2 * page->cells++, PAGE - page->used, 2);
    return true;
}

/* The serial type of a value, and the size of its body [2.1]. */
static size_t serial_type(const st_sql_value *value, size_t *size) {
    uint32_t n = value->integer;
    *size = value->bytes.size;
    if (value->type != ST_SQL_INTEGER)
        return value->type == ST_SQL_NULL ? 0 : 2 * *size + (value->type == ST_SQL_TEXT ? 13 : 12);
    *size = n < 2 ? 0 : n < 1U << 7 ? 1 : n < 1U << 15 ? 2 : n < 1U << 23 ? 3 : n < 1U << 31 ? 4 : 6;
    return n < 2 ? 8 + n : ST_MIN(*size, 5);
}

static bool make_record(st_bytes *record, const st_sql_value *columns, size_t count) {
    enum { MOST_FOR_A_COLUMN = 16 };
    size_t sizes[ST_BTREE_MOST_COLUMNS], total = 1;
    for (size_t i = 0; i < count; i++)
        total += MOST_FOR_A_COLUMN + columns[i].bytes.size;
    ST_TRY(st_vec_reserve(record, total));
    uint8_t *at = record->at + 1;
    for (size_t i = 0; i < count; i++)
        at = put_varint(at, serial_type(&columns[i], &sizes[i]));
    record->at[0] = (uint8_t)(at - record->at);
    for (size_t i = 0; i < count; i++) {
        if (columns[i].type == ST_SQL_INTEGER)
            at = put_big_endian(at, columns[i].integer, sizes[i]);
        else if (sizes[i])
            at = mempcpy(at, columns[i].bytes.at, sizes[i]);
    }
    record->count = (size_t)(at - record->at);
    return true;
}

/* Writes what a cell cannot hold as a chain of pages, which starts at the next one [1.7]. */
static bool write_overflow(st_outfile *file, const uint8_t *bytes, size_t size, st_error *error) {
    for (size_t done = 0, step; done < size; done += step) {
        uint8_t page[PAGE];
        step = ST_MIN(size - done, PAGE - POINTER);
        put_big_endian(page, done + step < size ? page_after(page_after(last_page(file))) : 0, POINTER);
        memset(mempcpy(page + POINTER, bytes + done, step), 0, PAGE - POINTER - step);
        ST_TRY(append_page(file, page, error));
    }
    return true;
}

size_t st_btree_local_size(size_t size, bool in_index) {
    size_t most = in_index ? INDEX_MOST_LOCAL : TABLE_MOST_LOCAL;
    size_t local = size <= most ? size : LEAST_LOCAL + (size - LEAST_LOCAL) % (PAGE - POINTER);
    return local <= most ? local : LEAST_LOCAL;
}

bool st_btree_add(st_btree *tree, const st_sql_value *columns, size_t count, st_error *error) {
    ST_TRY(make_record(&tree->record, columns, count));
    size_t size = tree->record.count, local = st_btree_local_size(size, tree->is_index);
    uint8_t cell[PAGE], *end = put_varint(cell, size);
    if (!tree->is_index)
        end = put_varint(end, ++tree->rows);
    end = mempcpy(end, tree->record.at, local);
    if (local < size) {
        end = put_big_endian(end, page_after(last_page(tree->file)), POINTER);
        ST_TRY(write_overflow(tree->file, tree->record.at + local, size - local, error));
    }
    return add_cell(tree, 0, cell, (size_t)(end - cell), error);
}

bool st_btree_finish(st_btree *tree, uint32_t *root, st_error *error) {
    ST_TRY(open_level(tree, 0));
    *root = 0;
    for (size_t level = 0; level < tree->levels.count; level++) {
        ST_TRY(write_page(tree, level, *root, error));
        *root = last_page(tree->file);
    }
    return true;
}

bool st_btree_finish_file(st_btree *schema, uint32_t application_id, st_error *error) {
    const struct {
        size_t offset, size, value;
    } fields[] = {
        {16, 2, PAGE},
        {18, 2, 0x0101},   /* a rollback journal, for writing and for reading */
        {21, 3, 0x402020}, /* the fixed fractions of a page that a cell may fill */
        {24, 4, 1},        /* the count of changes */
        {28, 4, last_page(schema->file)},
        {40, 4, 1}, /* the count of schema changes */
        {44, 4, 4}, /* the schema format */
        {56, 4, 1}, /* UTF-8 */
        {68, 4, application_id},
        {92, 4, 1},       /* the change at which the size was right */
        {96, 4, 3008002}, /* the first SQLite with tables WITHOUT ROWID */
    };
    st_btree_page *page = schema->levels.at;
    seal(schema, 0, 0);
    memmove(page->bytes + FILE_HEADER, page->bytes, LEAF_HEADER + 2 * page->cells);
    memset(page->bytes, 0, FILE_HEADER);
    memcpy(page->bytes, "SQLite format 3", 16);
    for (size_t i = 0; i < ST_COUNT(fields); i++) /* [1.3] */
        put_big_endian(page->bytes + fields[i].offset, fields[i].value, fields[i].size);
    return st_outfile_write_at(schema->file, 0, page->bytes, PAGE, error);
}

void st_btree_free(st_btree *tree) {
    st_vec_free(&tree->levels);
    st_vec_free(&tree->record);
}
