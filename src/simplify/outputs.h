/* The products of st_simplify. */
#ifndef ST_SIMPLIFY_OUTPUTS_H
#define ST_SIMPLIFY_OUTPUTS_H

#include "simplify/shapes.h"

/* The shortest number that gives this level as a threshold. */
st_numeral st_numeral_of_level(uint32_t level);

/* Adds to `vanished` the features that have nothing left at this level, which are not written. */
bool st_simplify_geojson(const st_simplifying *run, const st_shapes_list *list, uint32_t level,
                         st_printer *out, uint64_t *vanished);

bool st_simplify_tags(const st_simplifying *run, st_reading *reading, st_printer *out);
bool st_simplify_report(const st_simplifying *run, st_shapes_list *list, st_printer *out);
bool st_simplify_page(const st_simplifying *run, st_reading *reading, st_printer *out);

/* The explore page without its data, ending with a zero. */
extern const unsigned char st_explore_page[];

#endif
