#include "read/files/chunk.h"

#include "base/parallel.h"
#include "read/number.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { MASK_BYTES = 64, BLOCKS_PER_TASK = 4 };

/* A bit for each place where the byte is. */
static inline uint64_t find(const uint8_t *at, uint8_t byte) {
    uint64_t bits = 0;
#ifdef __SSE2__
    for (int i = 0; i < MASK_BYTES; i += 16) {
        __m128i same = _mm_cmpeq_epi8(_mm_loadu_si128((const void *)(at + i)), _mm_set1_epi8((char)byte));
        bits |= (uint64_t)_mm_movemask_epi8(same) << i;
    }
#else
    for (int i = 0; i < MASK_BYTES; i++)
        bits |= (uint64_t)(at[i] == byte) << i;
#endif
    return bits;
}

/* A quick test that 64 bytes hold no quote, backslash, line feed or brace. */
static inline bool is_plain(const uint8_t *at) {
    uint8_t marks = 0;
    for (int i = 0; i < MASK_BYTES; i++)
        marks |= (uint8_t)(-(at[i] == '"') | -(at[i] == '\\') | -(at[i] == '\n') | -((int8_t)at[i] > 'z'));
    return !marks;
}

bool st_chunk_scan(st_chunk *chunk) {
    chunk->masks.count = 0;
    for (size_t i = 0; i < chunk->bytes.count; i += MASK_BYTES) {
        const uint8_t *at = chunk->bytes.at + i;
        ST_TRY(is_plain(at) ||
               st_vec_push(&chunk->masks, (st_json_masks){i, find(at, '"'), find(at, '\\'), find(at, '\n'),
                                                          find(at, '{'), find(at, '}')}));
    }
    return true;
}

typedef struct {
    st_chunk *chunk;
    st_u64s offsets; /* of each block of `before` in the joined text */
} joining;

static bool move_blocks(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    const joining *j = context;
    for (size_t i = first; i < end; i++) {
        st_bytes *block = &j->chunk->before.at[i];
        st_vec_copy(j->chunk->bytes.at, j->offsets.at[i], block->at, block->count, 1);
        st_vec_free(block);
    }
    return true;
}

bool st_chunk_join(st_chunk *chunk) {
    st_bytes *bytes = &chunk->bytes;
    joining j = {.chunk = chunk};
    size_t lead = 0;
    ST_TRY(st_vec_resize(&j.offsets, chunk->before.count));
    for (size_t i = 0; i < chunk->before.count; lead += chunk->before.at[i++].count)
        j.offsets.at[i] = lead;
    bool ok = st_vec_room(bytes, lead + ST_TEXT_PADDING);
    if (ok) {
        if (lead)
            memmove(bytes->at + lead, bytes->at, bytes->count);
        bytes->count += lead;
        memset(bytes->at + bytes->count, 0, ST_TEXT_PADDING);
        st_parallel_for(chunk->before.count, BLOCKS_PER_TASK, move_blocks, &j);
        st_vec_free(&chunk->before);
    }
    st_vec_free(&j.offsets);
    return ok;
}

void st_blocks_free(st_blocks *blocks) {
    for (size_t i = 0; i < blocks->count; i++)
        st_vec_free(&blocks->at[i]);
    st_vec_free(blocks);
}

void st_chunk_free(st_chunk *chunk) {
    st_vec_free(&chunk->bytes);
    st_vec_free(&chunk->masks);
    st_blocks_free(&chunk->before);
}
