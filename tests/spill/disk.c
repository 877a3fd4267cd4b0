#include "disk.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

test_disk disk;
static unsigned calls;

int __real_openat(int folder, const char *name, int flags, ...);
ssize_t __real_pwrite(int descriptor, const void *bytes, size_t size, off_t offset);
ssize_t __real_pread(int descriptor, void *bytes, size_t size, off_t offset);

static int refuse(int number) {
    errno = number;
    return -1;
}

int __wrap_openat(int folder, const char *name, int flags, ...) {
    return disk.like_nfs ? refuse(EOPNOTSUPP) : __real_openat(folder, name, flags, 0600);
}

ssize_t __wrap_pwrite(int descriptor, const void *bytes, size_t size, off_t offset) {
    if (disk.capacity && (uint64_t)offset + size > disk.capacity)
        return refuse(ENOSPC);
    return ++calls % 7 ? __real_pwrite(descriptor, bytes, ST_MIN(size, 50000), offset) : refuse(EINTR);
}

ssize_t __wrap_pread(int descriptor, void *bytes, size_t size, off_t offset) {
    disk.reads++;
    if (disk.unreadable)
        return refuse(EIO);
    return ++calls % 7 ? __real_pread(descriptor, bytes, ST_MIN(size, 50000), offset) : refuse(EINTR);
}

void assert_nothing_left(void) {
    run_shell("ls -A; ls -l /proc/%d/fd | grep -F \"$(pwd -P)/\" | grep deleted", getpid());
    assert_string_equal(shell_output(), "");
}
