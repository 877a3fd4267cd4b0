#include "serve/routes/metrics.h"

#include <inttypes.h>

#define BILLION UINT64_C(1000000000)

/* Each ten times the last. */
static const char *const bucket_names[ST_TIME_BUCKETS] = {"0.0001", "0.001", "0.01", "0.1", "1", "+Inf"};

void st_metrics_count_reply(st_thread_counts *counts, st_http_status status, size_t bytes, double seconds) {
    uint64_t nanoseconds = (uint64_t)(seconds * 1e9);
    size_t bucket = 0;
    for (uint64_t limit = BILLION / 10000; bucket + 1 < ST_TIME_BUCKETS && nanoseconds > limit; limit *= 10)
        bucket++;
    st_counter_add(&counts->replies[status], 1);
    st_counter_add(&counts->bytes, bytes);
    st_counter_add(&counts->nanoseconds, nanoseconds);
    st_counter_add(&counts->times[bucket], 1);
}

/* The sum over all threads of the counter that, in the first thread, is `first`. */
static uint64_t total(const st_metrics *metrics, const st_counter *first) {
    uint64_t sum = 0;
    for (size_t i = 0; i < metrics->thread_count; i++)
        sum += atomic_load((const st_counter *)((const char *)first + i * sizeof(st_thread_counts)));
    return sum;
}

static bool announce(st_bytes *text, const char *name, const char *type, const char *help) {
    return st_bytes_format(text, "# HELP seamtile_%s %s\n# TYPE seamtile_%s %s\n", name, help, name, type);
}

static bool write_single(st_bytes *text, const char *name, const char *type, const char *help,
                         uint64_t value) {
    return announce(text, name, type, help) &&
           st_bytes_format(text, "seamtile_%s %" PRIu64 "\n", name, value);
}

static bool write_replies(const st_metrics *metrics, st_bytes *text) {
    ST_TRY(announce(text, "requests_total", "counter", "Requests answered, by status."));
    for (st_http_status status = 0; status < ST_HTTP_COUNT; status++)
        ST_TRY(st_bytes_format(text, "seamtile_requests_total{code=\"%d\"} %" PRIu64 "\n",
                               st_http_code(status), total(metrics, &metrics->threads->replies[status])));
    return true;
}

static bool write_times(const st_metrics *metrics, st_bytes *text) {
    const char *name = "request_duration_seconds";
    uint64_t count = 0, nanoseconds = total(metrics, &metrics->threads->nanoseconds);
    ST_TRY(announce(text, name, "histogram", "Time from reading a request to having its reply ready."));
    for (size_t i = 0; i < ST_TIME_BUCKETS; i++) {
        count += total(metrics, &metrics->threads->times[i]);
        ST_TRY(st_bytes_format(text, "seamtile_%s_bucket{le=\"%s\"} %" PRIu64 "\n", name, bucket_names[i],
                               count));
    }
    return st_bytes_format(text, "seamtile_%s_sum %" PRIu64 ".%09" PRIu64 "\nseamtile_%s_count %" PRIu64 "\n",
                           name, nanoseconds / BILLION, nanoseconds % BILLION, name, count);
}

static bool write_drops(const st_metrics *metrics, st_bytes *text) {
    static const char *const reasons[ST_DROP_COUNT] = {"slow_request", "stalled_reply", "crowded"};
    ST_TRY(announce(text, "dropped_connections_total", "counter", "Connections closed at a limit."));
    for (size_t i = 0; i < ST_DROP_COUNT; i++)
        ST_TRY(st_bytes_format(text, "seamtile_dropped_connections_total{reason=\"%s\"} %" PRIu64 "\n",
                               reasons[i], total(metrics, &metrics->threads->dropped[i])));
    return true;
}

bool st_metrics_write(const st_metrics *metrics, size_t tilesets, st_bytes *text) {
    return write_replies(metrics, text) && write_times(metrics, text) && write_drops(metrics, text) &&
           write_single(text, "response_bytes_total", "counter", "Bytes in the bodies of replies.",
                        total(metrics, &metrics->threads->bytes)) &&
           write_single(text, "connections", "gauge", "Open connections.",
                        total(metrics, &metrics->threads->connections)) &&
           write_single(text, "tilesets", "gauge", "Tilesets served.", tilesets) &&
           write_single(text, "unreadable_files", "gauge", "Files whose latest version could not be loaded.",
                        atomic_load(&metrics->unreadable)) &&
           write_single(text, "reloads_total", "counter", "Times that the served tilesets changed.",
                        atomic_load(&metrics->changes));
}
