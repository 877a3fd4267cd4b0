#include "cut/attributes.h"

#include "base/error.h"

#include <float.h>
#include <math.h>

static bool reset(st_renumbering *r, size_t count) {
    while (r->used.count)
        r->numbers.at[r->used.at[--r->used.count]] = 0;
    if (count <= r->numbers.count)
        return true;
    st_vec_free(&r->numbers);
    uint32_t *numbers = calloc(count, sizeof *numbers);
    ST_TRY(numbers);
    r->numbers = (st_u32s){numbers, count, count};
    return true;
}

bool st_tile_attributes_begin_layer(st_tile_attributes *numbering, const st_attributes *attributes) {
    return reset(&numbering->keys, st_dictionary_count(&attributes->keys)) &&
           reset(&numbering->values, st_dictionary_count(&attributes->values));
}

/* A real number takes four bytes where that loses nothing. */
static void set_real(Mvt__Value *out, double real) {
    if (fabs(real) <= FLT_MAX && (double)(float)real == real) {
        out->has_float32 = true;
        out->float32 = (float)real;
    } else {
        out->has_float64 = true;
        out->float64 = real;
    }
}

static Mvt__Value message_of(st_value value) {
    Mvt__Value out = MVT__VALUE__INIT;
    switch (value.type) {
    case ST_VALUE_TEXT:
        out.has_text = true;
        out.text = (ProtobufCBinaryData){value.text.size, (uint8_t *)value.text.at};
        break;
    case ST_VALUE_UNSIGNED:
        out.has_uint64 = true;
        out.uint64 = value.whole;
        break;
    case ST_VALUE_NEGATIVE:
        out.has_sint64 = true;
        out.sint64 = value.negative;
        break;
    case ST_VALUE_REAL:
        set_real(&out, value.real);
        break;
    case ST_VALUE_BOOLEAN:
        out.has_boolean = true;
        out.boolean = value.boolean;
        break;
    }
    return out;
}

static bool remember(st_renumbering *r, uint32_t ours, uint32_t theirs) {
    ST_TRY(st_vec_push(&r->used, ours));
    r->numbers.at[ours] = theirs + 1;
    return true;
}

bool st_tile_attributes_add(st_tile_attributes *numbering, const st_attributes *attributes, uint32_t set,
                            st_mvt_encoder *encoder) {
    st_attribute_set pairs = st_attributes_set(attributes, set);
    for (size_t i = 0; i < pairs.count; i++) {
        uint32_t key = pairs.at[i].key, value = pairs.at[i].value, number;
        if (!numbering->keys.numbers.at[key])
            ST_TRY(st_mvt_add_key(encoder, st_dictionary_get(&attributes->keys, key), &number) &&
                   remember(&numbering->keys, key, number));
        if (!numbering->values.numbers.at[value]) {
            Mvt__Value message = message_of(st_attributes_value(attributes, value));
            ST_TRY(st_mvt_add_value(encoder, &message, &number) &&
                   remember(&numbering->values, value, number));
        }
        ST_TRY(st_mvt_add_tag(encoder, numbering->keys.numbers.at[key] - 1,
                              numbering->values.numbers.at[value] - 1));
    }
    return true;
}

void st_tile_attributes_free(st_tile_attributes *numbering) {
    st_vec_free(&numbering->keys.numbers);
    st_vec_free(&numbering->keys.used);
    st_vec_free(&numbering->values.numbers);
    st_vec_free(&numbering->values.used);
}
