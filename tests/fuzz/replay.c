/* Stands in for libFuzzer's main: runs the target once on each file of a folder. */
#include "fuzz.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

/* The buffer is exactly as long as the input, so that AddressSanitizer sees a read past its end. */
static void replay(const char *path) {
    struct stat status;
    FILE *file = fopen(path, "rb");
    fuzz_require(file && fstat(fileno(file), &status) == 0);
    size_t size = (size_t)status.st_size;
    uint8_t *data = malloc(size ? size : 1);
    fuzz_require(data && fread(data, 1, size, file) == size);
    fclose(file);
    fprintf(stderr, "%s\n", path);
    LLVMFuzzerTestOneInput(data, size);
    free(data);
}

int main(int argc, char **argv) {
    glob_t inputs;
    char pattern[PATH_MAX];
    snprintf(pattern, sizeof pattern, "%s/*", argv[argc - 1]);
    if (argc != 2 || glob(pattern, 0, NULL, &inputs)) {
        fprintf(stderr, "usage: %s FOLDER, where the folder holds at least one input\n", argv[0]);
        return EXIT_FAILURE;
    }
    for (size_t i = 0; i < inputs.gl_pathc; i++)
        replay(inputs.gl_pathv[i]);
    globfree(&inputs);
    return EXIT_SUCCESS;
}
