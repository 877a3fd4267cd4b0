#include "pipeline/update/inputs.h"

#include "base/hash.h"
#include "model/file.h"
#include "read/sheets.h"

#include <inttypes.h>

typedef struct {
    st_hashed_inputs *inputs;
    uint64_t options;
    st_pairs files; /* a hash of a sheet's path, and the number of a file that is read with it */
} hasher;

/* `names` are the sheet's files and folders, each with its zero. GeoJSON is one file, with no log beside it.
 */
static bool add_files(hasher *h, const st_sheet *sheet, const st_bytes *names) {
    st_dictionary files = {0};
    uint32_t number;
    bool ok = true;
    for (size_t at = 0; ok && at < names->count; at += strlen((const char *)names->at + at) + 1) {
        const char *name = (const char *)names->at + at;
        ok = sheet->format == ST_FORMAT_GEOJSON ? st_dictionary_add(&files, name, strlen(name) + 1, &number)
                                                : st_list_files(&files, name);
    }
    for (uint32_t i = 0; ok && i < st_dictionary_count(&files); i++) {
        st_slice path = st_dictionary_get(&files, i);
        ok = st_dictionary_add(&h->inputs->paths, path.at, path.size, &number) &&
             st_vec_push(&h->files, (st_pair){st_hash_bytes(sheet->path, strlen(sheet->path)), number});
    }
    st_dictionary_free(&files);
    return ok;
}

static bool add_sheets(hasher *h, const st_input *input, st_error *error) {
    if (!strcmp(input->path, "-") || st_model_file_detect(input->path))
        return st_list_files(&h->inputs->paths, strcmp(input->path, "-") ? input->path : "/dev/stdin");
    st_sheets sheets = {0};
    st_notes notes = {0};
    st_bytes names = {0};
    bool ok = st_sheets_add(&sheets, input, &notes, error);
    for (size_t i = 0; ok && i < sheets.count; i++) {
        names.count = 0;
        ok = st_sheets_list_files(&(st_sheets){&sheets.at[i], .count = 1}, &names, error) &&
             add_files(h, &sheets.at[i], &names);
    }
    st_vec_free(&names);
    st_notes_free(&notes);
    st_sheets_free(&sheets);
    return ok;
}

/* Whether an option has no bearing on the tiles or the metadata. */
static bool is_neutral(st_option option) {
    return option == ST_OPTION_OUTPUT || option == ST_OPTION_DIRECTORY || option == ST_OPTION_CHANGED_TILES ||
           option == ST_OPTION_NEAR_MISSES || option == ST_OPTION_CACHE || option == ST_OPTION_FORCE ||
           option == ST_OPTION_THREADS || option == ST_OPTION_TEMP_FOLDER || option == ST_OPTION_MEMORY ||
           option == ST_OPTION_SHARD || option == ST_OPTION_STAGE;
}

/* A file that an option names, such as the configuration or a table to join, counts as an input. */
static bool add_options(hasher *h, const st_options *options) {
    for (st_option option = 0; option < ST_OPTION_COUNT; option++) {
        const st_option_value *value = &options->values[option];
        for (size_t i = 0; !is_neutral(option) && i < value->texts.count; i++) {
            const char *text = value->texts.at[i];
            h->options = st_hash_both(h->options + option, st_hash_bytes(text, strlen(text)));
            ST_TRY(!h->inputs || option == ST_OPTION_INPUTS ||
                   !(st_option_rules[option].traits & ST_IS_PATH) || st_list_files(&h->inputs->paths, text));
        }
    }
    return true;
}

static bool add_plan(hasher *h, const st_plan *plan) {
    ST_TRY(add_options(h, plan->flags) && add_options(h, &plan->general));
    for (size_t i = 0; i < plan->layers.count; i++)
        ST_TRY(add_options(h, &plan->layers.at[i].options));
    return true;
}

uint64_t st_hash_options(const st_plan *plan) {
    hasher h = {0};
    add_plan(&h, plan); /* which cannot fail without `inputs` */
    return h.options;
}

static bool list_inputs(hasher *h, const st_plan *plan, st_error *error) {
    ST_TRY(add_plan(h, plan));
    h->inputs->known = true;
    for (size_t i = 0; i < plan->inputs.count; i++) {
        ST_TRY(add_sheets(h, &plan->inputs.at[i], error));
        h->inputs->known &= strcmp(plan->inputs.at[i].path, "-") != 0;
    }
    return true;
}

static bool hash_sheets(hasher *h, const st_file_hashes *hashes, st_pairs *sheets) {
    ST_TRY(st_sort(&h->files, NULL));
    for (size_t first = 0, end; first < h->files.count; first = end) {
        end = st_pairs_run_end(&h->files, first);
        uint64_t hash = 1;
        for (size_t i = first; hash && i < end; i++) {
            st_file_hash file = hashes->at[h->files.at[i].value];
            hash = file.content ? st_hash_both(hash + file.name, file.content) | 1 : 0;
        }
        ST_TRY(st_vec_push(sheets, (st_pair){h->files.at[first].key, hash}));
    }
    return true;
}

bool st_hash_inputs(const st_plan *plan, st_file_hasher *hash_files, st_hashed_inputs *inputs,
                    st_cached_build *build, st_pairs *sheets, const st_job *job, st_error *error) {
    hasher h = {.inputs = inputs};
    bool ok = list_inputs(&h, plan, error);
    build->options = h.options;
    inputs->stamp = st_stamp_files(&inputs->paths);
    ok = ok && hash_files(&inputs->paths, &build->inputs, job, error) &&
         hash_sheets(&h, &build->inputs, sheets);
    for (size_t i = 0; i < build->inputs.count; i++)
        inputs->known &= build->inputs.at[i].content != 0;
    st_vec_free(&h.files);
    return ok;
}

bool st_describe_inputs(const st_cached_build *before, const st_cached_build *now, st_bytes *text) {
    st_pairs old = {0};
    uint64_t changed = 0, added = 0;
    bool ok = true;
    for (size_t i = 0; ok && i < before->inputs.count; i++)
        ok = st_vec_push(&old, (st_pair){before->inputs.at[i].name, before->inputs.at[i].content});
    ok = ok && st_sort(&old, NULL);
    for (const st_file_hash *file = now->inputs.at; ok && file < now->inputs.at + now->inputs.count; file++) {
        size_t place = st_pairs_find(&old, file->name);
        bool known = place < old.count && old.at[place].key == file->name;
        added += !known;
        changed += known && (!file->content || old.at[place].value != file->content);
    }
    ok = ok && st_bytes_format(text,
                               "cache: of %zu input files, %" PRIu64 " changed, %" PRIu64
                               " added and %" PRIu64 " removed%s\n",
                               now->inputs.count, changed, added,
                               old.count - ST_MIN(now->inputs.count - added, old.count),
                               now->options == before->options ? "" : "; the options changed");
    st_vec_free(&old);
    return ok;
}
