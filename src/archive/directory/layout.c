#include "archive/directory/layout.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool st_directory_has_metadata(const char *path) {
    char name[PATH_MAX + 16];
    snprintf(name, sizeof name, "%s/" ST_DIRECTORY_METADATA, path);
    return !access(name, F_OK);
}

bool st_directory_number(const char *name, const char *ending, uint32_t *number) {
    size_t digits = strspn(name, "0123456789");
    *number = (uint32_t)strtoul(name, NULL, 10);
    return digits && digits < 10 && (name[0] != '0' || digits == 1) && !strcmp(name + digits, ending);
}

DIR *st_directory_open(int parent, const char *name) {
    int descriptor = openat(parent, name, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    DIR *folder = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!folder && descriptor >= 0) {
        close(descriptor);
        errno = ENOMEM;
    }
    return folder;
}

const char *st_directory_next(DIR *folder) {
    for (;;) {
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (!entry || (strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0))
            return entry ? entry->d_name : NULL;
    }
}
