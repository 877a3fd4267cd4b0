#include "base/vec.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Huge pages make a large array much cheaper to fill and to visit at random. The advice covers the whole
 * allocation, since the kernel cannot enlarge a mapping that it has split. */
static void *with_huge_pages(void *array, size_t size) {
    enum { LARGE = 4 << 20 };
    if (array && size >= LARGE) {
        size_t lead = (uintptr_t)array % (size_t)sysconf(_SC_PAGESIZE);
        madvise((char *)array - lead, lead + malloc_usable_size(array), MADV_HUGEPAGE);
    }
    return array;
}

void *st_array_new(size_t count, size_t item_size) {
    return with_huge_pages(calloc(ST_MAX(count, 1), item_size), count * item_size);
}

bool st_vec_grow(void *address, size_t *capacity, size_t wanted, size_t item_size) {
    size_t next = ST_MAX(wanted, *capacity + *capacity / 2 + 8);
    if (next > PTRDIFF_MAX / item_size)
        return false;
    void *array;
    memcpy(&array, address, sizeof array);
    array = with_huge_pages(realloc(array, next * item_size), next * item_size);
    if (!array)
        return false;
    memcpy(address, &array, sizeof array);
    *capacity = next;
    return true;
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
