#include "simplify/shapes.h"
#include "tag/exact.h"

#include <math.h>

bool st_shapes_closed(const st_shapes *shapes, st_path path) {
    return path.count > 3 &&
           st_xy_equal(st_shapes_at(shapes, path.first), st_shapes_at(shapes, path.first + path.count - 1));
}

bool st_shapes_filter(const st_shapes *shapes, st_path path, uint32_t level, st_u32s *kept) {
    ST_TRY(st_vec_reserve(kept, path.count));
    kept->count = 0;
    for (uint32_t position = (uint32_t)path.first; position < path.first + path.count; position++)
        if (shapes->levels.at[position] >= level)
            kept->at[kept->count++] = position;
    if (kept->count && st_shapes_closed(shapes, path))
        st_vec_last(kept) = kept->at[0];
    return true;
}

uint64_t st_shapes_count(const st_shapes_list *list, uint32_t level) {
    uint64_t count = 0;
    for (size_t layer = 0; layer < list->count; layer++)
        for (size_t i = 0; i < list->at[layer].levels.count; i++)
            count += list->at[layer].levels.at[i] >= level;
    return count;
}

/* The least level that keeps at most `most`, or the last finite one. */
static uint32_t least_level(const st_shapes_list *list, double most) {
    uint32_t low = 0, high = ST_TAG_PINNED - 1;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if ((double)st_shapes_count(list, middle) > most)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A level that keeps the same positions, and whose threshold has as few digits as can be. */
static uint32_t round_level(const st_shapes_list *list, uint32_t level) {
    uint64_t count = st_shapes_count(list, level);
    if (count == st_shapes_count(list, 0))
        return 0;
    double area = st_exact_area(least_level(list, (double)count));
    for (int digits = 0; digits < 7; digits++) {
        double step = pow(10, floor(log10(area)) - digits);
        uint32_t rounded = st_exact_level(ceil(area / step) * step);
        if (st_shapes_count(list, rounded) == count)
            return rounded;
    }
    return level;
}

uint32_t st_shapes_level_for(const st_shapes_list *list, double wanted) {
    uint32_t level = least_level(list, wanted);
    double fewer = (double)st_shapes_count(list, level);
    if (level && fewer <= wanted && (double)st_shapes_count(list, level - 1) - wanted < wanted - fewer)
        level--;
    return round_level(list, level);
}
