#include "serve/net/exchange.h"

#include "base/job.h"
#include "serve/http/access_log.h"

enum { LOG_BATCH = 32768, SMALL_BODY = 4096 };

/* If memory runs out, the snapshot is put back for the next try, unless a newer one has come meanwhile. */
static void adopt_new_snapshot(st_exchanger *exchanger) {
    if (!atomic_load_explicit(&exchanger->new_snapshot, memory_order_relaxed))
        return;
    st_snapshot *snapshot = atomic_exchange(&exchanger->new_snapshot, NULL), *none = NULL;
    if (st_readers_adopt(&exchanger->responder.readers, snapshot) ||
        !atomic_compare_exchange_strong(&exchanger->new_snapshot, &none, snapshot))
        st_snapshot_release(snapshot);
}

static void flush_log(st_exchanger *exchanger) {
    if (exchanger->hooks.log && exchanger->log.count)
        exchanger->hooks.log(exchanger->hooks.user, (st_slice){exchanger->log.at, exchanger->log.count});
    exchanger->log.count = 0;
}

static bool prepare(st_exchanger *exchanger, const st_request *request, const st_reply *reply,
                    const char *peer, double seconds, st_outgoing *outgoing) {
    const st_serve_options *options = exchanger->responder.options;
    const char *date = st_http_date_now(&exchanger->date);
    ST_TRY(st_reply_head(reply, request, options, date, outgoing->keep_alive, &exchanger->head));

    size_t size = request->method == ST_METHOD_HEAD ? 0 : reply->body.size;
    outgoing->body = (st_slice){reply->body.at, reply->streamed ? 0 : size};
    st_metrics_count_reply(exchanger->counts, reply->status, size, seconds);
    if (exchanger->hooks.log)
        st_access_log_add(&exchanger->log, request, peer, options->trust_proxy, date,
                          st_http_code(reply->status), size);
    if (exchanger->log.count >= LOG_BATCH)
        flush_log(exchanger);
    /* Copying a small body costs less than having the kernel gather it. */
    if (outgoing->body.size <= SMALL_BODY &&
        st_vec_append(&exchanger->head, outgoing->body.at, outgoing->body.size))
        outgoing->body.size = 0;
    outgoing->head = (st_slice){exchanger->head.at, exchanger->head.count};
    return true;
}

static st_reply refusal(st_http_status status) {
    return st_reply_text(status, status == ST_HTTP_BAD_REQUEST      ? "The request is malformed.\n"
                                 : status == ST_HTTP_BODY_TOO_LARGE ? "No route takes a body.\n"
                                 : status == ST_HTTP_UNAVAILABLE    ? "The server is out of memory.\n"
                                                                    : "The request is too long.\n");
}

bool st_exchange(st_exchanger *exchanger, const st_incoming *incoming, st_outgoing *outgoing) {
    st_request request;
    *outgoing = (st_outgoing){0};
    st_http_status status =
        st_request_parse(&exchanger->parser, incoming->bytes, &request, &outgoing->consumed);
    if (status == ST_HTTP_OK && !outgoing->consumed)
        return true;
    adopt_new_snapshot(exchanger);
    st_reply reply = status != ST_HTTP_OK ? refusal(status)
                     : incoming->read     ? st_answer_read(&exchanger->responder, &request, incoming->read)
                                          : st_answer(&exchanger->responder, &request);
    outgoing->pending = reply.pending;
    if (reply.pending)
        return true;
    if (reply.streamed)
        outgoing->file = (st_file_part){reply.fd, reply.first, reply.body.size};
    outgoing->keep_alive = status == ST_HTTP_OK && !exchanger->stopping && st_request_keeps_alive(&request);
    return prepare(exchanger, &request, &reply, incoming->peer, st_seconds() - incoming->started, outgoing);
}

void st_exchanger_maintain(st_exchanger *exchanger) {
    adopt_new_snapshot(exchanger);
    flush_log(exchanger);
    st_responder_trim(&exchanger->responder);
}

void st_exchanger_free(st_exchanger *exchanger) {
    flush_log(exchanger);
    st_snapshot_release(atomic_exchange(&exchanger->new_snapshot, NULL));
    st_responder_free(&exchanger->responder);
    st_request_parser_free(&exchanger->parser);
    st_vec_free(&exchanger->head);
    st_vec_free(&exchanger->log);
}
