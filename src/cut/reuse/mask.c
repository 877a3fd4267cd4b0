#include "cut/reuse/mask.h"

#include "base/bits.h"
#include "cut/plan.h"

enum { SIDE_BITS = 9 }; /* a tile is 2^SIDE_BITS bits wide */

static int32_t narrow(int64_t coordinate) {
    return (int32_t)ST_MAX(ST_MIN(coordinate, INT32_MAX), INT32_MIN);
}

static st_box grow(st_box box, int64_t by) {
    return (st_box){narrow(box.min_x - by), narrow(box.min_y - by), narrow(box.max_x + by),
                    narrow(box.max_y + by)};
}

bool st_mask_start(st_mask *mask, const st_zoom *zoom, uint64_t tile, unsigned coarseness) {
    st_band x = st_band_of(zoom, st_tile_key_x(tile), st_tile_key_x(tile));
    st_band y = st_band_of(zoom, st_tile_key_y(tile), st_tile_key_y(tile));
    mask->frame = (st_box){narrow(x.west), narrow(y.west), narrow(x.east), narrow(y.east)};
    /* Each of two boxes reaches half a cell, and clipping may round a point by a unit. */
    mask->margin = ((1 << coarseness) / 2 + 2) * st_zoom_unit_width(zoom);
    mask->shift = ST_MAX(ST_WORLD_BITS - (int)zoom->z - SIDE_BITS, 0);
    mask->bounds = ST_BOX_EMPTY;
    size_t side = (size_t)(st_box_span(mask->frame) >> mask->shift) + 1;
    mask->pitch = side / 64 + 1;
    ST_TRY(st_vec_resize(&mask->bits, side * mask->pitch));
    memset(mask->bits.at, 0, mask->bits.count * sizeof *mask->bits.at);
    return true;
}

static int32_t bit_of(const st_mask *mask, int64_t coordinate, int32_t least, int32_t most) {
    return (int32_t)((ST_MAX(ST_MIN(coordinate, most), least) - least) >> mask->shift);
}

/* What lies outside the frame counts as on its edge. */
static st_box bits_of(const st_mask *mask, st_box box) {
    st_box frame = mask->frame;
    return (st_box){bit_of(mask, box.min_x - mask->margin, frame.min_x, frame.max_x),
                    bit_of(mask, box.min_y - mask->margin, frame.min_y, frame.max_y),
                    bit_of(mask, box.max_x + mask->margin, frame.min_x, frame.max_x),
                    bit_of(mask, box.max_y + mask->margin, frame.min_y, frame.max_y)};
}

void st_mask_add(st_mask *mask, st_box box) {
    st_box bits = bits_of(mask, box);
    mask->bounds = st_box_union(mask->bounds, grow(box, 2 * mask->margin));
    for (int32_t row = bits.min_y; row <= bits.max_y && bits.min_x <= bits.max_x; row++)
        st_bits_set(mask->bits.at + (size_t)row * mask->pitch, (size_t)bits.min_x,
                    (size_t)(bits.max_x - bits.min_x) + 1);
}

bool st_mask_has_bits(const st_mask *mask, st_box box) {
    st_box bits = bits_of(mask, box);
    size_t first = (size_t)bits.min_x / 64, last = (size_t)bits.max_x / 64;
    uint64_t found = 0;
    for (size_t word = first; !found && word <= last; word++) {
        for (int32_t row = bits.min_y; row <= bits.max_y; row++)
            found |= mask->bits.at[(size_t)row * mask->pitch + word];
        found &= word == first ? UINT64_MAX << bits.min_x % 64 : UINT64_MAX;
        found &= word == last ? UINT64_MAX >> (63 - bits.max_x % 64) : UINT64_MAX;
    }
    return found != 0;
}
