#include "serve/routes/assets.h"

#include <string.h>

/* viewer_files.inc, written by Viewer.cmake, has a line VIEWER_FILE(SYMBOL, "NAME", "PATH") for each file. */
#define VIEWER_FILE(symbol, name, path)                                                                      \
    __asm__(".pushsection .rodata\n" #symbol ": .incbin \"" path "\"\n" #symbol "_end:\n.popsection");       \
    extern const uint8_t(symbol)[] __attribute__((visibility("hidden")));                                    \
    extern const uint8_t symbol##_end[] __attribute__((visibility("hidden")));
#include "viewer_files.inc"
#undef VIEWER_FILE

static const struct {
    const char *name;
    const uint8_t *start, *end;
} files[] = {
#define VIEWER_FILE(symbol, name, path) {name, symbol, symbol##_end},
#include "viewer_files.inc" // NOLINT(readability-duplicate-include)
};

bool st_asset_find(const char *name, st_slice *gzip) {
    for (size_t i = 0; i < ST_COUNT(files); i++) {
        if (!strcmp(name, files[i].name)) {
            *gzip = (st_slice){files[i].start, (uintptr_t)files[i].end - (uintptr_t)files[i].start};
            return true;
        }
    }
    return false;
}
