/* A copy of a row is its cells in turn:
 *
 *   cell = type (size text | number)?        type takes 1 byte, size 4, and a number or boolean 8 */
#include "rules/join_matches.h"

#include "base/spill/pager.h"

/* All buckets are written to at once, so they must be fewer than the chunks of the pager's least window. */
enum { BUCKETS = 128 };

/* Even the least window holds a table of this many bytes. */
enum { SMALL_TABLE = 8 << 20 };

/* Returns the offset after the bytes. With no `copies`, this and the next only measure. */
static size_t put(uint8_t *copies, size_t offset, const void *bytes, size_t size) {
    if (copies)
        memcpy(copies + offset, bytes, size);
    return offset + size;
}

static size_t pack_row(const st_join_matches *m, uint32_t row, uint8_t *copies, size_t offset) {
    for (uint32_t column = 0; column < m->cells.count; column++) {
        st_value cell = st_join_cell(m->join, row, column);
        offset = put(copies, offset, &(uint8_t){(uint8_t)cell.type}, 1);
        if (cell.type == ST_VALUE_TEXT) {
            offset = put(copies, offset, &(uint32_t){(uint32_t)cell.text.size}, sizeof(uint32_t));
            offset = put(copies, offset, cell.text.at, cell.text.size);
        } else if (st_class_of(cell) != ST_TYPE_NULL) {
            offset = put(copies, offset, &cell.whole, sizeof cell.whole);
        }
    }
    return offset;
}

static void unpack_row(st_join_matches *m, const uint8_t *copy) {
    for (st_value *cell = m->cells.at; cell < m->cells.at + m->cells.count; cell++) {
        *cell = (st_value){.type = (st_value_type)*copy++};
        if (cell->type == ST_VALUE_TEXT) {
            uint32_t size;
            memcpy(&size, copy, sizeof size);
            cell->text = (st_slice){copy + sizeof size, size};
            copy += sizeof size + size;
        } else if (st_class_of(*cell) != ST_TYPE_NULL) {
            memcpy(&cell->whole, copy, sizeof cell->whole);
            copy += sizeof cell->whole;
        }
    }
}

/* `order` comes as key = row, value = item, sorted. It leaves as key = item, value = where its copy starts.
 */
static bool deal_rows(st_join_matches *m, st_pairs *order) {
    size_t step = m->rows.count / BUCKETS + 1, next[BUCKETS + 1] = {0};
    for (size_t i = 0; i < order->count; i++)
        next[order->at[i].value / step + 1] += pack_row(m, (uint32_t)order->at[i].key, NULL, 0);
    for (size_t bucket = 0; bucket < BUCKETS; bucket++)
        next[bucket + 1] += next[bucket];
    ST_TRY(st_vec_resize(&m->copies, next[BUCKETS]));
    for (size_t i = 0; i < order->count; i++) {
        size_t item = order->at[i].value, start = next[item / step];
        next[item / step] = pack_row(m, (uint32_t)order->at[i].key, m->copies.at, start);
        order->at[i] = (st_pair){item, start};
    }
    return true;
}

static bool copy_rows(st_join_matches *m) {
    st_pairs order = {0};
    bool ok = true;
    for (size_t item = 0; ok && item < m->rows.count; item++)
        ok = m->rows.at[item] >= ST_JOIN_AMBIGUOUS || st_vec_push(&order, (st_pair){m->rows.at[item], item});
    ok = ok && st_sort(&order, NULL) && deal_rows(m, &order) && st_sort(&order, NULL) &&
         st_vec_resize(&m->starts, m->rows.count);
    for (size_t i = 0; ok && i < order.count; i++)
        m->starts.at[order.at[i].key] = order.at[i].value;
    st_vec_free(&order);
    return ok;
}

static bool is_slow_at_random(const st_table *table) {
    const st_dictionary *values = &table->attributes.values;
    size_t size = table->cells.count * sizeof *table->cells.at +
                  values->ends.count * sizeof *values->ends.at + values->bytes.count;
    return size > SMALL_TABLE && st_pager_would_page(size);
}

bool st_join_matches_find(st_join_matches *m, const st_join *join, st_join_keys items) {
    m->join = join;
    return st_vec_resize(&m->cells, st_dictionary_count(&join->table.columns)) &&
           st_join_index_search(&join->index, items, &m->rows) &&
           (!is_slow_at_random(&join->table) || copy_rows(m));
}

const st_value *st_join_matches_cells(st_join_matches *m, uint32_t item) {
    if (m->rows.at[item] >= ST_JOIN_AMBIGUOUS)
        return NULL;
    if (m->copies.count)
        unpack_row(m, m->copies.at + m->starts.at[item]);
    else
        for (uint32_t column = 0; column < m->cells.count; column++)
            m->cells.at[column] = st_join_cell(m->join, m->rows.at[item], column);
    return m->cells.at;
}

void st_join_matches_free(st_join_matches *m) {
    st_vec_free(&m->rows);
    st_vec_free(&m->copies);
    st_vec_free(&m->starts);
    st_vec_free(&m->cells);
}
