/* Files to features. */
#ifndef ST_READ_READ_H
#define ST_READ_READ_H

#include "base/job.h"
#include "base/memo.h"
#include "base/sort.h"
#include "model/features.h"
#include "read/files/range.h"

typedef struct {
    const char *const *at;
    size_t count;
} st_names;

/* Which way round the world an edge goes that spans more than 180° of longitude. */
typedef enum { ST_LONG_EDGES_AUTO, ST_LONG_EDGES_AS_WRITTEN, ST_LONG_EDGES_SHORTER } st_long_edges;

/* One input and how to read it. Zero is the default for all but `path`. */
typedef struct {
    const char *path;  /* a file, a directory of sheets, a pattern, or "-" */
    const char *layer; /* NULL: named after the file, the directory, or the layers in the file */
    const char *crs;   /* overrides the file's own */
    const char *encoding;
    const char *id_attribute;
    st_names keep, drop;         /* by the file's names; an empty `keep` keeps all */
    st_names as_text;            /* columns that are text as written, where the file does not give types */
    bool drop_all;               /* drop every attribute that is not in `keep` */
    bool unchecked;              /* it is no surprise if a name in `keep` is absent */
    const char *geometry_column; /* which to read of several; for a table also a pair, as "x,y" */
    bool layer_per_theme;        /* unless `layer` is given; see inputs/themes.h */
    st_long_edges long_edges;
} st_input;

typedef enum {
    ST_READ_MERCATOR, /* fills `points`, cut at ±180°; and `source` where `keep_source` or seaming needs it */
    ST_READ_DEGREES, /* fills only `source`, with longitudes and latitudes, unclamped; cut only at a jump
                        across ±180° */
    ST_READ_PLANAR,  /* fills only `source`, with the file's numbers, whatever they mean */
} st_read_mode;

/* Lets a build use the sheets that the last one parsed. */
typedef struct {
    st_memo *memo;
    st_pairs contents; /* sorted: a hash of a sheet's path, and one of the content of its files, or 0 */
    st_pairs before;   /* sorted: a sheet's key, and the key in the memo of each of its batches in turn */
    st_shard shard;    /* if it has a count, reading only stores that job's share, and gives no layers */
    st_range_reports reports; /* such a job adds its own; with `before` come those of all jobs */

    /* Reading sets these. */
    st_pairs now; /* as `before`, but unsorted; they are true only if no input has changed meanwhile */
    size_t sheets, reused;
    _Atomic bool damaged;
    st_bytes
        rejection; /* why the ranges of a sheet were not reused, if so, and the cure; the caller frees it */
} st_read_cache;

typedef struct {
    const st_input *inputs;
    size_t input_count;
    st_read_mode mode;
    bool keep_source;   /* where it cannot be worked out again from the points */
    size_t chunk_bytes; /* parsed by a thread at once; 0 for the default. The result does not depend on it */
    st_names outputs;   /* files that the caller will write, or NULLs; none may be an input */
    st_read_cache *cache; /* may be NULL; the result does not depend on it */
} st_read_options;

typedef struct {
    ST_VEC(st_features) layers; /* in order of first appearance; none is empty */
    ST_VEC(char *) sheets;      /* the name of each sheet, as a path */
    st_bytes notes;             /* lines of text for the user: what was skipped or assumed, with counts */
} st_reading;

/* Fills a zeroed `reading`, the same for any number of threads. The caller frees it, even after a failure. */
bool st_read(const st_read_options *options, const st_job *job, st_reading *reading, st_error *error);

void st_reading_free(st_reading *reading);

#endif
