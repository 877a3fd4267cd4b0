/* A folder cannot be made without a name, so it has one of a few hidden ones:
 *
 *     .seamtile-<hash of the target's name>-<slot>.tiles
 *
 * Its writer holds a lock on it. One that nobody holds is a dead writer's, and the next one removes it. */
#include "archive/directory/staging.h"

#include "archive/directory/layout.h"
#include "base/hash.h"
#include "base/outfile.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { SLOTS = 32, TILE_DEPTH = 2 };

bool st_staging_fail(const st_staging *s, int number, st_error *error) {
    return st_outfile_fail(s->path, number == ENOTEMPTY ? EEXIST : number, error);
}

/* Removes a file, or a folder down to the depth of tiles. Links are not followed. */
static void remove_tree(int parent, const char *name, int depth) {
    if (!unlinkat(parent, name, 0) || (errno != EISDIR && errno != EPERM) || depth > TILE_DEPTH)
        return;
    DIR *folder = st_directory_open(parent, name);
    for (const char *entry; folder && (entry = st_directory_next(folder));)
        remove_tree(dirfd(folder), entry, depth + 1);
    if (folder)
        closedir(folder);
    unlinkat(parent, name, AT_REMOVEDIR);
}

/* A file at the top of the folder that is not the tileset's, such as index.html. */
static bool is_extra_file(int folder, const char *name) {
    struct stat status;
    uint32_t zoom;
    return strcmp(name, ST_DIRECTORY_METADATA) != 0 && !st_directory_number(name, "", &zoom) &&
           !fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) && !S_ISDIR(status.st_mode);
}

/* Gives each of them a second name in the new folder. */
static bool keep_extra_files(const st_staging *s, st_error *error) {
    DIR *folder = st_directory_open(s->parent, s->name);
    if (!folder)
        return st_staging_fail(s, errno, error);
    bool ok = true;
    for (const char *entry; ok && (entry = st_directory_next(folder));)
        ok = !is_extra_file(dirfd(folder), entry) || !linkat(dirfd(folder), entry, s->folder, entry, 0) ||
             st_fail(error, ST_ERROR_IO, "%s: cannot keep %s beside the new tiles: %s; move it elsewhere",
                     s->path, entry, strerror(errno));
    ok = ok && (!errno || st_staging_fail(s, errno, error));
    closedir(folder);
    return ok && (!fsync(s->folder) || errno == EINVAL || st_staging_fail(s, errno, error));
}

/* Replacing the folder would lose whatever else it holds. Extra files do not count against `is_empty`. */
static bool check_only_tiles(const st_staging *s, int parent, const char *name, int depth, bool *is_empty,
                             st_error *error) {
    DIR *folder = st_directory_open(parent, name);
    if (!folder && errno == ENOTDIR)
        return st_fail(error, ST_ERROR_IO, "%s: %s is not a folder of tiles; name another folder", s->path,
                       name);
    if (!folder)
        return (!depth && errno == ENOENT) || st_staging_fail(s, errno, error);
    bool ok = true;
    for (const char *entry; ok && (entry = st_directory_next(folder));) {
        uint32_t number;
        if (!depth && is_extra_file(dirfd(folder), entry))
            continue;
        *is_empty = false;
        if (st_directory_number(entry, depth == TILE_DEPTH ? ".pbf" : "", &number))
            ok = depth == TILE_DEPTH || check_only_tiles(s, dirfd(folder), entry, depth + 1, is_empty, error);
        else if (depth || strcmp(entry, ST_DIRECTORY_METADATA) != 0)
            ok = st_fail(
                error, ST_ERROR_IO,
                "%s: holds %s, which is no tile, and the folder would be replaced whole; give the tiles a "
                "folder of their own",
                s->path, entry);
    }
    ok = ok && (!errno || st_staging_fail(s, errno, error));
    closedir(folder);
    return ok;
}

static bool check_target(const st_staging *s, bool *is_empty, st_error *error) {
    *is_empty = true;
    return check_only_tiles(s, s->parent, s->name, 0, is_empty, error) &&
           (*is_empty || s->force || st_staging_fail(s, EEXIST, error));
}

static bool open_parent(st_staging *s, st_error *error) {
    if (!realpath(s->path, s->target)) {
        if (errno != ENOENT || !*s->path)
            return st_staging_fail(s, errno, error);
        size_t length = strlen(s->path);
        while (s->path[length - 1] == '/')
            length--;
        snprintf(s->target, sizeof s->target, "%.*s", (int)length, s->path);
    }
    const char *slash = strrchr(s->target, '/');
    s->name = slash ? slash + 1 : s->target;
    char parent[PATH_MAX + 1];
    snprintf(parent, sizeof parent, "%.*s.", (int)(s->name - s->target), s->target);
    s->parent = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return s->parent >= 0 || st_staging_fail(s, errno, error);
}

static void name_slot(const st_staging *s, unsigned slot, char name[sizeof s->hidden]) {
    snprintf(name, sizeof s->hidden, ".seamtile-%08x-%u.tiles",
             (unsigned)st_hash_bytes(s->name, strlen(s->name)), slot);
}

static bool is_named(int descriptor, int parent, const char *name) {
    struct stat held, named;
    return !fstat(descriptor, &held) && !fstatat(parent, name, &named, AT_SYMLINK_NOFOLLOW) &&
           held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

/* Gives the folder's descriptor, or -1 if it is not there or another writer has it. Where the file system has
 * no locks, only a folder that `is_ours` is given. */
static int lock_folder(const st_staging *s, const char *name, bool is_ours) {
    int folder = openat(s->parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (folder < 0 || ((!flock(folder, LOCK_EX | LOCK_NB) || (is_ours && errno != EWOULDBLOCK)) &&
                       is_named(folder, s->parent, name)))
        return folder;
    close(folder);
    return -1;
}

/* Makes a new hidden folder, and gives its name and descriptor. */
static bool take_slot(const st_staging *s, char name[sizeof s->hidden], int *folder, st_error *error) {
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        name_slot(s, slot, name);
        if (mkdirat(s->parent, name, 0777)) {
            ST_TRY(errno == EEXIST || st_staging_fail(s, errno, error));
        } else if ((*folder = lock_folder(s, name, true)) >= 0) {
            return true;
        }
    }
    return st_fail(error, ST_ERROR_IO,
                   "%s: too many programs are writing it; if none is, remove the .seamtile-*.tiles beside it",
                   s->path);
}

bool st_staging_open(st_staging *s, const char *path, bool force, st_error *error) {
    *s = (st_staging){.path = path, .force = force, .parent = -1, .folder = -1};
    bool is_empty;
    ST_TRY(open_parent(s, error));
    struct stat old, parent, working;
    bool replaces = !fstatat(s->parent, s->name, &old, 0);
    if (!*s->name || (replaces && !fstat(s->parent, &parent) && parent.st_dev != old.st_dev))
        return st_fail(error, ST_ERROR_IO,
                       "%s: is a mount point, which cannot be replaced; name a folder in it", path);
    /* The user's shell would be left in the old folder, and see no tiles. */
    if (replaces && !stat(".", &working) && working.st_dev == old.st_dev && working.st_ino == old.st_ino)
        return st_fail(error, ST_ERROR_USAGE,
                       "%s: is the working folder, which cannot be replaced; name a folder in it", path);
    ST_TRY(check_target(s, &is_empty, error));
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        name_slot(s, slot, s->hidden);
        int scrap = lock_folder(s, s->hidden, false);
        if (scrap >= 0) {
            remove_tree(s->parent, s->hidden, 0);
            close(scrap);
        }
    }
    ST_TRY(take_slot(s, s->hidden, &s->folder, error));
    if (replaces)
        fchmod(s->folder, old.st_mode & 07777); /* not every file system has permissions */
    return true;
}

/* For file systems that cannot exchange two names, such as NFS. For an instant there is no target. */
static bool replace_in_two_steps(st_staging *s, st_error *error) {
    char aside[sizeof s->hidden];
    int placeholder;
    ST_TRY(take_slot(s, aside, &placeholder, error));
    int number = renameat(s->parent, s->name, s->parent, aside) ? errno : 0;
    close(placeholder);
    if (!number && renameat(s->parent, s->hidden, s->parent, s->name)) {
        number = errno;
        renameat(s->parent, aside, s->parent, s->name);
    } else {
        remove_tree(s->parent, aside, 0);
    }
    return !number || st_staging_fail(s, number, error);
}

bool st_staging_commit(st_staging *s, st_error *error) {
    bool is_empty;
    if (syncfs(s->folder)) /* one call, where syncing each file would take minutes */
        return st_staging_fail(s, errno, error);
    if (!is_named(s->folder, s->parent, s->hidden))
        return st_fail(error, ST_ERROR_IO, "%s: another program removed the unfinished folder; run again",
                       s->path);
    if (renameat(s->parent, s->hidden, s->parent, s->name)) { /* which replaces only an empty folder */
        ST_TRY(errno == ENOTEMPTY || errno == EEXIST || st_staging_fail(s, errno, error));
        ST_TRY(check_target(s, &is_empty, error) && keep_extra_files(s, error));
        if (renameat2(s->parent, s->hidden, s->parent, s->name, RENAME_EXCHANGE))
            ST_TRY(errno == EINVAL || errno == ENOSYS ? replace_in_two_steps(s, error)
                                                      : st_staging_fail(s, errno, error));
    }
    close(s->folder);
    s->folder = lock_folder(s, s->hidden, true); /* the old tileset, after an exchange */
    return !fsync(s->parent) || errno == EINVAL || st_staging_fail(s, errno, error);
}

void st_staging_close(st_staging *s) {
    if (s->folder >= 0) {
        remove_tree(s->parent, s->hidden, 0);
        close(s->folder);
    }
    if (s->parent >= 0)
        close(s->parent);
}
