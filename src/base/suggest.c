#include "base/suggest.h"

#include "base/vec.h"

#include <string.h>
#include <strings.h>

enum { LONGEST = 63 };

/* Edit distance, without regard to case. */
static size_t distance(const char *a, const char *b) {
    size_t row[LONGEST + 1], a_length = strnlen(a, LONGEST), b_length = strnlen(b, LONGEST);
    for (size_t j = 0; j <= b_length; j++)
        row[j] = j;
    for (size_t i = 0; i < a_length; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < b_length; j++) {
            size_t replaced = diagonal + (strncasecmp(a + i, b + j, 1) != 0);
            size_t skipped = ST_MIN(row[j], row[j + 1]) + 1;
            diagonal = row[j + 1];
            row[j + 1] = ST_MIN(replaced, skipped);
        }
    }
    return row[b_length];
}

const char *st_suggest(const char *word, const char *const *names, size_t count) {
    const char *nearest = NULL;
    size_t least = SIZE_MAX;
    for (size_t i = 0; i < count; i++) {
        /* A name that holds the whole word beats one that is two letters off. */
        size_t cost = strlen(word) > 2 && strcasestr(names[i], word) ? 3 : 2 * distance(word, names[i]);
        if (cost < least) {
            least = cost;
            nearest = names[i];
        }
    }
    return nearest;
}
