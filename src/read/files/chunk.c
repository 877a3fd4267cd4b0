#include "read/files/chunk.h"

#include "base/parallel.h"
#include "read/number.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { STRIDE = 64, BLOCKS_A_TASK = 4 };

/* A bit for each place where the byte is. */
static inline uint64_t find(const uint8_t *at, uint8_t byte) {
    uint64_t bits = 0;
#ifdef __SSE2__
    for (int i = 0; i < STRIDE; i += 16) {
        __m128i same = _mm_cmpeq_epi8(_mm_loadu_si128((const void *)(at + i)), _mm_set1_epi8((char)byte));
        bits |= (uint64_t)_mm_movemask_epi8(same) << i;
    }
#else
    for (int i = 0; i < STRIDE; i++)
        bits |= (uint64_t)(at[i] == byte) << i;
#endif
    return bits;
}

/* Whether there is nothing here but what coordinates are made of. */
static inline bool is_plain(const uint8_t *at) {
    uint8_t marks = 0;
    for (int i = 0; i < STRIDE; i++)
        marks |= (uint8_t)(-(at[i] == '"') | -(at[i] == '\\') | -(at[i] == '\n') | -((int8_t)at[i] > 'z'));
    return !marks;
}

bool st_chunk_survey(st_chunk *chunk) {
    chunk->strides.count = 0;
    for (size_t i = 0; i < chunk->bytes.count; i += STRIDE) {
        const uint8_t *at = chunk->bytes.at + i;
        ST_TRY(is_plain(at) ||
               st_vec_push(&chunk->strides, (st_stride){i, find(at, '"'), find(at, '\\'), find(at, '\n'),
                                                        find(at, '{'), find(at, '}')}));
    }
    return true;
}

/* By now, each block's capacity is its place in the chunk. */
static bool move_blocks(void *context, size_t first, size_t end, unsigned worker) {
    (void)worker;
    st_chunk *chunk = context;
    for (st_bytes *block = chunk->before.at + first; block < chunk->before.at + end; block++) {
        st_vec_copy(chunk->bytes.at, block->capacity, block->at, block->count, 1);
        st_vec_free(block);
    }
    return true;
}

bool st_chunk_join(st_chunk *chunk) {
    st_bytes *bytes = &chunk->bytes;
    size_t lead = 0;
    for (size_t i = 0; i < chunk->before.count; lead += chunk->before.at[i++].count)
        chunk->before.at[i].capacity = lead;
    ST_TRY(st_vec_room(bytes, lead + ST_TEXT_PADDING));
    if (lead)
        memmove(bytes->at + lead, bytes->at, bytes->count);
    bytes->count += lead;
    memset(bytes->at + bytes->count, 0, ST_TEXT_PADDING);
    st_parallel_for(chunk->before.count, BLOCKS_A_TASK, move_blocks, chunk);
    st_vec_free(&chunk->before);
    return true;
}

void st_blocks_free(st_blocks *blocks) {
    for (size_t i = 0; i < blocks->count; i++)
        st_vec_free(&blocks->at[i]);
    st_vec_free(blocks);
}

void st_chunk_free(st_chunk *chunk) {
    st_vec_free(&chunk->bytes);
    st_vec_free(&chunk->strides);
    st_blocks_free(&chunk->before);
}
