#include "read/table.h"

#include "base/utf8.h"
#include "read/csv/csv.h"
#include "read/files/text.h"

#include <math.h>

typedef struct {
    st_csv_table csv;
    st_table *table;
    st_tally tally;
    st_bytes text, utf8;
} table_reader;

static bool ensure_utf8(table_reader *r, st_slice *text) {
    if (st_utf8_valid(text->at, text->size))
        return true;
    r->utf8.count = 0;
    r->tally.counts[ST_TALLY_NOT_UTF8]++;
    r->table->is_not_utf8 = true;
    ST_TRY(st_text_add_utf8(&r->utf8, *text));
    *text = (st_slice){r->utf8.at, r->utf8.count};
    return true;
}

static bool add_row(table_reader *r, const st_csv_rows *rows) {
    st_table *table = r->table;
    for (size_t i = 0; i < r->csv.columns.count; i++) {
        st_value value;
        uint32_t number = ST_NONE;
        bool has_value = st_column_value(&r->csv.columns.at[i].type, st_csv_cell(rows, i), &value);
        if (has_value && value.type == ST_VALUE_REAL && !isfinite(value.real))
            r->tally.counts[ST_TALLY_NOT_FINITE]++;
        else if (has_value)
            ST_TRY((value.type != ST_VALUE_TEXT || ensure_utf8(r, &value.text)) &&
                   st_attributes_offer_value(&table->attributes, value, &number));
        ST_TRY(st_vec_push(&table->cells, number));
    }
    table->row_count++;
    return true;
}

static bool read_table(table_reader *r, const st_sheet *sheet, const char *key_column, st_error *error) {
    ST_TRY(st_stream_read_start((st_location){sheet->path, false}, sheet->input->encoding, SIZE_MAX, &r->text,
                                error) &&
           st_csv_prepare(&r->csv, sheet, &r->text, key_column, &r->tally, error));
    if (!r->csv.columns.count)
        return st_fail(error, ST_ERROR_INPUT, "the table is empty");
    r->table->key_column = r->csv.geometry.wkt;
    for (uint32_t i = 0, number; i < r->csv.columns.count; i++) {
        st_slice name = st_dictionary_get(&r->csv.names, i);
        ST_TRY(ensure_utf8(r, &name) && st_dictionary_add(&r->table->columns, name.at, name.size, &number));
        if (number != i)
            return st_fail(error, ST_ERROR_INPUT, "two columns are called \"%.*s\"; rename one",
                           ST_QUOTE(name));
    }
    st_csv_rows *rows = &r->csv.body;
    do
        ST_TRY(st_csv_next_record(&r->csv, rows, error) && (!rows->cells.count || add_row(r, rows)));
    while (rows->cells.count);
    return st_tally_describe(&r->tally, sheet->name, &r->table->notes);
}

bool st_table_read(const st_input *input, const char *key_column, st_table *table, st_error *error) {
    st_sheet sheet = {(char *)input->path, .name = (char *)st_sheets_name(input->path), .layer = (char *)"",
                      .input = input};
    table_reader r = {.table = table};
    bool ok = read_table(&r, &sheet, key_column, error);
    if (!ok)
        st_sheet_name_error(&sheet, error);
    st_csv_table_free(&r.csv);
    st_vec_free(&r.text);
    st_vec_free(&r.utf8);
    return ok;
}

void st_table_free(st_table *table) {
    st_dictionary_free(&table->columns);
    st_attributes_free(&table->attributes);
    st_vec_free(&table->cells);
    st_vec_free(&table->notes);
}
