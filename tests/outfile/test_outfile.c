#include "base/outfile.h"
#include "support/support.h"

#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static bool like_nfs, disk_full;
static atomic_bool disk_fails, has_failed;
static char syncs[8]; /* 'f' for a file and 'd' for a folder, in capitals if "out" existed */

int __real_openat(int folder, const char *name, int flags, ...);
ssize_t __real_pwrite(int descriptor, const void *bytes, size_t size, off_t offset);
int __real_renameat2(int from_folder, const char *from, int to_folder, const char *to, unsigned flags);

static int refuse(int number) {
    errno = number;
    return -1;
}

int __wrap_openat(int folder, const char *name, int flags, ...) {
    return like_nfs && (flags & O_TMPFILE) == O_TMPFILE ? refuse(EOPNOTSUPP)
                                                        : __real_openat(folder, name, flags, 0666);
}

int __wrap_renameat2(int from_folder, const char *from, int to_folder, const char *to, unsigned flags) {
    return like_nfs ? refuse(EINVAL) : __real_renameat2(from_folder, from, to_folder, to, flags);
}

ssize_t __wrap_pwrite(int descriptor, const void *bytes, size_t size, off_t offset) {
    return disk_full ? refuse(ENOSPC) : __real_pwrite(descriptor, bytes, ST_MIN(size, 100000), offset);
}

int __wrap_fsync(int descriptor) {
    struct stat status;
    size_t count = strlen(syncs);
    if (!fstat(descriptor, &status) && count + 1 < sizeof syncs)
        syncs[count] = (access("out", F_OK) ? "fd" : "FD")[S_ISDIR(status.st_mode)];
    return 0;
}

int __wrap_fdatasync(int descriptor) {
    (void)descriptor;
    return disk_fails && !atomic_exchange(&has_failed, true) ? refuse(EIO) : 0;
}

static bool save(const char *path, bool force, const char *text, st_error *error) {
    st_outfile *file = st_outfile_open(path, force, error);
    bool ok = file && st_outfile_write(file, text, strlen(text), error) && st_outfile_commit(file, error);
    st_outfile_close(file);
    return ok;
}

static void assert_only_out_holds(const char *text) {
    char expected[64];
    snprintf(expected, sizeof expected, "out\n%s", text);
    run_shell("ls -A; cat out");
    assert_string_equal(shell_output(), expected);
}

static void it_replaces_only_by_force(void **state) {
    (void)state;
    st_error error = {0};
    memset(syncs, 0, sizeof syncs);
    assert_ok(save("out", false, "old", &error), &error);
    assert_string_equal(syncs, "fD");
    assert_null(st_outfile_open("out", false, &error));
    assert_contains(error.message, "out: already exists; give --force");
    assert_only_out_holds("old");
    assert_int_equal(chmod("out", 0604), 0);
    assert_ok(save("out", true, "new", &error), &error);
    assert_only_out_holds("new");
    run_shell("stat -c %%a out");
    assert_string_equal(shell_output(), "604\n");
}

static void of_two_at_once_the_first_wins(void **state) {
    (void)state;
    st_error error = {0};
    st_outfile *late = st_outfile_open("out", false, &error), *forced = st_outfile_open("out", true, &error);
    assert_true(st_outfile_write(late, "late", 4, &error) && st_outfile_write(forced, "forced", 6, &error));
    assert_ok(save("out", false, "first", &error), &error);
    assert_false(st_outfile_commit(late, &error));
    assert_contains(error.message, "already exists");
    st_outfile_close(late);
    assert_int_equal(run_shell("grep -qx first out"), 0);
    assert_ok(st_outfile_commit(forced, &error), &error);
    st_outfile_close(forced);
    assert_only_out_holds("forced");
}

static void a_full_disk_leaves_the_old_file(void **state) {
    (void)state;
    st_error error = {0};
    write_text("out", "old");
    disk_full = true;
    bool saved = save("out", true, "new", &error);
    disk_full = false;
    assert_false(saved);
    assert_contains(error.message, "the disk is full");
    assert_only_out_holds("old");
}

static void a_killed_writer_leaves_nothing_past_the_next(void **state) {
    (void)state;
    st_error error = {0};
    write_text("out", "old");
    pid_t child = fork();
    if (!child) {
        st_outfile_open("out", true, &error);
        raise(SIGKILL);
    }
    waitpid(child, NULL, 0);
    if (like_nfs)
        assert_int_equal(run_shell("ls .seamtile-*.part"), 0);
    if (!run_shell("ls .seamtile-*.part"))
        st_outfile_close(st_outfile_open("out", true, &error));
    assert_only_out_holds("old");
}

static void bad_targets_are_named(void **state) {
    (void)state;
    static const char *const cases[][2] = {{"none/out", "make its folder first"},
                                           {".", "is a folder"},
                                           {"pipe", "not a regular file"},
                                           {"", "name is empty"}};
    assert_int_equal(mkfifo("pipe", 0600), 0);
    for (size_t i = 0; i < ST_COUNT(cases); i++) {
        st_error error = {0};
        assert_null(st_outfile_open(cases[i][0], true, &error));
        assert_contains(error.message, cases[i][1]);
    }
}

static void a_read_only_folder_is_named(void **state) {
    (void)state;
    st_error error = {0};
    bool root = !geteuid();
    assert_true(!chmod(".", 0555) && (!root || !seteuid(65534)));
    st_outfile *file = st_outfile_open("out", true, &error);
    assert_true((!root || !seteuid(0)) && !chmod(".", 0700));
    assert_null(file);
    assert_contains(error.message, "the folder is read-only");
}

static void links_are_followed_and_inputs_known_by_any_name(void **state) {
    (void)state;
    st_error error = {0};
    assert_int_equal(run_shell("echo old > out; echo > other; ln -s out soft; ln out hard"), 0);
    assert_false(st_outfile_check_input("soft", "./hard", &error));
    assert_contains(error.message, "the output is also the input");
    assert_true(st_outfile_check_input("out", "other", &error) &&
                st_outfile_check_input("new", "out", &error));
    assert_ok(save("soft", true, "new", &error), &error);
    assert_int_equal(run_shell("test -L soft && rm soft hard other"), 0);
    assert_only_out_holds("new");
}

static void writes_anywhere_match_a_copy_in_memory(void **state) {
    (void)state;
    enum { SIZE = 4 << 20, MOST = 400000 };
    static uint8_t copy[SIZE], part[MOST];
    memset(copy, 0, SIZE);
    st_error error = {0};
    st_outfile *file = st_outfile_open("out", false, &error);
    for (uint64_t seed = 1, i = 0; st_outfile_size(file) < SIZE - 2 * MOST; i++) {
        size_t end = (size_t)st_outfile_size(file), reach = random_below(&seed, 9) ? 3000 : MOST;
        size_t size = 1 + random_below(&seed, reach - 1), offset = end + random_below(&seed, reach);
        offset -= ST_MIN(offset, reach * 3 / 4);
        memset(copy + offset, (int)i, size);
        assert_ok(st_outfile_write_at(file, offset, copy + offset, size, &error), &error);
        if (i % 50 == 0) {
            assert_ok(st_outfile_read_at(file, offset / 2, part, size, &error), &error);
            assert_memory_equal(part, copy + offset / 2, size);
        }
    }
    assert_ok(st_outfile_commit(file, &error), &error);
    st_bytes written = read_file("out");
    assert_int_equal(written.count, st_outfile_size(file));
    assert_memory_equal(written.at, copy, written.count);
    st_vec_free(&written);
    st_outfile_close(file);
}

/* The kernel reports a failure to one sync only, and the last would succeed. */
static void a_failure_of_an_early_flush_is_not_lost(void **state) {
    (void)state;
    static const uint8_t block[1 << 16];
    st_error error = {0};
    assert_ok(save("out", false, "old", &error), &error);
    st_outfile *file = st_outfile_open("out", true, &error);
    has_failed = false;
    disk_fails = true;
    for (int i = 0; i < 40; i++)
        assert_ok(st_outfile_write(file, block, sizeof block, &error), &error);
    while (!has_failed)
        sched_yield();
    disk_fails = false;
    assert_false(st_outfile_commit(file, &error));
    assert_contains(error.message, "out: cannot write: Input/output error");
    st_outfile_close(file);
    assert_only_out_holds("old");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(it_replaces_only_by_force),
        SCRATCH_TEST(of_two_at_once_the_first_wins),
        SCRATCH_TEST(a_full_disk_leaves_the_old_file),
        SCRATCH_TEST(a_failure_of_an_early_flush_is_not_lost),
        SCRATCH_TEST(a_killed_writer_leaves_nothing_past_the_next),
        SCRATCH_TEST(bad_targets_are_named),
        SCRATCH_TEST(a_read_only_folder_is_named),
        SCRATCH_TEST(links_are_followed_and_inputs_known_by_any_name),
        SCRATCH_TEST(writes_anywhere_match_a_copy_in_memory),
    };
    int failures = cmocka_run_group_tests_name("a local disk", tests, NULL, NULL);
    like_nfs = true;
    return failures + cmocka_run_group_tests_name("without unnamed files", tests, NULL, NULL);
}
