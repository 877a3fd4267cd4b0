#include "base/spill/tempfile.h"
#include "disk.h"

#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SIZE = 1500000 };
static uint8_t content[SIZE], copy[SIZE];

static void any_range_reads_back_while_the_file_grows(void **state) {
    uint64_t seed = 1;
    st_error error = {0};
    for (size_t i = 0; i < SIZE; i++)
        content[i] = (uint8_t)random_below(&seed, 256);
    for (int nfs = 0; nfs < 2; nfs++) {
        disk = (test_disk){.like_nfs = nfs};
        st_tempfile *file = st_tempfile_open(".", &error);
        assert_ok(file, &error);
        for (uint32_t size = 0, part; size < SIZE;) {
            part = random_below(&seed, random_below(&seed, 20) ? 3000 : 200000);
            part = ST_MIN(part, SIZE - size);
            assert_ok(st_tempfile_write(file, content + size, part, &error), &error);
            assert_int_equal(st_tempfile_size(file), size += part);
            uint32_t offset = random_below(&seed, size + 1), count = random_below(&seed, size - offset + 1);
            assert_ok(st_tempfile_read_at(file, offset, copy, count, &error), &error);
            assert_true(!memcmp(copy, content + offset, count));
        }
        disk.reads = 0;
        st_temp_reader reader = {file, 100, SIZE, 40000};
        for (const uint8_t *bytes; reader.offset + 90 <= SIZE;) {
            assert_ok(st_temp_reader_take(&reader, 90, &bytes, &error), &error);
            assert_true(!memcmp(bytes, content + reader.offset - 90, 90));
        }
        assert_in_range(disk.reads, 30, 50);
        st_vec_free(&reader.buffer);
        st_tempfile_close(file);
        assert_nothing_left();
    }
}

static void a_kill_leaves_nothing(void **state) {
    for (int nfs = 0; nfs < 2; nfs++) {
        disk = (test_disk){.like_nfs = nfs};
        int status;
        pid_t child = fork();
        if (!child) {
            st_error error;
            st_tempfile *file = st_tempfile_open(".", &error);
            if (file && st_tempfile_write(file, content, SIZE, &error))
                raise(SIGKILL);
            _exit(1);
        }
        assert_true(waitpid(child, &status, 0) == child && WIFSIGNALED(status));
        assert_nothing_left();
    }
}

static void errors_name_the_folder_and_the_cure(void **state) {
    st_error error = {0};
    disk = (test_disk){.capacity = 100000};
    assert_false(st_temp_folder_check("absent", &error));
    assert_string_equal(
        error.message,
        "absent: cannot create a temporary file: No such file or directory; choose another folder");
    assert_false(st_temp_folder_check("", &error));
    assert_ok(st_temp_folder_check("./", &error), &error);
    st_tempfile *file = st_tempfile_open("./", &error);
    assert_false(st_tempfile_write(file, content, SIZE, &error));
    assert_int_equal(error.kind, ST_ERROR_IO);
    assert_string_equal(error.message, "./: cannot write a temporary file: No space left on device; the disk "
                                       "is full: free some space, or use another disk");
    st_tempfile_close(file);
    assert_nothing_left();
}

static void the_folder_is_the_chosen_one_or_the_outputs(void **state) {
    char folder[PATH_MAX];
    assert_string_equal(st_temp_folder("fast", "maps/a.mbtiles", folder), "fast");
    assert_string_equal(st_temp_folder(NULL, "my/maps/a.mbtiles", folder), "my/maps");
    assert_string_equal(st_temp_folder(NULL, "/a.mbtiles", folder), "/");
    assert_string_equal(st_temp_folder(NULL, "a.mbtiles", folder), ".");
    assert_string_equal(st_temp_folder(NULL, "tiles/", folder), ".");
    assert_string_equal(st_temp_folder(NULL, "my/tiles//", folder), "my");
    setenv("TMPDIR", "/scratch", true);
    assert_string_equal(st_temp_folder(NULL, "-", folder), "/scratch");
    unsetenv("TMPDIR");
    assert_string_equal(st_temp_folder(NULL, NULL, folder), "/tmp");
}

int main(void) {
    const struct CMUnitTest tests[] = {SCRATCH_TEST(any_range_reads_back_while_the_file_grows),
                                       SCRATCH_TEST(a_kill_leaves_nothing),
                                       SCRATCH_TEST(errors_name_the_folder_and_the_cure),
                                       cmocka_unit_test(the_folder_is_the_chosen_one_or_the_outputs)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
