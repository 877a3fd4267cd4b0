#include "read/layers/column.h"

#include "base/error.h"
#include "read/files/text.h"
#include "read/number.h"

bool st_column_is_missing(st_slice cell) {
    return !cell.size || (!st_is_digit(cell.at[cell.size - 1]) &&
                          st_text_is_among(cell, "na n/a #n/a nan null none \\n -"));
}

/* Some names always mean codes, even where no cell happens to have a leading zero. */
void st_column_start(st_column_type *type, st_slice name, st_declared_type declared) {
    bool named_as_code = st_text_is_among(name, "zip zipcode zip_code postcode post_code postalcode "
                                                "postal_code addr:postcode plz fips geoid");
    *type = (st_column_type){.has_code = declared ? declared == ST_DECLARED_TEXT : named_as_code,
                             .declared = declared};
}

static char mark_of(st_slice cell) {
    if (memchr(cell.at, ',', cell.size))
        return ',';
    return memchr(cell.at, '.', cell.size) ? '.' : 0;
}

/* Codes look like numbers, but would not come back as they were: 01234, +4420, 12E3, or 25 digits. */
static bool is_code(st_slice cell, char mark, st_value number) {
    size_t first = cell.at[0] == '-';
    if (cell.size > first + 1 && cell.at[first] == '0' && st_is_digit(cell.at[first + 1]))
        return true;
    bool signed_exponent = memchr(cell.at + 1, '-', cell.size - 1) || memchr(cell.at + 1, '+', cell.size - 1);
    return !mark && (cell.at[0] == '+' || (number.type == ST_VALUE_REAL && !signed_exponent));
}

static bool may_group_thousands(st_slice cell, char mark) {
    size_t first = cell.at[0] == '-',
           before = (size_t)((const uint8_t *)memchr(cell.at, mark, cell.size) - cell.at);
    return cell.size - before == 4 && before > first && before - first <= 3 && cell.at[first] != '0';
}

void st_column_add(st_column_type *type, st_slice cell) {
    cell = st_text_trim(cell);
    if (type->has_code || st_column_is_missing(cell))
        return;
    type->not_boolean =
        type->not_boolean ||
        !st_text_is_among(cell, type->declared == ST_DECLARED_BOOLEAN ? "true false 1 0" : "true false");
    char mark = mark_of(cell);
    st_value number;
    if (!st_number_of_text(cell, mark == ',' ? ',' : '.', &number) ||
        (mark && type->mark && mark != type->mark)) {
        type->words++;
        type->grouped += st_number_of_grouped_text(cell, &number);
        return;
    }
    type->numbers++;
    type->has_code = !type->declared && is_code(cell, mark, number);
    if (mark) {
        type->mark = mark;
        type->sure_mark |= !may_group_thousands(cell, mark);
    }
}

void st_column_merge(st_column_type *type, const st_column_type *later) {
    type->is_filled |= later->is_filled;
    if (type->has_code)
        return;
    type->not_boolean |= later->not_boolean;
    type->has_code = later->has_code;
    type->numbers += later->numbers;
    type->words += later->words;
    type->grouped += later->grouped;
    type->sure_mark |= later->sure_mark;
    if (!type->mark)
        type->mark = later->mark;
}

bool st_column_decide(st_column_type *type, char mark) {
    if (type->declared == ST_DECLARED_BOOLEAN && !type->not_boolean) {
        type->not_number = true;
        return false;
    }
    if (type->declared == ST_DECLARED_INTEGER)
        mark = 0; /* in an integer, the mark of 1.200 more likely groups thousands */
    bool ambiguous =
        type->declared != ST_DECLARED_REAL && type->mark && type->mark != mark && !type->sure_mark;
    type->not_number = ambiguous || type->has_code || type->words || !type->numbers;
    type->not_boolean |= !type->words;
    uint64_t numbers = type->numbers + type->grouped;
    return type->not_number && !type->has_code && numbers && numbers >= type->words - type->grouped;
}

bool st_column_value(const st_column_type *type, st_slice cell, st_value *value) {
    *value = (st_value){.type = ST_VALUE_TEXT, .text = cell};
    if (type->not_boolean && type->not_number)
        return cell.size;
    cell = st_text_trim(cell);
    ST_TRY(!st_column_is_missing(cell));
    if (!type->not_number) {
        ST_TRY(st_number_of_text(cell, type->mark == ',' ? ',' : '.', value));
        if (type->declared == ST_DECLARED_REAL)
            *value = (st_value){.type = ST_VALUE_REAL, .real = st_number_as_real(*value)};
        return true;
    }
    *value = (st_value){.type = ST_VALUE_BOOLEAN, .boolean = st_text_is_among(cell, "true 1")};
    return true;
}
