#include "command.h"

#include "base/suggest.h"
#include "base/validate.h"

#include <stdio.h>
#include <string.h>

enum { MOST_FLAGS = 96 };

static const cli_flag help_flag = {"help", 'h', NULL, "show this help"};

static size_t list_flags(const cli_command *command, const cli_flag **flags) {
    size_t count = 0;
    for (const cli_flag *const *table = command->flags; *table; table++)
        for (const cli_flag *flag = *table; flag->name && count < MOST_FLAGS - 1; flag++)
            flags[count++] = flag;
    flags[count++] = &help_flag;
    return count;
}

/* Finds a flag by its long name or, if `letter` is not 0, by that. */
static const cli_flag *find_flag(const cli_command *command, const char *word, char letter, st_error *error) {
    const cli_flag *flags[MOST_FLAGS];
    const char *names[MOST_FLAGS];
    char name[64];
    const char *start = word + strspn(word, "-");
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    size_t count = list_flags(command, flags);
    for (size_t i = 0; i < count; i++) {
        if (letter ? flags[i]->letter == letter : !strcmp(flags[i]->name, name))
            return flags[i];
        names[i] = flags[i]->name;
    }
    if (letter && strlen(name) < 4)
        st_error_set(error, ST_ERROR_USAGE, "unknown flag %s", word);
    else
        st_error_set(error, ST_ERROR_USAGE, "unknown flag %s; the nearest is --%s", word,
                     st_suggest(name, names, count));
    return NULL;
}

typedef struct {
    const cli_command *command;
    char **next, **end;
    cli_arguments *arguments;
} parser;

static bool take(parser *p, const cli_flag *flag, const char *attached, st_error *error) {
    if (attached && !flag->value)
        return st_fail(error, ST_ERROR_USAGE, "--%s takes no value", flag->name);
    if (flag->value && !attached) {
        if (p->next == p->end)
            return st_fail(error, ST_ERROR_USAGE, "--%s needs a value: %s", flag->name, flag->value);
        attached = *p->next++;
    }
    return st_vec_push(&p->arguments->flags, (cli_given){flag, attached});
}

static bool take_long(parser *p, const char *word, st_error *error) {
    const cli_flag *flag = find_flag(p->command, word, 0, error);
    const char *equals = strchr(word, '=');
    return flag && take(p, flag, equals ? equals + 1 : NULL, error);
}

/* Letters may be combined, and the last may have its value attached: -fz12. */
static bool take_letters(parser *p, const char *word, st_error *error) {
    for (const char *letter = word + 1; *letter; letter++) {
        const cli_flag *flag = find_flag(p->command, word, *letter, error);
        ST_TRY(flag);
        if (flag->value)
            return take(p, flag, letter[1] ? letter + 1 : NULL, error);
        ST_TRY(take(p, flag, NULL, error));
    }
    return true;
}

bool cli_parse(const cli_command *command, int count, char **words, cli_arguments *arguments,
               st_error *error) {
    parser p = {command, words, words + count, arguments};
    bool flags_ended = false;
    while (p.next < p.end) {
        const char *word = *p.next++;
        if (flags_ended || word[0] != '-' || !word[1])
            ST_TRY(st_vec_push(&arguments->operands, word));
        else if (!strcmp(word, "--"))
            flags_ended = true;
        else
            ST_TRY(word[1] == '-' ? take_long(&p, word, error) : take_letters(&p, word, error));
    }
    return true;
}

void cli_arguments_free(cli_arguments *arguments) {
    st_vec_free(&arguments->flags);
    st_vec_free(&arguments->operands);
}

void cli_print_help(const cli_command *command) {
    const cli_flag *flags[MOST_FLAGS];
    size_t count = list_flags(command, flags);
    printf("usage: seamtile %s %s\n\n%s\n\n", command->name, command->usage, command->summary);
    for (size_t i = 0; i < count; i++) {
        const cli_flag *flag = flags[i];
        char letter[] = {'-', flag->letter, ',', 0}, form[80];
        snprintf(form, sizeof form, "--%s %s", flag->name, flag->value ? flag->value : "");
        printf("  %3s %-27s  %s\n", flag->letter ? letter : "", form, flag->help);
    }
}

static const cli_given *last_given(const cli_arguments *arguments, const char *name) {
    for (size_t i = arguments->flags.count; i--;)
        if (!strcmp(arguments->flags.at[i].flag->name, name))
            return &arguments->flags.at[i];
    return NULL;
}

bool cli_has(const cli_arguments *arguments, const char *name) {
    return last_given(arguments, name) != NULL;
}

const char *cli_text(const cli_arguments *arguments, const char *name) {
    const cli_given *given = last_given(arguments, name);
    return given ? given->value : NULL;
}

bool cli_whole(const cli_arguments *arguments, const char *name, uint64_t least, uint64_t most,
               uint64_t *value, st_error *error) {
    const char *text = cli_text(arguments, name);
    return !text || st_validate_whole("--", name, text, least, most, value, error);
}

bool cli_real(const cli_arguments *arguments, const char *name, double least, double most, double *value,
              st_error *error) {
    const char *text = cli_text(arguments, name);
    return !text || st_validate_real("--", name, text, least, most, value, error);
}
