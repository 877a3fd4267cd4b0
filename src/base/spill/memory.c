#include "base/spill/memory.h"

#include "base/vec.h"

#include <ctype.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/resource.h>
#include <unistd.h>

static const char units[] = "KMGT";

/* The digits are read here because strtod follows the locale, and takes signs, exponents and hexadecimal. */
bool st_size_parse(const char *text, uint64_t *bytes, st_error *error) {
    const char *at = text;
    double digits = 0, divisor = 1, unit = 1;
    for (; isdigit((unsigned char)*at); at++)
        digits = digits * 10 + (*at - '0');
    bool valid = at > text;
    if (*at == '.' && isdigit((unsigned char)at[1])) {
        for (at++; isdigit((unsigned char)*at); at++) {
            digits = digits * 10 + (*at - '0');
            divisor *= 10;
        }
    }
    const char *letter = *at ? strchr(units, toupper((unsigned char)*at)) : NULL;
    if (letter) {
        unit = (double)((uint64_t)1024 << 10 * (letter - units));
        at += 1 + !strcasecmp(at + 1, "iB");
    }
    if (!valid || (*at && strcasecmp(at, "B") != 0) || (divisor > 1 && !letter))
        return st_fail(error, ST_ERROR_USAGE, "\"%s\" is not a size; give one such as 500M or 4G", text);
    double size = digits / divisor * unit;
    if (!(size < 0x1p60))
        return st_fail(error, ST_ERROR_USAGE, "\"%s\" is too large; give a size such as 500M or 4G", text);
    *bytes = (uint64_t)size;
    return true;
}

st_size_text st_size_format(uint64_t bytes) {
    size_t steps = 0;
    for (; steps < strlen(units) && bytes && (bytes % 1024 == 0 || bytes / 1024 >= 100); steps++)
        bytes = bytes / 1024 + (bytes % 1024 != 0);
    st_size_text size;
    snprintf(size.text, sizeof size.text, "%" PRIu64 "%.*s", bytes, steps > 0, units + steps - (steps > 0));
    return size;
}

/* The start of a small file as a string, which is empty if it cannot be read. */
static void read_start(const char *folder, const char *name, char *text, size_t capacity) {
    char path[PATH_MAX];
    bool fits = snprintf(path, sizeof path, "%s/%s", folder, name) < (int)sizeof path;
    int file = fits ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    ssize_t size = file < 0 ? 0 : read(file, text, capacity - 1);
    text[ST_MAX(size, 0)] = 0;
    if (file >= 0)
        close(file);
}

/* The least limit in the file `name` of a control group and of those above it. A container sees its own group
 * at the top, often under a path that exists only on the host, so missing folders are passed over. */
static uint64_t group_limit(const char *root, const char *mount, const char *group, const char *name) {
    char folder[PATH_MAX], text[32];
    size_t top = strlen(root) + strlen(mount);
    uint64_t least = UINT64_MAX;
    if (snprintf(folder, sizeof folder, "%s%s%s", root, mount, group) >= (int)sizeof folder)
        return least;
    for (char *end = folder + strlen(folder); end; end = strrchr(folder + top, '/')) {
        *end = 0;
        read_start(folder, name, text, sizeof text);
        uint64_t limit = isdigit((unsigned char)*text) ? strtoull(text, NULL, 10) : UINT64_MAX;
        least = ST_MIN(least, limit);
    }
    return least;
}

static uint64_t lesser(uint64_t a, uint64_t b) {
    return ST_MIN(a, b);
}

/* Each line of /proc/self/cgroup is "ID:CONTROLLERS:PATH". Version 2 lists no controllers. */
static uint64_t control_group_limit(const char *root) {
    char lines[8192], *rest = lines;
    uint64_t least = UINT64_MAX;
    read_start(root, "proc/self/cgroup", lines, sizeof lines);
    while (rest) {
        char *group = strsep(&rest, "\n");
        strsep(&group, ":");
        const char *controllers = strsep(&group, ":");
        if (group && !*controllers) {
            least = lesser(least, group_limit(root, "/sys/fs/cgroup", group, "memory.max"));
            least = lesser(least, group_limit(root, "/sys/fs/cgroup", group, "memory.high"));
        } else if (group && strstr(controllers, "memory")) {
            least = lesser(least, group_limit(root, "/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
        }
    }
    return least;
}

static uint64_t resource_limit(int resource) {
    struct rlimit limit;
    return getrlimit(resource, &limit) || limit.rlim_cur == RLIM_INFINITY ? UINT64_MAX : limit.rlim_cur;
}

st_memory_limits st_memory_limits_read(const char *root) {
    long pages = sysconf(_SC_PHYS_PAGES);
    uint64_t machine = pages > 0 ? (uint64_t)pages * (uint64_t)sysconf(_SC_PAGESIZE) : UINT64_MAX;
    return (st_memory_limits){lesser(lesser(machine, control_group_limit(root)), resource_limit(RLIMIT_RSS)),
                              resource_limit(RLIMIT_DATA), resource_limit(RLIMIT_AS),
                              resource_limit(RLIMIT_FSIZE)};
}

uint64_t st_memory_default(st_memory_limits limits) {
    return lesser(limits.resident / 4 * 3, lesser(limits.heap, limits.address_space) / 2);
}

/* The file starts with three counts of pages: all, the resident, and of those the ones from files. */
st_resident st_memory_resident(void) {
    char text[128];
    int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    ssize_t size = file < 0 ? 0 : read(file, text, sizeof text);
    if (file >= 0)
        close(file);
    uint64_t pages[3] = {0}, page = (uint64_t)getpagesize();
    for (ssize_t i = 0, field = 0; i < size && field < 3; i++) {
        if (text[i] == ' ')
            field++;
        else
            pages[field] = pages[field] * 10 + (uint64_t)(text[i] - '0');
    }
    return (st_resident){(pages[1] - ST_MIN(pages[2], pages[1])) * page, pages[2] * page};
}
