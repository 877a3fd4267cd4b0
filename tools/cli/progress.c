#include "progress.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* A guess from less than this would jump about. */
static const double least_seconds = 2, least_fraction = 0.005;

/* A stage may count from 0 to 1 several times, once for each layer or pass, and each has its own speed. */
void cli_progress_update(cli_progress *p, const char *stage, double fraction, double now) {
    fraction = fmin(fmax(fraction, 0), 1);
    if (strncmp(stage, p->stage, sizeof p->stage - 1) != 0 || fraction < p->fraction - 0.05) {
        *p = (cli_progress){.start_fraction = fraction, .start = now};
        snprintf(p->stage, sizeof p->stage, "%s", stage);
    }
    p->fraction = fraction;
    p->now = now;
}

static void time_left(const cli_progress *p, char *text, size_t capacity) {
    double elapsed = p->now - p->start, done = p->fraction - p->start_fraction;
    *text = 0;
    if (elapsed < least_seconds || done < least_fraction)
        return;
    double seconds = ceil(elapsed * (1 - p->fraction) / done), minutes = round(seconds / 60);
    if (seconds < 100)
        snprintf(text, capacity, ", %.0f s left", seconds);
    else if (minutes < 60)
        snprintf(text, capacity, ", %.0f min left", minutes);
    else
        snprintf(text, capacity, ", %.0f h %.0f min left", floor(minutes / 60), fmod(minutes, 60));
}

void cli_progress_text(const cli_progress *p, char *text, size_t capacity) {
    static const char full[] = "##############################", empty[] = "..............................";
    int width = (int)sizeof full - 1, done = (int)(p->fraction * width);
    char left[32];
    time_left(p, left, sizeof left);
    snprintf(text, capacity, "%-9.16s [%.*s%.*s] %3.0f %%%s", p->stage, done, full, width - done, empty,
             p->fraction * 100, left);
}
