#include "base/vec.h"

#include "base/spill/pager.h"
#include "base/spill/window.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* A path, which the system must be able to read, is never paged. */
enum { SHORT_TEXT = 4 * PATH_MAX };

void *st_array_new(size_t count, size_t item_size) {
    return count > PTRDIFF_MAX / item_size ? NULL : st_pager_allocate(ST_MAX(count, 1) * item_size, true);
}

void *st_array_new_sparse(size_t count, size_t item_size) {
    void *array = st_array_new(count, item_size);
    st_pager_expect_sparse(array);
    return array;
}

void st_array_free(const void *array) {
    st_pager_release((void *)array);
}

bool st_vec_grow(void *address, size_t *capacity, size_t wanted, size_t item_size) {
    size_t next = ST_MAX(wanted, *capacity + *capacity / 2 + 8);
    if (next > PTRDIFF_MAX / item_size)
        return false;
    void *array;
    memcpy(&array, address, sizeof array);
    array = item_size == 1 && next <= SHORT_TEXT ? st_pager_grow_on_heap(array, next)
                                                 : st_pager_grow(array, next * item_size);
    if (!array)
        return false;
    memcpy(address, &array, sizeof array);
    *capacity = next;
    return true;
}

bool st_bytes_keep(st_bytes *bytes) {
    if (!st_page_window_holds(bytes->at))
        return true;
    st_bytes kept = {calloc(bytes->count + 1, 1), bytes->count, bytes->count + 1};
    if (kept.at)
        memcpy(kept.at, bytes->at, bytes->count);
    st_vec_free(bytes);
    *bytes = kept.at ? kept : *bytes;
    return kept.at != NULL;
}

void st_vec_copy(void *array, size_t offset, const void *items, size_t count, size_t item_size) {
    if (count)
        memcpy((char *)array + offset * item_size, items, count * item_size);
}

bool st_bytes_format(st_bytes *bytes, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (length < 0 || !st_vec_room(bytes, (size_t)length + 1))
        return false;
    va_start(arguments, format);
    vsnprintf((char *)bytes->at + bytes->count, (size_t)length + 1, format, arguments);
    va_end(arguments);
    bytes->count += (size_t)length;
    return true;
}
