/* Growable arrays. A zeroed one is empty. Macros that grow one yield false when memory runs out, and
 * leave it as it was. They evaluate their arguments more than once.
 *
 * Whatever grows with the input is one of these, so that it can be paged (spill/pager.h). */
#ifndef ST_BASE_VEC_H
#define ST_BASE_VEC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#define ST_VEC(type)                                                                                         \
    struct {                                                                                                 \
        type *at;                                                                                            \
        size_t count, capacity;                                                                              \
    }

typedef ST_VEC(uint8_t) st_bytes;
typedef ST_VEC(uint32_t) st_u32s;
typedef ST_VEC(uint64_t) st_u64s;

/* Borrowed bytes. */
typedef struct {
    const uint8_t *at;
    size_t size;
} st_slice;

/* Stands for "no index". */
#define ST_NONE UINT32_MAX

#define ST_COUNT(array) (sizeof(array) / sizeof *(array))
#define ST_MIN(a, b) ((a) < (b) ? (a) : (b))
#define ST_MAX(a, b) ((a) > (b) ? (a) : (b))

/* calloc and free for an array that may be large or empty. The second also frees a vector's items. */
void *st_array_new(size_t count, size_t item_size);
void st_array_free(const void *array);

/* st_array_new for an array of which only a few scattered items will be touched. The rest takes no memory. */
void *st_array_new_sparse(size_t count, size_t item_size);

/* Makes the array whose pointer is stored at `address` hold at least `wanted` items. */
bool st_vec_grow(void *address, size_t *capacity, size_t wanted, size_t item_size);

/* Makes room for `total` items in all. */
#define st_vec_reserve(v, total)                                                                             \
    ((size_t)(total) <= (v)->capacity || st_vec_grow(&(v)->at, &(v)->capacity, (total), sizeof *(v)->at))

/* Makes room for `extra` more items. */
#define st_vec_room(v, extra) st_vec_reserve(v, (v)->count + (extra))

/* Sets the count. New items are not initialised. */
#define st_vec_resize(v, total) (st_vec_reserve(v, total) && ((v)->count = (total), true))

#define st_vec_push(v, ...) (st_vec_room(v, 1) && ((v)->at[(v)->count] = (__VA_ARGS__), (v)->count++, true))

#define st_vec_append(v, items, n)                                                                           \
    (st_vec_room(v, n) &&                                                                                    \
     (st_vec_copy((v)->at, (v)->count, items, n, sizeof *(v)->at), (v)->count += (n), true))

#define st_vec_last(v) ((v)->at[(v)->count - 1])

#define st_vec_free(v) (st_array_free((v)->at), (v)->at = NULL, (v)->count = (v)->capacity = 0)

/* memcpy to item `offset` of `array`, with null pointers allowed where `count` is 0. */
void st_vec_copy(void *array, size_t offset, const void *items, size_t count, size_t item_size);

/* Moves paged bytes to the heap, so that they outlast the pager. On failure they are emptied. */
bool st_bytes_keep(st_bytes *bytes);

/* Appends formatted text. A terminating zero follows it, but is not counted. */
bool st_bytes_format(st_bytes *bytes, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
