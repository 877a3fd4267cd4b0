#include "archive/shortcut.h"

#include "archive/btree.h"
#include "archive/mbtiles.h"
#include "mvt/gzip.h"

#include <string.h>

enum {
    PAGE = ST_BTREE_PAGE_SIZE,
    POINTER = ST_BTREE_POINTER,
    SLACK = 64, /* zeros after a page, so that the numbers which start a cell can be read without checks */
    MOST_DEPTH = 12,
    MOST_IN_ONE_READ = 16 * PAGE,
};

typedef struct st_shortcut_page {
    uint32_t number; /* 0 if it holds none */
    uint8_t bytes[PAGE + SLACK];
} page;

#define ROOT_OF(sql) "SELECT rootpage FROM sqlite_master WHERE sql = '" sql "'"

static bool find_root(st_database *database, const char *sql, uint32_t *root, st_error *error) {
    sqlite3_stmt *query = NULL;
    bool found = false;
    bool ok =
        st_database_prepare(database, sql, &query, error) && st_database_step(database, query, &found, error);
    *root = found ? (uint32_t)sqlite3_column_int64(query, 0) : ST_NONE;
    sqlite3_finalize(query);
    return ok;
}

bool st_shortcut_open(st_shortcut *s, st_database *database, st_error *error) {
    uint32_t view = 0;
    ST_TRY(find_root(database, ROOT_OF(ST_MBTILES_VIEW), &view, error) &&
           find_root(database, ROOT_OF(ST_MBTILES_ADDRESSES), &s->addresses, error) &&
           find_root(database, ROOT_OF(ST_MBTILES_CONTENTS), &s->contents, error));
    sqlite3_file *file = NULL;
    uint8_t header[21]; /* has the size of a page at 16, and that of its unused end at 20 */
    if (view != ST_NONE && s->addresses != ST_NONE && s->contents != ST_NONE && database->at_rest &&
        !sqlite3_file_control(database->handle, "main", SQLITE_FCNTL_FILE_POINTER, &file) &&
        !file->pMethods->xRead(file, header, sizeof header, 0) && header[16] << 8 == PAGE && !header[20]) {
        s->file = file;
        /* SQLite is left with the walks, which read each page once. */
        sqlite3_exec(database->handle, "PRAGMA cache_size = 32", NULL, NULL, NULL);
    }
    return true;
}

static uint32_t big_endian(const uint8_t *at, size_t size) {
    uint32_t value = 0;
    while (size--)
        value = value << 8 | *at++;
    return value;
}

/* Gives UINT64_MAX for one that is longer than any we write. */
static uint64_t varint(const uint8_t **at) {
    uint64_t value = 0;
    for (int i = 0; i < 5; i++) {
        value = value << 7 | (**at & 0x7f);
        if (*(*at)++ < 0x80)
            return value;
    }
    return UINT64_MAX;
}

static bool read_pages(const st_shortcut *s, uint64_t first, uint8_t *bytes, size_t size) {
    return first && !s->file->pMethods->xRead(s->file, bytes, (int)size, ((sqlite3_int64)first - 1) * PAGE);
}

/* The leaves of tiles are too many to cache, and share one buffer. */
static const uint8_t *load(st_shortcut *s, uint32_t number) {
    page **slot = &s->cache[number % ST_SHORTCUT_CACHED_PAGES], *p = *slot;
    if (p && number && p->number == number)
        return p->bytes;
    p = s->leaf = s->leaf ? s->leaf : calloc(1, sizeof *p);
    if (p && number && p->number == number)
        return p->bytes;
    if (!p)
        return NULL;
    p->number = read_pages(s, number, p->bytes, PAGE) ? number : 0;
    if (p->number && p->bytes[0] != ST_BTREE_TABLE + ST_BTREE_LEAF) {
        s->leaf = *slot;
        *slot = p;
    }
    return p->number ? p->bytes : NULL;
}

/* A cell's key, and what follows from it: an address's id, or where a tile's record starts. */
typedef struct {
    uint64_t key, size;
    uint32_t id;
    const uint8_t *record;
} cell;

/* A record of four integers that fit in 31 bits. */
static bool read_address(cell *c) {
    const uint8_t *types = c->record + 1, *at = types + 4;
    uint32_t parts[4];
    ST_TRY(c->record[0] == 5);
    for (int i = 0; i < 4; i++) {
        bool constant = types[i] == 8 || types[i] == 9;
        ST_TRY(constant || (types[i] >= 1 && types[i] <= 4 && *at < 0x80));
        parts[i] = constant ? types[i] - 8U : big_endian(at, types[i]);
        at += constant ? 0 : types[i];
    }
    ST_TRY(st_address_valid((st_address){parts[0], parts[1], parts[2]}));
    c->key = st_address_key((st_address){parts[0], parts[1], st_flip(parts[0], parts[2])});
    c->id = parts[3];
    return true;
}

static const uint8_t *cell_at(const uint8_t *bytes, size_t index) {
    size_t header = bytes[0] & ST_BTREE_LEAF ? ST_BTREE_LEAF_HEADER : ST_BTREE_INTERIOR_HEADER;
    return bytes + big_endian(bytes + header + 2 * index, 2) % PAGE;
}

static bool read_cell(const uint8_t *bytes, size_t index, cell *c) {
    bool leaf = bytes[0] & ST_BTREE_LEAF, table = (bytes[0] & ~ST_BTREE_LEAF) == ST_BTREE_TABLE;
    c->record = cell_at(bytes, index) + (leaf ? 0 : POINTER);
    c->size = leaf || !table ? varint(&c->record) : 0;
    if (!table)
        return read_address(c);
    c->key = varint(&c->record);
    return c->key != UINT64_MAX;
}

/* Sets `*found` to the page that holds `key`, and `c` to its cell; or to NULL if the tree lacks it. */
static bool descend(st_shortcut *s, uint32_t number, int kind, uint64_t key, const uint8_t **found, cell *c) {
    for (int depth = 0; depth < MOST_DEPTH; depth++) {
        const uint8_t *bytes = *found = load(s, number);
        ST_TRY(bytes && (bytes[0] & ~ST_BTREE_LEAF) == kind);
        bool leaf = bytes[0] & ST_BTREE_LEAF;
        size_t count = big_endian(bytes + 3, 2), low = 0;
        ST_TRY(count < PAGE / 4);
        for (size_t high = count; low < high;) {
            size_t middle = (low + high) / 2;
            ST_TRY(read_cell(bytes, middle, c));
            if (c->key == key && (leaf || kind == ST_BTREE_INDEX))
                return true;
            if (c->key < key)
                low = middle + 1;
            else
                high = middle;
        }
        *found = NULL;
        if (leaf)
            return true;
        number = big_endian(low < count ? cell_at(bytes, low) : bytes + ST_BTREE_LEAF_HEADER, POINTER);
    }
    return false;
}

/* Adds the rest of a record from overflow pages that follow each other in the file, as we write them. */
static bool join_overflow(st_shortcut *s, const cell *c, size_t local) {
    uint64_t next = big_endian(c->record + local, POINTER);
    ST_TRY(st_vec_reserve(&s->joined, c->size + (size_t)2 * PAGE));
    uint8_t *at = mempcpy(s->joined.at, c->record, local), *end = s->joined.at + c->size;
    while (at < end) {
        size_t size =
            ST_MIN(((size_t)(end - at) + PAGE - POINTER - 1) / (PAGE - POINTER) * PAGE, MOST_IN_ONE_READ);
        ST_TRY(read_pages(s, next, at, size));
        for (const uint8_t *from = at, *stop = at + size; from < stop; from += PAGE, at += PAGE - POINTER) {
            uint32_t link = big_endian(from, POINTER);
            ST_TRY(link == ++next || at + PAGE - POINTER >= end);
            memmove(at, from + POINTER, PAGE - POINTER);
        }
    }
    return true;
}

/* A record of a null and a blob. */
static bool read_tile(st_shortcut *s, const uint8_t *bytes, const cell *c, st_slice *tile) {
    ST_TRY(c->size <= ST_MAX_TILE_SIZE);
    size_t size = (size_t)c->size, local = st_btree_local_size(size, false);
    ST_TRY((size_t)(c->record - bytes) + local + (local < size ? POINTER : 0) <= PAGE);
    const uint8_t *at = c->record + 2;
    uint64_t type = varint(&at);
    size_t header = (size_t)(at - c->record);
    ST_TRY(c->record[0] == header && !c->record[1] && size >= header &&
           type == 12 + 2 * (uint64_t)(size - header));
    ST_TRY(local == size || join_overflow(s, c, local));
    *tile = (st_slice){(local == size ? c->record : s->joined.at) + header, size - header};
    return true;
}

bool st_shortcut_find(st_shortcut *s, st_address address, st_slice *tile) {
    const uint8_t *bytes;
    cell c = {0};
    ST_TRY(s->file && descend(s, s->addresses, ST_BTREE_INDEX, st_address_key(address), &bytes, &c));
    return !bytes || (descend(s, s->contents, ST_BTREE_TABLE, c.id, &bytes, &c) && bytes &&
                      read_tile(s, bytes, &c, tile));
}

void st_shortcut_free(st_shortcut *s) {
    for (size_t i = 0; i < ST_SHORTCUT_CACHED_PAGES; i++)
        free(s->cache[i]);
    free(s->leaf);
    st_vec_free(&s->joined);
}
