#include "command.h"

#include "base/suggest.h"
#include "base/validate.h"
#include "tippecanoe.h"

#include <stdio.h>
#include <string.h>

enum { MOST_FLAGS = 256 };

static const cli_flag help_flag = {"help", 'h', NULL, "show this help"};

static size_t list_flags(const cli_command *command, const cli_flag **flags) {
    size_t count = 0;
    for (const cli_flag *const *table = command->flags; *table; table++)
        for (const cli_flag *flag = *table; flag->name && count < MOST_FLAGS - 1; flag++)
            flags[count++] = flag;
    flags[count++] = &help_flag;
    return count;
}

typedef struct {
    const cli_command *command;
    const cli_foreign_flag *foreign; /* may be NULL */
    char **next, **end;
    cli_arguments *arguments;
    st_error *error;
} parser;

/* One of the command's own flags, by its long name or, if that is NULL, by its letter. */
static const cli_flag *find_own(const parser *p, const char *name, char letter) {
    const cli_flag *flags[MOST_FLAGS];
    for (size_t i = 0, count = list_flags(p->command, flags); i < count; i++)
        if (name ? !strcmp(flags[i]->name, name) : flags[i]->letter == letter)
            return flags[i];
    return NULL;
}

/* A foreign flag by either spelling. As with getopt_long, the start of just one long name will do. */
static const cli_foreign_flag *find_foreign(const parser *p, const char *spelling) {
    const cli_foreign_flag *started = NULL;
    size_t starts = 0;
    for (const cli_foreign_flag *flag = p->foreign; flag && flag->flag.name; flag++) {
        if (!strcmp(flag->flag.name, spelling) || (flag->brief && !strcmp(flag->brief, spelling)))
            return flag;
        if (!strncmp(flag->flag.name, spelling, strlen(spelling)) && !starts++)
            started = flag;
    }
    return starts == 1 ? started : NULL;
}

static bool fail_unknown(const parser *p, const char *word) {
    const cli_flag *flags[MOST_FLAGS];
    const char *names[MOST_FLAGS], *start = word + strspn(word, "-");
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    if (word[1] != '-' && strlen(name) < 4)
        return st_fail(p->error, ST_ERROR_USAGE, "unknown flag %s", word);
    size_t count = list_flags(p->command, flags);
    for (size_t i = 0; i < count; i++)
        names[i] = flags[i]->name;
    for (const cli_foreign_flag *flag = p->foreign; flag && flag->flag.name && count < MOST_FLAGS; flag++)
        names[count++] = flag->flag.name;
    return st_fail(p->error, ST_ERROR_USAGE, "unknown flag %s; the nearest is --%s", word,
                   st_suggest(name, names, count));
}

/* Fills in `given` for a flag of the command's own or, failing that, for a foreign one. */
static bool identify(const parser *p, const cli_flag *own, const char *spelling, const char *word,
                     cli_given *given) {
    const cli_foreign_flag *foreign = own ? NULL : find_foreign(p, spelling);
    own = foreign ? find_own(p, foreign->flag.name, 0) : own;
    if (!own && (!foreign || foreign->verdict == CLI_SAME))
        return fail_unknown(p, word);
    if (!own && foreign->verdict == CLI_REFUSED)
        return st_fail(p->error, ST_ERROR_USAGE, "--%s%s%s%s is not supported: %s", foreign->flag.name,
                       foreign->brief ? " (" : "", foreign->brief ? foreign->brief : "",
                       foreign->brief ? ")" : "", foreign->flag.help);
    *given = own ? (cli_given){.flag = own} : (cli_given){&foreign->flag, .foreign = foreign};
    return true;
}

static bool take(parser *p, cli_given given, const char *attached) {
    const cli_flag *flag = given.flag;
    if (attached && !flag->value)
        return st_fail(p->error, ST_ERROR_USAGE, "--%s takes no value", flag->name);
    if (flag->value && !attached && p->next == p->end)
        return st_fail(p->error, ST_ERROR_USAGE, "--%s needs a value: %s", flag->name, flag->value);
    given.value = flag->value && !attached ? *p->next++ : attached;
    return st_vec_push(&p->arguments->flags, given);
}

/* tippecanoe's -a and -p each take letters that stand for switches: -pkC is -pk -pC. */
static bool take_group(parser *p, char group, const char *letters, const char *word) {
    if (!letters && p->next == p->end)
        return fail_unknown(p, word);
    for (letters = letters ? letters : *p->next++; *letters; letters++) {
        const char spelling[] = {'-', group, *letters, 0};
        cli_given given;
        ST_TRY(identify(p, NULL, spelling, spelling, &given) && take(p, given, NULL));
    }
    return true;
}

static bool take_long(parser *p, const char *word) {
    const char *equals = strchr(word, '='), *attached = equals ? equals + 1 : NULL;
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word + 2, "="), word + 2);
    if (p->foreign && (!strcmp(name, "additional") || !strcmp(name, "prevent")))
        return take_group(p, *name, attached, word);
    cli_given given;
    return identify(p, find_own(p, name, 0), name, word, &given) && take(p, given, attached);
}

/* Letters may be combined, and the last may have its value attached: -fz12. */
static bool take_letters(parser *p, const char *word) {
    for (const char *letter = word + 1; *letter; letter++) {
        const char spelling[] = {'-', *letter, 0}, *rest = letter[1] ? letter + 1 : NULL;
        const cli_flag *own = find_own(p, NULL, *letter);
        if (!own && p->foreign && strchr("ap", *letter))
            return take_group(p, *letter, rest, word);
        cli_given given;
        ST_TRY(identify(p, own, spelling, word, &given));
        if (given.flag->value)
            return take(p, given, rest);
        ST_TRY(take(p, given, NULL));
    }
    return true;
}

bool cli_parse(const cli_command *command, int count, char **words, cli_arguments *arguments,
               st_error *error) {
    parser p = {command, cli_foreign_flags(command), words, words + count, arguments, error};
    bool flags_ended = false;
    while (p.next < p.end) {
        const char *word = *p.next++;
        if (flags_ended || word[0] != '-' || !word[1])
            ST_TRY(st_vec_push(&arguments->operands, word));
        else if (!strcmp(word, "--"))
            flags_ended = true;
        else
            ST_TRY(word[1] == '-' ? take_long(&p, word) : take_letters(&p, word));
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
    if (cli_foreign_flags(command))
        puts("\n\"seamtile help tippecanoe\" lists the flags of that program that work here too.");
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
