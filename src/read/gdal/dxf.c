#include "read/gdal/dxf.h"

#include "read/files/stream.h"

#include <string.h>

enum { START_BYTES = 4096 };

static bool is_blank(uint8_t byte) {
    return byte == ' ' || byte == '\t';
}

/* Goes by the first keyword, since in other files a space may be the true end of a text. */
static bool is_padded(const st_bytes *start) {
    static const char keyword[] = "SECTION";
    for (const char *at = (const char *)start->at; (at = strstr(at, keyword));) {
        at += sizeof keyword - 1;
        size_t padding = strspn(at, " \t");
        if (at[padding] == '\r' || at[padding] == '\n')
            return padding > 0;
    }
    return false;
}

static void trim_lines(st_bytes *text) {
    size_t count = 0;
    for (size_t i = 0; i <= text->count; i++) { /* a zero follows the text */
        uint8_t byte = text->at[i];
        while ((byte == '\r' || byte == '\n' || i == text->count) && count && is_blank(text->at[count - 1]))
            count--;
        text->at[count++] = byte;
    }
    text->count = count - 1;
}

bool st_dxf_trim(const st_sheet *sheet, st_bytes *text, st_error *error) {
    st_location location = st_location_of(sheet->path, sheet->member);
    ST_TRY(st_stream_read_start(location, NULL, START_BYTES, text, error));
    bool padded = is_padded(text);
    text->count = 0;
    ST_TRY(!padded || st_stream_read_start(location, NULL, SIZE_MAX, text, error));
    trim_lines(text);
    return true;
}
