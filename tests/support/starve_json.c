/* For tests that also starve Jansson, and link with ${STARVE_WITH_JSON}. */
#include "support/starve.h"

#include <jansson.h>

json_t *__real_json_loadb(const char *text, size_t size, size_t flags, json_error_t *fault);

/* Jansson 2.14's parser aborts if its token buffer cannot grow, so it fails here as a whole or not at all. */
json_t *__wrap_json_loadb(const char *text, size_t size, size_t flags, json_error_t *fault) {
    json_t *probe = json_integer(0);
    if (!probe)
        return NULL;
    json_decref(probe);
    starve_spare(true);
    json_t *value = __real_json_loadb(text, size, flags, fault);
    starve_spare(false);
    return value;
}
