/* What a command declares, so that one parser serves them all and --help cannot disagree with it. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "base/error.h"
#include "base/vec.h"

typedef struct {
    const char *name;  /* without the dashes */
    char letter;       /* or 0 */
    const char *value; /* the value's name in the help; NULL for a switch */
    const char *help;
} cli_flag;

typedef enum {
    CLI_SAME,        /* the command has a flag of this long name */
    CLI_IMPLEMENTED, /* it stands for an option, and is not in the command's help */
    CLI_ACCEPTED,    /* it asks for what is done anyway */
    CLI_REFUSED,
} cli_verdict;

/* A flag of another program, whose commands are to work as they are pasted. */
typedef struct {
    cli_flag flag;     /* its `help` is a note on the verdict, or NULL */
    const char *brief; /* the short spelling, as "-T" or "-pk"; or NULL */
    cli_verdict verdict;
    const char *option,
        *suffix; /* the option that it sets, to its value and then `suffix`; each may be NULL */
} cli_foreign_flag;

typedef struct {
    const cli_flag *flag;
    const char *value;
    const cli_foreign_flag *foreign; /* NULL for a flag of the command's own */
} cli_given;

typedef struct {
    ST_VEC(cli_given) flags; /* in the order given */
    ST_VEC(const char *) operands;
} cli_arguments;

typedef struct {
    const char *name;
    const char *usage; /* what follows the name */
    const char *summary;
    const cli_flag *const *flags; /* tables that each end with a zeroed flag; the list ends with NULL */
    /* ST_ERROR_USAGE makes the exit status 2, and any other failure 1. */
    bool (*run)(const cli_arguments *arguments, st_error *error);
} cli_command;

/* The caller frees `arguments` with cli_arguments_free, even after a failure. */
bool cli_parse(const cli_command *command, int count, char **words, cli_arguments *arguments,
               st_error *error);
void cli_arguments_free(cli_arguments *arguments);
void cli_print_help(const cli_command *command);

bool cli_has(const cli_arguments *arguments, const char *name);

/* The flag's last value, or NULL. */
const char *cli_text(const cli_arguments *arguments, const char *name);

/* These leave `value` as it is if the flag was not given. */
bool cli_whole(const cli_arguments *arguments, const char *name, uint64_t least, uint64_t most,
               uint64_t *value, st_error *error);
bool cli_real(const cli_arguments *arguments, const char *name, double least, double most, double *value,
              st_error *error);

#endif
