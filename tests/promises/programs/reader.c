/* reader.c */
#include <seamtile/archive.h>
#include <stdio.h>

int main(int argc, char **argv) {
    if (argc != 2)
        return 2;
    seamtile_archive *archive;
    seamtile_error error;
    seamtile_status status = seamtile_archive_open(argv[1], &archive, &error);
    for (uint32_t x = 0; x < 2 && !status; x++) {
        const uint8_t *bytes;
        size_t size;
        status = seamtile_archive_read_tile(archive, 1, x, 0, &bytes, &size, &error);
        if (!status)
            printf("1/%u/0 is %s\n", (unsigned)x, bytes ? "there" : "empty");
    }
    if (status)
        fprintf(stderr, "%s\n", error.message);
    seamtile_archive_close(archive);
    return status != SEAMTILE_OK;
}
