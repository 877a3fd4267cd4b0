/* Sizes such as 500M, and how much memory this process may use. */
#ifndef ST_BASE_MEMORY_H
#define ST_BASE_MEMORY_H

#include "base/error.h"

#include <stdint.h>

/* Reads a number, perhaps with decimals, and then perhaps K, M, G or T, which are powers of 1024. Case does
 * not matter, and "B" or "iB" may follow the letter. The caller puts the option's name before the error. */
bool st_size_parse(const char *text, uint64_t *bytes, st_error *error);

typedef struct {
    char text[24];
} st_size_text;

/* A short form that st_size_parse reads as `bytes` or up to 1 % more: st_size_format(n).text */
st_size_text st_size_format(uint64_t bytes);

/* UINT64_MAX where there is no limit. */
typedef struct {
    uint64_t resident; /* the least of the machine's memory, the control groups' limits and `ulimit -m` */
    uint64_t heap;     /* `ulimit -d` */
    uint64_t address_space; /* `ulimit -v` */
    uint64_t file_size;     /* `ulimit -f`, which bounds what can be paged */
} st_memory_limits;

/* `root` is the folder that holds proc and sys: "" for the running system. */
st_memory_limits st_memory_limits_read(const char *root);

/* What to use when the user has set no bound. It leaves a quarter of the resident limit to the kernel's file
 * buffers, and half of the others to stacks, libraries and pages that are reserved but never touched. */
uint64_t st_memory_default(st_memory_limits limits);

/* This process's resident bytes, or zeros where the system does not tell. A signal's handler may call it. */
typedef struct {
    uint64_t anonymous, from_files;
} st_resident;

st_resident st_memory_resident(void);

#endif
