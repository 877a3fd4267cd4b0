/* What all parts of the Seamtile library share. */
#ifndef SEAMTILE_COMMON_H
#define SEAMTILE_COMMON_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
#define SEAMTILE_API extern "C" __attribute__((visibility("default")))
#else
#define SEAMTILE_API __attribute__((visibility("default")))
#endif

typedef enum {
    SEAMTILE_OK,
    SEAMTILE_NO_MEMORY,
    SEAMTILE_BAD_INPUT,
    SEAMTILE_IO_FAILED,
    SEAMTILE_BAD_USAGE,
    SEAMTILE_CANCELLED
} seamtile_status;

/* A function that can fail returns a status, and takes last a pointer to one of these, or NULL. On failure
 * it writes there the place, the cause and the cure, as zero-terminated text. */
typedef struct {
    char message[1024];
} seamtile_error;

/* Is told the stage's name and how much of it is done, from 0 to 1, on the thread that started the work. Any
 * answer but 0 cancels the work. */
typedef int seamtile_progress(void *user, const char *stage, double fraction);

#endif
