#include "base/suggest.h"
#include "command.h"
#include "terminal.h"
#include "tippecanoe.h"

#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { EXIT_USAGE = 2 };

#define DECLARE(name) extern const cli_command cli_##name;
#define ADDRESS(name) &cli_##name,
CLI_COMMANDS(DECLARE)
static const cli_command *const commands[] = {CLI_COMMANDS(ADDRESS) NULL};

static void print_overview(FILE *out) {
    fputs("usage: seamtile COMMAND [FLAG...] [FILE...]\n\n", out);
    for (size_t i = 0; commands[i]; i++)
        fprintf(out, "  %-9s %.*s\n", commands[i]->name, (int)strcspn(commands[i]->summary, "\n"),
                commands[i]->summary);
    fputs(
        "\n\"seamtile COMMAND --help\" lists a command's flags; \"seamtile --version\" gives the version.\n",
        out);
}

static const cli_command *find_command(const char *name) {
    const char *names[ST_COUNT(commands)] = {0};
    size_t count = 0;
    for (; commands[count]; count++) {
        if (!strcmp(commands[count]->name, name))
            return commands[count];
        names[count] = commands[count]->name;
    }
    fprintf(stderr, "seamtile: unknown command \"%s\"; the nearest is \"%s\"\n", name,
            st_suggest(name, names, count));
    return NULL;
}

/* Whether the word begins a command of tippecanoe's, of which only the program's name was changed: it is a
 * flag or an input, and none of our commands. */
static bool begins_build(const char *word) {
    for (size_t i = 0; commands[i]; i++)
        ST_TRY(strcmp(commands[i]->name, word) != 0);
    return word[0] == '-' || strpbrk(word, "./") || !access(word, F_OK);
}

/* If a standard stream is closed, the next file opened would get its descriptor and be used in its place.
 * This fills the descriptor with /dev/null, opened in the wrong direction so that using it still fails. */
static void hold_closed_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        if (fcntl(stream, F_GETFD) < 0 && open("/dev/null", stream == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
            return;
}

static int finish_printing(void) {
    if (!fflush(stdout) && !ferror(stdout))
        return EXIT_SUCCESS;
    perror("seamtile: cannot write to standard output");
    return EXIT_FAILURE;
}

static int run(const cli_command *command, int count, char **words) {
    cli_arguments arguments = {0};
    st_error error = {0};
    bool ok = cli_parse(command, count, words, &arguments, &error);
    if (ok && cli_has(&arguments, "help"))
        cli_print_help(command);
    else if (ok)
        ok = command->run(&arguments, &error);
    cli_arguments_free(&arguments);
    cli_job_finish();
    if (ok)
        return finish_printing();
    fprintf(stderr, "seamtile %s: %s\n", command->name, st_error_message(&error));
    if (cli_job_signal())
        raise(cli_job_signal()); /* so that a calling shell stops too */
    if (error.kind != ST_ERROR_USAGE)
        return EXIT_FAILURE;
    fprintf(stderr, "See \"seamtile %s --help\".\n", command->name);
    return EXIT_USAGE;
}

int main(int argc, char **argv) {
    hold_closed_streams();
    signal(SIGXFSZ, SIG_IGN);           /* a file size limit then fails the write, which is reported */
    mallopt(M_MMAP_THRESHOLD, 1 << 20); /* or glibc keeps what one stage frees, and the peak rises */
    mallopt(M_TRIM_THRESHOLD, 4 << 20);
    if (argc < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    if (!strcmp(argv[1], "--version")) {
        puts("seamtile " SEAMTILE_VERSION);
        return finish_printing();
    }
    bool help = !strcmp(argv[1], "--help") || !strcmp(argv[1], "-h") || !strcmp(argv[1], "help");
    if (help && argc == 2) {
        print_overview(stdout);
        return finish_printing();
    }
    if (help && !strcmp(argv[2], "tippecanoe")) {
        cli_print_tippecanoe_flags();
        return finish_printing();
    }
    if (!help && argc > 2 && begins_build(argv[1]))
        return run(find_command("build"), argc - 1, argv + 1);
    const cli_command *command = find_command(argv[help ? 2 : 1]);
    if (!command)
        return EXIT_USAGE;
    if (help)
        cli_print_help(command);
    return help ? finish_printing() : run(command, argc - 2, argv + 2);
}
