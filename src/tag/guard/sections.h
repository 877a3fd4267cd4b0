/* Divides a layer's vertices into *sections* of a few thousand, which are the guard's units from one build
 * to the next. A section starts at a vertex whose place has a certain hash, whatever arc it is on. So an edit
 * changes only the sections round it, even on an arc of millions. One also starts where an arc lies far from
 * the one before, which keeps their boxes small. */
#ifndef ST_TAG_GUARD_SECTIONS_H
#define ST_TAG_GUARD_SECTIONS_H

#include "model/layer.h"
#include "tag/lineage.h"

typedef struct {
    size_t first, count;
    uint64_t key; /* a hash of its vertices' places, triangles and tags */
    st_box box;   /* round its vertices and their triangles */
} st_section;

typedef ST_VEC(st_section) st_sections;

/* Fills an empty list, for a layer that has points. If it has no box, no arc counts as far. */
bool st_find_sections(const st_layer *layer, const st_lineage *lineage, st_sections *sections);

#endif
