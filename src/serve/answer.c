#include "serve/answer.h"

#include "archive/json.h"
#include "serve/assets.h"
#include "serve/route.h"
#include "serve/style.h"
#include "serve/tilejson.h"
#include "serve/url.h"

#include <string.h>

static st_reply not_found(const char *why) {
    return st_reply_text(ST_HTTP_NOT_FOUND, why);
}

static st_reply no_memory(void) {
    return st_reply_text(ST_HTTP_UNAVAILABLE, "The server is out of memory.\n");
}

static st_slice text_of(const st_answerer *answerer) {
    return (st_slice){answerer->text.at, answerer->text.count};
}

/* Readies the answerer's error for another use. */
static st_error_kind take_error(st_answerer *answerer) {
    st_error_kind kind = answerer->error.kind;
    answerer->error = (st_error){0};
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

/* Turns a reply whose body is as stored into the one that this client can take, and still needs. */
static bool negotiate(st_answerer *answerer, const st_request *request, st_reply *reply) {
    st_packing packing = st_packing_of(reply->body);
    reply->gzip = packing == ST_PACKING_GZIP && st_request_accepts_gzip(request);
    st_reply_set_etag(reply, reply->body, reply->gzip);
    if (st_request_holds(request, reply->etag)) {
        reply->status = ST_HTTP_NOT_MODIFIED;
        reply->type = NULL;
        reply->body.size = 0;
        return true;
    }
    if (packing != ST_PACKING_NONE && !reply->gzip)
        ST_TRY(st_gzip_inflate(&answerer->gzip, reply->body, ST_SERVE_MAX_INFLATED, &answerer->inflated,
                               &reply->body, &answerer->error));
    cut_to_range(request, reply);
    return true;
}

/* The operator hears the cause, once for each version of a file. The client does not learn its path. */
static st_reply tile_failed(st_answerer *answerer, st_tileset *tileset) {
    if (answerer->error.kind != ST_ERROR_MEMORY && !atomic_exchange(&tileset->blamed, true))
        answerer->report(answerer->user, st_error_message(&answerer->error));
    if (take_error(answerer) == ST_ERROR_MEMORY)
        return no_memory();
    return st_reply_text(ST_HTTP_FAILED, "The tile cannot be read; the server's messages say why.\n");
}

static st_reply answer_tile(st_answerer *answerer, const st_request *request, const st_route *route,
                            uint32_t index) {
    st_tileset *tileset = answerer->readers.shelf->tilesets.at[index];
    const st_tile_format *format = tileset->format;
    if (route->ending[0] && strcmp(route->ending, format->ending) &&
        strcmp(route->ending, format->other_ending))
        return not_found("The tileset has another format.\n");
    if (route->z < tileset->min_zoom || route->z > tileset->max_zoom)
        return not_found("The zoom is outside the tileset's range.\n");
    st_reply reply = {.status = ST_HTTP_OK, .caching = ST_CACHE_FOR_MAX_AGE, .type = format->type};
    if (!st_readers_tile(&answerer->readers, index, route->z, route->x, route->y, &reply.body,
                         &answerer->error))
        return tile_failed(answerer, tileset);
    if (!reply.body.size)
        return (st_reply){.status = ST_HTTP_NO_CONTENT, .caching = ST_CACHE_FOR_MAX_AGE};
    if (negotiate(answerer, request, &reply))
        return reply;
    if (answerer->error.kind != ST_ERROR_MEMORY)
        st_error_prefix(&answerer->error, "%s: tile %u/%u/%u", tileset->path, route->z, route->x, route->y);
    return tile_failed(answerer, tileset);
}

static st_reply answer_content(st_answerer *answerer, const st_request *request, st_reply reply) {
    reply.caching = ST_CACHE_CHECK;
    return negotiate(answerer, request, &reply) ? reply : no_memory();
}

static st_reply answer_asset(st_answerer *answerer, const st_request *request, const char *name) {
    st_reply reply = {.status = ST_HTTP_OK};
    if (!st_asset_find(name, &reply.body, &reply.type))
        return not_found("The viewer has no such file.\n");
    return answer_content(answerer, request, reply);
}

/* `tileset` is NULL for the catalog. */
static st_reply answer_json(st_answerer *answerer, const st_request *request, st_route_kind kind,
                            const st_tileset *tileset) {
    st_bytes *text = &answerer->text;
    if (!st_request_base_url(request, answerer->options, answerer->own_host, text, &answerer->error)) {
        text->count = 0;
        bool said = st_bytes_format(text, "Bad request: %s.\n", st_error_message(&answerer->error));
        return take_error(answerer) == ST_ERROR_INPUT && said
                   ? st_reply_text(ST_HTTP_BAD_REQUEST, (const char *)text->at)
                   : no_memory();
    }
    const char *base = (const char *)text->at;
    json_t *json = !tileset                 ? st_tilejson_catalog(answerer->readers.shelf, base)
                   : kind == ST_ROUTE_STYLE ? st_style(tileset, base)
                                            : st_tilejson(tileset, base);
    text->count = 0;
    bool ok = json && st_json_dump(json, JSON_COMPACT, text);
    json_decref(json);
    st_reply reply = {.type = "application/json", .body = text_of(answerer), .names_host = true};
    return ok ? answer_content(answerer, request, reply) : no_memory();
}

static st_reply answer_metrics(st_answerer *answerer) {
    answerer->text.count = 0;
    if (!st_metrics_write(answerer->metrics, answerer->readers.shelf->tilesets.count, &answerer->text))
        return no_memory();
    return (st_reply){.type = "text/plain; version=0.0.4; charset=utf-8", .body = text_of(answerer)};
}

/* The location is relative, so it is right behind any proxy. */
static st_reply lead_to_map(st_answerer *answerer, const st_tileset *tileset) {
    answerer->text.count = 0;
    if (!st_url_add_segment(&answerer->text, tileset->name) || !st_bytes_format(&answerer->text, "/"))
        return no_memory();
    st_reply reply = st_reply_text(ST_HTTP_MOVED, "The map's address ends with a slash.\n");
    reply.location = (const char *)answerer->text.at;
    return reply;
}

static st_reply answer_tileset(st_answerer *answerer, const st_request *request, const st_route *route) {
    const st_shelf *shelf = answerer->readers.shelf;
    uint32_t index = !route->name[0] && shelf->tilesets.count == 1 ? 0 : st_shelf_find(shelf, route->name);
    if (index == ST_NONE)
        return not_found("There is no such tileset; /catalog lists them.\n");
    if (route->kind == ST_ROUTE_TILE)
        return answer_tile(answerer, request, route, index);
    if (route->kind == ST_ROUTE_MAP)
        return answer_asset(answerer, request, "map.html");
    if (route->kind == ST_ROUTE_BARE)
        return lead_to_map(answerer, shelf->tilesets.at[index]);
    return answer_json(answerer, request, route->kind, shelf->tilesets.at[index]);
}

static st_reply answer_route(st_answerer *answerer, const st_request *request) {
    st_route route;
    st_route_parse(st_request_path(request), &route);
    switch (route.kind) {
    case ST_ROUTE_UNKNOWN:
        return not_found("There is no such route, or the tile is outside the world.\n");
    case ST_ROUTE_INDEX:
        return answer_asset(answerer, request, "index.html");
    case ST_ROUTE_ASSET:
        return answer_asset(answerer, request, route.name);
    case ST_ROUTE_CATALOG:
        return answer_json(answerer, request, route.kind, NULL);
    case ST_ROUTE_HEALTH:
        return st_reply_text(ST_HTTP_OK, "OK\n");
    case ST_ROUTE_METRICS:
        return answer_metrics(answerer);
    default:
        return answer_tileset(answerer, request, &route);
    }
}

st_reply st_answer(st_answerer *answerer, const st_request *request) {
    if (request->malformed)
        return st_reply_text(ST_HTTP_BAD_REQUEST, "The request is malformed.\n");
    if (request->method == ST_METHOD_OTHER)
        return st_reply_text(ST_HTTP_BAD_METHOD, "The methods are GET, HEAD and OPTIONS.\n");
    if (!request->old && !request->headers[ST_HEADER_HOST]) /* RFC 9112, 3.2 */
        return st_reply_text(ST_HTTP_BAD_REQUEST, "HTTP/1.1 requires a Host header.\n");
    if (request->method == ST_METHOD_OPTIONS)
        return (st_reply){.status = ST_HTTP_NO_CONTENT,
                          .allowed_headers = st_request_wanted_headers(request)};
    return answer_route(answerer, request);
}

void st_answerer_trim(st_answerer *answerer) {
    enum { KEPT = 1 << 20 };
    if (answerer->text.capacity > KEPT)
        st_vec_free(&answerer->text);
    if (answerer->inflated.capacity > KEPT)
        st_vec_free(&answerer->inflated);
}

void st_answerer_free(st_answerer *answerer) {
    st_readers_free(&answerer->readers);
    st_gzip_free(&answerer->gzip);
    st_vec_free(&answerer->text);
    st_vec_free(&answerer->inflated);
}
