/* The geometry of one coverage in one tile, of which most may come from the last build.
 *
 * What a polygon's commands are follows from its own rings and those that have merged into it, and from the
 * vertices near them, against which it is snapped. So a build stores for each feature a hash of the first,
 * a box, and the commands. The next build compares:
 *
 *      . . . . . . .      x  its hash is in one of the two builds only
 *      . . o o o . .      o  it lies near an x, and is drawn again too
 *      . . o x o . .      .  it is *kept*: its commands are copied
 *      . . o o o . .
 *
 * Only the arcs near an x or an o are then gathered. */
#ifndef ST_CUT_REUSE_DRAWING_H
#define ST_CUT_REUSE_DRAWING_H

#include "base/hash_table.h"
#include "base/memo.h"
#include "cut/reuse/mask.h"
#include "model/coverage.h"

/* One feature's rings and squares that may reach the tile. */
typedef struct {
    uint64_t hash;
    st_box box;
    uint32_t first, count; /* of its commands, in the `words` of its record */
} st_figure;

/* What is stored. */
typedef struct {
    ST_VEC(st_figure) figures;
    ST_VEC(uint16_t) words; /* a word of UINT16_MAX or more takes three: that, and its two halves */
} st_drawing_record;

/* Starts zeroed. */
typedef struct {
    uint32_t layer;
    uint64_t key; /* in the memo */
    st_drawing_record before, now;
    st_u32s features; /* for each figure of now */
    st_u32s sources;  /* likewise: if it is kept, the figure of before that has its commands; else ST_NONE */
    size_t kept;      /* figures */
    bool is_same;     /* as before, in all of them */
    st_mask mask;     /* if it keeps any: round the others */

    st_counted_table by_feature; /* of now */
    st_hash_table by_hash;       /* of before */
    st_bytes matched;            /* for each figure of before */
} st_drawing;

/* Lists the figures of a tile. It stops once it has `most` or more, and the drawing is then of no use. */
bool st_drawing_list(st_drawing *drawing, const st_coverage *coverage, const st_zoom *zoom, uint64_t tile,
                     size_t most);

/* Then finds which of them can be kept. */
bool st_drawing_compare(st_drawing *drawing, st_memo *memo);

/* Appends the commands of a figure that is kept. */
bool st_drawing_copy(const st_drawing *drawing, uint32_t figure, st_u32s *words);

/* Notes the commands of a feature that is not kept. It need not be a figure. */
bool st_drawing_note(st_drawing *drawing, uint32_t feature, const uint32_t *words, size_t count);

/* Stores it for the next build. */
bool st_drawing_store(st_drawing *drawing, st_memo *memo);

void st_drawing_free(st_drawing *drawing);

#endif
