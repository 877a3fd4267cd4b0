/* The cache: a folder with the memo of results (base/memo.h), and one file that describes the last build and
 * the output that it left:
 *
 *   header | a hash of each input file | batches | signed parts | identities | warnings | checksum
 *
 * It holds no tile. An update keeps those of the output, once that has proved to be the same file. */
#ifndef ST_UPDATE_CACHE_H
#define ST_UPDATE_CACHE_H

#include "base/sort.h"
#include "update/files.h"
#include "update/signatures.h"

/* The file's first bytes. A change to the layout, or to what any result holds or follows from, needs a new
 * number here. */
#define ST_CACHE_RELEASE "seamtile " SEAMTILE_VERSION " cache 13"

/* Starts zeroed. */
typedef struct {
    uint64_t options; /* a hash of all that bear on the output */
    uint64_t output;  /* a hash of its content */
    uint64_t tiles;   /* how many the output has */
    st_fit_history history;
    bool overflowed; /* some tile of the output may have lost features at random */
    st_file_hashes inputs;
    st_pairs batches; /* of the parsed sheets; see st_read_cache */
    st_signed_tiles signatures;
    st_bytes warnings; /* those that are printed even when quiet */
} st_cached_build;

typedef enum { ST_CACHE_FOUND, ST_CACHE_EMPTY, ST_CACHE_DAMAGED, ST_CACHE_OTHER_RELEASE } st_cache_state;

typedef struct st_cache st_cache;

/* Makes the folder if need be, and waits until no other build uses it. */
st_cache *st_cache_open(const char *folder, const st_job *job, st_error *error);

st_memo *st_cache_memo(const st_cache *cache);

/* Fills a zeroed `build` if the state is ST_CACHE_FOUND. The caller frees it in any case. */
bool st_cache_read(const st_cache *cache, st_cached_build *build, st_cache_state *state);

/* The same from the file's bytes. */
bool st_cache_parse(st_slice file, st_cached_build *build, st_cache_state *state);

/* Replaces the file in one step. */
bool st_cache_write(const st_cache *cache, const st_cached_build *build, st_error *error);

/* An empty file beside it, from before a build changes the output until the cache describes the new one. It
 * tells the next build why the two may differ. No tile depends on it, so a failure to make it is ignored. */
bool st_cache_is_unfinished(const st_cache *cache);
void st_cache_set_unfinished(const st_cache *cache, bool unfinished);

/* `cache` may be NULL. */
void st_cache_close(st_cache *cache);

void st_cached_build_free(st_cached_build *build);

#endif
