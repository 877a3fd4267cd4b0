#include "rules/join.h"

#include "read/layers/column.h"

#include <inttypes.h>

enum { EXAMPLES = 5 };

static st_value key_of_row(void *context, uint32_t row) {
    const st_join *join = context;
    return st_join_cell(join, row, join->table.key_column);
}

bool st_join_open(st_join *join, const st_input *input, const char *on, st_error *error) {
    const char *equals = strchr(on, '='), *column = equals ? equals + 1 : on;
    st_input as_utf8 = {.path = input->path, .as_text = input->as_text};
    join->path = input->path;
    join->attribute = strndup(on, strcspn(on, "="));
    ST_TRY(join->attribute && st_table_read(&as_utf8, column, &join->table, error));
    if (input->encoding && join->table.is_not_utf8) {
        st_table_free(&join->table);
        join->table = (st_table){0};
        ST_TRY(st_table_read(input, column, &join->table, error));
    }
    return st_join_index_build(&join->index, (st_join_keys){join->table.row_count, key_of_row, join});
}

st_value st_join_cell(const st_join *join, uint32_t row, uint32_t column) {
    st_value value;
    return st_table_cell(&join->table, row, column, &value) ? value : ST_NULL_VALUE;
}

bool st_join_note_miss(st_join *join, st_value key, bool ambiguous) {
    st_numeral space;
    st_slice text = st_join_key_text(key, &space);
    uint32_t number;
    join->keyless += !text.size;
    join->unmatched += text.size > 0;
    join->ambiguous += ambiguous;
    return !text.size || st_dictionary_count(&join->examples) > EXAMPLES ||
           st_dictionary_add(&join->examples, text.at, text.size, &number);
}

st_slice st_join_odd_cell(const st_join *join, uint32_t column) {
    st_slice odd = {0};
    size_t numbers = 0, words = 0;
    for (uint32_t row = 0; row < join->table.row_count; row++) {
        st_value cell = st_join_cell(join, row, column), number = cell;
        if (cell.type != ST_VALUE_TEXT || st_column_is_missing(st_text_trim(cell.text)))
            continue;
        st_cast_result result = st_value_cast(&number, ST_CAST_FLOAT, NULL);
        odd = odd.size || result == ST_READ_PLAIN ? odd : cell.text;
        words += result == ST_READ_START;
        numbers += result != ST_READ_START;
    }
    return numbers > words ? odd : (st_slice){0};
}

/* Example `i` of a list, after which there are only dots. */
static bool add_example(st_bytes *text, size_t i, st_slice key) {
    if (i >= EXAMPLES)
        return i > EXAMPLES || st_bytes_format(text, ", ...");
    return st_bytes_format(text, "%s\"%.*s\"", i ? ", " : ": ", ST_QUOTE(key));
}

static const char *plural(uint64_t count) {
    return count == 1 ? "" : "s";
}

static bool list_rows(const st_join *join, st_row_state state, const char *what, st_bytes *text) {
    uint64_t count = 0;
    for (size_t row = 0; row < join->index.states.count; row++)
        count += join->index.states.at[row] == state;
    ST_TRY(!count || st_bytes_format(text, "  warning: %" PRIu64 " row%s %s", count, plural(count), what));
    st_numeral space;
    for (uint32_t row = 0, listed = 0; state != ST_ROW_KEYLESS && row < join->index.states.count; row++)
        ST_TRY(join->index.states.at[row] != state ||
               add_example(text, listed++,
                           st_join_key_text(st_join_cell(join, row, join->table.key_column), &space)));
    return !count || st_bytes_format(text, "\n");
}

static bool list_features(const st_join *join, st_bytes *text) {
    ST_TRY(!join->keyless || st_bytes_format(text, "  warning: %" PRIu64 " feature%s without \"%s\"\n",
                                             join->keyless, plural(join->keyless), join->attribute));
    if (!join->unmatched)
        return true;
    ST_TRY(st_bytes_format(text, "  warning: %" PRIu64 " feature%s with no row", join->unmatched,
                           plural(join->unmatched)));
    for (uint32_t i = 0; i < st_dictionary_count(&join->examples); i++)
        ST_TRY(add_example(text, i, st_dictionary_get(&join->examples, i)));
    return (!join->ambiguous ||
            st_bytes_format(text, "; for %" PRIu64 " of them several rows differ only in their zeros",
                            join->ambiguous)) &&
           st_bytes_format(text, "\n");
}

bool st_join_summarise(const st_join *join, st_bytes *text) {
    return st_vec_append(text, join->table.notes.at, join->table.notes.count) &&
           st_bytes_format(text, "joined %s on %s: %" PRIu64 " of %" PRIu64 " feature%s matched\n",
                           join->path, join->attribute, join->features - join->unmatched - join->keyless,
                           join->features, plural(join->features)) &&
           list_features(join, text) && list_rows(join, ST_ROW_UNUSED, "with no feature", text) &&
           list_rows(join, ST_ROW_REPEATED, "left out for repeating an earlier key", text) &&
           list_rows(join, ST_ROW_KEYLESS, "without a key", text);
}

void st_join_free(st_join *join) {
    free(join->attribute);
    st_table_free(&join->table);
    st_join_index_free(&join->index);
    st_dictionary_free(&join->examples);
}
