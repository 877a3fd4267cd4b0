#include "read/files/text.h"

#include "base/error.h"
#include "base/utf8.h"

static bool same_letters(st_slice text, const char *lower_case, size_t size) {
    if (text.size != size)
        return false;
    for (size_t i = 0; i < size; i++) {
        uint8_t byte = text.at[i];
        if ((byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte) != (uint8_t)lower_case[i])
            return false;
    }
    return true;
}

bool st_text_is_like(st_slice text, const char *lower_case) {
    return same_letters(text, lower_case, strlen(lower_case));
}

bool st_text_is_among(st_slice text, const char *words) {
    while (*words) {
        size_t size = strcspn(words, " ");
        if (same_letters(text, words, size))
            return true;
        words += size + (words[size] == ' ');
    }
    return false;
}

/* For the characters of two bytes, whose lower case has two as well. */
static unsigned lower_character(unsigned c) {
    if ((c >= 0xc0 && c <= 0xde && c != 0xd7) || (c >= 0x391 && c <= 0x3ab) || (c >= 0x410 && c <= 0x42f))
        return c + 0x20;
    if ((c >= 0x139 && c <= 0x148) || (c >= 0x179 && c <= 0x17e))
        return c + (c & 1);
    if (c >= 0x100 && c <= 0x177 && c != 0x130 && c != 0x138)
        return c | 1;
    return c >= 0x400 && c <= 0x40f ? c + 0x50 : c;
}

/* The lower case of the one or two bytes at `*i`, which moves past them. */
static unsigned next_lower(st_slice text, size_t *i) {
    unsigned byte = text.at[(*i)++];
    if (byte >> 5 != 6 || *i == text.size || text.at[*i] >> 6 != 2)
        return byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte;
    unsigned c = lower_character((byte & 0x1f) << 6 | (text.at[(*i)++] & 0x3fU));
    return (0xc0 | c >> 6) << 8 | 0x80 | (c & 0x3f);
}

void st_text_lower(st_slice text, uint8_t *lower) {
    for (size_t i = 0; i < text.size;) {
        unsigned bytes = next_lower(text, &i);
        if (bytes >> 8)
            *lower++ = (uint8_t)(bytes >> 8);
        *lower++ = (uint8_t)bytes;
    }
}

bool st_text_is_same_name(st_slice a, st_slice b) {
    ST_TRY(a.size == b.size);
    for (size_t i = 0, j = 0; i < a.size;)
        ST_TRY(next_lower(a, &i) == next_lower(b, &j));
    return true;
}

static size_t blank_size(const uint8_t *at, size_t size, bool at_end) {
    if (size && (at[at_end ? size - 1 : 0] == ' ' || at[at_end ? size - 1 : 0] == '\t'))
        return 1;
    return size >= 2 && !memcmp(at + (at_end ? size - 2 : 0), "\xc2\xa0", 2) ? 2 : 0;
}

st_slice st_text_trim(st_slice text) {
    for (size_t size; (size = blank_size(text.at, text.size, false)); text.size -= size)
        text.at += size;
    for (size_t size; (size = blank_size(text.at, text.size, true));)
        text.size -= size;
    return text;
}

bool st_text_add_character(st_bytes *bytes, uint32_t code_point) {
    static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
    unsigned more = (unsigned)((code_point >= 0x80) + (code_point >= 0x800) + (code_point >= 0x10000));
    ST_TRY(st_vec_room(bytes, 4));
    bytes->at[bytes->count++] = (uint8_t)(leads[more] | code_point >> 6 * more);
    while (more--)
        bytes->at[bytes->count++] = (uint8_t)(0x80 | (code_point >> 6 * more & 0x3f));
    return true;
}

static uint32_t windows_1252(uint8_t byte) {
    static const uint16_t from_0x80[] = {0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021,
                                         0x02c6, 0x2030, 0x0160, 0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd,
                                         0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014,
                                         0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178};
    return byte >= 0x80 && byte < 0xa0 ? from_0x80[byte - 0x80] : byte;
}

bool st_text_add_utf8(st_bytes *bytes, st_slice text) {
    for (size_t i = 0; i < text.size;) {
        size_t size = st_utf8_length(text.at + i, text.size - i);
        ST_TRY(size ? st_vec_append(bytes, text.at + i, size)
                    : st_text_add_character(bytes, windows_1252(text.at[i])));
        i += ST_MAX(size, 1);
    }
    return true;
}
