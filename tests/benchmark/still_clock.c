/* A clock that moves only when a thread sleeps, and at once: so what is timed by it does not depend on the
 * machine. */
#include <time.h>
#include <unistd.h>

static time_t now = 1000;

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved */

__attribute__((visibility("default"))) int clock_gettime(clockid_t kind, struct timespec *time) {
    (void)kind;
    *time = (struct timespec){now, 0};
    return 0;
}

__attribute__((visibility("default"))) unsigned sleep(unsigned seconds) {
    now += seconds;
    return 0;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
