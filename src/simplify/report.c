/* A table of the methods side by side, at equal numbers of vertices. */
#include "simplify/fidelity.h"
#include "simplify/outputs.h"
#include "tag/exact.h"

#include <math.h>

#define ROW "%-15s %12s %9s %7s %12s %12s %14s %8s %7s %9s %9s\n"

enum { METHODS = 4, MOST_SHARES = 4 };

typedef struct {
    uint32_t level;
    uint64_t kept, crossings, unguarded;
    st_fidelity fidelity;
} result;

typedef struct {
    const st_simplifying *run;
    st_shapes_list *list;
    result source, results[MOST_SHARES][METHODS];
    double wanted[MOST_SHARES]; /* vertices */
    size_t shares;
} comparison;

static bool measure(const comparison *c, uint32_t level, result *r) {
    r->level = level;
    r->kept = st_shapes_count(c->list, level);
    return st_fidelity_measure(c->list, level, !c->run->options->planar, &r->fidelity) &&
           st_fidelity_crossings(c->list, level, &r->crossings);
}

static bool choose_shares(comparison *c) {
    static const double usual[MOST_SHARES] = {50, 25, 10, 5};
    const st_simplify_options *options = c->run->options;
    ST_TRY(st_shapes_tag(c->run, c->list, c->run->recipe.method, true) && measure(c, 0, &c->source));
    c->source.unguarded = c->source.crossings;
    c->shares = options->percent < 0 && options->threshold < 0 ? MOST_SHARES : 1;
    for (size_t i = 0; i < c->shares; i++)
        c->wanted[i] = (double)c->source.kept * (options->percent < 0 ? usual[i] : options->percent) / 100;
    if (options->threshold >= 0)
        c->wanted[0] = (double)st_shapes_count(c->list, st_exact_level(options->threshold));
    return true;
}

static bool try_method(comparison *c, st_method method) {
    ST_TRY(st_shapes_tag(c->run, c->list, method, true));
    for (size_t i = 0; i < c->shares; i++)
        ST_TRY(measure(c, st_shapes_level_for(c->list, c->wanted[i]), &c->results[i][method]));
    ST_TRY(st_shapes_tag(c->run, c->list, method, false));
    for (size_t i = 0; i < c->shares; i++)
        ST_TRY(st_fidelity_crossings(c->list, c->results[i][method].level, &c->results[i][method].unguarded));
    return true;
}

/* Four significant digits, or all before the point. */
static st_numeral figure(double value) {
    return st_numeral_rounded(value, value > 0 ? (int)fmin(fmax(3 - floor(log10(value)), 0), 15) : 0);
}

static st_numeral whole(uint64_t value) {
    return st_numeral_of((double)value);
}

static st_numeral percentage(double part, double all) {
    return st_numeral_rounded(all > 0 ? 100 * part / all : 0, 1);
}

static void write_row(st_printer *out, const char *name, const result *r, const result *source) {
    const st_fidelity *f = &r->fidelity;
    st_write_format(out, ROW, name, st_numeral_of_level(r->level).text, whole(r->kept).text,
                    percentage((double)r->kept, (double)source->kept).text, figure(f->greatest).text,
                    figure(f->measured ? f->sum / (double)f->measured : 0).text, figure(f->area).text,
                    percentage(f->length - source->fidelity.length, source->fidelity.length).text,
                    whole(f->vanished).text, whole(r->crossings).text, whole(r->unguarded).text);
}

bool st_simplify_report(const st_simplifying *run, st_shapes_list *list, st_printer *out) {
    static const char *const names[METHODS] = {"area", "weighted", "height", "douglas-peucker"};
    comparison c = {.run = run, .list = list};
    ST_TRY(choose_shares(&c));
    for (st_method method = ST_METHOD_AREA; method <= ST_METHOD_DOUGLAS_PEUCKER; method++)
        ST_TRY(try_method(&c, method));
    const char *length = run->options->planar ? "units" : "m",
               *area = run->options->planar ? "units^2" : "m^2";
    st_write_format(out, ROW, "", "", "", "", "greatest", "mean", "displaced", "length", "rings", "",
                    "crossings");
    st_write_format(out, ROW, "method", "threshold", "vertices", "kept", "displacement", "displacement",
                    "area", "change", "dropped", "crossings", "unguarded");
    st_write_format(out, "%-15s %12s %9s %7s %12s %12s %14s %8s\n", "", area, "", "%", length, length, area,
                    "%");
    write_row(out, "source", &c.source, &c.source);
    for (size_t i = 0; i < c.shares * METHODS; i++) {
        st_write(out, i % METHODS ? "" : "\n");
        write_row(out, names[i % METHODS], &c.results[i / METHODS][i % METHODS], &c.source);
    }
    return true;
}
