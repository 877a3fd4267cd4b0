/* Patterns of paths. `*`, `?` and `[...]` work within one name, as in a shell, and a name of `**` stands for
 * any number of directories. Letter case is ignored. */
#ifndef ST_READ_PATTERN_H
#define ST_READ_PATTERN_H

typedef enum {
    ST_PATTERN_MISSES,
    ST_PATTERN_MAY_MATCH_BELOW, /* if the path is a directory or a zip archive */
    ST_PATTERN_MATCHES,         /* the path, or a directory that it is in */
} st_pattern_result;

/* Both are relative to the same directory. */
st_pattern_result st_pattern_match(const char *pattern, const char *path);

#endif
