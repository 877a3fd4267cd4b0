/* A layer while it is being thinned.
 *
 * Its features fall into *pools*, one for each kind of geometry and range of zooms. A pool has one cut-off
 * for the whole map, which only ever rises, in coarse steps. Features of different pools never stand in for
 * each other, since one may end at a zoom where the other goes on. */
#ifndef ST_SELECT_STATE_H
#define ST_SELECT_STATE_H

#include "base/sort.h"
#include "select/select.h"

/* A pixel of a 512-pixel tile is 2^ST_PIXEL_BITS world units wide at zoom 0. */
enum { ST_PIXEL_BITS = ST_WORLD_BITS - 9 };

typedef struct {
    st_point at;
    uint32_t number; /* of the point feature */
    uint32_t set;    /* its attributes */
    float share;     /* the least share of the points that a sample must keep to include this one */
    uint8_t cell;    /* see ST_CELL_LEVEL */
    bool too_heavy;  /* it is about to leave for its attributes, whatever its rank */
} st_live_point;

/* A polygon's shell with its holes, and the faces that have merged into it. */
typedef struct {
    double area;
    st_box box;
    uint32_t shell;  /* a chain */
    uint32_t heir;   /* the face that it merged into, or ST_NONE */
    uint32_t island; /* the faces that it is joined to by shared borders */
    uint32_t set;    /* its attributes */
} st_face;

typedef struct {
    double area;
    st_box box;
    uint32_t speck; /* ST_NONE until it becomes one; then its place among the new specks */
    uint32_t faces; /* how many it has, less those that have merged */
    bool overlaps;  /* it was in a pile whose faces surely do */
} st_island;

/* Small polygons that are drawn as one square. It has the attributes of one of them, its *leader*, of which
 * it keeps what is often needed, since looking that up would miss the cache. */
typedef struct {
    double area;
    st_point at; /* on the leader's island */
    uint32_t face, feature, set;
    float own_area;        /* of the leader */
    float lot;             /* of the leader; the greatest leads */
    float proportion;      /* the width of the leader's box over its height */
    float reach;           /* all that it stands for lies within this of `at`, along each axis */
    uint8_t cell_bits;     /* its square stays within the cell of 2^cell_bits square world units round `at` */
    uint8_t overlap;       /* how much of its area, in 255ths, is of polygons that surely lie on each other */
    bool has_siblings : 1; /* the leader's feature has other rings */
    bool is_several : 1;   /* it stands for more than its leader */
    bool hidden : 1;       /* it is not drawn, and only carries its area on */
} st_speck;

/* For each cell of the map and class of face, the area that merging has taken from that class. */
typedef struct {
    int cell_bits;
    st_dictionary accounts;
    ST_VEC(double) debts; /* one for each account */
} st_ledger;

/* Lines that continue each other. */
typedef struct {
    double length;
    uint32_t first, count; /* in the pool's `lines` */
    uint32_t parent;       /* the stroke that joins it to the rest of its network, or ST_NONE */
    bool gone;
} st_stroke;

#define ST_STARTS_ARC (1U << 31)

typedef struct {
    st_point at;
    uint32_t tag; /* perhaps with ST_STARTS_ARC */
} st_stroke_vertex;

typedef ST_VEC(st_stroke_vertex) st_stroke_vertices;

typedef struct {
    st_kind kind;
    uint8_t minzoom, maxzoom;
    bool ranked;  /* the work that only thinning needs has been done */
    bool emptied; /* nothing is left */

    ST_VEC(st_live_point) points; /* along the Z-order curve, once ranked */
    double share;                 /* of the points, what the sample keeps */
    unsigned cell;                /* besides, the first point of each cell of this level stays */
    double cluster_radius;        /* in world units */

    st_u32s faces;           /* those that are drawn as themselves */
    ST_VEC(st_speck) specks; /* along the Z-order curve */
    double least_area;       /* smaller faces have merged, and smaller islands are specks */
    st_u64s borders;         /* once ranked: pairs of faces that share an arc */
    st_u64s shared_borders;  /* likewise, where another layer draws that arc too */
    struct {
        double least_area, like_area; /* to which the faces were last merged */
        size_t faces;                 /* how many that left */
        size_t listed_faces;          /* how many there were when the borders were last cleared of repeats */
    } merged;
    st_ledger ledger;
    bool is_coverage;

    st_u32s lines;               /* chains; stroke by stroke, once ranked */
    ST_VEC(st_stroke) strokes;   /* the most important first; if they are many, only roughly */
    st_stroke_vertices vertices; /* of the lines, once they have been thinned */
    st_u64s line_starts;         /* in those: for each line, and then their count */
    double mean_size;            /* of the lines */
    double spacing;              /* in world units: about how close two strokes may run */
} st_thinning_pool;

/* An arc that is still needed. Most are of one line, or between faces of one pool, and are summed up here so
 * that an estimate need not look at their users. */
typedef struct {
    uint32_t number;
    uint32_t
        widest; /* the line's size, or the greatest span of the faces; UINT32_MAX if it is neither kind */
    uint16_t pool : 14; /* enough for each kind and range of zooms */
    bool is_line : 1;
    bool opens_line : 1; /* it is the first arc along it */
    uint16_t users;
    union {
        uint32_t sides[2]; /* by direction, if no more than one face runs each way; otherwise both ST_NONE */
        struct {
            uint32_t feature, set; /* of the line */
        };
    };
} st_live_arc;

/* Whether `sides` holds all of its users. */
static inline bool st_live_arc_has_sides(const st_live_arc *live) {
    return !live->is_line && live->sides[0] != live->sides[1];
}

/* What the attributes of one feature add to a tile, before compression. */
typedef struct {
    float most;   /* if no other feature in the tile has the same values */
    float likely; /* with each value's bytes shared among its users, and among their parts */
    float share;  /* of a feature, what one of its points, lines or rings is */
} st_cost;

/* Arcs and faces are estimated in blocks. Whether a block ends at one depends on that one alone. */
typedef enum { ST_ARC_BLOCKS, ST_FACE_BLOCKS, ST_BLOCK_KINDS } st_block_kind;

typedef struct st_replay st_replay;

typedef struct {
    st_layer *layer;
    const st_steering *steering;
    const st_tiling *tiling;
    st_zoom zoom; /* the one being selected */

    ST_VEC(st_thinning_pool) pools;
    uint16_t pool_numbers[3][ST_MAX_ZOOM + 1][ST_MAX_ZOOM + 1]; /* by kind and zooms; each plus 1 */
    ST_VEC(st_face) faces;
    ST_VEC(st_island) islands;
    st_u32s chain_faces; /* for each chain of a polygon, its face */
    ST_VEC(st_live_arc) arcs;
    st_u32s first_runs; /* for each arc, and then the count of all */
    bool arcs_stale;    /* `arcs` may be out of date, as when chains have left */
    bool drawn_stale;   /* the zoom's squares and sums are out of date */

    st_replay *replay; /* NULL unless the layer is traced */

    st_u32s block_ends[ST_BLOCK_KINDS];

    /* Filled when first needed. */
    ST_VEC(st_cost) costs;     /* for each set of attributes */
    unsigned costs_zoom;       /* they count the keys that start at this zoom or before */
    st_u32s value_uses;        /* for each value, the features that have it */
    st_u32s priorities;        /* for each set; a greater one stays longer */
    st_u32s classes;           /* for each set; see likeness.h */
    ST_VEC(float) measures;    /* for each value; see likeness.h */
    ST_VEC(float) ranges;      /* for each key */
    _Atomic uint64_t *choices; /* for each face; see merge.c */
    bool *active;              /* likewise */

    /* Only where sums are kept: who takes over from each point that has left, and from each face that has no
     * heir. */
    st_u32s point_heirs, speck_heirs;
    st_u32s point_counts; /* where points are clustered: how many each stands for */
    struct {
        unsigned z;
        size_t sets,
            values; /* that the selection had before that zoom's sums; 0 if those cannot be taken back */
    } sums_start;

    bool is_heavy;    /* at this zoom or a higher one, so that what cannot be seen is left out */
    double threshold; /* in square world units, where the limits have raised it; or 0 */
} st_thinning;

/* Fills a zeroed `t` but for its first four members. The caller frees it, even after a failure. It must leave
 * alone what is filled when first needed, which st_replay_load may be filling. */
bool st_thinning_start(st_thinning *t);
void st_thinning_free(st_thinning *t);

static inline uint32_t st_pool_number(const st_thinning *t, const st_feature *feature) {
    return t->pool_numbers[feature->kind - ST_POINT][ST_MIN(feature->minzoom, ST_MAX_ZOOM)]
                          [ST_MIN(feature->maxzoom, ST_MAX_ZOOM)] -
           1U;
}

static inline const st_feature *st_chain_feature(const st_layer *layer, uint32_t chain) {
    return &layer->features.at[layer->chains.at[chain].feature];
}

static inline bool st_thinning_shows(const st_thinning *t, const st_thinning_pool *pool) {
    return !pool->emptied && st_zoom_shows(&t->zoom, pool->minzoom, pool->maxzoom) &&
           st_zoom_shows(&t->zoom, t->layer->minzoom, t->layer->maxzoom);
}

static inline bool st_thinning_keeps_sums(const st_thinning *t) {
    return t->steering->accumulator_count || t->steering->counts_points;
}

static inline st_cutoff *st_thinning_cutoff(const st_thinning *t) {
    return &t->layer->selection.cutoffs.at[t->zoom.z];
}

/* The widths of a tile, of a pixel, and of a cell of the layer's grid, in world units. */
static inline double st_thinning_tile(const st_thinning *t) {
    return ldexp(1, ST_WORLD_BITS - (int)t->zoom.z);
}

static inline double st_thinning_pixel(const st_thinning *t) {
    return ldexp(1, ST_PIXEL_BITS - (int)t->zoom.z);
}

static inline int64_t st_thinning_grid(const st_thinning *t) {
    return st_zoom_unit_width(&t->zoom) << st_thinning_cutoff(t)->coarseness;
}

/* The least area of an island that is sure to be drawn as itself: it passes the filter, and it is too large
 * to round to nothing. */
static inline double st_thinning_drawable_area(const st_thinning *t) {
    enum { LEAST_CELLS = 3 };
    double grid = (double)st_thinning_grid(t), own = t->layer->threshold * t->zoom.threshold_area;
    bool by_detail = t->zoom.is_maximum && t->threshold <= own;
    return fmax(LEAST_CELLS * grid * grid, by_detail ? 0 : fmax(own, t->threshold));
}

/* About how likely a line is to be drawn. One shorter than a unit often rounds to nothing. */
static inline float st_line_chance(const st_thinning *t, uint32_t size) {
    float chance = 4 * (float)size / (float)st_zoom_unit_width(&t->zoom);
    return t->zoom.is_maximum ? 1 : ST_MIN(chance, 1);
}

/* A point's place along the Z-order curve. The world's last row and column count as the ones before. */
static inline uint64_t st_curve_key(st_point p) {
    return st_z_order((uint32_t)(ST_MIN(p.x, ST_WORLD_EDGE - 1) + ST_WORLD_EDGE),
                      (uint32_t)(ST_MIN(p.y, ST_WORLD_EDGE - 1) + ST_WORLD_EDGE));
}

/* Takes a point or a chain out of this zoom and all lower ones. A chain's heir may be ST_NONE. */
bool st_drop_point(st_thinning *t, uint32_t point);
bool st_drop_chain(st_thinning *t, uint32_t chain, uint32_t heir);

/* Brings the live arcs `first` to `end` - 1 up to date. One that is not needed is left without users. */
void st_sum_up_arcs(st_thinning *t, size_t first, size_t end);

/* Takes out the arcs that only dropped chains use, or that have the same face on both sides. */
bool st_drop_needless_arcs(st_thinning *t);

/* Makes a zeroed vector hold `count` items with every byte set to `byte`. */
#define st_vec_filled(v, total, byte)                                                                        \
    (st_vec_resize(v, total) && (!(v)->count || memset((v)->at, byte, (v)->count * sizeof *(v)->at)))

#endif
