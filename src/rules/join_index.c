#include "rules/join_index.h"

#include "base/error.h"
#include "base/hash.h"
#include "read/number.h"

st_slice st_join_key_text(st_value key, st_numeral *space) {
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

/* Lists the hash of an item's key, or of its `numeric` form, unless that is empty. */
static bool add_hash(st_pairs *hashes, st_join_keys keys, uint32_t item, bool numeric) {
    st_numeral space;
    st_slice text = st_join_key_text(keys.get(keys.context, item), &space);
    text = numeric ? without_zeros(text) : text;
    if (!text.size)
        return true;
    XXH128_hash_t hash = st_hash_wide(text.at, text.size);
    return st_vec_push(hashes, (st_pair){hash.low64, st_pack(st_low(hash.high64), item)});
}

/* The row with the `wanted` hash, ST_JOIN_AMBIGUOUS or ST_NONE. The search starts at `*next`, which it moves
 * on, so hashes must be asked for in order. */
static uint32_t find_row(const st_pairs *hashes, size_t *next, st_pair wanted) {
    uint32_t row = ST_NONE;
    while (*next < hashes->count && hashes->at[*next].key < wanted.key)
        ++*next;
    for (size_t i = *next; row != ST_JOIN_AMBIGUOUS && i < hashes->count && hashes->at[i].key == wanted.key;
         i++)
        if (st_high(hashes->at[i].value) == st_high(wanted.value))
            row = row == ST_NONE ? st_low(hashes->at[i].value) : ST_JOIN_AMBIGUOUS;
    return row;
}

/* Keeps the first row with each exact key, and notes the state of every row that has one. */
static void drop_repeats(st_join_index *index) {
    st_pairs kept = {.at = index->exact.at};
    for (size_t i = 0, next = 0; i < index->exact.count; i++) {
        st_pair hash = index->exact.at[i];
        bool is_new = find_row(&kept, &next, hash) == ST_NONE;
        index->states.at[st_low(hash.value)] = is_new ? ST_ROW_UNUSED : ST_ROW_REPEATED;
        if (is_new)
            kept.at[kept.count++] = hash;
    }
    index->exact.count = kept.count;
}

bool st_join_index_build(st_join_index *index, st_join_keys rows) {
    for (uint32_t row = 0; row < rows.count; row++)
        ST_TRY(st_vec_push(&index->states, ST_ROW_KEYLESS) && add_hash(&index->exact, rows, row, false));
    ST_TRY(st_sort(&index->exact, NULL));
    drop_repeats(index);
    for (uint32_t row = 0; row < rows.count; row++)
        ST_TRY(index->states.at[row] != ST_ROW_UNUSED || add_hash(&index->numeric, rows, row, true));
    return st_sort(&index->numeric, NULL);
}

/* Searches one of the two lists for the items that have no row yet. */
static bool search_list(const st_join_index *index, bool numeric, st_join_keys items, uint32_t *rows) {
    const st_pairs *hashes = numeric ? &index->numeric : &index->exact;
    st_pairs wanted = {0};
    bool ok = true;
    for (uint32_t item = 0; ok && hashes->count && item < items.count; item++)
        ok = rows[item] != ST_NONE || add_hash(&wanted, items, item, numeric);
    ok = ok && st_sort(&wanted, NULL);
    for (size_t i = 0, next = 0; ok && i < wanted.count; i++)
        rows[st_low(wanted.at[i].value)] = find_row(hashes, &next, wanted.at[i]);
    st_vec_free(&wanted);
    return ok;
}

bool st_join_index_search(const st_join_index *index, st_join_keys items, st_u32s *rows) {
    ST_TRY(st_vec_resize(rows, items.count));
    for (size_t i = 0; i < items.count; i++)
        rows->at[i] = ST_NONE;
    return search_list(index, false, items, rows->at) && search_list(index, true, items, rows->at);
}

void st_join_index_free(st_join_index *index) {
    st_vec_free(&index->exact);
    st_vec_free(&index->numeric);
    st_vec_free(&index->states);
}
