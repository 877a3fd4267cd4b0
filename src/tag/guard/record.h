/* Lets the guard start from what it found in the last build, and search only round what has changed.
 *
 * The record names that build's sections, the vertices that were raised with their final tags, and the
 * *causes*: which vertex was found in whose triangle. A cause between sections that are still there still
 * holds. So raising by those causes never passes the least solution, and usually all but reaches it.
 *
 * The old tags met every constraint among those sections. A constraint can now be unmet only if its vertex
 * is new or stands higher than it did, which makes it dirty; or if its triangle is new or stands lower than
 * it did, which makes that *unsettled*. */
#ifndef ST_TAG_GUARD_RECORD_H
#define ST_TAG_GUARD_RECORD_H

#include "tag/guard/raise.h"
#include "tag/guard/sections.h"

/* Raises by the recorded causes, and leaves those that were needed in `causes`. Sets the dirty bits, and in
 * `unsettled` a bit for the tip of each such triangle. With no record to go by, `resumed` is false, and
 * nothing is done. */
bool st_guard_resume(st_raising *raising, const st_guard_cache *cache, const st_sections *sections,
                     uint64_t *unsettled, st_causes *causes, bool *resumed);

/* Replaces the record, once the tags are final. */
bool st_guard_record(const st_raising *raising, const st_guard_cache *cache, st_sections sections,
                     st_causes causes);

#endif
