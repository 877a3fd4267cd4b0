/* tiler.c */
#include <seamtile/build.h>
#include <signal.h>
#include <stdio.h>

static volatile sig_atomic_t interrupted;

static void interrupt(int number) {
    interrupted = number;
}

static int show_progress(void *stream, const char *stage, double fraction) {
    fprintf((FILE *)stream, "%-10s %3.0f%%\r", stage, 100 * fraction);
    return interrupted;
}

int main(int argc, char **argv) {
    seamtile_build *build = argc == 3 ? seamtile_build_new() : NULL;
    if (!build)
        return 2;
    signal(SIGINT, interrupt);
    seamtile_error error;
    int failed = seamtile_build_add_input(build, argv[1], &error) ||
                 seamtile_build_set(build, "output", argv[2], &error) ||
                 seamtile_build_set(build, "maximum-zoom", "8", &error) ||
                 seamtile_build_run(build, show_progress, stderr, &error);
    if (failed)
        fprintf(stderr, "%s\n", error.message);
    else
        printf("wrote %s\n", argv[2]);
    seamtile_build_free(build);
    return failed;
}
