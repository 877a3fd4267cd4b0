/* The CSV reader, for features and for a table without geometry. */
#include "fuzz.h"
#include "reading.h"

#include "base/utf8.h"
#include "read/csv/csv.h"
#include "read/table.h"

static void check_table(const char *path) {
    st_table table = {0};
    st_error error = {0};
    bool ok = st_table_read(&(st_input){.path = path}, "ref", &table, &error);
    size_t columns = st_dictionary_count(&table.columns);
    fuzz_require(ok ? table.key_column < columns && table.cells.count == table.row_count * columns
                    : error.kind == ST_ERROR_INPUT);
    for (size_t i = 0; ok && i < table.cells.count; i++) {
        st_value value;
        if (!st_table_cell(&table, i / columns, (uint32_t)(i % columns), &value))
            continue;
        fuzz_require(value.type == ST_VALUE_TEXT ? st_utf8_valid(value.text.at, value.text.size)
                                                 : i % columns != table.key_column);
    }
    st_table_free(&table);
}

/* As a job of a cluster would from the middle of the text. */
static void check_boundary(const uint8_t *data, size_t size) {
    uint8_t *text = fuzz_padded(data, size);
    size_t found = st_csv_guess_boundary((st_slice){text, size}, size / 2, size);
    fuzz_require(!found || (found > size / 2 && (text[found - 1] == '\n' || text[found - 1] == '\r')));
    free(text);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    check_boundary(data, size);
    const char *path = fuzz_read(data, size, ST_FORMAT_CSV);
    if (path)
        check_table(path);
    return 0;
}
