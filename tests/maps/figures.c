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

void add_points(map *m, uint64_t seed, unsigned count, st_xy corner, double width) {
    for (unsigned i = 0; i < count; i++) {
        st_xy p = {corner.x + width * random_unit(&seed), corner.y + width * random_unit(&seed)};
        set_number(m, add_feature(m, ST_POINT)->id);
        add_path(m, &p, 1, false);
    }
}

void add_rectangle(map *m, st_xy middle, double width, double height, double angle, bool hole) {
    st_xy ring[4];
    for (int i = 0; i < 4; i++) {
        double x = (i == 1 || i == 2 ? width : -width) / 2, y = (i < 2 ? -height : height) / 2;
        ring[i] =
            (st_xy){middle.x + x * cos(angle) - y * sin(angle), middle.y + x * sin(angle) + y * cos(angle)};
    }
    add_path(m, ring, 4, hole);
}

double add_houses(map *m, uint64_t seed, st_xy corner, unsigned side, double gap) {
    double area = 0;
    for (unsigned x = 0; x < side; x++) {
        for (unsigned y = 0; y < side; y++) {
            double width = gap * (0.25 + 0.3 * random_unit(&seed)),
                   height = gap * (0.25 + 0.3 * random_unit(&seed));
            st_xy middle = {corner.x + gap * (x + 0.4 + 0.2 * random_unit(&seed)),
                            corner.y + gap * (y + 0.4 + 0.2 * random_unit(&seed))};
            add_feature(m, ST_POLYGON);
            add_rectangle(m, middle, width, height, x % 2 * random_unit(&seed), false);
            area += width * height;
        }
    }
    return area;
}

static st_xy junction(uint64_t seed, st_xy corner, double gap, unsigned x, unsigned y) {
    seed += (uint64_t)x * 1009 + y;
    double east = x + 0.2 * random_unit(&seed), south = y + 0.2 * random_unit(&seed);
    return (st_xy){corner.x + gap * east, corner.y + gap * south};
}

void add_streets(map *m, uint64_t seed, st_xy corner, unsigned side, double gap) {
    for (int south = 0; south < 2; south++) {
        for (unsigned street = 0; street < side; street++) {
            for (unsigned block = 0; block + 1 < side; block++) {
                st_xy piece[2];
                for (unsigned end = 0; end < 2; end++)
                    piece[end] = junction(seed, corner, gap, south ? street : block + end,
                                          south ? block + end : street);
                add_feature(m, ST_LINE);
                add_path(m, piece, 2, false);
            }
        }
    }
}
