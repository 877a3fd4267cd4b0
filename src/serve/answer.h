/* From a request to its reply, with no socket in sight. */
#ifndef ST_SERVE_ANSWER_H
#define ST_SERVE_ANSWER_H

#include "mvt/gzip.h"
#include "serve/catalog.h"
#include "serve/metrics.h"
#include "serve/readers.h"

/* The most that a tile may inflate to, for a client that cannot take it as it is stored. */
enum { ST_SERVE_MAX_INFLATED = 16 << 20 };

/* One thread's means of answering. */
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
} st_answerer;

/* Always gives a reply, if only one that says what failed. It is valid until the next call. */
st_reply st_answer(st_answerer *answerer, const st_request *request);

/* Gives back the memory that large replies took. */
void st_answerer_trim(st_answerer *answerer);

void st_answerer_free(st_answerer *answerer);

#endif
