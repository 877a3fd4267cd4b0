#ifndef TEST_ATTRIBUTES_H
#define TEST_ATTRIBUTES_H

#include "model/attributes.h"

/* Sorts `pairs`, and gives the number of their set. */
static inline bool add_attribute_set(st_attributes *attributes, st_attribute *pairs, size_t count,
                                     uint32_t *number) {
    return st_dictionary_add(&attributes->sets, pairs, st_attributes_sort(pairs, count) * sizeof *pairs,
                             number);
}

#endif
