/* Calls every function of release 0.1.0. Its declarations and constants are repeated here, so that a header
 * which changes one does not compile. usage: symbols INPUT OUTPUT [OPTION VALUE]... */
#include <seamtile/archive.h>
#include <seamtile/build.h>
#include <seamtile/line.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define HAS_TYPE(function, result, ...)                                                                      \
    _Static_assert(_Generic(function, result(*)(__VA_ARGS__) : 1), #function)
HAS_TYPE(seamtile_archive_open, seamtile_status, const char *, seamtile_archive **, seamtile_error *);
HAS_TYPE(seamtile_archive_close, void, seamtile_archive *);
HAS_TYPE(seamtile_archive_metadata, const char *, const seamtile_archive *);
HAS_TYPE(seamtile_archive_read_tile, seamtile_status, seamtile_archive *, unsigned, uint32_t, uint32_t,
         const uint8_t **, size_t *, seamtile_error *);
HAS_TYPE(seamtile_build_new, seamtile_build *, void);
HAS_TYPE(seamtile_build_add_input, seamtile_status, seamtile_build *, const char *, seamtile_error *);
HAS_TYPE(seamtile_build_set, seamtile_status, seamtile_build *, const char *, const char *, seamtile_error *);
HAS_TYPE(seamtile_build_run, seamtile_status, seamtile_build *, int (*)(void *, const char *, double), void *,
         seamtile_error *);
HAS_TYPE(seamtile_build_summary, const char *, const seamtile_build *);
HAS_TYPE(seamtile_build_free, void, seamtile_build *);
HAS_TYPE(seamtile_line_new, seamtile_status, const double *, size_t, seamtile_method, unsigned,
         seamtile_line **, seamtile_error *);
HAS_TYPE(seamtile_line_filter, size_t, const seamtile_line *, double, size_t *);
HAS_TYPE(seamtile_line_tag, double, const seamtile_line *, size_t);
HAS_TYPE(seamtile_line_side, int, const seamtile_line *, size_t);
HAS_TYPE(seamtile_line_rank, size_t, const seamtile_line *, size_t);
HAS_TYPE(seamtile_line_free, void, seamtile_line *);

_Static_assert(sizeof(seamtile_error) == 1024 && offsetof(seamtile_error, message) == 0, "errors");
_Static_assert(SEAMTILE_OK == 0 && SEAMTILE_NO_MEMORY == 1 && SEAMTILE_BAD_INPUT == 2 &&
                   SEAMTILE_IO_FAILED == 3 && SEAMTILE_BAD_USAGE == 4 && SEAMTILE_CANCELLED == 5,
               "statuses");
_Static_assert(SEAMTILE_METHOD_AREA == 0 && SEAMTILE_METHOD_WEIGHTED == 1 && SEAMTILE_METHOD_HEIGHT == 2 &&
                   SEAMTILE_METHOD_DOUGLAS_PEUCKER == 3,
               "methods");
_Static_assert(SEAMTILE_LINE_PLANAR == 1 && SEAMTILE_LINE_DEGREES == 2 && SEAMTILE_LINE_KEEP_ENDS == 4 &&
                   SEAMTILE_LINE_FAVOUR_LEFT == 8 && SEAMTILE_LINE_FAVOUR_RIGHT == 16,
               "flags");

static seamtile_error error;

static void require(int holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "%s: %s\n", what, error.message);
        _Exit(1);
    }
}

#define REQUIRE(condition) require(condition, #condition)

static void use_line(void) {
    const double xy[] = {0, 0, 2, 3, 4, 0};
    seamtile_line *line;
    REQUIRE(!seamtile_line_new(xy, 3, SEAMTILE_METHOD_AREA, SEAMTILE_LINE_PLANAR, &line, &error));
    REQUIRE(seamtile_line_tag(line, 1) == 6 && seamtile_line_side(line, 1) == 1 &&
            seamtile_line_rank(line, 1) == 1);
    REQUIRE(seamtile_line_filter(line, 6, NULL) == 3 && seamtile_line_filter(line, 7, NULL) == 2);
    seamtile_line_free(line);
}

static int cancel(void *user, const char *stage, double fraction) {
    (void)user;
    return stage && fraction >= 0;
}

static void use_build(int count, char **words) {
    seamtile_build *build = seamtile_build_new();
    REQUIRE(build && !seamtile_build_add_input(build, words[1], &error));
    REQUIRE(seamtile_build_set(build, "no-such-option", "1", NULL) == SEAMTILE_BAD_USAGE);
    REQUIRE(!seamtile_build_set(build, "output", words[2], &error));
    for (int i = 3; i + 1 < count; i += 2)
        REQUIRE(!seamtile_build_set(build, words[i], words[i + 1], &error));
    REQUIRE(seamtile_build_run(build, cancel, NULL, NULL) == SEAMTILE_CANCELLED);
    REQUIRE(!seamtile_build_run(build, NULL, NULL, &error) && *seamtile_build_summary(build));
    seamtile_build_free(build);
}

static void use_archive(const char *path) {
    seamtile_archive *archive;
    const uint8_t *bytes;
    size_t size;
    REQUIRE(!seamtile_archive_open(path, &archive, &error) &&
            strstr(seamtile_archive_metadata(archive), "\"pbf\""));
    REQUIRE(!seamtile_archive_read_tile(archive, 6, 32, 31, &bytes, &size, &error) && size && *bytes == 0x1a);
    REQUIRE(!seamtile_archive_read_tile(archive, 6, 0, 0, &bytes, &size, &error) && !bytes);
    seamtile_archive_close(archive);
}

int main(int argc, char **argv) {
    REQUIRE(argc >= 3);
    use_line();
    use_build(argc, argv);
    use_archive(argv[2]);
    return 0;
}
