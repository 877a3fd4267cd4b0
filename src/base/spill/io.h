/* The system's calls to read and write, for memory that may be paged (see window.h). As ever, one may move
 * fewer bytes than were asked for. */
#ifndef ST_BASE_IO_H
#define ST_BASE_IO_H

#include <stdint.h>
#include <sys/types.h>

ssize_t st_io_read(int descriptor, void *bytes, size_t size);
ssize_t st_io_write(int descriptor, const void *bytes, size_t size);
ssize_t st_io_pread(int descriptor, void *bytes, size_t size, uint64_t offset);
ssize_t st_io_pwrite(int descriptor, const void *bytes, size_t size, uint64_t offset);

#endif
