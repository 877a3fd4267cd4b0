/* Layers that share borders, such as states and counties, are simplified as one.
 *
 *   features, features  - st_group_topology ->  one layer  - tagging ->  - st_group_split ->  layer, layer
 *
 * Each layer that comes out has its own copy of every arc that it uses, with the same points, direction, tags
 * and details as in the others. So at one threshold they draw a shared border through the same vertices. */
#ifndef ST_TOPOLOGY_GROUPS_H
#define ST_TOPOLOGY_GROUPS_H

#include "topology/topology.h"

/* Gives each of `count` layers a number in `groups`: 0 if it stands alone, and else one from 1, in the order
 * of the groups' first layers. Two layers are of one group if they have a segment in common and are of the
 * same `family`, which stands for the way in which they are to be tagged. `families` may be NULL. */
bool st_find_groups(const st_features *layers, const uint32_t *families, size_t count, const st_job *job,
                    uint32_t *groups, st_error *error);

/* Starts zeroed, but for its number. The caller frees it, even after a failure. */
typedef struct {
    uint32_t number;
    st_layer whole;         /* has the first member's name, and no attributes */
    st_u32s feature_counts; /* of each member */
    st_u32s attributes;     /* of each feature of the whole */
} st_group;

/* As st_topology, for all of `count` layers whose entry in `groups` is the group's number. Each such
 * `features[i]` is left empty, and the zeroed `layers[i]` gets all but its geometry. */
bool st_group_topology(st_group *group, st_features *features, const uint32_t *groups, st_layer *layers,
                       size_t count, const st_topology_options *options, const st_job *job, st_error *error);

/* Gives the members among `layers` their geometry, once the whole is tagged. */
bool st_group_split(const st_group *group, st_layer *layers, size_t count, const st_job *job,
                    st_error *error);

void st_group_free(st_group *group);

#endif
