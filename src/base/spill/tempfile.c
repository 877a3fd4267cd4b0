#include "base/spill/tempfile.h"

#include "base/spill/io.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct st_tempfile {
    int descriptor;
    uint64_t written; /* the buffer's bytes follow these */
    size_t buffered;
    uint8_t buffer[ST_TEMPFILE_BUFFER];
    char folder[];
};

/* Not every command has -t, so the cures do not name it. */
static bool fail(const char *folder, const char *action, int number, st_error *error) {
    const char *cure = "choose another folder";
    if (number == ENOSPC || number == EDQUOT)
        cure = "the disk is full: free some space, or use another disk";
    else if (number == EFBIG)
        cure = "raise the limit on file size, or use another disk";
    else if (number == EMFILE)
        cure = "raise the limit on open files";
    return st_fail(error, number == ENOMEM ? ST_ERROR_MEMORY : ST_ERROR_IO,
                   "%s: cannot %s a temporary file: %s; %s", folder, action, strerror(number), cure);
}

const char *st_temp_folder(const char *chosen, const char *output, char folder[PATH_MAX]) {
    if (!chosen && output && strcmp(output, "-") != 0) {
        size_t length = strlen(output);
        while (length > 1 && output[length - 1] == '/') /* a directory of tiles, which may not exist yet */
            length--;
        const char *slash = memrchr(output, '/', length);
        snprintf(folder, PATH_MAX, "%.*s", slash ? (int)ST_MAX(slash - output, 1) : 1, slash ? output : ".");
        return folder;
    }
    const char *usual = getenv("TMPDIR");
    snprintf(folder, PATH_MAX, "%s", chosen ? chosen : usual && *usual ? usual : "/tmp");
    return folder;
}

/* For file systems without O_TMPFILE, such as NFS. Signals wait until the name is gone, so only a SIGKILL
 * between two system calls could leave a file, and it would be empty. */
static int create_and_unlink(const char *folder) {
    char path[PATH_MAX];
    if (!*folder || snprintf(path, sizeof path, "%s/.seamtile-XXXXXX", folder) >= (int)sizeof path) {
        errno = *folder ? ENAMETOOLONG : ENOENT;
        return -1;
    }
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    int descriptor = mkostemp(path, O_CLOEXEC), number = errno;
    if (descriptor >= 0 && unlink(path)) {
        number = errno;
        close(descriptor);
        descriptor = -1;
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    errno = number;
    return descriptor;
}

st_tempfile *st_tempfile_open(const char *folder, st_error *error) {
    st_tempfile *file = malloc(sizeof *file + strlen(folder) + 1);
    if (!file)
        return NULL;
    file->written = file->buffered = 0;
    memcpy(file->folder, folder, strlen(folder) + 1);
    file->descriptor = openat(AT_FDCWD, folder, O_RDWR | O_TMPFILE | O_EXCL | O_CLOEXEC, 0600);
    if (file->descriptor < 0)
        file->descriptor = create_and_unlink(folder);
    if (file->descriptor >= 0)
        return file;
    fail(folder, "create", errno, error);
    free(file);
    return NULL;
}

bool st_temp_folder_check(const char *folder, st_error *error) {
    st_tempfile *file = st_tempfile_open(folder, error);
    ST_TRY(file);
    st_tempfile_close(file);
    return true;
}

static bool write_through(st_tempfile *file, const uint8_t *bytes, size_t size, st_error *error) {
    for (size_t done = 0; done < size;) {
        ssize_t put = st_io_pwrite(file->descriptor, bytes + done, size - done, file->written + done);
        if (put > 0)
            done += (size_t)put;
        else if (!put || errno != EINTR)
            return fail(file->folder, "write", put ? errno : ENOSPC, error);
    }
    file->written += size;
    return true;
}

/* The file grows by whole buffers, so that no write covers part of a page. */
bool st_tempfile_write(st_tempfile *file, const void *bytes, size_t size, st_error *error) {
    size_t head = ST_MIN(size, ST_TEMPFILE_BUFFER - file->buffered);
    st_vec_copy(file->buffer, file->buffered, bytes, head, 1);
    file->buffered += head;
    if (head == size)
        return true;
    const uint8_t *rest = (const uint8_t *)bytes + head;
    size_t tail = (size - head) % ST_TEMPFILE_BUFFER, middle = size - head - tail;
    ST_TRY(write_through(file, file->buffer, ST_TEMPFILE_BUFFER, error) &&
           write_through(file, rest, middle, error));
    memcpy(file->buffer, rest + middle, tail);
    file->buffered = tail;
    return true;
}

uint64_t st_tempfile_size(const st_tempfile *file) {
    return file->written + file->buffered;
}

bool st_tempfile_read_at(const st_tempfile *file, uint64_t offset, void *bytes, size_t size,
                         st_error *error) {
    assert(offset + size <= st_tempfile_size(file));
    size_t on_disk = offset < file->written ? (size_t)ST_MIN(file->written - offset, size) : 0;
    for (size_t done = 0; done < on_disk;) {
        ssize_t got = st_io_pread(file->descriptor, (char *)bytes + done, on_disk - done, offset + done);
        if (got > 0)
            done += (size_t)got;
        else if (!got || errno != EINTR)
            return fail(file->folder, "read", got ? errno : EIO, error);
    }
    if (on_disk < size)
        memcpy((char *)bytes + on_disk, file->buffer + (offset + on_disk - file->written), size - on_disk);
    return true;
}

bool st_tempfile_discard(const st_tempfile *file, uint64_t offset, uint64_t size) {
    return !fallocate(file->descriptor, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset,
                      (off_t)size);
}

bool st_tempfile_reserve(const st_tempfile *file, uint64_t offset, uint64_t size, st_error *error) {
    int number;
    do
        number = posix_fallocate(file->descriptor, (off_t)offset, (off_t)size);
    while (number == EINTR);
    return !number || fail(file->folder, "enlarge", number, error);
}

int st_tempfile_descriptor(const st_tempfile *file) {
    return file->descriptor;
}

void st_tempfile_close(st_tempfile *file) {
    if (file)
        close(file->descriptor);
    free(file);
}

bool st_temp_reader_take(st_temp_reader *reader, size_t size, const uint8_t **bytes, st_error *error) {
    assert(size <= reader->end - reader->offset);
    st_bytes *buffer = &reader->buffer;
    size_t held = buffer->count - reader->taken;
    if (held < size) {
        size_t wanted = (size_t)ST_MIN(ST_MAX(reader->read_size, size), reader->end - reader->offset);
        ST_TRY(st_vec_reserve(buffer, wanted));
        memmove(buffer->at, buffer->at + reader->taken, held);
        reader->taken = 0;
        buffer->count = held;
        ST_TRY(st_tempfile_read_at(reader->file, reader->offset + held, buffer->at + held, wanted - held,
                                   error));
        buffer->count = wanted;
    }
    *bytes = size ? buffer->at + reader->taken : (const uint8_t *)"";
    reader->taken += size;
    reader->offset += size;
    return true;
}

bool st_temp_reader_copy(st_temp_reader *reader, void *bytes, size_t size, st_error *error) {
    assert(size <= reader->end - reader->offset);
    size_t held = ST_MIN(reader->buffer.count - reader->taken, size);
    if (held)
        memcpy(bytes, reader->buffer.at + reader->taken, held);
    reader->taken += held;
    reader->offset += size;
    return st_tempfile_read_at(reader->file, reader->offset - (size - held), (char *)bytes + held,
                               size - held, error);
}
