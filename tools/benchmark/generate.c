/* Writes inputs that are too large to keep, as GeoJSON lines on standard output.
 *
 *   generate buildings COUNT   detached rectangles in towns, in random order, each with its own key
 *   generate lots COUNT        a coverage of quadrilaterals, in random order
 *   generate streets COUNT     the pieces of a grid of streets, in random order; ten in a row share a name
 *   generate sheets VERTICES   shores and islands, cut into sheets of one degree; needs --sheet-grid 1
 */
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TOWN_SIDE = 100, TOWN = TOWN_SIDE * TOWN_SIDE, ROW_OF_TOWNS = 50 };
enum { SHORES = 8, SHORE_VERTICES = 1500, SHEETS_A_SHORE = 6, ISLANDS = 20, ISLAND_VERTICES = 100 };
enum { SHEET_VERTICES = SHORES * (SHORE_VERTICES + ISLANDS * ISLAND_VERTICES), ROW_OF_SHEETS = 360 };
enum { SCALES = 5 };

#define METRES_A_DEGREE 111320.0
#define LOT_METRES 25.0

static uint64_t mix(uint64_t x) {
    x = (x + 0x9e3779b97f4a7c15U) * 0xd6e8feb86659fd93U;
    x = (x ^ x >> 32) * 0xd6e8feb86659fd93U;
    return x ^ x >> 32;
}

/* From 0 to 1, and always the same for the same arguments. */
static double chance(uint64_t item, uint64_t purpose) {
    return (double)(int64_t)(mix(mix(item) + purpose) >> 11) * 0x1p-53;
}

/* A permutation of 0 to `count` - 1: a Feistel network, repeated until its result is in that range. */
static uint64_t shuffle(uint64_t i, uint64_t count) {
    int half = 1;
    while ((uint64_t)1 << 2 * half < count)
        half++;
    uint64_t mask = ((uint64_t)1 << half) - 1;
    do {
        for (uint64_t round = 0; round < 4; round++)
            i = (i & mask) << half | ((i >> half ^ mix((i & mask) * 4 + round)) & mask);
    } while (i >= count);
    return i;
}

/* With seven decimals, backwards from `at`. printf would take longer than the build that reads it. */
static char *prepend_degrees(char *at, double degrees) {
    uint32_t units = (uint32_t)llround(fabs(degrees) * 1e7), whole = units / 10000000,
             rest = units % 10000000;
    for (int place = 0; place < 7; place++, rest /= 10)
        *--at = (char)('0' + rest % 10);
    *--at = '.';
    do
        *--at = (char)('0' + whole % 10);
    while (whole /= 10);
    if (degrees < 0)
        *--at = '-';
    return at;
}

static void put_point(double x, double y, bool is_first) {
    char text[32], *end = text + sizeof text, *at = end;
    *--at = ']';
    at = prepend_degrees(at, y);
    *--at = ',';
    at = prepend_degrees(at, x);
    *--at = '[';
    if (!is_first)
        *--at = ',';
    fwrite_unlocked(at, 1, (size_t)(end - at), stdout);
}

static void put_building(uint64_t lot, uint64_t count) {
    (void)count;
    uint64_t town = lot / TOWN, town_row = town / ROW_OF_TOWNS, row = lot % TOWN / TOWN_SIDE;
    double x = 0.2 * ((double)(town % ROW_OF_TOWNS) + 0.6 * chance(town, 1));
    double y = 44 + 0.15 * ((double)town_row + 0.6 * chance(town, 2));
    double east = METRES_A_DEGREE * cos(y * M_PI / 180), turn = M_PI * chance(lot, 3);
    double length = 4 + 5 * chance(lot, 4), width = 3 + 3 * chance(lot, 5);
    printf("{\"type\":\"Feature\",\"properties\":{\"key\":\"B%010llu\",\"floors\":%d},"
           "\"geometry\":{\"type\":\"Polygon\",\"coordinates\":[[",
           (unsigned long long)lot, 1 + (int)(6 * chance(lot, 6)));
    for (int corner = 0; corner < 5; corner++) {
        double along = corner % 4 < 2 ? length : -length, across = (corner + 1) % 4 < 2 ? -width : width;
        put_point(x + (LOT_METRES * (double)(lot % TOWN_SIDE) + along * cos(turn) - across * sin(turn)) /
                          east,
                  y + (LOT_METRES * (double)row + along * sin(turn) + across * cos(turn)) / METRES_A_DEGREE,
                  !corner);
    }
    puts("]]}}");
}

/* A corner of a crooked grid with cells of about 90 m. */
static void put_corner(uint64_t column, uint64_t row, bool is_first) {
    uint64_t corner = column << 32 | row;
    put_point(8 + 0.0012 * ((double)column + 0.6 * chance(corner, 1)),
              47 + 0.0008 * ((double)row + 0.6 * chance(corner, 2)), is_first);
}

static void put_lot(uint64_t lot, uint64_t count) {
    uint64_t side = (uint64_t)sqrt((double)count), column = lot % side, row = lot / side;
    printf("{\"type\":\"Feature\",\"properties\":{\"key\":\"L%llu\",\"use\":%d},"
           "\"geometry\":{\"type\":\"Polygon\",\"coordinates\":[[",
           (unsigned long long)lot, (int)(5 * chance(column / 9 << 32 | row / 9, 3)));
    for (unsigned corner = 0; corner < 5; corner++)
        put_corner(column + ((corner + 1) % 4 > 1), row + (corner % 4 > 1), !corner);
    puts("]]}}");
}

static void put_street(uint64_t piece, uint64_t count) {
    uint64_t side = (uint64_t)sqrt((double)count / 2) + 1, column = piece / 2 % side, row = piece / 2 / side;
    bool runs_north = piece % 2;
    printf("{\"type\":\"Feature\",\"properties\":{\"name\":\"%c%llu-%llu\"},"
           "\"geometry\":{\"type\":\"LineString\",\"coordinates\":[",
           runs_north ? 'N' : 'E', (unsigned long long)(runs_north ? column : row),
           (unsigned long long)(runs_north ? row : column) / 10);
    for (uint64_t step = 0; step < 3; step++)
        put_corner(2 * column + (runs_north ? 0 : step), 2 * row + (runs_north ? step : 0), !step);
    puts("]}}");
}

/* A smooth curve between -1 and 1, with detail at several scales. It keeps the heights at the knots on either
 * side of the last place, since the next is seldom past them. */
typedef struct {
    uint64_t number;
    struct {
        uint64_t next_knot; /* 0 at first */
        double from, to;
    } scales[SCALES];
} wave;

static double wave_at(wave *w, uint64_t at) {
    double sum = 0, height = 0.5;
#pragma GCC unroll 5
    for (int i = SCALES - 1; i >= 0; i--) {
        int bits = 2 * i;
        uint64_t knot = at >> bits, seed = w->number * 16 + (uint64_t)bits;
        if (w->scales[i].next_knot != knot + 1) {
            w->scales[i].next_knot = knot + 1;
            w->scales[i].from = chance(knot, seed);
            w->scales[i].to = chance(knot + 1, seed);
        }
        double share = (double)(int)(at - (knot << bits)) / (1 << bits);
        sum += height * (2 * ((1 - share) * w->scales[i].from + share * w->scales[i].to) - 1);
        height /= 3;
    }
    return sum;
}

static void begin_line(uint64_t shore) {
    printf("{\"type\":\"Feature\",\"properties\":{\"level\":%d},"
           "\"geometry\":{\"type\":\"LineString\",\"coordinates\":[",
           (int)(shore % 4));
}

static double circle[ISLAND_VERTICES - 1][2];

static void make_circle(void) {
    for (int step = 0; step < ISLAND_VERTICES - 1; step++) {
        double turn = 2 * M_PI * step / (ISLAND_VERTICES - 1);
        circle[step][0] = cos(turn);
        circle[step][1] = sin(turn);
    }
}

/* A shore runs from west to east through several sheets. A row of islands lies north of it. */
static void put_shore(uint64_t column, uint64_t shore, double south) {
    double west = (double)column - 180, height = 1.0 / SHORES;
    wave coast = {.number = shore};
    begin_line(shore);
    for (uint64_t i = 0; i < SHORE_VERTICES; i++)
        put_point(west + (double)i / (SHORE_VERTICES - 1),
                  south + height * (0.3 + 0.3 * wave_at(&coast, column * (SHORE_VERTICES - 1) + i)), !i);
    puts("]}}");
    for (uint64_t island = 0; island < ISLANDS; island++) {
        uint64_t curve = mix((shore * ROW_OF_SHEETS + column) * ISLANDS + island) >> 8;
        double size = height * (0.02 + 0.1 * chance(curve, 0));
        wave outline = {.number = curve};
        begin_line(shore);
        for (uint64_t i = 0; i < ISLAND_VERTICES; i++) {
            uint64_t step = i % (ISLAND_VERTICES - 1);
            double radius = size * (1 + wave_at(&outline, 8 * step) / 2);
            put_point(west + ((double)island + 0.5) / ISLANDS + radius * circle[step][0],
                      south + height * 0.8 + radius * circle[step][1], !i);
        }
        puts("]}}");
    }
}

/* The rows of sheets go outwards from the equator. */
static void put_sheet(uint64_t sheet) {
    uint64_t row = sheet / ROW_OF_SHEETS, column = sheet % ROW_OF_SHEETS, pair = row / 2;
    double south = row % 2 ? -1 - (double)pair : (double)pair;
    for (uint64_t i = 0; i < SHORES; i++)
        put_shore(column, (row * ROW_OF_SHEETS + column / SHEETS_A_SHORE) * SHORES + i,
                  south + (double)i / SHORES);
}

typedef void put_fn(uint64_t item, uint64_t count);

/* NULL for a kind that is not in random order. */
static put_fn *find_shuffled(const char *kind) {
    return !strcmp(kind, "buildings") ? put_building
           : !strcmp(kind, "lots")    ? put_lot
           : !strcmp(kind, "streets") ? put_street
                                      : NULL;
}

int main(int argc, char **argv) {
    char *end = NULL;
    uint64_t count = argc == 3 ? strtoull(argv[2], &end, 10) : 0;
    put_fn *put = count ? find_shuffled(argv[1]) : NULL;
    bool sheets = count && !strcmp(argv[1], "sheets");
    if (!(put || sheets) || *end || count > (put ? 100000000 : 1600000000)) {
        fputs("usage: generate buildings|lots|streets COUNT (up to 100 million)\n"
              "       generate sheets VERTICES (up to 1,600 million)\n",
              stderr);
        return 2;
    }
    static char buffer[1 << 20];
    setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
    make_circle();
    for (uint64_t i = 0; put && i < count; i++)
        put(shuffle(i, count), count);
    for (uint64_t i = 0; sheets && i * SHEET_VERTICES < count; i++)
        put_sheet(i);
    return fflush(stdout) || ferror(stdout);
}
