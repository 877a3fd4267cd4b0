#include "rules/join.h"

#include "read/layers/column.h"
#include "read/number.h"

#include <inttypes.h>

enum { EXAMPLES = 5 };

typedef enum { UNUSED, USED, REPEATED, KEYLESS } row_state;

/* In place of a row: several rows have this key, written differently. */
#define AMBIGUOUS (ST_NONE - 1)

static st_slice key_text(st_value key, st_numeral *space) {
    return st_text_trim(st_value_text(key, space));
}

/* "01001" and "1001.0" give "1001". Empty if the text is not a plain numeral. */
static st_slice without_zeros(st_slice text) {
    size_t points = 0;
    for (size_t i = 0; i < text.size; i++) {
        points += text.at[i] == '.';
        if (points > 1 || !(st_is_digit(text.at[i]) || (i && text.at[i] == '.')))
            return (st_slice){text.at, 0};
    }
    while (points && text.at[text.size - 1] == '0')
        text.size--;
    text.size -= points && text.at[text.size - 1] == '.';
    while (text.size > 1 && text.at[0] == '0' && text.at[1] != '.')
        text.at++, text.size--;
    return text;
}

static uint32_t look_up(const st_join_index *index, st_slice key) {
    uint32_t number = key.size ? st_dictionary_find(&index->keys, key.at, key.size) : ST_NONE;
    return number == ST_NONE ? ST_NONE : index->rows.at[number];
}

/* Adds the row unless its key is there already, and gives the key's number. */
static bool add_key(st_join_index *index, st_slice key, uint32_t row, uint32_t *number) {
    return st_dictionary_add(&index->keys, key.at, key.size, number) &&
           (*number < index->rows.count || st_vec_push(&index->rows, row));
}

static bool index_row(st_join *join, uint32_t row) {
    st_numeral space;
    st_slice key = key_text(st_join_cell(join, row, join->table.key_column), &space),
             numeral = without_zeros(key);
    uint32_t number;
    if (!key.size)
        return st_vec_push(&join->states, KEYLESS);
    ST_TRY(add_key(&join->exact, key, row, &number));
    if (join->exact.rows.at[number] != row)
        return st_vec_push(&join->states, REPEATED);
    ST_TRY(!numeral.size || add_key(&join->numeric, numeral, row, &number));
    if (numeral.size && join->numeric.rows.at[number] != row)
        join->numeric.rows.at[number] = AMBIGUOUS;
    return st_vec_push(&join->states, UNUSED);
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
    for (uint32_t row = 0; row < join->table.row_count; row++)
        ST_TRY(index_row(join, row));
    return true;
}

st_value st_join_cell(const st_join *join, uint32_t row, uint32_t column) {
    st_value value;
    return st_table_cell(&join->table, row, column, &value) ? value : ST_NULL_VALUE;
}

uint32_t st_join_find(st_join *join, st_value key) {
    st_numeral space;
    st_slice text = key_text(key, &space);
    uint32_t row = look_up(&join->exact, text);
    if (row == ST_NONE)
        row = look_up(&join->numeric, without_zeros(text));
    if (row >= AMBIGUOUS)
        return ST_NONE;
    join->states.at[row] = USED;
    return row;
}

bool st_join_note_miss(st_join *join, st_value key) {
    st_numeral space;
    st_slice text = key_text(key, &space);
    uint32_t number;
    join->keyless += !text.size;
    join->unmatched += text.size > 0;
    join->ambiguous += look_up(&join->numeric, without_zeros(text)) == AMBIGUOUS;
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

static bool list_rows(const st_join *join, row_state state, const char *what, st_bytes *text) {
    uint64_t count = 0;
    for (size_t row = 0; row < join->states.count; row++)
        count += join->states.at[row] == state;
    ST_TRY(!count || st_bytes_format(text, "  warning: %" PRIu64 " row%s %s", count, plural(count), what));
    st_numeral space;
    for (uint32_t row = 0, listed = 0; state != KEYLESS && row < join->states.count; row++)
        ST_TRY(
            join->states.at[row] != state ||
            add_example(text, listed++, key_text(st_join_cell(join, row, join->table.key_column), &space)));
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
           list_features(join, text) && list_rows(join, UNUSED, "with no feature", text) &&
           list_rows(join, REPEATED, "left out for repeating an earlier key", text) &&
           list_rows(join, KEYLESS, "without a key", text);
}

void st_join_free(st_join *join) {
    free(join->attribute);
    st_table_free(&join->table);
    st_dictionary_free(&join->exact.keys);
    st_dictionary_free(&join->numeric.keys);
    st_dictionary_free(&join->examples);
    st_vec_free(&join->exact.rows);
    st_vec_free(&join->numeric.rows);
    st_vec_free(&join->states);
}
