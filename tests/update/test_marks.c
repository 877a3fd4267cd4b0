/* The pieces of a long arc: together they sign what the whole arc does, and a piece's hash covers its sums.
 */
#include "base/sort.h"
#include "support/support.h"
#include "tag/tag.h"
#include "update/marks.h"

enum { POINTS = 6000, ZOOMS = 6, PIECE = 64, ROUNDS = 40 };

typedef struct {
    st_layer layer;
    st_signer signers[ZOOMS];
    uint64_t identity;
    uint8_t moved;
} line;

/* Each zoom keeps about one in six of the next one's vertices, so many pieces have none of the lowest. */
static void draw_vertex(line *l, size_t v, uint64_t *seed) {
    size_t z = ZOOMS - 1;
    while (z && !random_below(seed, 6))
        z--;
    l->layer.points.at[v] = (st_point){(int32_t)v * 100000, (int32_t)random_below(seed, 1 << 27)};
    l->layer.tags.at[v] = v % (POINTS - 1) ? l->signers[z].filter.tag : ST_TAG_PINNED;
}

static void make_line(line *l, uint64_t *seed) {
    st_layer *layer = &l->layer;
    *l = (line){.layer = {.threshold = ST_DEFAULT_THRESHOLD, .maxzoom = ST_MAX_ZOOM}, .identity = 1};
    assert_true(
        st_vec_push(&layer->features,
                    (st_feature){.kind = ST_LINE, .maxzoom = ST_MAX_ZOOM, .chain_count = 1}) &&
        st_vec_push(&layer->chains, (st_chain){.link_count = 1}) &&
        st_vec_push(&layer->links, (st_link){0}) &&
        st_vec_push(&layer->arcs, (st_arc){.count = POINTS, .use_count = 1, .maxzoom = ST_MAX_ZOOM}) &&
        st_vec_push(&layer->uses, 0) && st_vec_resize(&layer->points, POINTS) &&
        st_vec_resize(&layer->tags, POINTS) && st_vec_resize(&layer->details, POINTS));
    st_tiling tiling = st_tiling_default(0, ZOOMS - 1);
    for (unsigned z = 0; z < ZOOMS; z++) {
        st_zoom zoom = st_zoom_at(&tiling, z);
        l->signers[z] = (st_signer){layer, &l->identity, &l->moved, zoom, st_zoom_filter(&zoom, layer), z};
    }
    for (size_t v = 0; v < POINTS; v++) {
        layer->details.at[v] = 0;
        draw_vertex(l, v, seed);
    }
}

/* One number for all that a bundle adds to the tiles. Those of two bundles add up as their signatures do. */
static uint64_t sum_of(const line *l, const st_bundle *bundle) {
    st_tile_sums sums = {0};
    uint64_t total = 0;
    for (size_t z = 0; z < ZOOMS; z++)
        assert_true(st_sign_bundle(&l->signers[z], bundle, &sums));
    for (size_t i = 0; i < sums.count; i++)
        total += (2 * sums.at[i].signature.tile + 1) * sums.at[i].signature.own;
    st_vec_free(&sums);
    return total;
}

/* Gives each piece's hash and sum. */
static st_pairs sign_pieces(line *l) {
    st_bundles pieces = {0};
    st_pairs signs = {0};
    st_error error;
    uint64_t total = 0;
    bool moved = false;
    assert_true(st_make_runs(&l->layer, &(st_job){.threads = 1}, &error) &&
                st_bundle_pieces(&l->layer, PIECE, &pieces));
    assert_in_range(pieces.count, POINTS / PIECE / 2, 2 * POINTS / PIECE);
    for (const st_bundle *piece = pieces.at; piece < pieces.at + pieces.count; piece++) {
        st_pair sign = {st_hash_bundle(l->signers, ZOOMS, piece, &moved), sum_of(l, piece)};
        assert_true(st_vec_push(&signs, sign));
        total += sign.value;
    }
    assert_int_equal(total, sum_of(l, &(st_bundle){.arc_count = 1, .count = POINTS}));
    assert_true(st_sort(&signs, NULL));
    st_vec_free(&pieces);
    return signs;
}

static void a_piece_with_the_same_hash_has_the_same_sums(void **state) {
    (void)state;
    uint64_t seed = 1;
    line l;
    make_line(&l, &seed);
    st_pairs before = sign_pieces(&l);
    for (size_t round = 0; round < ROUNDS; round++) {
        size_t first = 1 + random_below(&seed, POINTS - 2 * PIECE), kept = 0;
        for (size_t v = first; v < first + PIECE; v++)
            draw_vertex(&l, v, &seed);
        st_pairs now = sign_pieces(&l);
        for (size_t i = 0; i < now.count; i++) {
            size_t place = st_pairs_find(&before, now.at[i].key);
            if (place < before.count && before.at[place].key == now.at[i].key) {
                assert_int_equal(before.at[place].value, now.at[i].value);
                kept++;
            }
        }
        assert_true(2 * kept > now.count);
        st_vec_free(&before);
        before = now;
    }
    st_vec_free(&before);
    st_layer_free(&l.layer);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_piece_with_the_same_hash_has_the_same_sums)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
