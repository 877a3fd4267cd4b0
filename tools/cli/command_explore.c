#include "base/validate.h"
#include "detail_flags.h"

#include <stdio.h>
#include <string.h>

static const cli_flag flags[] = {
    {"output", 'o', "PAGE.html", "the page to write"},
    {"threshold", 0, "AREA", "start the slider here: square metres, or square source units with --planar"},
    {"centre", 0, "X,Y", "where to look, if the input is too large for one page"},
    {0}};

/* Flags that do not shape the map, or that the page has a control for. */
static bool is_quoted(const cli_flag *flag) {
    static const char *const others[] = {"output",    "force",  "quiet",   "threads",
                                         "threshold", "method", "no-seam", "centre"};
    for (size_t i = 0; i < ST_COUNT(others); i++)
        if (!strcmp(flag->name, others[i]))
            return false;
    return true;
}

static bool parse_centre(const char *text, st_xy *centre, st_error *error) {
    const char *comma = strchr(text, ',');
    char x[64];
    if (!comma)
        return st_fail(error, ST_ERROR_USAGE, "--centre takes X,Y, not \"%s\"", text);
    snprintf(x, sizeof x, "%.*s", (int)(comma - text), text);
    return st_validate_real("--", "centre", x, -1e15, 1e15, &centre->x, error) &&
           st_validate_real("--", "centre", comma + 1, -1e15, 1e15, &centre->y, error);
}

static bool run(const cli_arguments *arguments, st_error *error) {
    if (!cli_has(arguments, "output"))
        return st_fail(error, ST_ERROR_USAGE, "no output; name the page with -o PAGE.html");
    st_xy centre;
    const char *place = cli_text(arguments, "centre");
    ST_TRY(!place || parse_centre(place, &centre, error));
    const char **words = calloc(2 * arguments->flags.count, sizeof *words);
    size_t count = 0;
    ST_TRY(words);
    for (size_t i = 0; i < arguments->flags.count; i++) {
        cli_given given = arguments->flags.at[i];
        if (is_quoted(given.flag)) {
            words[count++] = given.flag->name;
            words[count++] = given.flag->value ? given.value : NULL;
        }
    }
    st_simplify_options options = {.product = ST_SIMPLIFY_PAGE,
                                   .centre = place ? &centre : NULL,
                                   .flags = {words, count},
                                   .operands = {arguments->operands.at, arguments->operands.count}};
    bool ok = cli_detail_run(arguments, options, error);
    free(words);
    return ok;
}

const cli_command cli_explore = {"explore", "-o PAGE.html [FLAG...] INPUT...",
                                 "Write a page for choosing a method and a threshold by eye.\n"
                                 "The page is one file that needs no server and no network.",
                                 (const cli_flag *const[]){flags, cli_method_flags, cli_detail_flags,
                                                           cli_seam_flags, cli_input_flags,
                                                           cli_attribute_flags, NULL},
                                 run};
