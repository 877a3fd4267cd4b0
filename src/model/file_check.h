/* Which blocks of a mapped model file have passed their checksums. Any thread may check a block. Two may
 * check the same one at once, which does no harm. */
#ifndef ST_MODEL_FILE_CHECK_H
#define ST_MODEL_FILE_CHECK_H

#include "model/file.h"
#include "model/file_layout.h"

#include <stdatomic.h>

struct st_model_index {
    char *path;
    const uint8_t *file;
    size_t end; /* where the index ends in the file */
    const uint64_t *sums;
    bool is_intact;        /* all blocks of the index have passed */
    bool is_checked;       /* all of the file has passed, and is valid */
    atomic_size_t damaged; /* 0, or the offset of a block that failed */
    atomic_bool passed[];  /* for each block */
};

/* One layer's share of the bulk. */
struct st_model_file {
    st_model_index *index;
    const uint64_t *sums;
    atomic_bool passed[]; /* for each block */
};

bool st_index_check_blocks(st_model_index *index, size_t offset, size_t size);

/* Whether some bytes are as they were written. Those outside the index always are. */
static inline bool st_index_intact(st_model_index *index, const void *at, size_t size) {
    if (index->is_intact)
        return true;
    size_t offset = (uintptr_t)at - (uintptr_t)index->file;
    return offset >= index->end || !size ||
           (offset % ST_FILE_BLOCK_BYTES + size <= ST_FILE_BLOCK_BYTES &&
            atomic_load_explicit(&index->passed[offset / ST_FILE_BLOCK_BYTES], memory_order_relaxed)) ||
           st_index_check_blocks(index, offset, size);
}

/* Whether an array of the layer has `n` items from `first` on, and they are as they were written. */
#define st_intact(layer, array, first, n)                                                                    \
    ((uint64_t)(first) + (n) <= (array).count &&                                                             \
     (!(layer)->file ||                                                                                      \
      st_index_intact((layer)->file->index, (array).at + (first), (n) * sizeof *(array).at)))

/* Each fails with a message that the file is damaged. The second names a wrong checksum if it has met one,
 * for that is then the cause of `fault`. */
bool st_file_fail(const char *path, const char *fault, st_error *error);
bool st_index_fail(const st_model_index *index, const char *fault, st_error *error);

/* A hint to the kernel, as for madvise. */
void st_file_advise(const void *start, size_t size, int advice);

#endif
