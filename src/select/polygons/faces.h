/* Thins a pool of polygons. A *face* is a shell with its holes, and an *island* is all the faces that shared
 * borders join. A small face merges into a neighbour, and a small island becomes a *speck*, which is drawn as
 * a square. Neither loses any area. */
#ifndef ST_SELECT_FACES_H
#define ST_SELECT_FACES_H

#include "select/state.h"

/* Polygons with this many times the area of the box round them surely overlap. */
#define ST_SURE_OVERLAP 1.1

/* A long island looks like a line, and stays while it can. */
static inline bool st_island_is_long(const st_island *island, double least_area) {
    enum { LENGTH = 6 }; /* in sides of the least area */
    double span = st_box_span(island->box);
    return span * span >= LENGTH * LENGTH * least_area;
}

/* Fills the layer's faces and islands, and each pool's list of faces. */
bool st_find_faces(st_thinning *t);

/* The face that draws this one: itself, or one that it has merged into. */
static inline uint32_t st_face_owner(st_thinning *t, uint32_t face) {
    st_face *faces = t->faces.at;
    while (faces[face].heir != ST_NONE) {
        uint32_t heir = faces[face].heir;
        if (faces[heir].heir != ST_NONE)
            faces[face].heir = faces[heir].heir;
        face = heir;
    }
    return face;
}

/* The same without shortening the way there, so that threads may ask at once. */
static inline uint32_t st_last_heir(const st_face *faces, uint32_t face) {
    /* The first step has no branch, since the processor would often guess it wrong. */
    face += (faces[face].heir - face) & -(uint32_t)(faces[face].heir != ST_NONE);
    while (faces[face].heir != ST_NONE)
        face = faces[face].heir;
    return face;
}

/* A face's chains follow each other, from its shell on. */
static inline bool st_is_of_face(const st_thinning *t, uint32_t chain, uint32_t face) {
    return chain < t->chain_faces.count && t->chain_faces.at[chain] == face;
}

static inline const st_feature *st_face_feature(const st_thinning *t, uint32_t face) {
    return st_chain_feature(t->layer, t->faces.at[face].shell);
}

static inline uint32_t st_face_pool(const st_thinning *t, uint32_t face) {
    return t->pools.count == 1 ? 0 : st_pool_number(t, st_face_feature(t, face));
}

static inline bool st_face_is_drawn(const st_thinning *t, uint32_t face) {
    return st_selected(&t->layer->selection.chain_zooms, t->faces.at[face].shell, t->zoom.z);
}

/* Calls `visit` for each pair of faces of one pool that lie on the two sides of an arc. */
typedef bool st_border_fn(void *context, const st_arc *arc, uint32_t one, uint32_t other);
bool st_each_border(const st_thinning *t, st_border_fn *visit, void *context);

/* The same for one arc, with the faces as they were before any left. */
bool st_each_border_on(const st_thinning *t, const st_arc *arc, st_border_fn *visit, void *context);

/* Adds a border to those of its pool. `context` is the st_thinning. */
st_border_fn st_add_border;

/* In `choices`. */
#define ST_NO_CHOICE UINT64_MAX

/* A key for the order in which faces merge. Of equals, the lowest number goes first. */
uint64_t st_face_turn(const st_face *face);

/* Takes a face's rings out of this zoom. `heir` is the face that it merges into, or ST_NONE. */
bool st_drop_face(st_thinning *t, uint32_t face, uint32_t heir);

/* Merges each face below about `least_area` that has a neighbour, and each below `like_area` that has one of
 * its own class. */
bool st_merge_faces(st_thinning *t, st_thinning_pool *pool, double least_area, double like_area);

/* Where detached polygons lie on top of each other, drops those at the bottom, so that about `wanted`
 * of those that meet `tile` leave. It drops none unless that would go a good part of the way. If it does, it
 * marks the islands that overlap. */
bool st_thin_piles(st_thinning *t, st_thinning_pool *pool, st_box tile, double wanted);

/* Makes specks of the islands below `least_area`, and gathers near specks into one. */
bool st_gather_specks(st_thinning *t, st_thinning_pool *pool, double least_area);

/* Replaces the squares of this zoom, in the layer's selection, by those of the specks of all its pools. */
bool st_place_squares(st_thinning *t);

#endif
