#include "model/selection.h"

uint32_t st_selection_sums(const st_selection *selection, uint32_t feature, unsigned z) {
    st_cutoff cutoff = st_selection_cutoff(selection, z);
    size_t low = cutoff.first_summed, high = low + cutoff.summed_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        st_summed summed = selection->summed.at[middle];
        if (summed.feature == feature)
            return summed.set;
        if (summed.feature < feature)
            low = middle + 1;
        else
            high = middle;
    }
    return ST_NONE;
}

#define COPY(member) st_vec_append(&to->member, from->member.at, from->member.count)

bool st_selection_copy(st_selection *to, const st_selection *from) {
    assert(!from->summed.count);
    return COPY(point_zooms) && COPY(chain_zooms) && COPY(arc_zooms) && COPY(heirs) && COPY(cutoffs) &&
           COPY(squares);
}

void st_selection_free(st_selection *selection) {
    st_vec_free(&selection->point_zooms);
    st_vec_free(&selection->chain_zooms);
    st_vec_free(&selection->arc_zooms);
    st_vec_free(&selection->heirs);
    st_vec_free(&selection->cutoffs);
    st_vec_free(&selection->squares);
    st_vec_free(&selection->summed);
    st_attributes_free(&selection->attributes);
    *selection = (st_selection){0};
}
