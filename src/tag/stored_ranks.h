/* Keeps what st_tag_arc made of a bundle's arcs, for a later build that has the same bundle. */
#ifndef ST_TAG_STORED_RANKS_H
#define ST_TAG_STORED_RANKS_H

#include "tag/arc.h"

/* A hash of all that the tags of the bundle's arcs follow from. Its rings must not have been rotated yet. */
uint64_t st_ranks_key(const st_tagging *tagging, const st_bundle *bundle);

/* If they are `found`, leaves the bundle as st_tag_arc would; and otherwise as it was. */
bool st_ranks_load(const st_tagging *tagging, const st_bundle *bundle, bool *found);

/* `starts` has, for each ring of the bundle, the vertex that it was rotated to start at. */
bool st_ranks_store(const st_tagging *tagging, const st_bundle *bundle, st_u32s starts);

#endif
