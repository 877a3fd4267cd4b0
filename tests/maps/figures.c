#include "figures.h"

/* Point `i` of the border that runs east, or else south, from a corner of the lattice. It stays in the
 * diamond round the straight border, so that no two borders cross. */
static st_xy border_point(uint64_t seed, unsigned cells, unsigned steps, st_point corner, bool east,
                          unsigned i) {
    seed += (((uint64_t)corner.x * 1009 + (uint64_t)corner.y) * 2 + east) * 1009 + i;
    int across = east ? corner.y : corner.x;
    double along = (double)i / steps, room = across % (int)cells ? ST_MIN(along, 1 - along) : 0;
    double aside = (random_unit(&seed) - 0.5) * 1.8 * room;
    return (st_xy){corner.x + (east ? along : aside), corner.y + (east ? aside : along)};
}

void add_lattice(map *m, uint64_t seed, st_xy corner, double width, unsigned cells, unsigned steps) {
    st_xy *ring = calloc(4 * (size_t)steps, sizeof *ring);
    for (int x = 0; x < (int)cells; x++) {
        for (int y = 0; y < (int)cells; y++) {
            for (unsigned i = 0; i < steps; i++) {
                ring[i] = border_point(seed, cells, steps, (st_point){x, y}, false, i);
                ring[steps + i] = border_point(seed, cells, steps, (st_point){x, y + 1}, true, i);
                ring[2 * steps + i] =
                    border_point(seed, cells, steps, (st_point){x + 1, y}, false, steps - i);
                ring[3 * steps + i] = border_point(seed, cells, steps, (st_point){x, y}, true, steps - i);
            }
            for (unsigned i = 0; i < 4 * steps; i++)
                ring[i] = (st_xy){corner.x + ring[i].x * width / cells, corner.y + ring[i].y * width / cells};
            add_feature(m, ST_POLYGON);
            add_path(m, ring, 4 * (size_t)steps, false);
        }
    }
    free(ring);
}

void add_contours(map *m, uint64_t seed, st_xy corner, double step, double gap, unsigned lines,
                  unsigned points) {
    st_xy *line = calloc(points, sizeof *line);
    for (unsigned i = 0; i < points; i++)
        line[i] = (st_xy){corner.x + i * step,
                          i ? line[i - 1].y + (random_unit(&seed) - 0.5) * 4 * step : corner.y};
    for (unsigned k = 0; k < lines; k++) {
        add_feature(m, ST_LINE);
        add_path(m, line, points, false);
        const st_xy *p = line + random_below(&seed, points - 1);
        st_xy ring[] = {{p->x, p->y + 0.2 * gap},
                        {p[1].x, p[1].y + 0.3 * gap},
                        {p->x, p->y + 0.4 * gap},
                        {p->x, p->y + 0.2 * gap}};
        add_feature(m, ST_LINE);
        add_path(m, ring, ST_COUNT(ring), false);
        for (unsigned i = 0; i < points; i++)
            line[i].y += gap * (0.5 + random_unit(&seed));
    }
    free(line);
}
