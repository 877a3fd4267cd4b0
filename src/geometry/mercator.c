#include "geometry/mercator.h"

#include <math.h>

static double clamp(double value, double limit) {
    return value < -limit ? -limit : ST_MIN(value, limit);
}

st_point st_mercator_project(st_xy degrees) {
    double sine = sin(clamp(degrees.y, ST_MAX_LATITUDE) * (M_PI / 180));
    double y = log((1 - sine) / (1 + sine)) * (ST_WORLD_EDGE / (2 * M_PI));
    return (st_point){(int32_t)lrint(clamp(degrees.x, 180) * (ST_WORLD_EDGE / 180.0)), (int32_t)lrint(y)};
}

st_xy st_mercator_unproject(double x, double y) {
    return (st_xy){x * 180 / ST_WORLD_EDGE, atan(sinh(-y * M_PI / ST_WORLD_EDGE)) * (180 / M_PI)};
}

double st_mercator_metres(int32_t y) {
    return ST_EQUATOR_METRES / 2 / ST_WORLD_EDGE / cosh(y * M_PI / ST_WORLD_EDGE);
}
