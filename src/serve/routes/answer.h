/* Turns a parsed request into its reply. It knows nothing of sockets. */
#ifndef ST_SERVE_ANSWER_H
#define ST_SERVE_ANSWER_H

#include "mvt/gzip.h"
#include "serve/routes/metrics.h"
#include "serve/tilesets/catalog.h"
#include "serve/tilesets/readers.h"

/* The most that a tile may inflate to, for a client that cannot take it as it is stored. */
enum { ST_SERVE_MAX_INFLATED = 16 << 20 };

/* How much of a file is read at a time. */
enum { ST_SERVE_FILE_CHUNK = 256 << 10 };

/* One thread's state and buffers. */
typedef struct {
    const st_serve_options *options;
    const st_metrics *metrics;
    const char *own_host; /* with the port */
    st_report_fn *report;
    void *user;
    st_readers readers;
    /* The rest starts zeroed. */
    st_gzip gzip;
    st_bytes text, inflated;
    st_error error;
} st_responder;

/* Always gives a reply, if only one that says what failed, or that the tile is being read. It is valid until
 * the next call. */
st_reply st_answer(st_responder *responder, const st_request *request);

/* The reply to a request whose first reply was `pending`, once that read is done. It borrows from `read`. */
st_reply st_answer_read(st_responder *responder, const st_request *request, const st_background_read *read);

/* Frees the buffers that large replies made large. */
void st_responder_trim(st_responder *responder);

void st_responder_free(st_responder *responder);

#endif
