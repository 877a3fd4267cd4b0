/* Lists one input's sheets: walk.c goes through directories and patterns, zip.c through archives, and file.c
 * decides what each file is. */
#ifndef ST_READ_WALK_H
#define ST_READ_WALK_H

#include "read/caps.h"
#include "read/sheets.h"

#include <sys/stat.h>

typedef struct {
    st_sheets *sheets;
    const st_input *input;
    st_notes *notes;
    st_error *error;
    const char *pattern; /* NULL, or what the names must match after their first `root_size` bytes */
    size_t root_size;    /* of the path where the walk starts, with a slash */
    size_t matches;      /* files that the pattern has matched */

    struct stat above[ST_MAX_FOLDER_DEPTH]; /* the directories being walked */
    unsigned depth, zip_depth;
    uint64_t packed, inflated; /* bytes of the outermost archive being walked, and of its members */
} st_walk;

/* A file or directory on the way. The first four are as in st_sheet. */
typedef struct {
    const char *path, *member, *name;
    uint64_t size;
    st_slice layer; /* `at` is NULL until the pattern has matched this or a directory above it */
    bool is_named;  /* by the user, so that it is an error if it cannot be read */
    bool is_directory, is_pipe;
} st_walk_entry;

/* Whether a name in the relative path is hidden, macOS's own, or that of Excel's lock on an open workbook. */
bool st_walk_is_hidden(const char *path);

/* Gives the entry its layer if the pattern now matches. Returns false if nothing in it can match. */
bool st_walk_admits(st_walk *walk, st_walk_entry *entry);

/* Adds the sheets of a file or a File Geodatabase, or notes why it has none. */
bool st_walk_file(st_walk *walk, const st_walk_entry *entry);

bool st_walk_zip(st_walk *walk, const st_walk_entry *entry);

/* Among sheets of other formats from `first` on, a CSV file without coordinates is a look-up table: drops it.
 */
bool st_walk_drop_tables(st_walk *walk, size_t first);

#endif
