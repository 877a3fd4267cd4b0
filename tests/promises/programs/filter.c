/* filter.c */
#include <seamtile/line.h>
#include <stdio.h>

int main(void) {
    enum { COUNT = 6 };
    const double xy[2 * COUNT] = {0, 0, 2, 0.5, 4, 0, 6, 6, 8, 0, 12, 0};
    seamtile_line *line;
    seamtile_error error;
    if (seamtile_line_new(xy, COUNT, SEAMTILE_METHOD_AREA, SEAMTILE_LINE_PLANAR, &line, &error)) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    const double thresholds[] = {0, 10, 40};
    for (int t = 0; t < 3; t++) {
        size_t kept[COUNT], count = seamtile_line_filter(line, thresholds[t], kept);
        printf("%g keeps", thresholds[t]);
        for (size_t i = 0; i < count; i++)
            printf(" %zu", kept[i]);
        printf("\n");
    }
    seamtile_line_free(line);
    return 0;
}
