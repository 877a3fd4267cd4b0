/* Where the file system allows it (O_TMPFILE), the file has no name until it is whole, so even SIGKILL leaves
 * nothing. Elsewhere, and for the instant before it replaces an old file, it has one of a few hidden names
 * made from the target's:
 *
 *     .seamtile-<hash of the name>-<slot>.part
 *
 * Its writer holds a lock on it. One that nobody holds is a dead writer's, and the next one removes it. */
#include "base/outfile.h"

#include "base/hash.h"
#include "base/spill/io.h"
#include "base/threads/syncer.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SLOTS = 32, BUFFER_SIZE = 256 << 10, WRITE_BACK_STEP = 1 << 20, SHORT_NAME = 64 };

struct st_outfile {
    int descriptor, folder;
    bool force;
    char path[PATH_MAX], target[PATH_MAX];
    const char *name;        /* the end of `target` */
    char hidden[SHORT_NAME]; /* empty while the file has no hidden name */
    uint64_t size, written_back;
    st_syncer *syncer; /* once the file is large enough to want one */
    uint64_t buffer_offset;
    size_t buffered;
    uint8_t buffer[];
};

static const char *cure_for(int number) {
    switch (number) {
    case ENOSPC:
    case EDQUOT:
        return "; the disk is full: free some space, or write to another";
    case EACCES:
    case EPERM:
    case EROFS:
        return "; the folder is read-only to you: choose another";
    case ENOENT:
        return "; make its folder first";
    case EFBIG:
        return "; raise the limit on file size, or write to another disk";
    default:
        return "";
    }
}

bool st_outfile_fail(const char *path, int number, st_error *error) {
    if (number == EEXIST)
        return st_fail(error, ST_ERROR_IO, "%s: already exists; give --force to replace it", path);
    return st_fail(error, number == ENOMEM ? ST_ERROR_MEMORY : ST_ERROR_IO, "%s: cannot write: %s%s", path,
                   strerror(number), cure_for(number));
}

static bool fail(const st_outfile *file, int number, st_error *error) {
    return st_outfile_fail(file->path, number, error);
}

static bool same_file(const struct stat *a, const struct stat *b) {
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

static bool is_named(int descriptor, int folder, const char *name) {
    struct stat held, named;
    return !fstat(descriptor, &held) && !fstatat(folder, name, &named, AT_SYMLINK_NOFOLLOW) &&
           same_file(&held, &named);
}

static void name_slot(const st_outfile *file, unsigned slot, char name[SHORT_NAME]) {
    snprintf(name, SHORT_NAME, ".seamtile-%08x-%u.part",
             (unsigned)st_hash_bytes(file->name, strlen(file->name)), slot);
}

static void remove_stale_files(const st_outfile *file) {
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        char name[SHORT_NAME];
        name_slot(file, slot, name);
        int stale = openat(file->folder, name, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
        if (stale < 0)
            continue;
        if (!flock(stale, LOCK_EX | LOCK_NB) && is_named(stale, file->folder, name))
            unlinkat(file->folder, name, 0);
        close(stale);
    }
}

static void name_descriptor(const st_outfile *file, char path[SHORT_NAME]) {
    snprintf(path, SHORT_NAME, "/proc/self/fd/%d", file->descriptor);
}

/* These two give the file a name that must be new. They return 0 or an errno value. */
static int link_as(st_outfile *file, const char *name) {
    char path[SHORT_NAME];
    name_descriptor(file, path);
    return linkat(AT_FDCWD, path, file->folder, name, AT_SYMLINK_FOLLOW) ? errno : 0;
}

static int create_as(st_outfile *file, const char *name) {
    int created = openat(file->folder, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (created < 0)
        return errno;
    bool taken = flock(created, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK;
    if (taken || !is_named(created, file->folder, name)) { /* another writer removed it as stale */
        close(created);
        return EEXIST;
    }
    file->descriptor = created;
    return 0;
}

static bool take_slot(st_outfile *file, int (*take)(st_outfile *, const char *), st_error *error) {
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        char name[SHORT_NAME];
        name_slot(file, slot, name);
        int number = take(file, name);
        if (!number)
            memcpy(file->hidden, name, sizeof name);
        if (number != EEXIST)
            return !number || fail(file, number, error);
    }
    return st_fail(error, ST_ERROR_IO,
                   "%s: too many programs are writing it; if none is, remove the .seamtile-*.part beside it",
                   file->path);
}

static bool create_unnamed(st_outfile *file) {
    file->descriptor = openat(file->folder, ".", O_RDWR | O_TMPFILE | O_CLOEXEC, 0666);
    if (file->descriptor < 0)
        return false;
    char path[SHORT_NAME];
    name_descriptor(file, path);
    if (!access(path, F_OK)) {
        flock(file->descriptor, LOCK_EX | LOCK_NB);
        return true;
    }
    close(file->descriptor); /* without /proc it could never be given a name */
    file->descriptor = -1;
    return false;
}

static bool open_folder(st_outfile *file, st_error *error) {
    const char *slash = strrchr(file->target, '/');
    file->name = slash ? slash + 1 : file->target;
    char folder[PATH_MAX + 1];
    snprintf(folder, sizeof folder, "%.*s.", (int)(file->name - file->target), file->target);
    file->folder = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (file->folder < 0 && errno == EACCES) /* a folder that may be written but not listed */
        file->folder = open(folder, O_PATH | O_DIRECTORY | O_CLOEXEC);
    return file->folder >= 0 || fail(file, errno, error);
}

static bool create(st_outfile *file, st_error *error) {
    struct stat old;
    bool exists = !lstat(file->path, &old);
    if (!exists && errno != ENOENT)
        return fail(file, errno, error);
    bool replaces = exists && !stat(file->path, &old);
    if (replaces && !S_ISREG(old.st_mode))
        return st_fail(error, ST_ERROR_IO, "%s: is %s; name a file to write", file->path,
                       S_ISDIR(old.st_mode) ? "a folder" : "not a regular file");
    if (exists && !file->force)
        return fail(file, EEXIST, error);
    if (replaces && !realpath(file->path, file->target))
        return fail(file, errno, error);
    ST_TRY(open_folder(file, error));
    remove_stale_files(file);
    ST_TRY(create_unnamed(file) || take_slot(file, create_as, error));
    if (replaces)
        fchmod(file->descriptor, old.st_mode & 0777); /* not every file system has permissions */
    return true;
}

st_outfile *st_outfile_open(const char *path, bool force, st_error *error) {
    size_t length = strlen(path);
    if (!length || length >= PATH_MAX) {
        st_error_set(error, ST_ERROR_USAGE, "the output's name is %s", length ? "too long" : "empty");
        return NULL;
    }
    st_outfile *file = malloc(sizeof *file + BUFFER_SIZE);
    if (!file)
        return NULL;
    *file = (st_outfile){.descriptor = -1, .folder = -1, .force = force};
    memcpy(file->path, path, length + 1);
    memcpy(file->target, path, length + 1);
    if (create(file, error))
        return file;
    st_outfile_close(file);
    return NULL;
}

/* Starts flushing early, so that the final sync has little to wait for. */
static void start_write_back(st_outfile *file, uint64_t end) {
    if (end < file->written_back + WRITE_BACK_STEP)
        return;
    file->written_back = end;
    if (!file->syncer)
        file->syncer = st_syncer_start(file->descriptor);
    if (file->syncer)
        st_syncer_ask(file->syncer);
}

static bool write_through(st_outfile *file, uint64_t offset, const uint8_t *bytes, size_t size,
                          st_error *error) {
    for (size_t done = 0; done < size;) {
        ssize_t put = st_io_pwrite(file->descriptor, bytes + done, size - done, offset + done);
        if (put > 0)
            done += (size_t)put;
        else if (!put || errno != EINTR)
            return fail(file, put ? errno : ENOSPC, error);
    }
    start_write_back(file, offset + size);
    return true;
}

static bool flush(st_outfile *file, st_error *error) {
    ST_TRY(write_through(file, file->buffer_offset, file->buffer, file->buffered, error));
    file->buffer_offset += file->buffered;
    file->buffered = 0;
    return true;
}

bool st_outfile_write_at(st_outfile *file, uint64_t offset, const void *bytes, size_t size, st_error *error) {
    uint64_t end = offset + size;
    file->size = ST_MAX(file->size, end);
    if (end <= file->buffer_offset)
        return write_through(file, offset, bytes, size, error);
    if (offset < file->buffer_offset || end > file->buffer_offset + BUFFER_SIZE) {
        ST_TRY(flush(file, error));
        if (offset < file->buffer_offset || size > BUFFER_SIZE) {
            file->buffer_offset = file->size;
            return write_through(file, offset, bytes, size, error);
        }
        if (end > file->buffer_offset + BUFFER_SIZE)
            file->buffer_offset = offset;
    }
    /* The buffer covers the end of the file, so a gap in it has never been written. */
    size_t start = (size_t)(offset - file->buffer_offset);
    if (start > file->buffered)
        memset(file->buffer + file->buffered, 0, start - file->buffered);
    st_vec_copy(file->buffer, start, bytes, size, 1);
    file->buffered = ST_MAX(file->buffered, start + size);
    return true;
}

bool st_outfile_write(st_outfile *file, const void *bytes, size_t size, st_error *error) {
    return st_outfile_write_at(file, file->size, bytes, size, error);
}

bool st_outfile_read_at(st_outfile *file, uint64_t offset, void *bytes, size_t size, st_error *error) {
    if (offset + size > file->buffer_offset)
        ST_TRY(flush(file, error));
    for (size_t done = 0; done < size;) {
        ssize_t got = st_io_pread(file->descriptor, (char *)bytes + done, size - done, offset + done);
        if (got > 0)
            done += (size_t)got;
        else if (!got || errno != EINTR)
            return fail(file, got ? errno : EIO, error);
    }
    return true;
}

uint64_t st_outfile_size(const st_outfile *file) {
    return file->size;
}

const char *st_outfile_path(const st_outfile *file) {
    return file->path;
}

const char *st_outfile_target(const st_outfile *file) {
    return file->target;
}

/* Renames the hidden file unless the target exists, by the best means that the file system has. */
static int rename_if_free(const st_outfile *file) {
    int folder = file->folder;
    if (!renameat2(folder, file->hidden, folder, file->name, RENAME_NOREPLACE))
        return 0;
    if (errno != EINVAL && errno != ENOSYS)
        return errno;
    if (!linkat(folder, file->hidden, folder, file->name, 0)) {
        unlinkat(folder, file->hidden, 0);
        return 0;
    }
    if (errno == EEXIST || !faccessat(folder, file->name, F_OK, 0))
        return EEXIST;
    return renameat(folder, file->hidden, folder, file->name) ? errno : 0;
}

static bool put_in_place(st_outfile *file, st_error *error) {
    if (!file->hidden[0]) {
        int number = link_as(file, file->name);
        if (number != EEXIST || !file->force)
            return !number || fail(file, number, error);
        ST_TRY(take_slot(file, link_as, error));
    }
    if (!is_named(file->descriptor, file->folder, file->hidden))
        return st_fail(error, ST_ERROR_IO, "%s: another program removed the unfinished file; run again",
                       file->path);
    int number = 0;
    if (!file->force)
        number = rename_if_free(file);
    else if (renameat(file->folder, file->hidden, file->folder, file->name))
        number = errno;
    if (number)
        return fail(file, number, error);
    file->hidden[0] = 0;
    return true;
}

bool st_outfile_commit(st_outfile *file, st_error *error) {
    ST_TRY(flush(file, error));
    int late = fsync(file->descriptor) ? errno : 0, early = st_syncer_stop(file->syncer);
    file->syncer = NULL;
    if (early || late)
        return fail(file, early ? early : late, error);
    ST_TRY(put_in_place(file, error));
    /* Some file systems cannot sync a folder, and none can sync one that may not be listed. */
    return !fsync(file->folder) || errno == EINVAL || errno == EBADF || fail(file, errno, error);
}

void st_outfile_close(st_outfile *file) {
    if (!file)
        return;
    st_syncer_stop(file->syncer);
    if (file->hidden[0] && is_named(file->descriptor, file->folder, file->hidden))
        unlinkat(file->folder, file->hidden, 0);
    if (file->descriptor >= 0)
        close(file->descriptor);
    if (file->folder >= 0)
        close(file->folder);
    free(file);
}

bool st_outfile_check_input(const char *output, const char *input, st_error *error) {
    struct stat out, in;
    if (stat(output, &out) || (strcmp(input, "-") ? stat(input, &in) : fstat(STDIN_FILENO, &in)) ||
        !same_file(&out, &in))
        return true;
    return st_fail(error, ST_ERROR_USAGE, "%s: the output is also the input %s; choose another output",
                   output, input);
}
