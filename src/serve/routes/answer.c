#include "serve/routes/answer.h"

#include "archive/json.h"
#include "serve/http/url.h"
#include "serve/routes/assets.h"
#include "serve/routes/route.h"
#include "serve/routes/style.h"
#include "serve/tilesets/tilejson.h"

#include <string.h>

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

static void cut_to_range(const st_request *request, st_reply *reply) {
    size_t whole = reply->body.size, count = 0;
    st_range range = st_request_range(request, reply->etag, whole, &reply->first, &count);
    if (range == ST_RANGE_OUTSIDE) {
        *reply = st_reply_text(ST_HTTP_BAD_RANGE, "The range lies outside the content.\n");
    } else if (range == ST_RANGE_PART) {
        reply->status = ST_HTTP_PARTIAL;
        reply->body = (st_slice){reply->body.at + reply->first, count};
    }
    reply->whole = whole;
}

/* Applies Accept-Encoding, If-None-Match and Range to a reply whose body is as stored. */
static bool negotiate(st_responder *responder, const st_request *request, st_reply *reply) {
    st_packing packing = st_packing_of(reply->body);
    reply->gzip = packing == ST_PACKING_GZIP && st_request_accepts_gzip(request);
    st_reply_set_etag(reply, reply->body, reply->gzip);
    if (st_request_has_cached(request, reply->etag)) {
        reply->status = ST_HTTP_NOT_MODIFIED;
        reply->type = NULL;
        reply->body.size = 0;
        return true;
    }
    if (packing != ST_PACKING_NONE && !reply->gzip)
        ST_TRY(st_gzip_inflate(&responder->gzip, reply->body, ST_SERVE_MAX_INFLATED, &responder->inflated,
                               &reply->body, &responder->error));
    cut_to_range(request, reply);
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

static st_reply answer_tile(st_responder *responder, const st_request *request, const st_route *route,
                            uint32_t index) {
    st_tileset *tileset = responder->readers.snapshot->tilesets.at[index];
    const st_tile_format *format = tileset->format;
    if (route->extension[0] && strcmp(route->extension, format->extension) &&
        strcmp(route->extension, format->other_extension))
        return not_found("The tileset has another format.\n");
    if (route->z < tileset->min_zoom || route->z > tileset->max_zoom)
        return not_found("The zoom is outside the tileset's range.\n");
    st_reply reply = {.status = ST_HTTP_OK, .caching = ST_CACHE_FOR_MAX_AGE, .type = format->type};
    if (!st_readers_tile(&responder->readers, index, route->z, route->x, route->y, &reply.body,
                         &responder->error))
        return tile_failed(responder, tileset);
    if (!reply.body.size)
        return (st_reply){.status = ST_HTTP_NO_CONTENT, .caching = ST_CACHE_FOR_MAX_AGE};
    if (negotiate(responder, request, &reply))
        return reply;
    if (responder->error.kind != ST_ERROR_MEMORY)
        st_error_prefix(&responder->error, "%s: tile %u/%u/%u", tileset->path, route->z, route->x, route->y);
    return tile_failed(responder, tileset);
}

static st_reply answer_content(st_responder *responder, const st_request *request, st_reply reply) {
    reply.caching = ST_CACHE_REVALIDATE;
    return negotiate(responder, request, &reply) ? reply : no_memory();
}

static st_reply answer_asset(st_responder *responder, const st_request *request, const char *name) {
    st_reply reply = {.status = ST_HTTP_OK};
    if (!st_asset_find(name, &reply.body, &reply.type))
        return not_found("The viewer has no such file.\n");
    return answer_content(responder, request, reply);
}

/* `tileset` is NULL for the catalog. */
static st_reply answer_json(st_responder *responder, const st_request *request, st_route_kind kind,
                            const st_tileset *tileset) {
    st_bytes *text = &responder->text;
    if (!st_request_base_url(request, responder->options, responder->own_host, text, &responder->error)) {
        text->count = 0;
        bool said = st_bytes_format(text, "Bad request: %s.\n", st_error_message(&responder->error));
        return take_error(responder) == ST_ERROR_INPUT && said
                   ? st_reply_text(ST_HTTP_BAD_REQUEST, (const char *)text->at)
                   : no_memory();
    }
    const char *base = (const char *)text->at;
    json_t *json = !tileset                 ? st_tilejson_catalog(responder->readers.snapshot, base)
                   : kind == ST_ROUTE_STYLE ? st_style(tileset, base)
                                            : st_tilejson(tileset, base);
    text->count = 0;
    bool ok = json && st_json_dump(json, JSON_COMPACT, text);
    json_decref(json);
    st_reply reply = {.type = "application/json", .body = text_of(responder), .names_host = true};
    return ok ? answer_content(responder, request, reply) : no_memory();
}

static st_reply answer_metrics(st_responder *responder) {
    responder->text.count = 0;
    if (!st_metrics_write(responder->metrics, responder->readers.snapshot->tilesets.count, &responder->text))
        return no_memory();
    return (st_reply){.type = "text/plain; version=0.0.4; charset=utf-8", .body = text_of(responder)};
}

/* The location is relative, so it is right behind any proxy. */
static st_reply redirect_to_map(st_responder *responder, const st_tileset *tileset) {
    responder->text.count = 0;
    if (!st_url_add_segment(&responder->text, tileset->name) || !st_bytes_format(&responder->text, "/"))
        return no_memory();
    st_reply reply = st_reply_text(ST_HTTP_MOVED, "The map's address ends with a slash.\n");
    reply.location = (const char *)responder->text.at;
    return reply;
}

static st_reply answer_tileset(st_responder *responder, const st_request *request, const st_route *route) {
    const st_snapshot *snapshot = responder->readers.snapshot;
    uint32_t index =
        !route->name[0] && snapshot->tilesets.count == 1 ? 0 : st_snapshot_find(snapshot, route->name);
    if (index == ST_NONE)
        return not_found("There is no such tileset; /catalog lists them.\n");
    if (route->kind == ST_ROUTE_TILE)
        return answer_tile(responder, request, route, index);
    if (route->kind == ST_ROUTE_MAP)
        return answer_asset(responder, request, "map.html");
    if (route->kind == ST_ROUTE_REDIRECT)
        return redirect_to_map(responder, snapshot->tilesets.at[index]);
    return answer_json(responder, request, route->kind, snapshot->tilesets.at[index]);
}

static st_reply answer_route(st_responder *responder, const st_request *request) {
    st_route route;
    st_route_parse(st_request_path(request), &route);
    switch (route.kind) {
    case ST_ROUTE_UNKNOWN:
        return not_found("There is no such route, or the tile is outside the world.\n");
    case ST_ROUTE_INDEX:
        return answer_asset(responder, request, "index.html");
    case ST_ROUTE_ASSET:
        return answer_asset(responder, request, route.name);
    case ST_ROUTE_CATALOG:
        return answer_json(responder, request, route.kind, NULL);
    case ST_ROUTE_HEALTH:
        return st_reply_text(ST_HTTP_OK, "OK\n");
    case ST_ROUTE_METRICS:
        return answer_metrics(responder);
    default:
        return answer_tileset(responder, request, &route);
    }
}

st_reply st_answer(st_responder *responder, const st_request *request) {
    if (request->method == ST_METHOD_OTHER)
        return st_reply_text(ST_HTTP_BAD_METHOD, "The methods are GET, HEAD and OPTIONS.\n");
    if (!request->http_1_0 && !request->headers[ST_HEADER_HOST]) /* RFC 9112, 3.2 */
        return st_reply_text(ST_HTTP_BAD_REQUEST, "HTTP/1.1 requires a Host header.\n");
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
