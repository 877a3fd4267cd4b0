/* Results that one build leaves for the next, so that the same work is not done twice.
 *
 * A result is a few arrays. It is filed under a *key*, which is a hash of all that it was made from, so a
 * result that is found is right whichever build left it. (Some, such as the guard's record, a trace or a
 * tile's drawing, are filed under their layer's name instead, and themselves list what they were made from.)
 * Each is a file in one folder:
 *
 *   checksum | the count of each array | the arrays
 *
 * Nothing is synced. A file that a kill or a power cut has spoilt fails its checksum, and counts as missing.
 * Any thread may get, put and keep. */
#ifndef ST_BASE_MEMO_H
#define ST_BASE_MEMO_H

#include "base/error.h"
#include "base/vec.h"

typedef struct st_memo st_memo;

enum { ST_MEMO_MOST_ARRAYS = 24 };

/* Points to the members of a vector, whatever it holds. */
typedef struct {
    void *address; /* of its pointer to the items */
    size_t *count;
    size_t *capacity; /* NULL if it cannot grow, and must be filled to its count */
    size_t item_size;
} st_array_ref;

#define ST_VEC_REF(v) ((st_array_ref){&(v).at, &(v).count, &(v).capacity, sizeof *(v).at})

/* The same for `total` items in the middle of an array. */
#define ST_ITEMS_REF(items, total) ((st_array_ref){&(void *){items}, &(size_t){total}, NULL, sizeof *(items)})

typedef struct {
    const st_array_ref *at;
    size_t count;
} st_result;

#define ST_RESULT(arrays) ((st_result){arrays, ST_COUNT(arrays)})

void *st_array_items(st_array_ref array);

uint64_t st_result_hash(st_result result, uint64_t seed);

/* Makes the folder if need be; if it cannot, nothing is found or stored. Results that were stored with
 * another `release` are not found. */
st_memo *st_memo_open(const char *folder, const char *release);

/* Fills the arrays. If the result is not `found` they may hold anything. */
bool st_memo_get(st_memo *memo, uint64_t key, st_result result, bool *found);

/* The same for a result that the next build will not need. */
bool st_memo_peek(st_memo *memo, uint64_t key, st_result result, bool *found);

/* Fails only for lack of memory. After a failure to write, nothing more is stored: see st_memo_check. */
bool st_memo_put(st_memo *memo, uint64_t key, st_result result);

/* Spares a result from the sweep without reading it. */
bool st_memo_keep(st_memo *memo, uint64_t key, bool *found);

void st_memo_remove(const st_memo *memo, uint64_t key);

/* Whether a result was damaged. */
bool st_memo_met_damage(const st_memo *memo);

/* Fails if a result could not be stored, and says why. */
bool st_memo_check(const st_memo *memo, st_error *error);

/* Removes the results that have not been got, put or kept since it was opened. */
void st_memo_sweep(st_memo *memo);

/* `memo` may be NULL. */
void st_memo_close(st_memo *memo);

#endif
