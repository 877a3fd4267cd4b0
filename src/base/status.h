/* From the inner error convention to the public one. */
#ifndef ST_BASE_STATUS_H
#define ST_BASE_STATUS_H

#include "base/error.h"
#include "seamtile/common.h"

#include <stdio.h>

static inline seamtile_status st_status(bool ok, const st_error *error, seamtile_error *out) {
    static const seamtile_status statuses[] = {[ST_ERROR_MEMORY] = SEAMTILE_NO_MEMORY,
                                               [ST_ERROR_INPUT] = SEAMTILE_BAD_INPUT,
                                               [ST_ERROR_IO] = SEAMTILE_IO_FAILED,
                                               [ST_ERROR_USAGE] = SEAMTILE_BAD_USAGE,
                                               [ST_ERROR_CANCELLED] = SEAMTILE_CANCELLED};
    if (ok)
        return SEAMTILE_OK;
    if (out)
        snprintf(out->message, sizeof out->message, "%s", st_error_message(error));
    return statuses[error->kind];
}

typedef struct {
    seamtile_progress *progress; /* may be NULL */
    void *user;
} st_listener;

/* An st_progress_fn whose `user` is an st_listener. */
static inline bool st_listener_tell(void *listener, const char *stage, double fraction) {
    const st_listener *l = listener;
    return !l->progress || !l->progress(l->user, stage, fraction);
}

#endif
