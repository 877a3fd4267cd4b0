#include "read/inputs/walk.h"

#include "read/files/stream.h"
#include "read/files/text.h"
#include "read/inputs/pattern.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>

static const char wildcards[] = "*?[";

bool st_walk_is_hidden(const char *path) {
    return *path == '.' || strstr(path, "/.") || !strncmp(path, "~$", 2) || strstr(path, "/~$") ||
           strstr(path, "__MACOSX");
}

bool st_walk_admits(st_walk *w, st_walk_entry *e) {
    if (e->layer.at)
        return true;
    st_pattern_result result = st_pattern_match(w->pattern, e->name + ST_MIN(w->root_size, strlen(e->name)));
    if (result != ST_PATTERN_MATCHES)
        return result == ST_PATTERN_MAY_MATCH_BELOW &&
               (e->is_directory ? !st_format_of_name(e->name) : st_format_of_name(e->name) == ST_FORMAT_ZIP);
    const char *slash = strrchr(e->name, '/');
    bool plain_directory = e->is_directory && st_format_of_name(e->name) != ST_FORMAT_FILE_GDB;
    e->layer = plain_directory ? st_text_of(slash ? slash + 1 : e->name) : st_file_name_of(e->name).stem;
    w->matches++;
    return true;
}

static bool walk_directory(st_walk *w, const st_walk_entry *directory, const struct stat *status);

static bool walk_path(st_walk *w, st_walk_entry e) {
    struct stat status;
    int fault = stat(e.path, &status) ? errno : 0;
    e.is_directory = !fault && S_ISDIR(status.st_mode);
    if (!st_walk_admits(w, &e))
        return true;
    if (fault && (e.is_named || st_format_of_name(e.path)))
        return st_fail_errno(w->error, fault, "%s", e.path);
    if (e.is_directory && st_format_of_name(e.path) != ST_FORMAT_FILE_GDB)
        return walk_directory(w, &e, &status);
    e.is_pipe = fault || (!e.is_directory && !S_ISREG(status.st_mode));
    e.size = e.is_pipe ? 0 : ST_MAX((uint64_t)status.st_size, e.is_directory);
    return st_walk_file(w, &e);
}

typedef ST_VEC(char *) path_list;

static int by_path(const void *a, const void *b) {
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* Lists the paths of what is in a directory and not hidden, in order. */
static bool list_directory(const char *path, path_list *children, st_error *error) {
    const char *slash = !*path || path[strlen(path) - 1] == '/' ? "" : "/";
    DIR *directory = opendir(*path ? path : ".");
    if (!directory)
        return st_fail_errno(error, errno, "%s", path);
    bool ok = true;
    for (const struct dirent *entry; ok && (errno = 0, entry = readdir(directory));) {
        st_bytes child = {0};
        if (!st_walk_is_hidden(entry->d_name))
            ok = st_vec_room(children, 1) && st_bytes_format(&child, "%s%s%s", path, slash, entry->d_name) &&
                 st_vec_push(children, (char *)child.at);
    }
    ok = ok && (!errno || st_fail_errno(error, errno, "%s", path));
    closedir(directory);
    if (children->count)
        qsort(children->at, children->count, sizeof *children->at, by_path);
    return ok;
}

/* An empty path is the working directory. */
static bool walk_directory(st_walk *w, const st_walk_entry *directory, const struct stat *status) {
    const char *path = directory->path;
    for (unsigned i = 0; i < w->depth; i++)
        if (w->above[i].st_ino == status->st_ino && w->above[i].st_dev == status->st_dev)
            return true; /* a link back up */
    if (w->depth == ST_MAX_FOLDER_DEPTH)
        return st_fail(w->error, ST_ERROR_INPUT, "%s: directories nest deeper than the limit of %d", path,
                       ST_MAX_FOLDER_DEPTH);
    path_list children = {0};
    bool ok = list_directory(path, &children, w->error);
    w->above[w->depth++] = *status;
    for (size_t i = 0; i < children.count; i++) {
        ok = ok &&
             walk_path(w, (st_walk_entry){children.at[i], .name = children.at[i], .layer = directory->layer});
        free(children.at[i]);
    }
    st_vec_free(&children);
    w->depth--;
    return ok;
}

/* The layer's name for a path that the user gave. `resolved` is space for the real name of "." or "..". */
static st_slice layer_of(const char *path, char resolved[PATH_MAX]) {
    struct stat status;
    if (!strcmp(path, "-"))
        return st_text_of("stdin");
    if (stat(path, &status) || !S_ISDIR(status.st_mode))
        return st_file_name_of(path).stem;
    st_slice name = st_text_of(path);
    while (name.size && name.at[name.size - 1] == '/')
        name.size--;
    const uint8_t *slash = memrchr(name.at, '/', name.size);
    if (slash)
        name = (st_slice){slash + 1, (size_t)(name.at + name.size - slash - 1)};
    if (st_text_is_among(name, ". ..") && realpath(path, resolved))
        name = st_text_of(strrchr(resolved, '/') + 1);
    if (name.size > 4 && st_text_is_like((st_slice){name.at + name.size - 4, 4}, ".gdb"))
        name.size -= 4;
    return name.size ? name : st_text_of("root");
}

bool st_sheets_is_named(const char *path, const char *layer) {
    char resolved[PATH_MAX];
    return st_text_is(layer_of(path, resolved), layer);
}

/* Shortens the path to its longest start that exists, which may be empty. */
static void cut_to_root(char *path, struct stat *status) {
    while (stat(*path ? path : ".", status) && *path) {
        char *slash = strrchr(path, '/');
        *(slash ? slash + (slash == path && path[1]) : path) = 0;
    }
}

/* A pattern that matches nothing is tried again with its last name at any depth, inside archives too. */
static bool walk_pattern(st_walk *w, const char *root, const struct stat *status) {
    const char *pattern = w->input->path + strlen(root);
    pattern += strspn(pattern, "/");
    const char *slash = strrchr(pattern, '/'), *last = slash ? slash + 1 : pattern;
    st_bytes deeper = {0};
    ST_TRY(st_bytes_format(&deeper, "%.*s**/%s", (int)(last - pattern), pattern, last));
    st_walk_entry e = {root, .name = root, .size = (uint64_t)status->st_size};
    w->root_size = strlen(root) + (*root && root[strlen(root) - 1] != '/');
    bool ok = true;
    for (int tries = strpbrk(last, wildcards) || last != pattern ? 2 : 1; ok && tries-- && !w->matches;) {
        w->pattern = w->pattern ? (char *)deeper.at : pattern;
        ok = S_ISDIR(status->st_mode) ? walk_directory(w, &e, status) : st_walk_zip(w, &e);
    }
    st_vec_free(&deeper);
    return ok && (w->matches ||
                  st_fail(w->error, ST_ERROR_INPUT, "%s: no file matches; check the path", w->input->path));
}

/* `path` is a copy of the input's, to cut up. */
static bool walk_input(st_walk *w, char *path) {
    char resolved[PATH_MAX];
    struct stat status = {0};
    st_walk_entry e = {path, .name = st_sheets_name(path), .layer = layer_of(w->input->path, resolved),
                       .is_named = true};
    if (!strcmp(path, "-")) {
        e.is_pipe = true;
        e.size = fstat(0, &status) ? 0 : (uint64_t)status.st_size;
        return st_walk_file(w, &e);
    }
    if (!stat(path, &status)) {
        size_t size = strlen(path);
        while (size > 1 && path[size - 1] == '/')
            path[--size] = 0;
        w->root_size = size + (path[size - 1] != '/');
        return walk_path(w, e);
    }
    int fault = errno;
    if (strstr(path, "://"))
        return st_fail(w->error, ST_ERROR_INPUT, "%s: only local files are read; download it first", path);
    cut_to_root(path, &status);
    if (S_ISDIR(status.st_mode) ? strpbrk(w->input->path + strlen(path), wildcards) != NULL
                                : st_format_of_name(path) == ST_FORMAT_ZIP)
        return walk_pattern(w, path, &status);
    return st_fail_errno(w->error, fault, "%s", w->input->path);
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const st_sheet *)a)->name, ((const st_sheet *)b)->name);
}

static bool fail_without_sheets(const st_input *input, const st_notes *notes, st_error *error) {
    st_bytes text = {0};
    if (st_notes_describe(notes, input->path, &text))
        st_error_set(error, ST_ERROR_INPUT, "%s: it holds no file of a known format%s%.*s", input->path,
                     text.count ? "\n" : "", (int)ST_MAX(text.count, 1) - 1,
                     text.count ? (char *)text.at : "");
    st_vec_free(&text);
    return false;
}

bool st_sheets_add(st_sheets *sheets, const st_input *input, st_notes *notes, st_error *error) {
    size_t first = sheets->count;
    st_walk w = {sheets, input, notes, .error = error};
    ST_TRY(!input->encoding || st_stream_check_encoding(input->encoding, error));
    char *path = strdup(input->path);
    bool ok = path && walk_input(&w, path) && st_walk_drop_tables(&w, first);
    free(path);
    ST_TRY(ok && (sheets->count > first || fail_without_sheets(input, notes, error)));
    qsort(sheets->at + first, sheets->count - first, sizeof *sheets->at, by_name);
    return true;
}
