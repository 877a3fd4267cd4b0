#include "tippecanoe.h"

#include "base/validate.h"

#include <stdio.h>
#include <string.h>

const cli_foreign_flag *cli_foreign_flags(const cli_command *command) {
    if (!strcmp(command->name, "build") || !strcmp(command->name, "prepare"))
        return cli_tippecanoe_flags;
    return strcmp(command->name, "merge") ? NULL : cli_tile_join_flags;
}

/* -rg, -Bg and their kin ask for a rate or zoom that keeps the fullest tile to a number of features. */
static bool is_guess(cli_given given) {
    bool takes_guess = !strcmp(given.flag->name, "drop-rate") || !strcmp(given.flag->name, "base-zoom");
    return takes_guess && *given.value && strchr("gfp", *given.value);
}

/* -kg clusters at every zoom but the maximum. */
static bool is_cluster_guess(cli_given given) {
    return !strcmp(given.flag->name, "cluster-maxzoom") && !strcmp(given.value, "g");
}

bool cli_needs_translation(cli_given given) {
    return given.foreign || is_guess(given) || is_cluster_guess(given);
}

static bool set_cluster_guess(st_options *options, st_error *error) {
    double maxzoom = options->values[ST_OPTION_MAXZOOM].number;
    char text[16];
    snprintf(text, sizeof text, "%.0f", maxzoom - 1);
    return maxzoom >= 1
               ? st_options_set(options, ST_OPTION_CLUSTER_MAXZOOM, text, "--", error)
               : st_fail(error, ST_ERROR_USAGE, "-kg needs a maximum zoom above 0; give one with -z");
}

/* "g" stands for 50,000 features, "gW" for as many markers W pixels wide, and "fN" for N. */
static bool set_guess(cli_given given, st_options *options, st_error *error) {
    double number = 1;
    const char *rest = given.value + 1;
    ST_TRY((!*rest && *given.value != 'f') ||
           st_validate_real("--", given.flag->name, rest, 0.01, 2e9, &number, error));
    double count = *given.value == 'f' ? number : 50000 / (number * number);
    char text[32];
    snprintf(text, sizeof text, "%.0f", ST_MAX(count, 1));
    return *given.value == 'p' || options->values[ST_OPTION_MAX_TILE_FEATURES].given ||
           st_options_set(options, ST_OPTION_MAX_TILE_FEATURES, text, "--", error);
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

bool cli_set_tippecanoe_options(const cli_arguments *arguments, st_options *options, st_error *error) {
    for (size_t i = 0; i < arguments->flags.count; i++) {
        cli_given given = arguments->flags.at[i];
        ST_TRY(!is_guess(given) || set_guess(given, options, error));
        ST_TRY(!is_cluster_guess(given) || set_cluster_guess(options, error));
        ST_TRY(!given.foreign || !given.foreign->option || set_option(arguments, given, options, error));
    }
    return true;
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
