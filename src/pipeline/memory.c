#include "pipeline/memory.h"

#include "base/spill/memory.h"
#include "base/spill/tempfile.h"
#include "pipeline/output.h"

enum {
    LEAST = 64 << 20,
    LEAST_CHUNKS = 320,  /* a sort on one thread writes to 256 chunks at once */
    NOT_HEAP = 90 << 20, /* the program and a fair window */
    FIRST_THREAD = 64 << 20,
    THREAD = 40 << 20, /* for each further one: its working memory, and its share of the window */
    MOST_FOR_WRITER = 256 << 20,
    SPARSENESS = 8, /* a paged array may take this many times its size of the address space */
};

bool st_build_memory_start(st_build_memory *memory, const st_plan *plan, unsigned *threads, st_error *error) {
    const char *given = st_plan_text(plan, NULL, ST_OPTION_MEMORY);
    st_memory_limits limits = st_memory_limits_read("");
    uint64_t for_writer = st_memory_default(limits);
    uint64_t address_space = limits.address_space;
    limits.address_space = UINT64_MAX; /* paging saves none of that */
    uint64_t bound = ST_MAX(st_memory_default(limits), LEAST);
    ST_TRY(!given || st_size_parse(given, &bound, error));
    if (bound < LEAST)
        return st_fail(error, ST_ERROR_USAGE, "--memory is too small to work in; give at least %s",
                       st_size_format(LEAST).text);
    *threads = (unsigned)ST_MIN(*threads, 1 + (bound - FIRST_THREAD) / THREAD);
    *memory =
        (st_build_memory){bound, .writer = (size_t)ST_MIN(ST_MIN(bound, for_writer) / 16, MOST_FOR_WRITER)};
    if (st_pager_current() || (!given && address_space / SPARSENESS < bound))
        return true;
    char folder[PATH_MAX];
    st_temp_folder(st_plan_text(plan, NULL, ST_OPTION_TEMP_FOLDER), st_output_path(plan), folder);
    uint64_t heap = ST_MAX(ST_MIN(bound / 3 * 2, bound - ST_MIN(NOT_HEAP, bound)), bound / 5);
    memory->pager = st_pager_start(&(st_pager_options){bound, heap, LEAST_CHUNKS, *threads, folder});
    return memory->pager != NULL;
}

/* The output is in place, so a lack of memory cannot fail the build. */
static void summarise(const st_build_memory *memory, st_build_report *report) {
    st_pager_report paged = st_pager_sum_up(memory->pager);
    if (!paged.traffic)
        return;
    st_bytes_format(&report->summary,
                    "memory: to stay within %s, kept up to %s in a temporary file, and paged %s\n",
                    st_size_format(memory->bound).text, st_size_format(paged.disk).text,
                    st_size_format(paged.traffic).text);
    st_bytes *texts[] = {&report->summary, &report->losses};
    for (size_t i = 0; paged.resident > memory->bound && i < ST_COUNT(texts); i++)
        st_bytes_format(
            texts[i],
            "warning: the process took %s, more than --memory; that cannot bound what GDAL or the "
            "calling program takes\n",
            st_size_format(paged.resident).text);
}

void st_build_memory_stop(st_build_memory *memory, bool succeeded, st_build_report *report, st_error *error) {
    if (!memory->pager)
        return;
    if (succeeded)
        summarise(memory, report);
    else
        st_pager_explain(memory->pager, error);
    st_bytes_keep(&report->summary);
    st_bytes_keep(&report->losses);
    st_pager_stop(memory->pager);
}
