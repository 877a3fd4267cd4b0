/* Whole numbers in flags and settings. */
#ifndef ST_BASE_WHOLE_H
#define ST_BASE_WHOLE_H

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Whether `text` is digits alone, for a number from `least` to `most`. Only then is `value` set. */
static inline bool st_whole_of_text(const char *text, uint64_t least, uint64_t most, uint64_t *value) {
    errno = 0;
    uint64_t number = strtoull(text, NULL, 10);
    if (!*text || text[strspn(text, "0123456789")] || errno || number < least || number > most)
        return false;
    *value = number;
    return true;
}

#endif
