/* On a cluster, a large file is divided among the jobs that read. Each takes a range of its bytes.
 *
 *   bytes    |-------- job 0 --------|-------- job 1 --------|-------- job 2 --------|
 *   features [.....][........][.........]|[....][..........][......]|[.......][.......]
 *
 * A range begins and ends at the first *boundary* between features that follows the border of a share. A job
 * has not read what lies before, so it can only guess at a boundary; but both neighbours make the same guess.
 * The first range starts where the file does, and each job checks that its parser ends just as the next one
 * is taken to begin. If all jobs find that, every guess was right.
 *
 * A job that does not, or that meets an error, cannot tell a bad guess from a bad file, and knows no line
 * numbers. It only reports that its range is unsound, and the job that joins them parses the file whole. */
#ifndef ST_READ_RANGE_H
#define ST_READ_RANGE_H

#include "read/layers/column.h"

/* The place between two features. */
typedef struct {
    uint64_t offset;  /* in the file; 0 if there is none */
    bool among_items; /* in GeoJSON, a comma follows */
} st_boundary;

/* What the rows of a CSV file, or some of them, show of its decimal mark. */
typedef struct {
    bool has_comma, has_point; /* in a longitude */
    uint8_t delimiter;
} st_mark_clues;

/* What a job tells of a range that it has read. */
typedef struct {
    uint64_t sheet;        /* its key */
    uint64_t begin, end;   /* offsets in the file */
    uint32_t column_count; /* of CSV; they follow those of the report before in `columns` */
    st_mark_clues clues;
    bool is_unsound;
} st_range_report;

typedef ST_VEC(st_column_type) st_column_types;

/* In the order of the sheets, and of the ranges in each. */
typedef struct {
    ST_VEC(st_range_report) ranges;
    st_column_types columns; /* before st_column_decide */
} st_range_reports;

typedef struct {
    st_boundary begin, end;
    bool is_first, is_last; /* of its sheet */

    /* Reading fills these. */
    st_range_report report;
    st_column_types columns;
} st_file_range;

#endif
