/* A binary heap of pairs, with the least key (and of equal keys, the least value) at index 0. */
#ifndef ST_BASE_HEAP_H
#define ST_BASE_HEAP_H

#include "base/sort.h"

static inline bool st_heap_before(st_pair a, st_pair b) {
    return a.key != b.key ? a.key < b.key : a.value < b.value;
}

/* Restores the order after the pair at `place` has grown. */
static inline void st_heap_sink(st_pairs *heap, size_t place) {
    st_pair pair = heap->at[place];
    for (size_t child; (child = 2 * place + 1) < heap->count; place = child) {
        child += child + 1 < heap->count && st_heap_before(heap->at[child + 1], heap->at[child]);
        if (!st_heap_before(heap->at[child], pair))
            break;
        heap->at[place] = heap->at[child];
    }
    heap->at[place] = pair;
}

static inline void st_heap_make(st_pairs *heap) {
    for (size_t i = heap->count / 2; i--;)
        st_heap_sink(heap, i);
}

static inline bool st_heap_push(st_pairs *heap, st_pair pair) {
    if (!st_vec_room(heap, 1))
        return false;
    size_t place = heap->count++;
    for (; place && st_heap_before(pair, heap->at[(place - 1) / 2]); place = (place - 1) / 2)
        heap->at[place] = heap->at[(place - 1) / 2];
    heap->at[place] = pair;
    return true;
}

static inline void st_heap_pop(st_pairs *heap) {
    assert(heap->count);
    heap->at[0] = heap->at[--heap->count];
    st_heap_sink(heap, 0);
}

#endif
