#include "support/support.h"

#include "base/hash.h"

#include <ftw.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static char scratch[4096];
static st_bytes output;

void assert_contains(const char *text, const char *part) {
    if (!strstr(text, part))
        fail_msg("\"%s\" is not in:\n%s", part, text);
}

double random_unit(uint64_t *seed) {
    *seed += 0x9e3779b97f4a7c15U;
    return (double)(st_hash_word(*seed) >> 11) / 0x1p53;
}

uint32_t random_below(uint64_t *seed, uint32_t limit) {
    return (uint32_t)(random_unit(seed) * limit);
}

int scratch_enter(void **state) {
    (void)state;
    const char *parent = getenv("TMPDIR");
    snprintf(scratch, sizeof scratch, "%s/seamtile-test-XXXXXX", parent ? parent : "/tmp");
    return mkdtemp(scratch) ? chdir(scratch) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk) {
    (void)status, (void)type, (void)walk;
    return remove(path);
}

int scratch_leave(void **state) {
    (void)state;
    return chdir("/") || nftw(scratch, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

void write_bytes(const char *path, const void *bytes, size_t size) {
    FILE *file = fopen(path, "wb");
    assert_non_null(file);
    assert_int_equal(size ? fwrite(bytes, 1, size, file) : 0, size);
    assert_int_equal(fclose(file), 0);
}

void write_text(const char *path, const char *text) {
    write_bytes(path, text, strlen(text));
}

static void read_stream(FILE *stream, st_bytes *bytes) {
    enum { STEP = 65536 };
    assert_non_null(stream);
    bytes->count = 0;
    for (size_t got = STEP; got == STEP; bytes->count += got) {
        if (!st_vec_room(bytes, STEP + 1))
            abort();
        got = fread(bytes->at + bytes->count, 1, STEP, stream);
    }
    bytes->at[bytes->count] = 0;
}

st_bytes read_file(const char *path) {
    st_bytes bytes = {0};
    FILE *file = fopen(path, "rb");
    read_stream(file, &bytes);
    fclose(file);
    return bytes;
}

int run_shell(const char *format, ...) {
    char *command, *script;
    va_list arguments;
    va_start(arguments, format);
    assert_true(vasprintf(&command, format, arguments) >= 0);
    va_end(arguments);
    setenv("SEAMTILE", SEAMTILE_COMMAND, 1);
    assert_true(asprintf(&script, "PATH=\"${SEAMTILE%%/*}:$PATH\"; exec 2>&1; %s", command) >= 0);
    FILE *pipe = popen(script, "r");
    read_stream(pipe, &output);
    int status = pclose(pipe);
    free(command);
    free(script);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

const char *shell_output(void) {
    return (const char *)output.at;
}
