#include "base/spill/pager.h"

#include "base/spill/memory.h"
#include "base/spill/store.h"

#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* A tiny array is always on the heap, and is not counted. Most small ones are working memory, which is in
 * constant use, so the last part of the heap is kept for them. */
enum { TINY = 1 << 10, SMALL = 1 << 20, SMALL_SHARE = 4 };

/* The window is told of the heap's size in steps of this. */
enum { HEAP_STEP = 1 << 20 };

struct st_pager {
    st_pager_options options;
    st_pager *outer; /* the starting thread's earlier one */
    st_page_window *window;
    bool was_blocked;         /* SIGSEGV, in the starting thread */
    _Atomic int64_t heap;     /* bytes in arrays; less those from before the pager that were freed */
    _Atomic int64_t expected; /* by the window */
    _Atomic(st_store *) store;
    pthread_mutex_t lock; /* guards the opening of the store, and what follows */
    st_error failure;
    uint64_t waste; /* what the heap held beyond its arrays when it was last trimmed */
    char folder[];
};

static _Thread_local st_pager *current;

/* Returns whether the calling thread had SIGSEGV blocked. The threads that it starts inherit the change. */
static bool mask_faults(int how) {
    sigset_t faults, before;
    sigemptyset(&faults);
    sigaddset(&faults, SIGSEGV);
    pthread_sigmask(how, &faults, &before);
    return sigismember(&before, SIGSEGV);
}

st_pager *st_pager_start(const st_pager_options *options) {
    st_pager *p = malloc(sizeof *p + strlen(options->folder) + 1);
    st_page_window *window = p ? st_page_window_new(options->bound, options->chunks, options->threads) : NULL;
    if (!window) {
        free(p);
        return NULL;
    }
    *p = (st_pager){*options, current, window, mask_faults(SIG_UNBLOCK), .lock = PTHREAD_MUTEX_INITIALIZER};
    p->options.folder = memcpy(p->folder, options->folder, strlen(options->folder) + 1);
    st_pager_enter(p);
    return p;
}

st_pager *st_pager_current(void) {
    return current;
}

void st_pager_enter(st_pager *pager) {
    current = pager;
    st_page_window_enter(pager ? pager->window : NULL);
}

void st_pager_explain(st_pager *p, st_error *error) {
    pthread_mutex_lock(&p->lock);
    if (p->failure.message[0] && error->kind == ST_ERROR_MEMORY)
        *error = p->failure;
    pthread_mutex_unlock(&p->lock);
}

st_pager_report st_pager_sum_up(st_pager *p) {
    return (st_pager_report){st_page_window_peak(p->window), p->store ? st_store_peak(p->store) : 0,
                             st_page_window_traffic(p->window)};
}

void st_pager_stop(st_pager *p) {
    if (!p)
        return;
    assert(current == p);
    st_store_close(p->store);
    st_page_window_free(p->window);
    st_pager_enter(p->outer);
    if (p->was_blocked)
        mask_faults(SIG_BLOCK);
    pthread_mutex_destroy(&p->lock);
    free(p);
}

static bool fits_heap(const st_pager *p, uint64_t added, uint64_t size) {
    uint64_t most = p->options.heap - (size > SMALL ? p->options.heap / SMALL_SHARE : 0);
    return size < TINY || (uint64_t)ST_MAX(p->heap, 0) + added <= most;
}

bool st_pager_would_page(uint64_t bytes) {
    return current && !fits_heap(current, bytes, bytes);
}

/* The C library keeps much of what is freed, which would leave the window no room. */
static void trim_heap(st_pager *p) {
    uint64_t anonymous = st_memory_resident().anonymous, arrays = (uint64_t)ST_MAX(p->heap, 0);
    if (anonymous < p->options.heap || pthread_mutex_trylock(&p->lock))
        return;
    if (anonymous > arrays + p->waste + p->options.bound / 32) {
        malloc_trim(0);
        anonymous = st_memory_resident().anonymous;
        p->waste = anonymous - ST_MIN(arrays, anonymous);
    }
    p->waste = ST_MIN(p->waste, anonymous - ST_MIN(arrays, anonymous));
    pthread_mutex_unlock(&p->lock);
}

static void count_heap(st_pager *p, int64_t change) {
    int64_t heap = atomic_fetch_add(&p->heap, change) + change, expected = p->expected;
    if (heap <= expected && heap >= expected - 3 * (int64_t)HEAP_STEP)
        return;
    p->expected = heap + HEAP_STEP;
    if ((uint64_t)ST_MAX(heap, 0) > p->options.heap / 2 || p->store)
        trim_heap(p);
    st_page_window_expect_heap(p->window, (uint64_t)ST_MAX(heap + HEAP_STEP, 0));
}

static int64_t counted_size(void *array) {
    size_t size = malloc_usable_size(array);
    return size < TINY ? 0 : (int64_t)size;
}

/* Huge pages make a large array much cheaper to fill and to visit at random. The advice covers the whole
 * allocation, since the kernel cannot enlarge a mapping that it has split. */
static void advise(void *array, size_t size, int advice) {
    enum { LARGE = 4 << 20 };
    if (array && size >= LARGE) {
        size_t lead = (uintptr_t)array % (size_t)sysconf(_SC_PAGESIZE);
        madvise((char *)array - lead, lead + malloc_usable_size(array), advice);
    }
}

void st_pager_expect_sparse(void *array) {
    if (!st_page_window_holds(array))
        advise(array, malloc_usable_size(array), MADV_NOHUGEPAGE);
}

void st_pager_discard(const void *start, size_t size) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE), lead = -(uintptr_t)start % page;
    if (size > lead && !st_page_window_holds(start))
        madvise((char *)start + lead, (size - lead) / page * page, MADV_DONTNEED);
}

static void *on_heap(st_pager *p, void *old, size_t size, bool zeroed) {
    int64_t before = p ? counted_size(old) : 0;
    void *array = zeroed ? calloc(size, 1) : realloc(old, size);
    advise(array, size, MADV_HUGEPAGE);
    if (p && array && counted_size(array) != before)
        count_heap(p, counted_size(array) - before);
    return array;
}

static void *note_failure(st_pager *p, void *array, const st_error *error) {
    if (!array) {
        pthread_mutex_lock(&p->lock);
        p->failure = p->failure.message[0] ? p->failure : *error;
        pthread_mutex_unlock(&p->lock);
    }
    return array;
}

static void *in_store(st_pager *p, size_t size, bool zeroed) {
    st_error error = {0};
    if (!p->store) {
        pthread_mutex_lock(&p->lock);
        if (!p->store)
            p->store = st_store_open(p->window, p->folder, &error);
        pthread_mutex_unlock(&p->lock);
    }
    return note_failure(p, p->store ? st_store_take(p->store, size, zeroed, &error) : NULL, &error);
}

void *st_pager_allocate(size_t size, bool zeroed) {
    st_pager *p = current;
    return !p || fits_heap(p, size, size) ? on_heap(p, NULL, size, zeroed) : in_store(p, size, zeroed);
}

void *st_pager_grow(void *array, size_t size) {
    st_pager *p = current;
    if (p && st_page_window_holds(array)) {
        st_error error = {0};
        return note_failure(p, st_store_grow(p->store, array, size, &error), &error);
    }
    size_t had = p ? ST_MIN(malloc_usable_size(array), size) : 0;
    if (!p || fits_heap(p, size - had, size))
        return on_heap(p, array, size, false);
    void *moved = in_store(p, size, false);
    if (moved) {
        st_vec_copy(moved, 0, array, had, 1);
        st_pager_release(array);
    }
    return moved;
}

void *st_pager_grow_on_heap(void *array, size_t size) {
    return st_page_window_holds(array) ? st_pager_grow(array, size) : on_heap(current, array, size, false);
}

void st_pager_release(void *array) {
    st_pager *p = array ? current : NULL;
    if (p && st_page_window_holds(array)) {
        st_store_give_back(p->store, array);
        return;
    }
    int64_t size = p ? counted_size(array) : 0;
    free(array);
    if (size)
        count_heap(p, -size);
}

/* A file that is mapped plainly may become resident, so it counts as part of the heap. */
const void *st_map_file(int descriptor, size_t size) {
    st_pager *p = current;
    if (p && !fits_heap(p, size, size))
        return st_page_window_map(p->window, descriptor, size, false);
    void *start = mmap(NULL, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    if (p && start != MAP_FAILED)
        count_heap(p, (int64_t)size);
    return start == MAP_FAILED ? NULL : start;
}

void st_unmap_file(const void *start, size_t size) {
    st_pager *p = current;
    if (p && st_page_window_unmap(p->window, start))
        return;
    munmap((void *)start, size);
    if (p)
        count_heap(p, -(int64_t)size);
}
