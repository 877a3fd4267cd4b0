#include "read/gdal/xml.h"

#include "base/utf8.h"
#include "read/files/stream.h"
#include "read/files/text.h"

enum { MAX_ENCODING_NAME = 64 };

/* The XML declaration, after any white space; empty if there is none. The text is padded. */
static st_slice declaration_of(const uint8_t *text) {
    const char *at = (const char *)text + strspn((const char *)text, " \t\r\n");
    const char *end = strncmp(at, "<?xml ", 6) ? NULL : strstr(at, "?>");
    return (st_slice){(const uint8_t *)at, end ? (size_t)(end + 2 - at) : 0};
}

static void copy_declared_encoding(st_slice declaration, char name[MAX_ENCODING_NAME]) {
    const char *at = memmem(declaration.at, declaration.size, "encoding", 8);
    at = at ? at + 8 + strspn(at + 8, " =\"'") : "";
    size_t size = ST_MIN(strcspn(at, "\"'?"), MAX_ENCODING_NAME - 1);
    memcpy(name, at, size);
    name[size] = 0;
}

/* Puts a plain declaration in place of the file's, whose encoding no longer holds, and of white space before
 * it, which parsers refuse. The line feeds stay, so that later lines keep their numbers. */
static bool replace_declaration(st_bytes *text) {
    static const char plain[] = "<?xml version=\"1.0\"?>";
    st_slice declaration = declaration_of(text->at);
    size_t rest = (size_t)(declaration.at - text->at) + declaration.size, tail = text->count - rest,
           feeds = 0;
    for (size_t i = 0; i < rest; i++)
        feeds += text->at[i] == '\n';
    size_t head = sizeof plain - 1 + feeds;
    ST_TRY(st_vec_reserve(text, head + tail));
    memmove(text->at + head, text->at + rest, tail);
    memcpy(text->at, plain, head - feeds);
    memset(text->at + head - feeds, '\n', feeds);
    text->count = head + tail;
    return true;
}

static bool read_whole(const st_sheet *sheet, const char *encoding, st_bytes *text, st_error *error) {
    text->count = 0;
    bool ok =
        st_stream_read_start(st_location_of(sheet->path, sheet->member), encoding, SIZE_MAX, text, error);
    if (!ok && error->kind == ST_ERROR_USAGE)
        error->kind = ST_ERROR_INPUT; /* the file named the encoding, not the user */
    return ok;
}

bool st_xml_recode(const st_sheet *sheet, st_bytes *text, st_error *error) {
    st_job unwatched = {0};
    st_stream *stream = st_stream_open(st_location_of(sheet->path, sheet->member), NULL, &unwatched, error);
    st_slice start;
    char declared[MAX_ENCODING_NAME] = "";
    bool ok = stream && st_stream_peek(stream, &start, error);
    bool wide = ok && st_stream_is_decoded(stream), indented = ok && start.at[0] != '<';
    if (ok)
        copy_declared_encoding(declaration_of(start.at), declared);
    st_stream_close(stream);
    ST_TRY(ok);
    /* Some programs declare UTF-16 and write UTF-8. */
    bool unicode = wide || !*declared || !strncasecmp(declared, "utf", 3);
    bool usual = !*declared || st_text_is_among(st_text_of(declared), "utf-8 iso-8859-1");
    const char *given = unicode && !wide ? sheet->input->encoding : NULL;
    if (usual && !wide && !indented && !given)
        return true;
    ST_TRY(read_whole(sheet, unicode ? NULL : declared, text, error));
    ST_TRY(!given || st_utf8_valid(text->at, text->count) || read_whole(sheet, given, text, error));
    return replace_declaration(text);
}
