/* Sends what the readers give (the *sources*) through the rules into the layers of the tileset.
 *
 *   a layer with inputs           <- its own source, and one for each input that it shares with other layers
 *   one with source-layer         <- the sources of those names
 *   one with filter or geometry   <- the source of its name, or else all that no layer lists as inputs
 *   any other                     <- the source of its name
 *
 * A source that has no entry in the configuration becomes a layer itself, unless another layer chose from it.
 * A build without any rules skips all this: the readers keep and drop attributes by themselves. */
#ifndef ST_PIPELINE_ROUTING_H
#define ST_PIPELINE_ROUTING_H

#include "pipeline/layers/layer_rules.h"

/* A layer of the tileset, and the rules that made it. */
typedef struct {
    char *name;
    st_layer_plan *entry; /* or NULL */
    st_u32s sources;
    st_rules rules;
} st_layer_route;

typedef struct {
    const st_layer_plan *entry;
    const char *source;
} st_shared_input;

typedef struct {
    const char *on;
    bool used; /* some layer has its attribute */
    st_join *join;
} st_open_join;

/* Starts zeroed. */
typedef struct {
    bool active;
    ST_VEC(st_input) inputs; /* the plan's, each shared one once */
    ST_VEC(st_shared_input) shared;
    ST_VEC(st_open_join) joins;
    ST_VEC(st_layer_route) routes;
    ST_VEC(void *) owned; /* the names and lists that `inputs` refer to */
} st_routing;

/* Checks all rules and reads their tables. If there are any, points `options` at inputs that suit them. */
bool st_routing_plan(st_routing *routing, st_plan *plan, st_read_options *options, st_error *error);

/* Replaces the sources in `reading` with the layers, and appends what the user should know to `summary`. */
bool st_routing_run(st_routing *routing, st_plan *plan, st_reading *reading, const st_job *job,
                    st_bytes *summary, st_error *error);

/* The rules that made a layer, or NULL. */
const st_rules *st_routing_rules(const st_routing *routing, const char *layer);

/* The layer's name for an attribute, which the user may give as it was before renaming; NULL if it has none.
 */
const char *st_routing_kept_name(const st_routing *routing, const st_features *layer, const char *name);

/* The table that was opened for these values of `join` and `join-on`, or NULL. */
st_open_join *st_routing_join(const st_routing *routing, const char *path, const char *on);

void st_routing_free(st_routing *routing);

#endif
