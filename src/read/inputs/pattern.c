#include "read/inputs/pattern.h"

#include "base/vec.h"

#include <fnmatch.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

static const char *after_first_name(const char *path) {
    path += strcspn(path, "/");
    return path + strspn(path, "/");
}

static bool first_names_match(const char *pattern, const char *path) {
    char wanted[PATH_MAX], name[PATH_MAX];
    snprintf(wanted, sizeof wanted, "%.*s", (int)strcspn(pattern, "/"), pattern);
    snprintf(name, sizeof name, "%.*s", (int)strcspn(path, "/"), path);
    return !fnmatch(wanted, name, FNM_CASEFOLD);
}

/* After a mismatch, the last `**` takes one more name and matching goes on from there. */
st_pattern_result st_pattern_match(const char *pattern, const char *path) {
    const char *after_stars = NULL, *retry = NULL;
    while (*pattern) {
        if (strcspn(pattern, "/") == 2 && !strncmp(pattern, "**", 2)) {
            after_stars = pattern = after_first_name(pattern);
            retry = path;
        } else if (!*path) {
            return ST_PATTERN_MAY_MATCH_BELOW;
        } else if (first_names_match(pattern, path)) {
            pattern = after_first_name(pattern);
            path = after_first_name(path);
        } else if (after_stars) {
            pattern = after_stars;
            path = retry = after_first_name(retry);
        } else {
            return ST_PATTERN_MISSES;
        }
    }
    return ST_PATTERN_MATCHES;
}
