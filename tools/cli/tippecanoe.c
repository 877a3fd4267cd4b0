#include "tippecanoe.h"

#include <stdio.h>
#include <string.h>

const cli_foreign_flag *cli_foreign_flags(const cli_command *command) {
    if (!strcmp(command->name, "build") || !strcmp(command->name, "prepare"))
        return cli_tippecanoe_flags;
    return strcmp(command->name, "merge") ? NULL : cli_tile_join_flags;
}

static bool set_option(const cli_arguments *arguments, cli_given given, st_options *options,
                       st_error *error) {
    const cli_foreign_flag *flag = given.foreign;
    const char *order = cli_text(arguments, "drop-by-attribute-order");
    if (order && strcmp(order, "asc") != 0 && strcmp(order, "desc") != 0)
        return st_fail(error, ST_ERROR_USAGE, "--drop-by-attribute-order takes asc or desc, not \"%s\"",
                       order);
    st_option option = st_option_named(flag->option);
    assert(option < ST_OPTION_COUNT);
    if (option == ST_OPTION_KEEP_HIGHEST && order && !strcmp(order, "desc"))
        option = ST_OPTION_KEEP_LOWEST;
    if (!flag->suffix)
        return st_options_set(options, option, given.value, "--", error);
    st_bytes text = {0};
    bool ok = st_bytes_format(&text, "%s%s", given.value ? given.value : "", flag->suffix) &&
              st_options_set(options, option, (char *)text.at, "--", error);
    st_vec_free(&text);
    return ok;
}

static size_t count_given(const cli_arguments *arguments, const char *name) {
    size_t count = 0;
    for (size_t i = 0; i < arguments->flags.count; i++)
        count += !strcmp(arguments->flags.at[i].flag->name, name);
    return count;
}

/* Refuses flags that do what they ask alone, but would be ignored beside another. */
static bool check_conflicts(const cli_arguments *arguments, const st_option_value *values, st_error *error) {
    static const char *const sparing[] = {"drop-denser", "preserve-point-density-threshold"};
    const st_option_value *rate = &values[ST_OPTION_DROP_RATE], *maxzoom = &values[ST_OPTION_MAXZOOM];
    bool at_a_rate = rate->given ? rate->number < 0 || rate->number > 1 : values[ST_OPTION_BASE_ZOOM].given;
    for (size_t i = 0; at_a_rate && i < ST_COUNT(sparing); i++)
        if (cli_has(arguments, sparing[i]))
            return st_fail(error, ST_ERROR_USAGE,
                           "--%s is not supported with -r or -B, which thin all points alike; leave those "
                           "out, and lone points stay longest",
                           sparing[i]);
    if (count_given(arguments, "clip-bounding-box") > 1) /* tippecanoe clips to each in turn */
        return st_fail(error, ST_ERROR_USAGE,
                       "--clip-bounding-box is supported only once; give the box that all of them share");
    return !values[ST_OPTION_LEAST_GUESS].given || !maxzoom->given || maxzoom->number == ST_ZOOM_GUESS ||
           st_fail(error, ST_ERROR_USAGE,
                   "--smallest-maximum-zoom-guess chooses the maximum zoom; leave out -z, or give -zg");
}

bool cli_set_tippecanoe_options(const cli_arguments *arguments, st_options *options, st_error *error) {
    for (size_t i = 0; i < arguments->flags.count; i++) {
        cli_given given = arguments->flags.at[i];
        ST_TRY(!given.foreign || !given.foreign->option || set_option(arguments, given, options, error));
    }
    return check_conflicts(arguments, options->values, error);
}

static void print_spellings(const cli_foreign_flag *flag, bool first) {
    printf("%s`--%s`", first ? "" : ", ", flag->flag.name);
    if (flag->brief)
        printf(" (`%s`)", flag->brief);
}

static bool is_alike(const cli_foreign_flag *a, const cli_foreign_flag *b) {
    const char *first = a->flag.help, *second = b->flag.help;
    return a->verdict == b->verdict && (first && second ? !strcmp(first, second) : first == second);
}

/* Flags with the same note share a row. */
static void print_table(const cli_foreign_flag *flags) {
    static const char *const verdicts[] = {[CLI_SAME] = "Works",
                                           [CLI_IMPLEMENTED] = "Works",
                                           [CLI_ACCEPTED] = "Accepted",
                                           [CLI_REFUSED] = "Refused"};
    puts("| Flags | In Seamtile |\n|---|---|");
    for (cli_verdict verdict = CLI_SAME; verdict <= CLI_REFUSED; verdict++)
        for (const cli_foreign_flag *flag = flags; flag->flag.name; flag++) {
            const cli_foreign_flag *first = flags;
            while (!is_alike(first, flag))
                first++;
            if (flag->verdict != verdict || first != flag)
                continue;
            fputs("| ", stdout);
            for (const cli_foreign_flag *other = flag; other->flag.name; other++)
                if (is_alike(other, flag))
                    print_spellings(other, other == flag);
            printf(" | **%s**%s%s. |\n", verdicts[verdict], flag->flag.help ? ": " : "",
                   flag->flag.help ? flag->flag.help : "");
        }
}

void cli_print_tippecanoe_flags(void) {
    puts("## tippecanoe's flags, in `seamtile build`\n");
    print_table(cli_tippecanoe_flags);
    puts("\n## tile-join's flags, in `seamtile merge`\n");
    print_table(cli_tile_join_flags);
}
