#include "serve/routes/answer.h"

#include "archive/json.h"
#include "serve/routes/assets.h"
#include "serve/routes/route.h"
#include "serve/routes/style.h"
#include "serve/routes/user_style.h"
#include "serve/tilesets/tilejson.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static st_reply not_found(const char *why) {
    return st_reply_text(ST_HTTP_NOT_FOUND, why);
}

static st_reply no_memory(void) {
    return st_reply_text(ST_HTTP_UNAVAILABLE, "The server is out of memory.\n");
}

static st_slice text_of(const st_responder *responder) {
    return (st_slice){responder->text.at, responder->text.count};
}

/* Gives the kind of the last error, and clears it. */
static st_error_kind take_error(st_responder *responder) {
    st_error_kind kind = responder->error.kind;
    responder->error = (st_error){0};
    return kind;
}

/* Finishes a reply whose body is as stored. Gzip is inflated for a client that does not accept it, and zlib
 * for all. Brotli and zstd are not decoded here, so they go out labelled, whatever the client accepts. */
static bool negotiate(st_responder *responder, const st_request *request, st_packing packing,
                      st_reply *reply) {
    bool inflate =
        packing == ST_PACKING_ZLIB || (packing == ST_PACKING_GZIP && !st_request_accepts_gzip(request));
    reply->encoding = inflate || packing == ST_PACKING_NONE ? NULL : st_packing_name(packing);
    st_reply_set_etag(reply, reply->body, reply->encoding != NULL);
    if (!st_reply_check_conditions(reply, request))
        return true;
    ST_TRY(!inflate || st_gzip_inflate(&responder->gzip, reply->body, ST_SERVE_MAX_INFLATED,
                                       &responder->inflated, &reply->body, &responder->error));
    st_reply_cut_to_range(reply, request);
    return true;
}

/* Reports the cause once for each version of a file. The reply leaves it out, as it holds the file's path. */
static st_reply tile_failed(st_responder *responder, st_tileset *tileset) {
    if (responder->error.kind != ST_ERROR_MEMORY && !atomic_exchange(&tileset->fault_reported, true))
        responder->report(responder->user, st_error_message(&responder->error));
    if (take_error(responder) == ST_ERROR_MEMORY)
        return no_memory();
    return st_reply_text(ST_HTTP_FAILED, "The tile cannot be read; the server's messages say why.\n");
}

static st_reply tile_reply(st_responder *responder, const st_request *request, st_tileset *tileset,
                           st_address address, st_slice tile) {
    st_reply reply = {.status = ST_HTTP_NO_CONTENT, .caching = ST_CACHE_FOR_MAX_AGE};
    if (!tile.size) {
        if (responder->options->raster_404 && !tileset->format->vector)
            reply = not_found("There is no such tile.\n");
        reply.caching = ST_CACHE_FOR_MAX_AGE;
        st_reply_check_conditions(&reply, request);
        return reply;
    }
    reply.status = ST_HTTP_OK;
    reply.type = tileset->format->type;
    reply.body = tile;
    if (negotiate(responder, request, st_packing_among(tileset->packings, tile), &reply))
        return reply;
    if (responder->error.kind != ST_ERROR_MEMORY)
        st_error_prefix(&responder->error, "%s: tile %u/%u/%u", tileset->path, address.z, address.x,
                        address.y);
    return tile_failed(responder, tileset);
}

static st_reply answer_tile(st_responder *responder, const st_request *request, const st_route *route,
                            uint32_t index) {
    st_tileset *tileset = responder->readers.snapshot->tilesets.at[index];
    const st_tile_format *format = tileset->format;
    if (route->extension[0] && strcmp(route->extension, format->extension) &&
        strcmp(route->extension, format->other_extension))
        return not_found("The tileset has another format.\n");
    if (route->address.z < tileset->min_zoom || route->address.z > tileset->max_zoom)
        return not_found("The zoom is outside the tileset's range.\n");
    st_slice tile = {0};
    st_background_read *pending = NULL;
    if (!st_readers_tile(&responder->readers, index, route->address, &tile, &pending))
        return no_memory();
    return pending ? (st_reply){.pending = pending}
                   : tile_reply(responder, request, tileset, route->address, tile);
}

st_reply st_answer_read(st_responder *responder, const st_request *request, const st_background_read *read) {
    if (read->timed_out)
        return st_reply_text(ST_HTTP_UNAVAILABLE, "The tileset's file is locked or too slow; try again.\n");
    if (!read->ok) {
        responder->error = read->error;
        return tile_failed(responder, read->tileset);
    }
    st_slice tile = {read->tile.at, read->tile.count};
    st_cache_add(responder->readers.cache, read->key, tile);
    return tile_reply(responder, request, read->tileset, read->address, tile);
}

static st_reply answer_content(st_responder *responder, const st_request *request, st_packing packing,
                               st_reply reply) {
    reply.caching = ST_CACHE_REVALIDATE;
    return negotiate(responder, request, packing, &reply) ? reply : no_memory();
}

/* Takes over `json`, which is NULL for lack of memory. */
static st_reply answer_json(st_responder *responder, const st_request *request, json_t *json) {
    responder->text.count = 0;
    bool ok = json && st_json_dump(json, JSON_COMPACT, &responder->text);
    json_decref(json);
    st_reply reply = {.type = "application/json", .body = text_of(responder), .names_host = true};
    return ok ? answer_content(responder, request, ST_PACKING_NONE, reply) : no_memory();
}

/* `links` points into the responder's text. If this fails, answer with bad_links. */
static bool find_links(st_responder *responder, const st_request *request, st_links *links) {
    return st_request_links(request, responder->options, responder->own_host, &responder->text, links,
                            &responder->error);
}

static st_reply bad_links(st_responder *responder) {
    responder->text.count = 0;
    bool said = st_bytes_format(&responder->text, "Bad request: %s.\n", st_error_message(&responder->error));
    return take_error(responder) == ST_ERROR_INPUT && said
               ? st_reply_text(ST_HTTP_BAD_REQUEST, (const char *)responder->text.at)
               : no_memory();
}

/* `tileset` is NULL for the catalog. */
static st_reply answer_description(st_responder *responder, const st_request *request, st_route_kind kind,
                                   const st_tileset *tileset) {
    st_links links;
    if (!find_links(responder, request, &links))
        return bad_links(responder);
    return answer_json(responder, request,
                       !tileset                 ? st_tilejson_catalog(responder->readers.snapshot, &links)
                       : kind == ST_ROUTE_STYLE ? st_style(tileset, &links)
                                                : st_tilejson(tileset, &links));
}

static st_reply answer_asset(st_responder *responder, const st_request *request, const char *name) {
    if (!strcmp(name, "styles.json"))
        return answer_json(responder, request,
                           st_user_styles(responder->options->static_folder, responder->readers.snapshot));
    st_reply reply = {.status = ST_HTTP_OK, .type = st_media_type(name)};
    if (!st_asset_find(name, &reply.body))
        return not_found("The viewer has no such file.\n");
    return answer_content(responder, request, ST_PACKING_GZIP, reply);
}

static st_reply answer_metrics(st_responder *responder) {
    responder->text.count = 0;
    if (!st_metrics_write(responder->metrics, responder->readers.snapshot->tilesets.count, &responder->text))
        return no_memory();
    return (st_reply){.type = "text/plain; version=0.0.4; charset=utf-8", .body = text_of(responder)};
}

/* The location is relative, so it is right behind any proxy. */
static st_reply add_final_slash(st_responder *responder, const st_request *request) {
    const char *path = st_request_path(request), *query = path + strcspn(path, "?#"), *last = query;
    while (last > path && last[-1] != '/')
        last--;
    st_bytes *text = &responder->text;
    text->count = 0;
    bool like_scheme = memchr(last, ':', (size_t)(query - last));
    if (!st_bytes_format(text, "%s", like_scheme ? "./" : "") ||
        !st_url_add_sent(text, last, (size_t)(query - last)) || !st_bytes_format(text, "/") ||
        !st_url_add_sent(text, query, strcspn(query, "#")))
        return no_memory();
    st_reply reply = st_reply_text(ST_HTTP_MOVED, "The address ends with a slash.\n");
    reply.location = (const char *)text->at;
    return reply;
}

/* `cause` is an errno value. */
static st_reply file_failed(int cause) {
    if (cause == ENOMEM || cause == EMFILE || cause == ENFILE)
        return st_reply_text(ST_HTTP_UNAVAILABLE, "The server is out of memory or of open files.\n");
    if (cause == EIO)
        return st_reply_text(ST_HTTP_FAILED, "The file cannot be read.\n");
    return not_found("There is no such tileset, tile or file; /catalog lists the tilesets.\n");
}

/* Takes over the file. A short body is read now, and a long one as the client takes it. */
static st_reply answer_file(st_responder *responder, const st_request *request, const st_file *file,
                            const char *type) {
    const struct stat *s = &file->status;
    const uint64_t identity[] = {s->st_ino, (uint64_t)s->st_size, (uint64_t)s->st_ctim.tv_sec,
                                 (uint64_t)s->st_ctim.tv_nsec};
    st_reply reply = {
        .caching = ST_CACHE_REVALIDATE, .type = type, .body.size = (size_t)s->st_size, .from_file = true};
    st_reply_set_etag(&reply, (st_slice){(const uint8_t *)identity, sizeof identity}, false);
    if (st_reply_check_conditions(&reply, request))
        st_reply_cut_to_range(&reply, request);
    if (reply.from_file && reply.body.size && request->method == ST_METHOD_GET) {
        reply.streamed = reply.body.size > ST_SERVE_FILE_CHUNK;
        reply.fd = file->fd;
        if (reply.streamed)
            return reply;
        responder->text.count = 0;
        if (st_file_read(file->fd, reply.first, reply.body.size, &responder->text))
            reply.body = text_of(responder);
        else
            reply = file_failed(errno == ENOMEM ? ENOMEM : EIO);
    }
    close(file->fd);
    return reply;
}

/* Takes over the file. It is sent as a tile from an archive would be. */
static st_reply answer_packed_file(st_responder *responder, const st_request *request, const st_file *file,
                                   const char *type, st_packing packing) {
    responder->text.count = 0;
    bool ok = st_file_read(file->fd, 0, (size_t)file->status.st_size, &responder->text);
    int cause = errno;
    close(file->fd);
    if (!ok)
        return file_failed(cause == ENOMEM ? ENOMEM : EIO);
    st_reply reply = {.caching = ST_CACHE_REVALIDATE, .type = type, .body = text_of(responder)};
    if (negotiate(responder, request, packing, &reply))
        return reply;
    return file_failed(take_error(responder) == ST_ERROR_MEMORY ? ENOMEM : EIO);
}

/* Takes over the file. */
static st_reply answer_static_file(st_responder *responder, const st_request *request, const char *path,
                                   const st_file *file) {
    st_packing packing = st_file_packing(path, file);
    if (packing != ST_PACKING_NONE)
        return answer_packed_file(responder, request, file, st_media_type(path), packing);
    json_t *style;
    bool ok = st_user_style_read(path, file, &style);
    if (ok && !style)
        return answer_file(responder, request, file, st_media_type(path));
    close(file->fd);
    st_links links;
    if (ok && !find_links(responder, request, &links)) {
        json_decref(style);
        return bad_links(responder);
    }
    ok = ok && st_user_style_resolve(style, path, responder->readers.snapshot, &links);
    return answer_json(responder, request, st_json_if(ok, style));
}

enum { STATIC_PATH_SIZE = sizeof((st_route){0}.path) + sizeof "index.html" };

static bool names_folder(const st_route *route) {
    return route->kind == ST_ROUTE_INDEX || route->kind == ST_ROUTE_MAP;
}

/* Opens the file in the static folder that the route would name. Gives 0 or an errno value. */
static int open_static(const st_responder *responder, const st_route *route, char path[STATIC_PATH_SIZE],
                       st_file *file) {
    const char *folder = responder->options->static_folder;
    stpcpy(stpcpy(path, route->path), names_folder(route) ? "index.html" : "");
    return folder ? st_file_open_under(folder, path, responder->readers.snapshot, file) : ENOENT;
}

/* A tileset's routes come before the static folder. Says so once for each of them that hides a file. */
static void report_hidden_file(st_responder *responder, const st_route *route, st_tileset *tileset) {
    char path[STATIC_PATH_SIZE];
    st_file file;
    unsigned bit = 1U << route->kind;
    if ((atomic_load(&tileset->hiding_reported) & bit) || open_static(responder, route, path, &file))
        return;
    close(file.fd);
    bool is_itself = file.status.st_ino == tileset->inode && file.status.st_dev == tileset->device;
    responder->text.count = 0;
    if (!is_itself && !(atomic_fetch_or(&tileset->hiding_reported, bit) & bit) &&
        st_bytes_format(&responder->text,
                        "%s/%s: is not served, as the tileset %s has its address; rename one",
                        responder->options->static_folder, path, tileset->name))
        responder->report(responder->user, (const char *)responder->text.at);
}

/* Whatever names no tileset. The viewer's list is at /_viewer/, and at the root unless the user has a page
 * there. */
static st_reply answer_static(st_responder *responder, const st_request *request, const st_route *route) {
    if (!strcmp(route->path, "_viewer/"))
        return answer_asset(responder, request, "index.html");
    if (!strcmp(route->path, "_viewer"))
        return add_final_slash(responder, request);
    char path[STATIC_PATH_SIZE];
    st_file file;
    int cause = open_static(responder, route, path, &file);
    if (!cause)
        return answer_static_file(responder, request, path, &file);
    if (cause == ENOENT && route->kind == ST_ROUTE_INDEX)
        return answer_asset(responder, request, "index.html");
    return cause == EISDIR && !names_folder(route) ? add_final_slash(responder, request) : file_failed(cause);
}

/* /A/style.json is the style of the tileset A or, if there is none, the TileJSON of the tileset A/style. */
static uint32_t find_tileset(const st_snapshot *snapshot, st_route *route) {
    if (!route->name[0])
        return snapshot->tilesets.count == 1 ? 0 : ST_NONE;
    uint32_t index = st_snapshot_find(snapshot, route->name);
    if (index != ST_NONE || route->kind != ST_ROUTE_STYLE)
        return index;
    route->kind = ST_ROUTE_TILEJSON;
    stpcpy(route->name + strlen(route->name), "/style");
    return st_snapshot_find(snapshot, route->name);
}

static st_reply answer_tileset(st_responder *responder, const st_request *request, st_route *route) {
    uint32_t index = find_tileset(responder->readers.snapshot, route);
    if (index == ST_NONE || (route->kind == ST_ROUTE_ARCHIVE && !responder->options->pmtiles))
        return answer_static(responder, request, route);
    st_tileset *tileset = responder->readers.snapshot->tilesets.at[index];
    if (route->kind != ST_ROUTE_TILE)
        report_hidden_file(responder, route, tileset);
    switch (route->kind) {
    case ST_ROUTE_TILE:
        return answer_tile(responder, request, route, index);
    case ST_ROUTE_MAP:
        return answer_asset(responder, request, "map.html");
    case ST_ROUTE_REDIRECT:
        return add_final_slash(responder, request);
    case ST_ROUTE_ARCHIVE: {
        st_file file;
        int cause = st_file_open_archive(tileset, &file);
        return cause ? file_failed(cause)
                     : answer_file(responder, request, &file, st_media_type(route->path));
    }
    default:
        return answer_description(responder, request, route->kind, tileset);
    }
}

static st_reply answer_route(st_responder *responder, const st_request *request) {
    st_route route;
    st_route_parse(st_request_path(request), responder->options->route_prefix, &route);
    switch (route.kind) {
    case ST_ROUTE_UNKNOWN:
        return not_found("There is no such route.\n");
    case ST_ROUTE_PREFIX:
        return add_final_slash(responder, request);
    case ST_ROUTE_INDEX:
        return answer_static(responder, request, &route);
    case ST_ROUTE_ASSET:
        return answer_asset(responder, request, route.name);
    case ST_ROUTE_CATALOG:
        return answer_description(responder, request, route.kind, NULL);
    case ST_ROUTE_HEALTH:
    case ST_ROUTE_METRICS: {
        st_reply reply =
            route.kind == ST_ROUTE_HEALTH ? st_reply_text(ST_HTTP_OK, "OK\n") : answer_metrics(responder);
        st_reply_check_conditions(&reply, request);
        return reply;
    }
    default:
        return answer_tileset(responder, request, &route);
    }
}

st_reply st_answer(st_responder *responder, const st_request *request) {
    if (request->method == ST_METHOD_OTHER)
        return st_reply_text(ST_HTTP_BAD_METHOD, "The methods are GET, HEAD and OPTIONS.\n");
    const char *fault = st_request_target_fault(request);
    if (fault)
        return st_reply_text(ST_HTTP_BAD_REQUEST, fault);
    if (request->method == ST_METHOD_OPTIONS)
        return (st_reply){.status = ST_HTTP_NO_CONTENT,
                          .allowed_headers = st_request_wanted_headers(request)};
    return answer_route(responder, request);
}

void st_responder_trim(st_responder *responder) {
    enum { KEPT = 1 << 20 };
    if (responder->text.capacity > KEPT)
        st_vec_free(&responder->text);
    if (responder->inflated.capacity > KEPT)
        st_vec_free(&responder->inflated);
}

void st_responder_free(st_responder *responder) {
    st_readers_free(&responder->readers);
    st_gzip_free(&responder->gzip);
    st_vec_free(&responder->text);
    st_vec_free(&responder->inflated);
}
