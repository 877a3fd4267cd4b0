/* Writes a new SQLite database from rows that come in order, without SQLite. Having no searches, splits or
 * cache to pay for, it costs little more than writing the bytes, and they do not vary with the library's
 * version. The format is that of https://sqlite.org/fileformat2.html, whose sections are cited.
 *
 * Each tree grows from the left. It has one open page at each level, and a page that fills is appended to the
 * file, never to be touched again:
 *
 *     level 1        [ 2:k  3:k  ...open ]
 *     level 0    [ page 2 ] [ page 3 ] [ ...open ]
 *
 * Page 1 holds the schema, which names each tree's root, and so is written last. */
#ifndef ST_ARCHIVE_BTREE_H
#define ST_ARCHIVE_BTREE_H

#include "base/outfile.h"

enum { ST_BTREE_PAGE_SIZE = 4096, ST_BTREE_MOST_COLUMNS = 5 };

/* The sizes of a page number, and of a page's header. */
enum { ST_BTREE_POINTER = 4, ST_BTREE_LEAF_HEADER = 8, ST_BTREE_INTERIOR_HEADER = 12 };

/* A page's first byte is its tree's kind, plus ST_BTREE_LEAF if it is one. */
enum { ST_BTREE_INDEX = 2, ST_BTREE_TABLE = 5, ST_BTREE_LEAF = 8 };

typedef struct {
    enum { ST_SQL_NULL, ST_SQL_INTEGER, ST_SQL_TEXT, ST_SQL_BLOB } type;
    uint32_t integer;
    st_slice bytes;
} st_sql_value;

typedef struct {
    size_t cells, used; /* `used` bytes of cells lie at the end */
    size_t last_size;
    uint8_t bytes[ST_BTREE_PAGE_SIZE];
} st_btree_page;

/* Start with `file` and `is_index` set, and the rest zero. A table WITHOUT ROWID is an index. */
typedef struct {
    st_outfile *file;
    bool is_index;
    uint32_t rows;
    ST_VEC(st_btree_page) levels;
    st_bytes record;
} st_btree;

/* How much of a record stays in its cell. The rest goes to overflow pages [1.6]. */
size_t st_btree_local_size(size_t size, bool in_index);

/* Leaves room for page 1. */
bool st_btree_begin_file(st_outfile *file, st_error *error);

/* A table's rows are numbered from 1. An index's must come in its order. */
bool st_btree_add(st_btree *tree, const st_sql_value *columns, size_t count, st_error *error);

bool st_btree_finish(st_btree *tree, uint32_t *root, st_error *error);

/* Writes page 1 from `schema`, a table whose rows must fit in it. */
bool st_btree_finish_file(st_btree *schema, uint32_t application_id, st_error *error);

void st_btree_free(st_btree *tree);

#endif
