#include "read/layers/spellings.h"

#include "base/error.h"
#include "read/caps.h"
#include "read/files/text.h"

enum { LONGEST = 3 * ST_MAX_NAME_BYTES }; /* a name may triple in size on conversion to UTF-8 */

static size_t write_lower(st_slice name, uint8_t lower[LONGEST]) {
    name.size = ST_MIN(name.size, LONGEST);
    st_text_lower(name, lower);
    return name.size;
}

bool st_spellings_add(st_spellings *s, st_slice name, uint32_t sheet, uint32_t *number) {
    ST_TRY(st_dictionary_add(&s->names, name.at, name.size, number));
    if (*number == s->group_of.count) {
        uint8_t lower[LONGEST];
        uint32_t group;
        ST_TRY(st_dictionary_add(&s->lower, lower, write_lower(name, lower), &group) &&
               st_vec_push(&s->group_of, group));
        ST_TRY(group < s->groups.count ||
               st_vec_push(&s->groups, (st_spelling_group){*number, *number, sheet, false}));
    }
    st_spelling_group *group = &s->groups.at[s->group_of.at[*number]];
    assert(group->last_sheet <= sheet);
    group->distinct |= group->last_sheet == sheet && group->last_name != *number;
    group->last_name = *number;
    group->last_sheet = sheet;
    return true;
}

const st_spelling_group *st_spellings_find(const st_spellings *s, st_slice name) {
    uint8_t lower[LONGEST];
    uint32_t group = st_dictionary_find(&s->lower, lower, write_lower(name, lower));
    return group == ST_NONE ? NULL : &s->groups.at[group];
}

void st_spellings_free(st_spellings *s) {
    st_dictionary_free(&s->names);
    st_dictionary_free(&s->lower);
    st_vec_free(&s->group_of);
    st_vec_free(&s->groups);
}
