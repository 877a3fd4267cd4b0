/* Walks a zip archive as if it were a directory. */
#include "read/inputs/walk.h"

#include "read/files/stream.h"
#include "read/files/text.h"
#include "read/plugin.h"

typedef struct {
    st_walk *walk;
    const st_walk_entry *archive;
    st_bytes root;         /* GDAL's path to the archive's top */
    st_bytes member, name; /* of the current member */
    st_u32s direct;        /* its sheets that are not in a further archive */
} zip;

/* The length of the start of the name that is a File Geodatabase's directory, or 0. */
static size_t geodatabase_size(const char *member) {
    const char *found = strcasestr(member, ".gdb/");
    return found ? (size_t)(found - member) + 4 : 0;
}

static bool add_member(zip *z, st_slice member, uint64_t size, bool is_directory) {
    st_walk *w = z->walk;
    z->member.count = z->name.count = 0;
    ST_TRY(st_bytes_format(&z->member, "%s/%.*s", z->root.at, (int)member.size, member.at) &&
           st_bytes_format(&z->name, "%s/%.*s", z->archive->name, (int)member.size, member.at));
    st_walk_entry e = {z->archive->path,  (char *)z->member.at,        (char *)z->name.at, size,
                       z->archive->layer, .is_directory = is_directory};
    st_format format = st_format_of_name(e.name);
    bool is_picture =
        format != ST_FORMAT_KML && st_text_is_like(st_file_name_of(z->archive->name).ending, "kmz");
    if (is_picture || !st_walk_admits(w, &e))
        return true;
    size_t first = w->sheets->count;
    ST_TRY(st_walk_file(w, &e));
    return format == ST_FORMAT_ZIP || w->sheets->count != first + 1 ||
           st_vec_push(&z->direct, (uint32_t)first);
}

/* The members come in the order of their names, so those of one geodatabase are together. */
static bool add_members(zip *z, const st_zip_members *members) {
    const char *previous = "";
    for (size_t i = 0; i < members->count; i++) {
        const char *member = members->at[i].name;
        size_t folder = geodatabase_size(member);
        if (st_walk_is_hidden(member) || (folder && !strncmp(member, previous, folder + 1)))
            continue;
        previous = member;
        st_slice name = {(const uint8_t *)member, folder ? folder : strlen(member)};
        ST_TRY(add_member(z, name, folder ? z->archive->size : members->at[i].size, folder));
    }
    return true;
}

/* A lone sheet takes the archive's layer, and several have a layer each. GeoJSON and CSV beside one sheet of
 * another format have their own, and leave the archive's to it. */
static bool name_layers(const zip *z) {
    size_t gdal_count = 0;
    for (size_t i = 0; i < z->direct.count; i++)
        gdal_count += st_format_is_gdal(z->walk->sheets->at[z->direct.at[i]].format);
    for (size_t i = 0; i < z->direct.count; i++) {
        st_sheet *sheet = &z->walk->sheets->at[z->direct.at[i]];
        if ((st_format_is_gdal(sheet->format) ? gdal_count : z->direct.count) < 2)
            continue;
        sheet->names_layers = true;
        ST_TRY(st_sheet_set_layer(sheet, st_file_name_of(sheet->member).stem));
    }
    return true;
}

static bool list_members(zip *z, st_zip_members *members) {
    st_walk *w = z->walk;
    if (w->zip_depth == ST_MAX_ZIP_DEPTH)
        return st_fail(w->error, ST_ERROR_INPUT, "archives nest deeper than the limit of %d",
                       ST_MAX_ZIP_DEPTH);
    const st_gdal_plugin *plugin = st_plugin_load("gdal", "reading a zip archive", w->error);
    st_bytes path = {0};
    bool ok = plugin &&
              st_sheet_gdal_path(&(st_sheet){(char *)z->archive->path, .member = (char *)z->archive->member},
                                 &path, w->error) &&
              st_bytes_format(&z->root, "/vsizip/{%s}", path.at) &&
              plugin->list_members((char *)z->root.at, members, w->error);
    st_vec_free(&path);
    if (!w->zip_depth) {
        w->packed = z->archive->size;
        w->inflated = 0;
    }
    for (size_t i = 0; i < members->count; i++)
        w->inflated += ST_MIN(members->at[i].size, UINT64_MAX / 2 - ST_MIN(w->inflated, UINT64_MAX / 2));
    return ok && st_stream_check_inflation(w->packed, w->inflated, "unzip", w->error);
}

bool st_walk_zip(st_walk *w, const st_walk_entry *entry) {
    zip z = {w, .archive = entry};
    st_zip_members members = {0};
    bool ok = list_members(&z, &members);
    if (!ok)
        st_error_prefix(w->error, "%s", entry->name);
    w->zip_depth++;
    ok = ok && add_members(&z, &members) &&
         (w->input->layer || w->input->layer_per_theme || !entry->layer.at || name_layers(&z));
    w->zip_depth--;
    for (size_t i = 0; i < members.count; i++)
        free(members.at[i].name);
    free(members.at);
    st_vec_free(&z.root);
    st_vec_free(&z.member);
    st_vec_free(&z.name);
    st_vec_free(&z.direct);
    return ok;
}
