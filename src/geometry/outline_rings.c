/* Links an outline's directed stretches into rings, and gives each hole to its shell. */
#include "geometry/outline.h"

/* The number of a stretch's point `i`, counted in its direction. */
static uint32_t point_of(const st_stretch *s, uint32_t i) {
    return s->first + (s->direction > 0 ? i : s->count - 1 - i);
}

static uint32_t start_of(const st_stretch *s) {
    return s->direction > 0 ? s->from : s->to;
}

static uint32_t end_of(const st_stretch *s) {
    return s->direction > 0 ? s->to : s->from;
}

/* A port is one end of a stretch, keyed by the junction there. */
static st_pair port_of(uint32_t junction, uint32_t stretch, bool arrives) {
    return (st_pair){junction, st_pack(stretch, arrives)};
}

static uint32_t port_stretch(const st_pair *port) {
    return st_high(port->value);
}

static bool port_arrives(const st_pair *port) {
    return st_low(port->value);
}

/* The point of the stretch that is next to the port. */
static st_point beyond_port(const st_outline *o, const st_pair *port) {
    const st_stretch *s = &o->stretches.at[port_stretch(port)];
    return o->points.at[point_of(s, port_arrives(port) ? s->count - 2 : 1)];
}

/* Anticlockwise on the map. */
static int compare_ports(const void *a, const void *b, void *context) {
    const st_outline *o = context;
    st_point centre = o->points.at[((const st_pair *)a)->key], p = beyond_port(o, a), q = beyond_port(o, b);
    int halves = (st_point_key(p) < st_point_key(centre)) - (st_point_key(q) < st_point_key(centre));
    return halves ? halves : st_sign(st_cross(centre, p, q));
}

/* Round a junction, ports arrive and leave by turns; the sharpest right turn is the next one anticlockwise.
 */
static void link_junction(st_outline *o, st_pair *ports, size_t count) {
    if (count > 2)
        qsort_r(ports, count, sizeof *ports, compare_ports, o);
    for (size_t i = 0; i < count; i++) {
        const st_pair *next = &ports[i + 1 < count ? i + 1 : 0];
        if (port_arrives(&ports[i]) && !port_arrives(next))
            o->stretches.at[port_stretch(&ports[i])].next = port_stretch(next);
    }
}

static bool link_stretches(st_outline *o) {
    o->pairs.count = 0;
    ST_TRY(st_vec_reserve(&o->pairs, 2 * o->stretches.count) && st_vec_resize(&o->depths, o->points.count));
    for (uint32_t i = 0; i < o->stretches.count; i++) {
        const st_stretch *s = &o->stretches.at[i];
        if (!s->direction)
            continue;
        o->pairs.at[o->pairs.count++] = port_of(start_of(s), i, false);
        o->pairs.at[o->pairs.count++] = port_of(end_of(s), i, true);
        o->depths.at[start_of(s)] = o->depths.at[end_of(s)] = ST_NONE;
    }
    ST_TRY(st_sort(&o->pairs, &o->spare));
    for (size_t first = 0, end; first < o->pairs.count; first = end) {
        end = st_pairs_run_end(&o->pairs, first);
        link_junction(o, o->pairs.at + first, end - first);
    }
    return true;
}

/* Takes the stretches from `bottom` up off the stack, as one ring. */
static bool pop_ring(st_outline *o, size_t bottom) {
    size_t first = o->origins.count;
    for (size_t i = bottom; i < o->stack.count; i++) {
        const st_stretch *s = &o->stretches.at[o->stack.at[i]];
        ST_TRY(st_vec_room(&o->origins, s->count) && st_vec_room(&o->ring_points, s->count));
        for (uint32_t k = 0, *origins = o->origins.at + o->origins.count; k + 1 < s->count; k++)
            o->ring_points.at[o->ring_points.count + k] = o->points.at[origins[k] = point_of(s, k)];
        o->ring_points.count = o->origins.count += s->count - 1;
        o->depths.at[start_of(s)] = ST_NONE;
    }
    o->stack.count = bottom;
    ST_TRY(st_vec_push(&o->origins, o->origins.at[first]) &&
           st_vec_push(&o->ring_points, o->ring_points.at[first]));
    size_t count = o->origins.count - first;
    double area = st_ring_area(o->ring_points.at + first, count);
    return area == 0 || st_vec_push(&o->rings, (st_path){first, (uint32_t)count, area < 0});
}

/* Follows one circuit, and splits off a ring each time it comes back to a junction. */
static bool trace_circuit(st_outline *o, uint32_t stretch) {
    o->stack.count = 0;
    while (stretch != ST_NONE && o->stretches.at[stretch].next != ST_NONE) {
        st_stretch *s = &o->stretches.at[stretch];
        o->depths.at[start_of(s)] = (uint32_t)o->stack.count;
        ST_TRY(st_vec_push(&o->stack, stretch));
        if (o->depths.at[end_of(s)] != ST_NONE)
            ST_TRY(pop_ring(o, o->depths.at[end_of(s)]));
        stretch = s->next;
        s->next = ST_NONE;
    }
    for (size_t i = 0; i < o->stack.count; i++) /* only paths that were not noded leave any */
        o->depths.at[start_of(&o->stretches.at[o->stack.at[i]])] = ST_NONE;
    return true;
}

/* North of a hole's westmost point lies its shell, or another hole of that shell. */
static bool find_shells(st_outline *o, uint32_t *shells) {
    st_sweep_clear(&o->sweep);
    for (uint32_t i = 0; i < o->rings.count; i++)
        ST_TRY(st_sweep_add(&o->sweep, o->ring_points.at + o->rings.at[i].first, o->rings.at[i].count, i));
    ST_TRY(st_sweep_run(&o->sweep));
    for (size_t i = 0; i < o->sweep.order.count; i++) {
        uint32_t ring = o->sweep.order.at[i], north = o->sweep.lines.at[ring].north;
        if (shells[ring] == ST_NONE && north != ST_NONE)
            shells[ring] = shells[north];
    }
    return true;
}

static bool nest_holes(st_outline *o) {
    size_t count = o->rings.count, shell_count = 0;
    uint32_t last_shell = ST_NONE;
    ST_TRY(st_vec_resize(&o->shells, count));
    uint32_t *shells = o->shells.at;
    for (uint32_t i = 0; i < count; i++) {
        shells[i] = o->rings.at[i].hole ? ST_NONE : (last_shell = i);
        shell_count += !o->rings.at[i].hole;
    }
    if (shell_count == count)
        return true;
    ST_TRY(shell_count < 2 || find_shells(o, shells));
    o->pairs.count = o->unsorted.count = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t shell = shell_count < 2 ? last_shell : shells[i];
        ST_TRY(shell == ST_NONE || st_vec_push(&o->pairs, (st_pair){st_pack(shell, o->rings.at[i].hole), i}));
    }
    ST_TRY(st_sort(&o->pairs, &o->spare) && st_vec_append(&o->unsorted, o->rings.at, count));
    o->rings.count = o->pairs.count;
    for (size_t i = 0; i < o->pairs.count; i++)
        o->rings.at[i] = o->unsorted.at[o->pairs.at[i].value];
    return true;
}

bool st_outline_link_rings(st_outline *o) {
    o->rings.count = o->origins.count = o->ring_points.count = 0;
    ST_TRY(link_stretches(o));
    for (uint32_t i = 0; i < o->stretches.count; i++)
        ST_TRY(trace_circuit(o, i));
    return nest_holes(o);
}
