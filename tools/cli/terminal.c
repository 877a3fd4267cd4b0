#include "terminal.h"

#include "progress.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

static volatile sig_atomic_t caught;
static bool bar_wanted, bar_drawn;
static double last_drawn;
static cli_progress progress;

static void on_signal(int number) {
    caught = number;
}

static bool show_progress(void *user, const char *stage, double fraction) {
    (void)user;
    if (!bar_wanted)
        return !caught;
    cli_progress_update(&progress, stage, fraction, st_seconds());
    if (progress.now - last_drawn > 0.1) {
        char text[128];
        cli_progress_text(&progress, text, sizeof text);
        fprintf(stderr, "\r%s\033[K", text);
        last_drawn = progress.now;
        bar_drawn = true;
    }
    return !caught;
}

st_job cli_job_start(unsigned threads, bool quiet) {
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = (int)SA_RESETHAND}, before;
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++)
        if (!sigaction(signals[i], NULL, &before) && before.sa_handler != SIG_IGN) /* respects nohup */
            sigaction(signals[i], &action, NULL);
    bar_wanted = !quiet && isatty(STDERR_FILENO);
    return (st_job){.threads = threads ? threads : st_job_default_threads(), .progress = show_progress};
}

void cli_job_finish(void) {
    if (bar_drawn)
        fputs("\r\033[K", stderr);
    bar_drawn = false;
}

int cli_job_signal(void) {
    return caught;
}
