/* Holds an operation's resident size within a bound, whatever the size of its arrays.
 *
 * Every array of vec.h comes from here. While they fit, they are on the heap. Later ones are *paged*: they
 * lie in a temporary file (store.h), of which only a window is resident (window.h). Code cannot tell the two
 * apart, so the bound changes no result. But a paged array is only quick to visit in order, or near where it
 * was last visited: a jump costs about as much as reading 64 kB. */
#ifndef ST_BASE_PAGER_H
#define ST_BASE_PAGER_H

#include "base/error.h"
#include "base/vec.h"

typedef struct st_pager st_pager;

typedef struct {
    uint64_t bound;  /* of the process's resident size */
    uint64_t heap;   /* the most that arrays take of the heap */
    unsigned chunks; /* of paged arrays, the fewest that may be resident */
    unsigned threads;
    const char *folder; /* for the temporary file, which is made only if needed; it is copied */
} st_pager_options;

/* Gives the calling thread a pager, which the pools that it starts from now on share. No array that is made
 * or grown under it may be used after st_pager_stop, unless st_bytes_keep has been called on it. */
st_pager *st_pager_start(const st_pager_options *options);

/* The calling thread's, or NULL; and for a new thread to share it. */
st_pager *st_pager_current(void);
void st_pager_enter(st_pager *pager);

/* If an allocation failed for a reason of the pager's own, such as a full disk, sets `error` to it. */
void st_pager_explain(st_pager *pager, st_error *error);

typedef struct {
    uint64_t resident; /* the most that was seen */
    uint64_t disk;     /* the most that the temporary file took */
    uint64_t traffic;  /* what passed through the window */
} st_pager_report;

st_pager_report st_pager_sum_up(st_pager *pager);

/* Call it on the thread that started the pager. `pager` may be NULL. */
void st_pager_stop(st_pager *pager);

/* Whether arrays of this many bytes more would be paged. A method that jumps about may then give way to one
 * that sorts, if their results are the same. */
bool st_pager_would_page(uint64_t bytes);

/* Gives back the memory under a part of an array that will not be read again. */
void st_pager_discard(const void *start, size_t size);

/* Maps a whole file to be read, within the calling thread's bound if it has one. Gives NULL and sets errno on
 * failure. The descriptor may then be closed. */
const void *st_map_file(int descriptor, size_t size);
void st_unmap_file(const void *start, size_t size);

/* For vec.c: as calloc or malloc, realloc to a greater size, and free. */
void *st_pager_allocate(size_t size, bool zeroed);
void *st_pager_grow(void *array, size_t size);
void *st_pager_grow_on_heap(void *array, size_t size); /* unless it is paged already */
void st_pager_release(void *array);
void st_pager_expect_sparse(void *array); /* which may be NULL */

#endif
