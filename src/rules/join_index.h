/* The keys of a joined table, searched for many features at once.
 *
 * Keys are compared as text, without the spaces round them. If none is equal, keys that are numerals are
 * compared without their leading zeros and the zeros that end their decimals, so that 1001 finds "01001".
 *
 * A hash table would be probed at random, which is slow once it is paged. So the hashes of both sides are
 * sorted and then merged. They have 96 bits and stand for the keys, as in st_dictionary_settle. */
#ifndef ST_RULES_JOIN_INDEX_H
#define ST_RULES_JOIN_INDEX_H

#include "base/sort.h"
#include "rules/value.h"

/* In place of a row: several rows have this key, written differently. */
#define ST_JOIN_AMBIGUOUS (ST_NONE - 1)

typedef enum { ST_ROW_UNUSED, ST_ROW_USED, ST_ROW_REPEATED, ST_ROW_KEYLESS } st_row_state;

/* In both lists, key = 64 bits of the hash, value = st_pack(32 more, the row). Starts zeroed. */
typedef struct {
    st_pairs exact, numeric;
    st_bytes states; /* for each row */
} st_join_index;

/* The keys of some items, which are asked for in order. */
typedef struct {
    size_t count;
    st_value (*get)(void *context, uint32_t item);
    void *context;
} st_join_keys;

/* The text by which a key is compared. It may lie in `space`, and is empty if there is no key. */
st_slice st_join_key_text(st_value key, st_numeral *space);

/* Of rows with one key, the first counts. The caller frees `index`, even after a failure. */
bool st_join_index_build(st_join_index *index, st_join_keys rows);

/* Fills `rows` with each item's row, ST_JOIN_AMBIGUOUS or ST_NONE. */
bool st_join_index_search(const st_join_index *index, st_join_keys items, st_u32s *rows);

void st_join_index_free(st_join_index *index);

#endif
