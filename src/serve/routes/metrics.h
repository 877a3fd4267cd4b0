/* Counts for /metrics. Each thread writes its own, and any thread may read them all. */
#ifndef ST_SERVE_METRICS_H
#define ST_SERVE_METRICS_H

#include "serve/http/reply.h"

#include <stdatomic.h>

typedef _Atomic uint64_t st_counter;

typedef enum { ST_DROP_SLOW_REQUEST, ST_DROP_STALLED_REPLY, ST_DROP_CROWDED, ST_DROP_COUNT } st_drop_reason;

enum { ST_TIME_BUCKETS = 6 };

typedef struct {
    st_counter replies[ST_HTTP_COUNT];
    st_counter bytes, nanoseconds, times[ST_TIME_BUCKETS];
    st_counter connections, dropped[ST_DROP_COUNT];
    char gap[64]; /* so that threads share no cache line */
} st_thread_counts;

typedef struct {
    st_thread_counts *threads;
    size_t thread_count;
    st_counter changes, unreadable;
} st_metrics;

/* With one writer, a counter needs no locked instruction. */
static inline void st_counter_add(st_counter *counter, uint64_t amount) {
    uint64_t value = atomic_load_explicit(counter, memory_order_relaxed);
    atomic_store_explicit(counter, value + amount, memory_order_relaxed);
}

void st_metrics_count_reply(st_thread_counts *counts, st_http_status status, size_t bytes, double seconds);

/* Appends Prometheus' text format. */
bool st_metrics_write(const st_metrics *metrics, size_t tilesets, st_bytes *text);

#endif
