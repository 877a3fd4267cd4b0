#include "read/sheets.h"

#include "base/outfile.h"
#include "read/caps.h"
#include "read/files/text.h"
#include "read/plugin.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static const char sidecars[] =
    "shx dbf prj cpg qix sbn sbx qpj qmd qml qlr sld lyr xml xsd gfs aux atx ain aih fix "
    "idm ind csvt gpkg-wal gpkg-shm gpkg-journal";

const char *st_sheets_name(const char *path) {
    return strcmp(path, "-") ? path : "standard input";
}

static st_slice name_without_gz(const char *path) {
    const char *slash = strrchr(path, '/');
    st_slice name = st_text_of(slash ? slash + 1 : path);
    if (name.size > 3 && st_text_is_like((st_slice){name.at + name.size - 3, 3}, ".gz"))
        name.size -= 3;
    return name;
}

st_slice st_sheets_ending(const char *path) {
    st_slice name = name_without_gz(path);
    const uint8_t *dot = memrchr(name.at, '.', name.size), *end = name.at + name.size;
    return dot && dot > name.at ? (st_slice){dot + 1, (size_t)(end - dot - 1)} : (st_slice){end, 0};
}

static st_format format_of(const char *path) {
    st_slice ending = st_sheets_ending(path);
    if (st_text_is_among(ending, "geojson json geojsonl geojsons geojsonseq jsonl ndjson ndgeojson ldjson"))
        return ST_FORMAT_JSON;
    if (st_text_is_among(ending, "csv tsv"))
        return ST_FORMAT_CSV;
    return st_text_is_among(ending, "shp shz zip gpkg fgb gml kml kmz topojson") ? ST_FORMAT_GDAL
                                                                                 : ST_FORMAT_UNKNOWN;
}

/* The name without its ending, and without the inner one of "roads.shp.zip" or "roads.geo.json". */
static st_slice stem_of(const char *path) {
    st_slice stem = name_without_gz(path), ending = st_sheets_ending(path);
    stem.size -= ending.size + (ending.size > 0);
    const uint8_t *dot = memrchr(stem.at, '.', stem.size);
    if (dot && dot > stem.at &&
        st_text_is_among((st_slice){dot + 1, (size_t)(stem.at + stem.size - dot - 1)},
                         "shp gpkg gml geo topo geojson"))
        stem.size = (size_t)(dot - stem.at);
    return stem;
}

static bool add_sheet(st_sheets *sheets, const st_input *input, const char *path, st_slice layer,
                      off_t size) {
    ST_TRY(
        st_vec_push(sheets, (st_sheet){.input = input, .format = format_of(path), .size = (uint64_t)size}));
    st_sheet *sheet = &st_vec_last(sheets);
    st_bytes copy = {0}, name = {0};
    bool ok = st_bytes_format(&copy, "%s", path) &&
              st_text_add_utf8(&name, input->layer ? st_text_of(input->layer) : layer) &&
              st_vec_push(&name, 0);
    sheet->path = (char *)copy.at;
    sheet->layer = (char *)name.at;
    sheet->name = ok ? st_sheets_name(sheet->path) : NULL;
    return ok;
}

static bool is_text(const char *path) {
    return format_of(path) == ST_FORMAT_JSON || format_of(path) == ST_FORMAT_CSV;
}

static bool add_member(st_sheets *sheets, const st_input *input, const char *path, const char *member,
                       st_slice layer, off_t size) {
    st_bytes name = {0};
    ST_TRY(add_sheet(sheets, input, path, layer, size) && st_bytes_format(&name, "%s/%s", path, member));
    st_sheet *sheet = &st_vec_last(sheets);
    sheet->name = sheet->member = (char *)name.at;
    sheet->format = format_of(member);
    return true;
}

/* Without GDAL there are none, and the archive is refused when its turn comes. */
static bool list_members(const char *path, st_bytes *names, st_error *error) {
    st_error fault = {0};
    const st_gdal_plugin *plugin = st_plugin_load("gdal", "reading a zip archive", &fault);
    if (!plugin)
        return fault.kind != ST_ERROR_MEMORY;
    st_bytes absolute = {0};
    bool ok =
        st_plugin_path(path, &absolute, error) && plugin->list_members((char *)absolute.at, names, error);
    st_vec_free(&absolute);
    if (!ok)
        st_error_prefix(error, "%s", path);
    return ok;
}

/* A file is one sheet, but a zip archive of GeoJSON or CSV is one for each of those. */
static bool add_file(st_sheets *sheets, const st_input *input, const char *path, st_slice layer, off_t size,
                     st_error *error) {
    st_bytes names = {0};
    bool ok = !size || !st_text_is_like(st_sheets_ending(path), "zip") || list_members(path, &names, error);
    off_t count = 0;
    for (size_t i = 0; i < names.count; i += strlen((char *)names.at + i) + 1)
        count += is_text((char *)names.at + i);
    for (size_t i = 0; ok && count && i < names.count; i += strlen((char *)names.at + i) + 1) {
        const char *member = (char *)names.at + i;
        ok = !is_text(member) ||
             add_member(sheets, input, path, member, count > 1 ? stem_of(member) : layer, size / count);
    }
    st_vec_free(&names);
    return ok && (count || add_sheet(sheets, input, path, layer, size));
}

typedef struct {
    st_sheets *sheets;
    const st_input *input;
    st_slice layer;
    st_tally *tally;
    st_error *error;
    struct stat above[ST_MAX_FOLDER_DEPTH]; /* the directories being walked */
    unsigned depth;
} walk;

static bool walk_directory(walk *w, const char *path, const struct stat *status);

static bool walk_entry(walk *w, const char *path) {
    struct stat status;
    bool exists = !stat(path, &status);
    if (exists && S_ISDIR(status.st_mode))
        return walk_directory(w, path, &status);
    if (!exists && format_of(path))
        return st_fail_errno(w->error, errno, "%s", path);
    if (exists && S_ISREG(status.st_mode) && format_of(path))
        return add_file(w->sheets, w->input, path, w->layer, status.st_size, w->error);
    w->tally->counts[ST_TALLY_OTHER_FILES] += !st_text_is_among(st_sheets_ending(path), sidecars);
    return true;
}

static bool walk_entries(walk *w, const char *path, DIR *directory) {
    st_bytes child = {0};
    const char *slash = path[strlen(path) - 1] == '/' ? "" : "/";
    bool ok = true;
    while (ok) {
        errno = 0;
        const struct dirent *entry = readdir(directory);
        if (!entry) {
            ok = !errno || st_fail_errno(w->error, errno, "%s", path);
            break;
        }
        child.count = 0;
        if (entry->d_name[0] != '.' && strcmp(entry->d_name, "__MACOSX") != 0)
            ok = st_bytes_format(&child, "%s%s%s", path, slash, entry->d_name) &&
                 walk_entry(w, (char *)child.at);
    }
    st_vec_free(&child);
    return ok;
}

static bool walk_directory(walk *w, const char *path, const struct stat *status) {
    for (unsigned i = 0; i < w->depth; i++)
        if (w->above[i].st_ino == status->st_ino && w->above[i].st_dev == status->st_dev)
            return true; /* a link back up */
    if (w->depth == ST_MAX_FOLDER_DEPTH)
        return st_fail(w->error, ST_ERROR_INPUT, "%s: directories nest deeper than the limit of %d", path,
                       ST_MAX_FOLDER_DEPTH);
    DIR *directory = opendir(path);
    if (!directory)
        return st_fail_errno(w->error, errno, "%s", path);
    w->above[w->depth++] = *status;
    bool ok = walk_entries(w, path, directory);
    w->depth--;
    closedir(directory);
    return ok;
}

static int by_path(const void *a, const void *b) {
    return strcmp(((const st_sheet *)a)->name, ((const st_sheet *)b)->name);
}

/* `resolved` is space for the real name of "." or "..". */
static st_slice directory_name(const char *path, char resolved[PATH_MAX]) {
    st_slice name = st_text_of(path);
    while (name.size && name.at[name.size - 1] == '/')
        name.size--;
    const uint8_t *slash = memrchr(name.at, '/', name.size);
    if (slash)
        name = (st_slice){slash + 1, (size_t)(name.at + name.size - slash - 1)};
    if (st_text_is_among(name, ". ..") && realpath(path, resolved))
        name = st_text_of(strrchr(resolved, '/') + 1);
    return name.size ? name : st_text_of("root");
}

bool st_sheets_is_named(const char *path, const char *layer) {
    char resolved[PATH_MAX];
    struct stat status;
    st_slice name = !strcmp(path, "-")                                ? st_text_of("stdin")
                    : !stat(path, &status) && S_ISDIR(status.st_mode) ? directory_name(path, resolved)
                                                                      : stem_of(path);
    return name.size == strlen(layer) && !memcmp(name.at, layer, name.size);
}

bool st_sheets_add(st_sheets *sheets, const st_input *input, st_tally *tally, st_error *error) {
    const char *path = input->path;
    struct stat status;
    if (!strcmp(path, "-"))
        return add_sheet(sheets, input, path, st_text_of("stdin"), fstat(0, &status) ? 0 : status.st_size);
    if (strstr(path, "://") && stat(path, &status))
        return st_fail(error, ST_ERROR_INPUT, "%s: only local files are read; download it first", path);
    if (stat(path, &status))
        return st_fail_errno(error, errno, "%s", path);
    char resolved[PATH_MAX];
    size_t first = sheets->count;
    walk w = {sheets, input, directory_name(path, resolved), tally, error, .depth = 0};
    ST_TRY(S_ISDIR(status.st_mode) ? walk_directory(&w, path, &status)
                                   : add_file(sheets, input, path, stem_of(path), status.st_size, error));
    if (sheets->count == first)
        return st_fail(error, ST_ERROR_INPUT, "%s: the directory holds no file of a known format", path);
    qsort(sheets->at + first, sheets->count - first, sizeof *sheets->at, by_path);
    return true;
}

static bool check_sidecars(const char *sheet, const char *output, st_error *error) {
    static const char *const endings[] = {"shx", "SHX", "dbf", "DBF", "prj",
                                          "PRJ", "cpg", "CPG", "xsd", "gfs"};
    int stem = (int)((const char *)st_sheets_ending(sheet).at - sheet);
    for (size_t i = 0; i < ST_COUNT(endings); i++) {
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%.*s%s", stem, sheet, endings[i]);
        ST_TRY(st_outfile_check_input(output, path, error));
    }
    return true;
}

bool st_sheets_check_output(const st_sheets *sheets, const char *output, st_error *error) {
    if (!output || access(output, F_OK))
        return true;
    for (size_t i = 0; i < sheets->count; i++) {
        const st_sheet *sheet = &sheets->at[i];
        ST_TRY(st_outfile_check_input(output, sheet->path, error));
        ST_TRY(sheet->format != ST_FORMAT_GDAL || check_sidecars(sheet->path, output, error));
    }
    return true;
}

void st_sheets_free(st_sheets *sheets) {
    for (size_t i = 0; i < sheets->count; i++) {
        free(sheets->at[i].path);
        free(sheets->at[i].member);
        free(sheets->at[i].layer);
    }
    st_vec_free(sheets);
}
