/* Maps files of any size while only a bounded part of them is resident.
 *
 *     address space   |..........####......####....####..........|     # open chunk   . closed chunk
 *     file            |__________________________________________|
 *
 * A plain mapping keeps every page that was ever touched in the process's resident set. Here a file is mapped
 * with no access. Touching it raises SIGSEGV, whose handler opens that chunk, or a few in a row; and when the
 * open chunks would pass the bound, it first closes them all. The kernel reads and writes the file as for any
 * mapping.
 *
 * The handler is installed while any window has a file, and passes on every fault that is not its own. A
 * system call fails on a closed chunk instead of raising the signal, so mapped memory must go to the kernel
 * through io.h. */
#ifndef ST_BASE_WINDOW_H
#define ST_BASE_WINDOW_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct st_page_window st_page_window;

/* `bound` is for the resident size of the whole process: the chunks get what all else leaves. `least`
 * of them may be open even if that passes it. More threads get smaller chunks. */
st_page_window *st_page_window_new(uint64_t bound, unsigned least, unsigned threads);

/* Makes it the calling thread's, which only then may touch its files. NULL for none. */
void st_page_window_enter(st_page_window *window);

/* Maps the first `size` bytes of a file, of which only those that exist may be touched. It keeps a descriptor
 * of its own. Gives NULL and sets errno on failure. */
void *st_page_window_map(st_page_window *window, int descriptor, size_t size, bool writable);

/* False if st_page_window_map did not give this address. */
bool st_page_window_unmap(st_page_window *window, const void *start);

/* Whether an address lies in a file of the calling thread's window. */
bool st_page_window_holds(const void *address);

/* Leaves room for a heap of this size, which may not be resident yet. */
void st_page_window_expect_heap(st_page_window *window, uint64_t bytes);

/* The greatest resident size that it had to allow: `bound` or less, unless the rest of the process grew. */
uint64_t st_page_window_peak(st_page_window *window);

/* The bytes of all chunks that were ever opened. */
uint64_t st_page_window_traffic(st_page_window *window);

/* `window` may be NULL. */
void st_page_window_free(st_page_window *window);

#endif
