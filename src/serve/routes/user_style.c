#include "serve/routes/user_style.h"

#include "archive/json.h"
#include "base/utf8.h"
#include "serve/tilesets/tilejson.h"

#include <errno.h>
#include <glob.h>
#include <string.h>
#include <unistd.h>

enum { MAX_STYLE_BYTES = 4 << 20 };

typedef struct {
    const char *folder; /* the style's own, with its final slash, or empty */
    const st_snapshot *snapshot;
    const st_links *links;
} resolver;

static bool mentions(st_slice text, const char *word) {
    return text.size && memmem(text.at, text.size, word, strlen(word));
}

/* Gives the text, or none unless it looks like a style. Looking for words saves parsing GeoJSON and other
 * data. */
static bool read_text(const char *path, const st_file *file, st_bytes *bytes, st_slice *text) {
    const char *extension = strrchr(path, '.');
    size_t size = (size_t)file->status.st_size;
    *text = (st_slice){0};
    if (!extension || strcasecmp(extension, ".json") || size < 3 || size > MAX_STYLE_BYTES)
        return true;
    if (!st_file_read(file->fd, 0, size, bytes))
        return errno != ENOMEM;
    size_t mark = memcmp(bytes->at, "\xef\xbb\xbf", 3) ? 0 : 3;
    st_slice all = {bytes->at + mark, size - mark};
    bool is_utf16 = !memcmp(bytes->at, "\xff\xfe", 2) || !memcmp(bytes->at, "\xfe\xff", 2);
    if (is_utf16 || (mentions(all, "\"sources\"") && mentions(all, "\"layers\"")))
        *text = all;
    return true;
}

/* `*fault`, a new reference or NULL, says why a file that looks like a style cannot be parsed. */
static bool read_style(const char *path, const st_file *file, json_t **style, json_t **fault) {
    st_bytes bytes = {0};
    st_slice text;
    *style = *fault = NULL;
    bool ok = read_text(path, file, &bytes, &text);
    if (ok && text.at && !st_utf8_valid(text.at, text.size)) {
        *fault = json_string("It is not in UTF-8. Save it as that.");
    } else if (ok && text.at) {
        json_error_t cause;
        ok = st_json_parse(text, style);
        if (ok && !*style) {
            json_decref(json_loadb((const char *)text.at, text.size, 0, &cause));
            *fault = json_sprintf("It is not valid JSON, at line %d, column %d.", cause.line, cause.column);
        }
    }
    st_vec_free(&bytes);
    *style = st_json_if(json_is_object(json_object_get(*style, "sources")) &&
                            json_is_array(json_object_get(*style, "layers")),
                        *style);
    return ok;
}

bool st_user_style_read(const char *path, const st_file *file, json_t **style) {
    json_t *fault;
    bool ok = read_style(path, file, style, &fault);
    json_decref(fault);
    return ok;
}

/* The tileset that a source's `url` names: NAME, or as styles written for other servers have it,
 * mbtiles://NAME, pmtiles://{NAME} or mbtiles://NAME.mbtiles. NULL if it names none. */
static const st_tileset *named_tileset(const st_snapshot *snapshot, const char *url) {
    const size_t scheme = strlen("mbtiles://"), extension = strlen(".mbtiles");
    bool has_scheme = !strncmp(url, "mbtiles://", scheme) || !strncmp(url, "pmtiles://", scheme);
    const char *name = has_scheme ? url + scheme : url;
    size_t size = strlen(name);
    if (size > 2 && name[0] == '{' && name[size - 1] == '}')
        name++, size -= 2;
    else if (size > extension && st_is_archive_name(name))
        size -= extension;
    for (size_t i = 0; i < snapshot->tilesets.count; i++)
        if (!strncmp(snapshot->tilesets.at[i]->name, name, size) && !snapshot->tilesets.at[i]->name[size])
            return snapshot->tilesets.at[i];
    return NULL;
}

static bool names_host(const char *url) {
    return url[strcspn(url, ":/?#{")] == ':' || !strncmp(url, "//", 2);
}

/* Changes a string in place. A path that starts with a slash starts from the server's root, whatever prefix
 * that has; any other from the style's folder. */
static bool resolve_url(const resolver *r, json_t *value) {
    const char *url = json_string_value(value);
    if (!url || !*url || names_host(url))
        return true;
    size_t kept = *url == '/' ? 0 : strlen(r->folder);
    for (url += *url == '/'; !strncmp(url, "./", 2) || !strncmp(url, "../", 3); url = strchr(url, '/') + 1)
        if (url[1] == '.' && kept)
            for (kept--; kept && r->folder[kept - 1] != '/';)
                kept--;
    st_bytes whole = {0};
    bool ok = st_bytes_format(&whole, "%s/%.*s%s%s", r->links->base, (int)kept, r->folder, url,
                              strchr(url, '?') ? "" : r->links->query) &&
              !json_string_set(value, (const char *)whole.at);
    st_vec_free(&whole);
    return ok;
}

/* A URL, or an array of URLs or of objects with a `url`, as `sprite` and `tiles` may be. */
static bool resolve_urls(const resolver *r, json_t *value) {
    for (size_t i = 0; i < json_array_size(value); i++) {
        json_t *item = json_array_get(value, i);
        ST_TRY(resolve_url(r, json_is_object(item) ? json_object_get(item, "url") : item));
    }
    return resolve_url(r, value);
}

static bool resolve_source(const resolver *r, json_t *source) {
    json_t *url = json_object_get(source, "url");
    const st_tileset *tileset =
        json_is_string(url) ? named_tileset(r->snapshot, json_string_value(url)) : NULL;
    return (tileset ? st_json_set(source, "url", st_tileset_url(tileset, r->links, ".", "json"))
                    : resolve_url(r, url)) &&
           resolve_urls(r, json_object_get(source, "tiles")) &&
           resolve_urls(r, json_object_get(source, "urls")) &&
           resolve_url(r, json_object_get(source, "data"));
}

bool st_user_style_resolve(json_t *style, const char *path, const st_snapshot *snapshot,
                           const st_links *links) {
    st_bytes folder = {0};
    bool ok = st_url_add_path(&folder, path);
    while (ok && folder.count && st_vec_last(&folder) != '/')
        folder.at[--folder.count] = 0;
    resolver r = {(const char *)folder.at, snapshot, links};
    ok = ok && resolve_url(&r, json_object_get(style, "glyphs")) &&
         resolve_urls(&r, json_object_get(style, "sprite"));
    const char *name;
    json_t *value;
    json_object_foreach(json_object_get(style, "sources"), name, value) {
        ok = ok && resolve_source(&r, value);
    }
    json_object_foreach(json_object_get(style, "font-faces"), name, value) {
        ok = ok && resolve_urls(&r, value);
    }
    st_vec_free(&folder);
    return ok;
}

/* The tileset whose TileJSON or style has the same address as the file, or NULL. */
static const char *hidden_by(const char *path, const st_snapshot *snapshot) {
    for (size_t i = 0; i < snapshot->tilesets.count; i++) {
        const char *name = snapshot->tilesets.at[i]->name;
        size_t size = strlen(name);
        if (!strncmp(path, name, size) &&
            (!strcmp(path + size, ".json") || !strcmp(path + size, "/style.json")))
            return name;
    }
    return NULL;
}

static bool list_if_style(json_t *list, const char *folder, const char *path, const st_snapshot *snapshot) {
    st_file file;
    if (st_file_open_under(folder, path, snapshot, &file))
        return true;
    json_t *style, *fault;
    bool ok = read_style(path, &file, &style, &fault);
    close(file.fd);
    const char *tileset = style ? hidden_by(path, snapshot) : NULL;
    if (tileset)
        fault = json_sprintf("The tileset %s has this address. Rename the file.", tileset);
    if (ok && (style || fault)) {
        json_t *name = json_object_get(style, "name"),
               *text = st_json_text((st_slice){(const uint8_t *)path, strlen(path)});
        ok = !json_array_append_new(list, json_pack("{so sO* sO*}", "path", text, "name",
                                                    json_is_string(name) ? name : NULL, "fault", fault));
    }
    json_decref(style);
    json_decref(fault);
    return ok;
}

/* It looks only in the usual places, since the folder may hold thousands of glyph files or a whole site. */
json_t *st_user_styles(const char *folder, const st_snapshot *snapshot) {
    json_t *list = json_array();
    if (!list || !folder)
        return list;
    st_bytes pattern = {0};
    bool ok = true;
    for (const char *c = folder; ok && *c; c++)
        ok = st_bytes_format(&pattern, strchr("*?[]{},\\", *c) ? "\\%c" : "%c", *c);
    glob_t found = {0};
    ok = ok && st_bytes_format(&pattern, "/{*.json,styles/*.json,*/style.json,styles/*/style.json}") &&
         glob((const char *)pattern.at, GLOB_BRACE, NULL, &found) != GLOB_NOSPACE;
    for (size_t i = 0; ok && i < found.gl_pathc; i++) {
        const char *path = found.gl_pathv[i] + strlen(folder);
        path += strspn(path, "/");
        size_t earlier = 0; /* styles/style.json matches twice */
        while (strcmp(found.gl_pathv[earlier], found.gl_pathv[i]))
            earlier++;
        ok = earlier < i || list_if_style(list, folder, path, snapshot);
    }
    globfree(&found);
    st_vec_free(&pattern);
    return st_json_if(ok, list);
}
