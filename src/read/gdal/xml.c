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

/* Takes out the declaration, which no longer holds, and white space before it, which parsers refuse. Its line
 * feeds move into the root's start tag, so that later lines keep their numbers. */
static void drop_declaration(st_bytes *text) {
    st_slice declaration = declaration_of(text->at);
    uint8_t *rest = text->at + (declaration.at - text->at) + declaration.size;
    rest += strspn((char *)rest, " \t\r\n");
    size_t feeds = 0, head = strcspn((char *)rest, " \t\r\n>");
    for (const uint8_t *at = text->at; at < rest; at++)
        feeds += *at == '\n';
    size_t tail = text->count - (size_t)(rest - text->at) - head;
    memmove(text->at, rest, head);
    memset(text->at + head, '\n', feeds);
    memmove(text->at + head + feeds, rest + head, tail);
    text->count = head + feeds + tail;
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
    drop_declaration(text);
    return true;
}
