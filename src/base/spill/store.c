#include "base/spill/store.h"

#include "base/spill/memory.h"
#include "base/spill/tempfile.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>

/* The file is sparse. Its greatest size is just under the 16 TiB that ext4 allows. */
#define MOST_BYTES ((uint64_t)15 << 40)

enum { SLAB_BITS = 21, SLAB = 1 << SLAB_BITS, LARGE_BITS = 19, ORDERS = 48, PAGE = 64 << 10 };

typedef struct block {
    struct block *next; /* among the free blocks of its order */
    uint64_t size;      /* of the array */
    uint32_t order;     /* the block has 2^order bytes */
    bool is_zero;       /* all of it after the first PAGE */
    char padding[43];   /* the array starts on a cache line */
} block;

/* What is left of one. */
typedef struct {
    uint8_t *at, *end;
} slab;

struct st_store {
    st_page_window *window;
    st_tempfile *file;
    uint8_t *start;
    uint64_t size;
    uint64_t longest_file;
    pthread_mutex_t lock; /* guards the rest */
    uint64_t used;        /* of the address space */
    uint64_t on_disk, peak;
    block *free[ORDERS];
    slab slabs[LARGE_BITS];
};

st_store *st_store_open(st_page_window *window, const char *folder, st_error *error) {
    st_store *s = malloc(sizeof *s);
    if (!s)
        return NULL;
    *s = (st_store){window, st_tempfile_open(folder, error), .lock = PTHREAD_MUTEX_INITIALIZER};
    st_memory_limits limits = st_memory_limits_read("");
    s->longest_file = limits.file_size;
    s->size = ST_MIN(limits.address_space / 2, MOST_BYTES) / SLAB * SLAB;
    for (; s->file && s->size; s->size = s->size / 2 / SLAB * SLAB) {
        s->start = st_page_window_map(window, st_tempfile_descriptor(s->file), s->size, true);
        if (s->start)
            return s;
    }
    if (s->file)
        st_error_set(error, ST_ERROR_IO, "%s: cannot map a temporary file: %s; choose another folder with -t",
                     folder, strerror(errno));
    st_store_close(s);
    return NULL;
}

static uint64_t offset_of(const st_store *s, const void *address) {
    return (uint64_t)((const uint8_t *)address - s->start);
}

/* What a large block takes of the disk. */
static uint64_t disk_for(uint64_t size) {
    return (size + sizeof(block) + PAGE - 1) / PAGE * PAGE;
}

static bool reserve(st_store *s, const void *address, uint64_t size, st_error *error) {
    ST_TRY(!size || st_tempfile_reserve(s->file, offset_of(s, address), size, error));
    s->on_disk += size;
    s->peak = ST_MAX(s->peak, s->on_disk);
    return true;
}

/* Takes new address space, with disk space for its first `reserved` bytes. */
static void *extend(st_store *s, uint64_t size, uint64_t reserved, st_error *error) {
    if (size > s->size - s->used) {
        st_error_set(error, ST_ERROR_MEMORY,
                     "the temporary file does not fit the address space; remove \"ulimit -v\", which counts "
                     "mapped files too, and set --memory instead");
        return NULL;
    }
    if (!reserve(s, s->start + s->used, reserved, error))
        return NULL;
    s->used += size;
    return s->start + s->used - size;
}

static block *new_block(st_store *s, uint32_t order, st_error *error) {
    uint64_t size = (uint64_t)1 << order;
    if (order >= LARGE_BITS)
        return extend(s, size, PAGE, error);
    slab *rest = &s->slabs[order];
    if (rest->at == rest->end) {
        uint8_t *added = extend(s, SLAB, SLAB, error);
        if (!added)
            return NULL;
        *rest = (slab){added, added + SLAB};
    }
    rest->at += size;
    return (block *)(rest->at - size);
}

/* A free large block keeps its first PAGE, for the header. */
static block *take_block(st_store *s, uint32_t order, st_error *error) {
    block *b = s->free[order];
    if (b) {
        s->free[order] = b->next;
        b->size = 0;
    } else if ((b = new_block(s, order, error))) {
        *b = (block){.order = order, .is_zero = true};
    }
    return b;
}

static bool resize(st_store *s, block *b, size_t size, st_error *error) {
    uint64_t had = disk_for(b->size);
    ST_TRY(b->order < LARGE_BITS || reserve(s, (uint8_t *)b + had, disk_for(size) - had, error));
    b->size = size;
    return true;
}

static uint32_t order_for(size_t size) {
    return (uint32_t)(64 - __builtin_clzll(size + sizeof(block) - 1));
}

static void *take(st_store *s, uint32_t order, size_t size, st_error *error) {
    if (order >= ORDERS)
        return NULL;
    pthread_mutex_lock(&s->lock);
    block *b = take_block(s, order, error);
    bool ok = b && resize(s, b, size, error);
    pthread_mutex_unlock(&s->lock);
    if (b && !ok)
        st_store_give_back(s, b + 1);
    return ok ? b + 1 : NULL;
}

void *st_store_take(st_store *s, size_t size, bool zeroed, st_error *error) {
    block *array = take(s, order_for(size), size, error);
    if (array && zeroed)
        memset(array, 0, array[-1].is_zero ? ST_MIN(size, PAGE) : size);
    return array;
}

/* An array that has outgrown one large block is likely to go on, and is not copied again so soon. It takes
 * only a small share of what is left of the address space, and of the length that a file may have. */
static uint32_t roomier_order(st_store *s, uint32_t order) {
    enum { HUGE_BITS = 24, SHARE_BITS = 6 };
    uint32_t spare = order < LARGE_BITS ? 0 : order < HUGE_BITS ? 2 : 10;
    uint32_t most = ST_MIN(order + spare, (uint32_t)ORDERS);
    pthread_mutex_lock(&s->lock);
    uint64_t end = ST_MIN(s->size, s->longest_file), left = end - ST_MIN(s->used, end);
    pthread_mutex_unlock(&s->lock);
    while (order < most && left >> SHARE_BITS >> order > 1)
        order++;
    return order;
}

void *st_store_grow(st_store *s, void *array, size_t size, st_error *error) {
    block *b = (block *)array - 1;
    assert(size >= b->size);
    uint32_t order = order_for(size);
    if (order <= b->order) {
        pthread_mutex_lock(&s->lock);
        bool ok = resize(s, b, size, error);
        pthread_mutex_unlock(&s->lock);
        return ok ? array : NULL;
    }
    void *moved = take(s, roomier_order(s, order), size, error);
    if (moved) {
        memcpy(moved, array, b->size);
        st_store_give_back(s, array);
    }
    return moved;
}

void st_store_give_back(st_store *s, void *array) {
    block *b = (block *)array - 1;
    uint64_t freed = b->order < LARGE_BITS ? 0 : disk_for(b->size) - PAGE;
    b->is_zero &=
        b->order >= LARGE_BITS && (!freed || st_tempfile_discard(s->file, offset_of(s, b) + PAGE, freed));
    pthread_mutex_lock(&s->lock);
    s->on_disk -= freed;
    b->next = s->free[b->order];
    s->free[b->order] = b;
    pthread_mutex_unlock(&s->lock);
}

size_t st_store_size_of(const void *array) {
    return ((const block *)array - 1)->size;
}

uint64_t st_store_peak(st_store *s) {
    pthread_mutex_lock(&s->lock);
    uint64_t peak = s->peak;
    pthread_mutex_unlock(&s->lock);
    return peak;
}

void st_store_close(st_store *s) {
    if (!s)
        return;
    st_page_window_unmap(s->window, s->start);
    st_tempfile_close(s->file);
    pthread_mutex_destroy(&s->lock);
    free(s);
}
