#include "base/suggest.h"

#include <string.h>
#include <strings.h>

enum { LONGEST = ST_SUGGESTION_BYTES - 1 };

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

/* A name that holds the whole word beats one that is two letters off. */
static size_t cost_of(const char *word, const char *name) {
    return strlen(word) > 2 && strcasestr(name, word) ? 3 : 2 * distance(word, name);
}

const char *st_suggest(const char *word, const char *const *names, size_t count) {
    const char *nearest = NULL;
    for (size_t i = 0; i < count; i++)
        if (!nearest || cost_of(word, names[i]) < cost_of(word, nearest))
            nearest = names[i];
    return nearest;
}

void st_suggest_entry(const char *word, const st_dictionary *names, char nearest[ST_SUGGESTION_BYTES]) {
    *nearest = 0;
    for (uint32_t i = 0; i < st_dictionary_count(names); i++) {
        char name[ST_SUGGESTION_BYTES] = {0};
        st_slice entry = st_dictionary_get(names, i);
        st_vec_copy(name, 0, entry.at, ST_MIN(entry.size, LONGEST), 1);
        if (!i || cost_of(word, name) < cost_of(word, nearest))
            memcpy(nearest, name, sizeof name);
    }
}
