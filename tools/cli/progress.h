/* The text of the progress bar: the stage, how far it has come, and about how long it still needs. */
#ifndef CLI_PROGRESS_H
#define CLI_PROGRESS_H

#include <stddef.h>

/* Starts zeroed. */
typedef struct {
    char stage[32];
    double fraction, now;
    double start_fraction, start; /* of the work that the speed is taken from */
} cli_progress;

/* Takes in every report. `now` is in seconds. */
void cli_progress_update(cli_progress *progress, const char *stage, double fraction, double now);

/* Under 80 columns. */
void cli_progress_text(const cli_progress *progress, char *text, size_t capacity);

#endif
