/* Builds a tileset, as the command "seamtile build" does. */
#ifndef SEAMTILE_BUILD_H
#define SEAMTILE_BUILD_H

#include "seamtile/common.h"

/* The inputs and options of a build. One thread at a time may use it; different ones may run at once. */
typedef struct seamtile_build seamtile_build;

/* NULL for lack of memory. Free it with seamtile_build_free. */
SEAMTILE_API seamtile_build *seamtile_build_new(void);

/* Adds a file, a directory of sheets, or a model file. */
SEAMTILE_API seamtile_status seamtile_build_add_input(seamtile_build *build, const char *path,
                                                      seamtile_error *error);

/* Sets an option by its long flag without the dashes, such as "output" or "maximum-zoom", and copies `value`.
 * A switch takes "true" or "false". An option whose flag is repeatable gains a value with each call. */
SEAMTILE_API seamtile_status seamtile_build_set(seamtile_build *build, const char *option, const char *value,
                                                seamtile_error *error);

/* Builds, and returns when done. `progress` may be NULL. A build that fails or is cancelled leaves the output
 * as it was. It may be run again, with other options too.
 *
 * A build that outgrows the option "memory" pages to a file, and handles SIGSEGV meanwhile. It passes other
 * faults on to the handler before it. Do not install one while a build runs. */
SEAMTILE_API seamtile_status seamtile_build_run(seamtile_build *build, seamtile_progress *progress,
                                                void *user, seamtile_error *error);

/* What the command would have printed of the last run, as far as it went. Valid until the next. */
SEAMTILE_API const char *seamtile_build_summary(const seamtile_build *build);

/* `build` may be NULL. */
SEAMTILE_API void seamtile_build_free(seamtile_build *build);

#endif
