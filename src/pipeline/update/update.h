/* A build with --cache, which does again only what has changed since the last one.
 *
 *   same options, inputs and output? -- yes --> nothing to do
 *        | no
 *   read ... select, and sign the tiles -- few are stale --> cut those, and patch the output
 *        | many, or the output is another                                                        |
 *   cut all -------------------------------------------------------------------> write the cache <+
 *
 * Reading, seaming, tagging, selection and signing take from the cache's memo what the changes have not
 * touched. Selection leaves most of its trials until the stale tiles are known. */
#ifndef ST_PIPELINE_UPDATE_H
#define ST_PIPELINE_UPDATE_H

#include "pipeline/state.h"
#include "tag/tag.h"

/* Opens the cache, if there is to be one, and compares the inputs and the output with it. It comes before the
 * output is opened. */
bool st_update_start(st_build *build, st_error *error);

/* NULL if there is no cache. */
st_memo *st_update_memo(const st_build *build);

/* What tagging is to use of the cache, or NULL if there is none. Layers are tagged one at a time. */
st_tag_cache *st_update_tag_cache(const st_build *build, const char *layer);

/* Whether the output, and the lists that go with it, are the last build's, and so may be replaced without
 * --force. */
bool st_update_owns_output(const st_build *build);

/* If nothing has changed, it says so in the summary and sets `done`. */
bool st_update_skip(st_build *build, bool *done, st_error *error);

/* Before selection: hashes the features, for its trials and for signing. */
bool st_update_digest(st_build *build, st_error *error);

/* Once the model is selected: finds the stale tiles, and confirms the selection by them. */
bool st_update_compare(st_build *build, st_error *error);

/* If few tiles are stale, it cuts them into the output and sets `done`. */
bool st_update_patch(st_build *build, const json_t *metadata, bool *done, st_error *error);

/* Once the output is in place, writes the cache. `all` is what a whole build cut; it is not used after
 * a patch. A failure is only a warning. */
void st_update_finish(st_build *build, st_zoom_report all);

/* `update` may be NULL. */
void st_update_free(st_update *update);

#endif
