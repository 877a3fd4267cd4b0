#include "base/vec.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool st_vec_grow(void *address, size_t *capacity, size_t wanted, size_t item_size) {
    size_t next = ST_MAX(wanted, *capacity + *capacity / 2 + 8);
    if (next > PTRDIFF_MAX / item_size)
        return false;
    void *array;
    memcpy(&array, address, sizeof array);
    array = realloc(array, next * item_size);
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
