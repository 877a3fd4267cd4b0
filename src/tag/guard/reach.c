#include "tag/guard/reach.h"

#include "base/bits.h"
#include "base/error.h"

bool st_reach_start(st_reach *reach, const st_sections *sections, size_t vertices) {
    *reach = (st_reach){sections, .is_reached = st_array_new(sections->count, sizeof *reach->is_reached),
                        .tips = st_array_new(vertices / 64 + 1, sizeof *reach->tips)};
    return reach->is_reached && reach->tips && st_rtree_build_items(&reach->tree, sections);
}

bool st_reach_add(st_reach *reach, const st_point *points, uint64_t bits) {
    st_box box = ST_BOX_EMPTY;
    for (; bits; bits &= bits - 1)
        box = st_box_add(box, points[__builtin_ctzll(bits)]);
    reach->found.count = 0;
    ST_TRY(st_rtree_search(&reach->tree, box, &reach->found));
    for (size_t i = 0; i < reach->found.count; i++) {
        uint32_t number = reach->found.at[i];
        if (reach->is_reached[number])
            continue;
        const st_section *section = &reach->sections->at[number];
        reach->is_reached[number] = true;
        reach->tip_count += section->count;
        st_bits_set(reach->tips, section->first, section->count);
    }
    return true;
}

void st_reach_free(st_reach *reach) {
    st_rtree_free(&reach->tree);
    st_array_free(reach->is_reached);
    st_array_free(reach->tips);
    st_vec_free(&reach->found);
}
