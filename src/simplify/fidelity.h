/* How far filtered shapes are from their source, in metres on the ground or in the source's units. */
#ifndef ST_SIMPLIFY_FIDELITY_H
#define ST_SIMPLIFY_FIDELITY_H

#include "simplify/shapes.h"

typedef struct {
    /* From each source vertex of a path that is still drawn to the segment that stands for it. */
    double greatest, sum;
    uint64_t measured;

    double area; /* between the source and the filtered line, whichever side; and of the rings that vanish */
    double length;
    uint64_t vanished; /* rings */
} st_fidelity;

bool st_fidelity_measure(const st_shapes_list *list, uint32_t level, bool degrees, st_fidelity *fidelity);

/* Counts the pairs of segments in one layer that cross. Those that only touch or overlap do not. */
bool st_fidelity_crossings(const st_shapes_list *list, uint32_t level, uint64_t *crossings);

#endif
