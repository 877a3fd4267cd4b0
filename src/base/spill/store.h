/* Allocates arrays in one temporary file, which a window maps. An array's place in the file is its place in
 * the mapping.
 *
 * A block is a power of two long, and starts with a header. Small blocks are cut from slabs. A large one has
 * room to grow, takes disk space only for what was asked, and gives that back when it is freed. Space is
 * reserved before it is used, so a full disk fails an allocation and not a write to memory. Only a file
 * system that copies on writing, such as Btrfs or ZFS, cannot promise that. */
#ifndef ST_BASE_STORE_H
#define ST_BASE_STORE_H

#include "base/error.h"
#include "base/spill/window.h"

typedef struct st_store st_store;

st_store *st_store_open(st_page_window *window, const char *folder, st_error *error);

/* Any thread that has entered the window may call these four. */
void *st_store_take(st_store *store, size_t size, bool zeroed, st_error *error);
/* Gives the array, perhaps at another place, or NULL and leaves it as it was. */
void *st_store_grow(st_store *store, void *array, size_t size, st_error *error);
void st_store_give_back(st_store *store, void *array);
size_t st_store_size_of(const void *array);

/* The most disk space that it has had at one time. */
uint64_t st_store_peak(st_store *store);

/* Frees all its arrays. `store` may be NULL. */
void st_store_close(st_store *store);

#endif
