#include "base/spill/io.h"

#include "base/spill/window.h"
#include "base/vec.h"

#include <string.h>
#include <unistd.h>

/* Paged memory passes through a buffer of this size on the stack. */
enum { BUFFER = 64 << 10 };

/* An offset of -1 stands for the file's own position. */
static ssize_t take(int descriptor, void *bytes, size_t size, off_t offset) {
    return offset < 0 ? read(descriptor, bytes, size) : pread(descriptor, bytes, size, offset);
}

static ssize_t put(int descriptor, const void *bytes, size_t size, off_t offset) {
    return offset < 0 ? write(descriptor, bytes, size) : pwrite(descriptor, bytes, size, offset);
}

static __attribute__((noinline)) ssize_t take_paged(int descriptor, void *bytes, size_t size, off_t offset) {
    uint8_t buffer[BUFFER];
    ssize_t got = take(descriptor, buffer, ST_MIN(size, sizeof buffer), offset);
    if (got > 0)
        memcpy(bytes, buffer, (size_t)got);
    return got;
}

static __attribute__((noinline)) ssize_t put_paged(int descriptor, const void *bytes, size_t size,
                                                   off_t offset) {
    uint8_t buffer[BUFFER];
    size = ST_MIN(size, sizeof buffer);
    memcpy(buffer, bytes, size);
    return put(descriptor, buffer, size, offset);
}

ssize_t st_io_read(int descriptor, void *bytes, size_t size) {
    return (st_page_window_holds(bytes) ? take_paged : take)(descriptor, bytes, size, -1);
}

ssize_t st_io_write(int descriptor, const void *bytes, size_t size) {
    return (st_page_window_holds(bytes) ? put_paged : put)(descriptor, bytes, size, -1);
}

ssize_t st_io_pread(int descriptor, void *bytes, size_t size, uint64_t offset) {
    return (st_page_window_holds(bytes) ? take_paged : take)(descriptor, bytes, size, (off_t)offset);
}

ssize_t st_io_pwrite(int descriptor, const void *bytes, size_t size, uint64_t offset) {
    return (st_page_window_holds(bytes) ? put_paged : put)(descriptor, bytes, size, (off_t)offset);
}
