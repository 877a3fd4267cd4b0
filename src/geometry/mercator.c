/* Projecting by sine and logarithm would take a third of the time of reading. So y comes from a table of
 * Taylor polynomials in the distance from the pole, 64 to each doubling of it: they are narrowest where y is
 * steepest. The error is under 0.01 units. */
#include "geometry/mercator.h"

#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

enum {
    PIECE_SHIFT = 52 - 6,          /* leaves a double's exponent and 6 more bits */
    FIRST_PIECE = (1023 + 2) << 6, /* 4 degrees from the pole */
    PIECE_COUNT = 5 << 6,          /* up to 128 */
};

typedef struct {
    double middle, terms[5];
} piece;

static piece pieces[PIECE_COUNT];
static pthread_once_t pieces_made = PTHREAD_ONCE_INIT;

static void make_pieces(void) {
    for (uint64_t i = 0; i < PIECE_COUNT; i++) {
        uint64_t bits = (2 * (FIRST_PIECE + i) + 1) << (PIECE_SHIFT - 1);
        memcpy(&pieces[i].middle, &bits, sizeof bits);
        double latitude = (90 - pieces[i].middle) * (M_PI / 180), t = tan(latitude), s = 1 / cos(latitude);
        double derivatives[] = {asinh(t), s, s * t, s * (t * t + s * s), s * t * (t * t + 5 * s * s)};
        double scale = ST_WORLD_EDGE / M_PI;
        for (int n = 0; n < 5; n++) {
            pieces[i].terms[n] = derivatives[n] * scale;
            scale *= -M_PI / 180 / (n + 1);
        }
    }
}

static inline st_point project(st_xy degrees) {
    double x = ST_MAX(degrees.x, -180.0), latitude = fabs(degrees.y);
    double from_pole = 90 - ST_MIN(latitude, ST_MAX_LATITUDE);
    uint64_t bits;
    memcpy(&bits, &from_pole, sizeof bits);
    assert((bits >> PIECE_SHIFT) - FIRST_PIECE < PIECE_COUNT);
    const piece *p = &pieces[(bits >> PIECE_SHIFT) - FIRST_PIECE];
    double d = from_pole - p->middle;
    double y = p->terms[0] + d * (p->terms[1] + d * (p->terms[2] + d * (p->terms[3] + d * p->terms[4])));
    return (st_point){(int32_t)lrint(ST_MIN(x, 180.0) * (ST_WORLD_EDGE / 180.0)),
                      (int32_t)lrint(copysign(y, -degrees.y))};
}

void st_mercator_project_all(const st_xy *degrees, size_t count, st_point *points) {
    pthread_once(&pieces_made, make_pieces);
    for (size_t i = 0; i < count; i++)
        points[i] = project(degrees[i]);
}

st_point st_mercator_project(st_xy degrees) {
    st_point point;
    st_mercator_project_all(&degrees, 1, &point);
    return point;
}

st_xy st_mercator_unproject(double x, double y) {
    return (st_xy){x * 180 / ST_WORLD_EDGE, atan(sinh(-y * M_PI / ST_WORLD_EDGE)) * (180 / M_PI)};
}

double st_mercator_metres(int32_t y) {
    return ST_EQUATOR_METRES / 2 / ST_WORLD_EDGE / cosh(y * M_PI / ST_WORLD_EDGE);
}
