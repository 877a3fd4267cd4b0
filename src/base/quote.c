#include "base/quote.h"

#include "base/error.h"
#include "base/utf8.h"

bool st_quote_json(st_bytes *out, st_slice text, bool sanitise) {
    ST_TRY(st_vec_push(out, '"'));
    for (size_t at = 0, length; at < text.size; at += ST_MAX(length, 1)) {
        uint8_t byte = text.at[at];
        length = sanitise ? st_utf8_length(text.at + at, text.size - at) : 1;
        if (!length || byte < ' ' || (sanitise && byte == '<'))
            ST_TRY(st_bytes_format(out, "\\u%04x", length ? byte : 0xfffd));
        else
            ST_TRY(((byte != '"' && byte != '\\') || st_vec_push(out, '\\')) &&
                   st_vec_append(out, text.at + at, length));
    }
    return st_vec_push(out, '"');
}
