#include "support/starve.h"

#include "support/support.h"

#include <errno.h>
#include <stdatomic.h>

static atomic_long countdown = -1, live;
static _Thread_local bool sparing;

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *memory, size_t size);
char *__real_strdup(const char *text);
char *__real_strndup(const char *text, size_t size);
void __real_free(void *memory);

void starve_spare(bool on) {
    sparing = on;
}

bool starve_struck(void) {
    return countdown < 0;
}

static bool grant(bool is_new) {
    if (!sparing && !countdown--) {
        errno = ENOMEM;
        return false;
    }
    live += is_new;
    return true;
}

void *__wrap_malloc(size_t size) {
    return grant(true) ? __real_malloc(size) : NULL;
}

void *__wrap_calloc(size_t count, size_t size) {
    return grant(true) ? __real_calloc(count, size) : NULL;
}

void *__wrap_realloc(void *memory, size_t size) {
    return grant(!memory) ? __real_realloc(memory, size) : NULL;
}

char *__wrap_strdup(const char *text) {
    return grant(true) ? __real_strdup(text) : NULL;
}

char *__wrap_strndup(const char *text, size_t size) {
    return grant(true) ? __real_strndup(text, size) : NULL;
}

void __wrap_free(void *memory) {
    live -= memory != NULL;
    __real_free(memory);
}

long starve_each_allocation(starved_fn *attempt, void *context) {
    long turn = 0;
    for (bool starved = true; starved; turn++) {
        st_error error = {0};
        live = 0;
        countdown = turn;
        bool ok = attempt(context, &error);
        starved = starve_struck();
        countdown = -1;
        if (live || (!ok && (!starved || error.kind != ST_ERROR_MEMORY)))
            fail_msg("allocation %ld: %ld blocks left; %s", turn, (long)live,
                     ok ? "success" : st_error_message(&error));
    }
    return turn;
}
