#include "base/tables/align.h"

bool st_sort_words(const uint64_t *words, size_t count, st_pairs *sorted) {
    ST_TRY(st_vec_resize(sorted, count));
    for (size_t i = 0; i < count; i++)
        sorted->at[i] = (st_pair){words[i], i};
    return st_sort(sorted, NULL);
}

/* Looks only at the items from `head` up to the last `tail`. */
static bool match(const st_u64s *before, const st_u64s *now, size_t head, size_t tail, uint32_t *places) {
    st_pairs old = {0}, new = {0};
    bool ok = (before->count == head + tail ||
               st_sort_words(before->at + head, before->count - head - tail, &old)) &&
              st_sort_words(now->at + head, now->count - head - tail, &new);
    for (size_t i = 0, k = 0; ok && i < new.count; i++) {
        while (k < old.count && old.at[k].key < new.at[i].key)
            k++;
        places[new.at[i].value] =
            k < old.count && old.at[k].key == new.at[i].key ? (uint32_t)(head + old.at[k].value) : ST_NONE;
    }
    st_vec_free(&old);
    st_vec_free(&new);
    return ok;
}

/* The longest rising subsequence stays. `ends` holds, for each length, the item that ends the best such
 * sequence, and `previous` the one before each item in its sequence. */
static void mark_moved(uint32_t *places, uint32_t count, uint32_t *ends, uint32_t *previous) {
    size_t length = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (places[i] == ST_NONE)
            continue;
        size_t low = length && places[ends[length - 1]] < places[i] ? length : 0, high = length;
        while (low < high) {
            size_t middle = (low + high) / 2;
            if (places[ends[middle]] < places[i])
                low = middle + 1;
            else
                high = middle;
        }
        previous[i] = low ? ends[low - 1] : ST_NONE;
        ends[low] = i;
        length = ST_MAX(length, low + 1);
    }
    for (uint32_t i = count, stays = length ? ends[length - 1] : ST_NONE; i--;) {
        if (i == stays)
            stays = previous[i];
        else if (places[i] != ST_NONE)
            places[i] = ST_MOVED;
    }
}

/* What both lists start and end with has not moved, and after a local edit that is most of them. */
bool st_align(const st_u64s *before, const st_u64s *now, st_u32s *places) {
    size_t common = ST_MIN(before->count, now->count), head = 0, tail = 0;
    ST_TRY(st_vec_resize(places, now->count));
    for (; head < common && before->at[head] == now->at[head]; head++)
        places->at[head] = (uint32_t)head;
    for (; head + tail < common && before->at[before->count - 1 - tail] == now->at[now->count - 1 - tail];
         tail++)
        places->at[now->count - 1 - tail] = (uint32_t)(before->count - 1 - tail);
    size_t count = now->count - head - tail;
    if (!count)
        return true;
    uint32_t *arrays = st_array_new(count, 2 * sizeof *arrays);
    bool ok = arrays && match(before, now, head, tail, places->at + head);
    if (ok)
        mark_moved(places->at + head, (uint32_t)count, arrays, arrays + count);
    st_array_free(arrays);
    return ok;
}
