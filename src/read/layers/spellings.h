/* Names, grouped by those that differ only in letter case. */
#ifndef ST_READ_SPELLINGS_H
#define ST_READ_SPELLINGS_H

#include "base/dictionary.h"

typedef struct {
    uint32_t first;                 /* its first name */
    uint32_t last_name, last_sheet; /* of the last one added */
    bool distinct;                  /* one sheet has two of its names, so they are different fields */
} st_spelling_group;

/* Starts zeroed. */
typedef struct {
    st_dictionary names;
    st_u32s group_of;    /* for each name */
    st_dictionary lower; /* each group's name in lower case */
    ST_VEC(st_spelling_group) groups;
} st_spellings;

/* Notes that a sheet has the name. Sheets must come in order. */
bool st_spellings_add(st_spellings *spellings, st_slice name, uint32_t sheet, uint32_t *number);

/* The group that the name is in or would be in, or NULL. */
const st_spelling_group *st_spellings_find(const st_spellings *spellings, st_slice name);

/* The name that stands for this one: the first of its group, unless they are distinct. */
static inline uint32_t st_spellings_chosen(const st_spellings *spellings, uint32_t name) {
    const st_spelling_group *group = &spellings->groups.at[spellings->group_of.at[name]];
    return group->distinct ? name : group->first;
}

void st_spellings_free(st_spellings *spellings);

#endif
