/* What extract and merge share. */
#ifndef CLI_PACKAGE_REPORT_H
#define CLI_PACKAGE_REPORT_H

#include "command.h"
#include "package/package.h"

#include <stdio.h>

extern const cli_flag cli_package_flags[];

/* Reads --memory and -t. */
bool cli_package_limits(const cli_arguments *arguments, st_package_limits *limits, st_error *error);

/* Prints each line as a warning. */
void cli_print_warnings(const st_bytes *warnings);

/* After success, prints the warnings and, unless --quiet, what was written. Frees the report's text. */
void cli_package_report(const cli_arguments *arguments, bool ok, st_package_report *report);

/* Writes text from a file, with "?" for each character that would command a terminal. */
void cli_print_plain(FILE *out, const char *text, size_t size);

#endif
