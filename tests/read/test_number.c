#include "geometry/mercator.h"
#include "read/files/text.h"
#include "read/number.h"
#include "support/support.h"

#include <math.h>
#include <stdio.h>

static void check_real(const char *text) {
    uint8_t padded[1200 + ST_TEXT_PADDING] = {0};
    snprintf((char *)padded, 1200, "%s]", text);
    double expected = strtod(text, NULL), real = 1, coordinate = 1;
    assert_ptr_equal(st_number_real(padded, &real), padded + strlen(text));
    assert_ptr_equal(st_number_coordinate(padded, &coordinate), padded + strlen(text));
    if (real != expected || coordinate != expected || signbit(real) != signbit(expected))
        fail_msg("%s read as %a and %a, not %a", text, real, coordinate, expected);
}

static void random_numbers_round_as_strtod_does(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (int i = 0; i < 200000; i++) {
        char text[80], *at = text;
        if (random_below(&seed, 2))
            *at++ = '-';
        for (uint32_t n = 1 + random_below(&seed, i % 2 ? 3 : 21); n--;)
            *at++ = (char)('0' + random_below(&seed, 10));
        for (uint32_t places = random_below(&seed, 22), n = 0; places && n <= places; n++)
            *at++ = (char)(n ? '0' + random_below(&seed, 10) : '.');
        *at = 0;
        if (i % 5 == 0)
            snprintf(at, 8, "e%d", (int)random_below(&seed, i % 3 ? 50 : 700) - (i % 3 ? 25 : 350));
        check_real(text);
    }
}

static void ties_and_extremes_round_correctly(void **state) {
    (void)state;
    static const char *const texts[] = {"9007199254740993",
                                        "9007199254740995",
                                        "4503599627370496.5",
                                        "4503599627370497.5",
                                        "4503599627370496.501",
                                        "2.2250738585072011e-308",
                                        "4.9e-324",
                                        "2.4e-324",
                                        "1.7976931348623159e308",
                                        "1e99999999999999999999",
                                        "-0.0",
                                        "0e999",
                                        "1.5E+3"};
    for (size_t i = 0; i < ST_COUNT(texts); i++)
        check_real(texts[i]);
    char far_digit[1100];
    snprintf(far_digit, sizeof far_digit, "9007199254740993.%01000d", 1);
    check_real(far_digit);
}

static void text_is_a_number_only_as_a_whole(void **state) {
    (void)state;
    static const char *const others[] = {"",     "-",  ".",  "+",   "1.2.3", "1,5", "1 2",
                                         "0x10", "1e", "e5", "--1", "+-1",   "nan"};
    st_value value;
    for (size_t i = 0; i < ST_COUNT(others); i++)
        if (st_number_of_text(st_text_of(others[i]), '.', &value))
            fail_msg("\"%s\" passed as a number", others[i]);
    assert_true(st_number_of_text(st_text_of("-,5"), ',', &value) && value.real == -0.5);
    assert_true(st_number_of_text(st_text_of("+5."), '.', &value) && value.real == 5);
}

static void projection_agrees_with_its_formula(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (int i = 0; i < 200000; i++) {
        double latitude = (2 * random_unit(&seed) - 1) * ST_MAX_LATITUDE;
        double exact = -asinh(tan(latitude * M_PI / 180)) * ST_WORLD_EDGE / M_PI;
        assert_true(fabs(st_mercator_project((st_xy){0, latitude}).y - exact) < 0.51);
    }
    assert_int_equal(st_mercator_project((st_xy){0, 0}).y, 0);
    assert_true(
        st_point_equal(st_mercator_project((st_xy){180, 90}), (st_point){ST_WORLD_EDGE, -ST_WORLD_EDGE}));
    assert_true(
        st_point_equal(st_mercator_project((st_xy){-181, -86}), (st_point){-ST_WORLD_EDGE, ST_WORLD_EDGE}));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_numbers_round_as_strtod_does),
        cmocka_unit_test(ties_and_extremes_round_correctly),
        cmocka_unit_test(text_is_a_number_only_as_a_whole),
        cmocka_unit_test(projection_agrees_with_its_formula),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
