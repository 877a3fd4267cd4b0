#include "geometry/regions.h"

bool st_regions_make(st_regions *regions, st_pairs *sample, size_t count) {
    assert(count == 1 || (count && sample->count));
    ST_TRY(st_sort(sample, NULL) && st_vec_resize(regions, count));
    for (size_t i = 0; i < count; i++)
        regions->at[i] = i ? sample->at[i * sample->count / count].key : 0;
    return true;
}
