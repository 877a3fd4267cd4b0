#include "serve/exchange.h"

#include "base/job.h"
#include "serve/access_log.h"

#include <event2/http_struct.h>
#include <event2/keyvalq_struct.h>

enum { LOG_BATCH = 32768, SMALL_BODY = 4096 };

static const char *method_name(enum evhttp_cmd_type method) {
    static const struct {
        enum evhttp_cmd_type method;
        const char *name;
    } names[] = {{EVHTTP_REQ_GET, "GET"},       {EVHTTP_REQ_HEAD, "HEAD"},   {EVHTTP_REQ_OPTIONS, "OPTIONS"},
                 {EVHTTP_REQ_POST, "POST"},     {EVHTTP_REQ_PUT, "PUT"},     {EVHTTP_REQ_PATCH, "PATCH"},
                 {EVHTTP_REQ_DELETE, "DELETE"}, {EVHTTP_REQ_TRACE, "TRACE"}, {EVHTTP_REQ_CONNECT, "CONNECT"}};
    for (size_t i = 0; i < ST_COUNT(names); i++)
        if (method == names[i].method)
            return names[i].name;
    return "-";
}

/* libevent 2.1 has no accessor for the version. */
static st_request read_request(struct evhttp_request *parsed) {
    enum evhttp_cmd_type method = evhttp_request_get_command(parsed);
    st_request request = {.method = method == EVHTTP_REQ_GET       ? ST_METHOD_GET
                                    : method == EVHTTP_REQ_HEAD    ? ST_METHOD_HEAD
                                    : method == EVHTTP_REQ_OPTIONS ? ST_METHOD_OPTIONS
                                                                   : ST_METHOD_OTHER,
                          .method_name = method_name(method),
                          .target = evhttp_request_get_uri(parsed),
                          .old = parsed->minor < 1,
                          .malformed = parsed->major != 1};
    const struct evkeyval *header = evhttp_request_get_input_headers(parsed)->tqh_first;
    for (; header; header = header->next.tqe_next)
        st_request_add_header(&request, header->key, header->value);
    return request;
}

/* Without the memory to move, the shelf stays on offer, unless a newer one came meanwhile. */
static void take_offer(st_exchanger *exchanger) {
    if (!atomic_load_explicit(&exchanger->offered, memory_order_relaxed))
        return;
    st_shelf *shelf = atomic_exchange(&exchanger->offered, NULL), *none = NULL;
    if (st_readers_adopt(&exchanger->answerer.readers, shelf) ||
        !atomic_compare_exchange_strong(&exchanger->offered, &none, shelf))
        st_shelf_release(shelf);
}

static void flush_log(st_exchanger *exchanger) {
    if (exchanger->hooks.log && exchanger->log.count)
        exchanger->hooks.log(exchanger->hooks.user, (st_slice){exchanger->log.at, exchanger->log.count});
    exchanger->log.count = 0;
}

static bool prepare(st_exchanger *exchanger, const st_request *request, const st_reply *reply,
                    const char *peer, double seconds, st_outgoing *outgoing) {
    const st_serve_options *options = exchanger->answerer.options;
    const char *date = st_http_date_now(&exchanger->date);
    outgoing->persists = !exchanger->stopping && st_request_persists(request);
    ST_TRY(st_reply_head(reply, request, options, date, outgoing->persists, &exchanger->head));

    outgoing->body = request->method == ST_METHOD_HEAD ? (st_slice){0} : reply->body;
    st_metrics_count_reply(exchanger->counts, reply->status, outgoing->body.size, seconds);
    if (exchanger->hooks.log)
        st_access_log_add(&exchanger->log, request, peer, options->trust_proxy, date,
                          st_http_code(reply->status), outgoing->body.size);
    if (exchanger->log.count >= LOG_BATCH)
        flush_log(exchanger);
    /* Copying a small body costs less than having the kernel gather it. */
    if (outgoing->body.size <= SMALL_BODY &&
        st_vec_append(&exchanger->head, outgoing->body.at, outgoing->body.size))
        outgoing->body.size = 0;
    outgoing->head = (st_slice){exchanger->head.at, exchanger->head.count};
    return true;
}

bool st_exchange(st_exchanger *exchanger, struct evhttp_request *parsed, const char *peer, double started,
                 st_outgoing *outgoing) {
    take_offer(exchanger);
    st_request request = read_request(parsed);
    st_reply reply = st_answer(&exchanger->answerer, &request);
    return prepare(exchanger, &request, &reply, peer, st_seconds() - started, outgoing);
}

bool st_exchange_refusal(st_exchanger *exchanger, st_http_status status, const char *peer,
                         st_outgoing *outgoing) {
    st_request request = {.method = ST_METHOD_OTHER, .method_name = "-", .target = "-"};
    st_reply reply = st_reply_text(status, status == ST_HTTP_BAD_REQUEST      ? "The request is malformed.\n"
                                           : status == ST_HTTP_HEAD_TOO_LARGE ? "The request is too long.\n"
                                                                              : "No route takes a body.\n");
    return prepare(exchanger, &request, &reply, peer, 0, outgoing);
}

void st_exchanger_tidy(st_exchanger *exchanger) {
    take_offer(exchanger);
    flush_log(exchanger);
    st_answerer_trim(&exchanger->answerer);
}

void st_exchanger_free(st_exchanger *exchanger) {
    flush_log(exchanger);
    st_shelf_release(atomic_exchange(&exchanger->offered, NULL));
    st_answerer_free(&exchanger->answerer);
    st_vec_free(&exchanger->head);
    st_vec_free(&exchanger->log);
}
