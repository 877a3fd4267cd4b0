#include "base/spill/memory.h"
#include "support/support.h"

#include <sys/resource.h>

static uint64_t parsed(const char *text) {
    st_error error = {0};
    uint64_t bytes = 0;
    assert_ok(st_size_parse(text, &bytes, &error), &error);
    return bytes;
}

static void sizes_are_read(void **state) {
    assert_int_equal(parsed("500M"), 500 << 20);
    assert_int_equal(parsed("4G"), 4ULL << 30);
    assert_int_equal(parsed("1.5gb"), 3ULL << 29);
    assert_int_equal(parsed("2TiB"), 2ULL << 40);
    assert_int_equal(parsed("64k"), 65536);
    assert_int_equal(parsed("1234"), 1234);
    assert_int_equal(parsed("12B"), 12);
    const char *wrong[] = {"",    "G",   "-1G",  "+1G", " 1G", "1 G", "0x10", "1e9",      "1.5",
                           "1.G", ".5G", "1,5G", "4GG", "4Gi", "4iB", "inf",  "99999999T"};
    for (size_t i = 0; i < ST_COUNT(wrong); i++) {
        st_error error = {0};
        uint64_t bytes;
        assert_false(st_size_parse(wrong[i], &bytes, &error));
        assert_contains(error.message, "such as 500M or 4G");
    }
}

static void a_written_size_is_enough(void **state) {
    assert_string_equal(st_size_format(0).text, "0");
    assert_string_equal(st_size_format(4ULL << 30).text, "4G");
    assert_string_equal(st_size_format((150 << 20) + 1).text, "151M");
    for (uint64_t bytes = 1; bytes < 1ULL << 58; bytes += bytes / 3 + 1)
        assert_in_range(parsed(st_size_format(bytes).text), bytes, bytes + bytes / 100);
}

/* With files made up in the working folder. */
static uint64_t resident_after(const char *commands) {
    assert_int_equal(run_shell("mkdir -p proc/self sys/fs/cgroup && cd sys/fs/cgroup && %s", commands), 0);
    return st_memory_limits_read(".").resident;
}

static void the_least_limit_of_the_control_groups_counts(void **state) {
    uint64_t machine = resident_after("true");
    assert_in_range(machine, 64 << 20, 1ULL << 50);
    write_text("proc/self/cgroup", "0::/jobs/7\n");
    assert_int_equal(
        resident_after("mkdir -p jobs/7 jobs/8; echo max >jobs/7/memory.max; echo 5 >jobs/8/memory.max"),
        machine);
    assert_int_equal(resident_after("echo 9000000 >jobs/7/memory.max"), 9000000);
    assert_int_equal(resident_after("echo 8000000 >jobs/memory.max"), 8000000);
    assert_int_equal(resident_after("echo 7000000 >jobs/7/memory.high"), 7000000);
    write_text("proc/self/cgroup", "0::/\n");
    assert_int_equal(resident_after("echo 6000000 >memory.max"), 6000000);
    write_text("proc/self/cgroup", "nonsense\n5:cpu,cpuacct:/a\n4:memory:/docker/only-on-the-host");
    assert_int_equal(resident_after("mkdir memory; echo 9223372036854771712 >memory/memory.limit_in_bytes"),
                     machine);
    assert_int_equal(resident_after("echo 4000000 >memory/memory.limit_in_bytes"), 4000000);
}

static void ulimit_counts(void **state) {
    const int resources[] = {RLIMIT_RSS, RLIMIT_AS, RLIMIT_DATA};
    for (size_t i = 0; i < ST_COUNT(resources); i++) {
        struct rlimit before;
        assert_int_equal(getrlimit(resources[i], &before), 0);
        assert_int_equal(setrlimit(resources[i], &(struct rlimit){40 << 20, before.rlim_max}), 0);
        uint64_t allowed = st_memory_default(st_memory_limits_read(""));
        assert_int_equal(setrlimit(resources[i], &before), 0);
        assert_int_equal(allowed, i ? 20 << 20 : 30 << 20);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sizes_are_read), cmocka_unit_test(a_written_size_is_enough),
        SCRATCH_TEST(the_least_limit_of_the_control_groups_counts), cmocka_unit_test(ulimit_counts)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
