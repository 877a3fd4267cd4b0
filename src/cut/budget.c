/* All that could be given up is put in one order of steps, by prominence: each point, line and polygon, and
 * each halving of the grid. A search then finds about the fewest steps that make the tile fit. After the
 * last step the tile is empty, so there is always an answer. */
#include "cut/budget.h"

#include "cut/prominence.h"

enum { ENOUGH_TRIALS = 12 };

#define CLOSE_ENOUGH 0.96

static bool list_layer(st_budget *b, st_tile_layer *layer) {
    for (size_t i = 0; i < layer->prominence.count; i++)
        ST_TRY(st_vec_push(&b->steps, (st_pair){layer->prominence.at[i], 0}));
    for (size_t first = 0; first < layer->parts.count; first += st_tile_layer_feature(layer, first).count) {
        uint32_t number = st_part_feature(&layer->parts.at[first]);
        if (layer->model->features.at[number].kind != ST_POINT)
            ST_TRY(st_vec_push(&b->steps, (st_pair){st_prominence_of_feature(layer, number), 0}));
    }
    return true;
}

/* A step's value is the coarseness once it is taken. Where coverages are most of the tile, a grid of n
 * units comes as soon as things n units wide go; elsewhere, not before things 16 times that wide. */
static bool list_steps(st_budget *b, st_tile_builder *p, const st_drawing *whole) {
    bool has_paths = false;
    for (size_t i = 0; i < p->layer_count; i++) {
        ST_TRY(st_prominence_of_points(&p->layers.at[i], &b->steps, &b->spare));
        has_paths |= p->layers.at[i].clipped.paths.count > 0;
    }
    b->steps.count = 0;
    for (size_t i = 0; i < p->layer_count; i++)
        ST_TRY(list_layer(b, &p->layers.at[i]));
    double delay = 2 * whole->coverage_words > whole->words ? 1 : 16;
    int coarsest = has_paths ? p->layers.at->clipped.zoom->extent_bits : 0;
    for (int coarseness = 1; coarseness <= coarsest; coarseness++)
        ST_TRY(
            st_vec_push(&b->steps, (st_pair){st_prominence(ldexp(delay, coarseness)), (uint64_t)coarseness}));
    ST_TRY(st_sort(&b->steps, &b->spare));
    for (size_t i = 1; i < b->steps.count; i++)
        b->steps.at[i].value = ST_MAX(b->steps.at[i].value, b->steps.at[i - 1].value);
    return true;
}

static st_thinning after_steps(const st_budget *b, size_t count) {
    const st_pair *step = &b->steps.at[count - 1];
    return (st_thinning){(uint32_t)step->key + 1, (int)step->value};
}

/* One end of the search. */
typedef struct {
    size_t steps;
    double size;
} bound;

/* Interpolates, but halves the range every third time in case sizes are far from a straight line. */
static size_t choose_steps(bound over, bound under, double aim, int trial) {
    double share = trial % 3 == 2 || over.size <= aim ? 0.5 : (over.size - aim) / (over.size - under.size);
    size_t steps = over.steps + (size_t)(share * (double)(under.steps - over.steps));
    return ST_MAX(ST_MIN(steps, under.steps - 1), over.steps + 1);
}

bool st_budget_fit(st_budget *b, st_tile_builder *p, size_t limit, st_drawing *drawing,
                   st_thinning *thinning) {
    ST_TRY(list_steps(b, p, drawing));
    bound over = {0, (double)drawing->tile.count}, under = {b->steps.count, 0};
    double enough = (double)limit * CLOSE_ENOUGH;
    for (int trial = 0; under.steps - over.steps > 1 && under.size < enough; trial++) {
        if (trial >= ENOUGH_TRIALS && under.size > enough / 2)
            break;
        size_t steps = choose_steps(over, under, (enough + (double)limit) / 2, trial);
        ST_TRY(st_draw(p, after_steps(b, steps), &b->trial));
        bool fits = st_budget_holds(&b->trial, limit);
        *(fits ? &under : &over) = (bound){steps, (double)b->trial.tile.count};
        if (fits) {
            st_drawing better = b->trial;
            b->trial = *drawing;
            *drawing = better;
        }
    }
    *thinning = after_steps(b, under.steps);
    return under.steps < b->steps.count || st_draw(p, *thinning, drawing);
}

void st_budget_free(st_budget *budget) {
    st_vec_free(&budget->steps);
    st_vec_free(&budget->spare);
    st_vec_free(&budget->trial.tile);
}
