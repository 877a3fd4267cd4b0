/* Finds what two lists of hashes have in common, as diff does for lines. */
#ifndef ST_BASE_TABLES_ALIGN_H
#define ST_BASE_TABLES_ALIGN_H

#include "base/sort.h"

#define ST_MOVED (ST_NONE - 1)

/* Gives each item of `now` its place in `before`, or ST_NONE if it has none. The fewest that must be taken
 * out for the places to rise get ST_MOVED instead. */
bool st_align(const st_u64s *before, const st_u64s *now, st_u32s *places);

/* Fills `sorted` with the words as keys, and their places as values. */
bool st_sort_words(const uint64_t *words, size_t count, st_pairs *sorted);

#endif
