/* The passes over KML, GML and GPX that come before GDAL's. Every input goes through all three. No driver of
 * GDAL runs: Expat judges the text that one would be given. */
#include "fuzz.h"

#include "base/utf8.h"
#include "read/plugins/gdal_module.h"
#include "read/plugins/gdal_xml.h"

#include <cpl_string.h>

#define DATA_FIELD ST_KML_PREFIX "data"
#define WANTED "geom"

static bool is_utf8(const char *text) {
    return st_utf8_valid((const uint8_t *)text, strlen(text));
}

/* A refusal starts with its line. */
static void check_error(const st_error *error) {
    fuzz_require(error->kind == ST_ERROR_INPUT && *error->message >= '1' && *error->message <= '9');
    fuzz_require(is_utf8(error->message));
}

static void check_notes(const st_bytes *records) {
    for (size_t at = 0; at < records->count;) {
        fuzz_require(records->at[at] == ST_RECORD_NOTE);
        at += 1 + sizeof(uint64_t);
        const char *note = (const char *)records->at + at;
        fuzz_require(is_utf8(note));
        at += strlen(note) + 1;
    }
}

static void check_fields(const st_kml_fields *kml) {
    for (size_t i = 0; i < kml->fields.count; i++) {
        st_declared_type type;
        const char *name = st_kml_attribute(kml, CPLSPrintf(DATA_FIELD "%zu", i), &type);
        fuzz_require(name && is_utf8(name) && type != ST_DECLARED_NOTHING);
    }
}

typedef struct {
    st_xml_pass pass;
    size_t placemarks;
} counter;

static void XMLCALL count_placemark(void *user, const char *name, const char **attributes) {
    (void)attributes;
    ((counter *)user)->placemarks += !strcmp(st_xml_local_name(name), "Placemark");
}

/* The text must be well formed. */
static size_t count_placemarks(const uint8_t *text, size_t size) {
    counter c = {.pass.start = count_placemark};
    st_error error = {0};
    fuzz_require(st_xml_run(&c.pass, fuzz_file(text, size), &error));
    return c.placemarks;
}

/* XML allows none of ª, µ and º in a name. Expat lets them pass in Latin-1 but not in UTF-8, so it is GDAL
 * that refuses such a file. They become ê, õ and ú here, so that the rest of the text can be judged. */
static void replace_false_letters(st_bytes *text) {
    for (size_t i = 1; i < text->count; i++)
        if (text->at[i - 1] == 0xc2 && (text->at[i] == 0xaa || text->at[i] == 0xb5 || text->at[i] == 0xba))
            text->at[i - 1] = 0xc3;
}

static void check_kml(const uint8_t *data, size_t size) {
    st_gdal_file file = {.request.path = "a.kml", .path = (char *)fuzz_file(data, size)};
    st_bytes text = {0};
    st_error error = {0};
    if (st_kml_rewrite(&file, &text, &error)) {
        check_notes(&file.records);
        check_fields(&file.kml);
        replace_false_letters(&text);
        fuzz_require(count_placemarks(text.at, text.count) == count_placemarks(data, size));
    } else {
        check_error(&error);
    }
    st_kml_fields_free(&file.kml);
    st_vec_free(&file.records);
    st_vec_free(&text);
}

/* Blanking must leave every class that has the wanted column with that column and no other. */
static void check_blanking(const st_gml_scan *scan, const uint8_t *data, size_t size) {
    st_bytes text = {0};
    st_gml_scan after = {0};
    st_error error = {0};
    fuzz_require(st_vec_append(&text, data, size));
    bool blanked = st_gml_blank_unwanted(scan, text.at, size, &error);
    if (blanked)
        fuzz_require(st_gml_scan_file(fuzz_file(text.at, size), WANTED, &after, &error));
    else
        check_error(&error);
    for (size_t i = 0; blanked && i < scan->classes.count; i++) {
        const st_gml_class *class = st_gml_find_class(&after, scan->classes.at[i].name);
        fuzz_require(!scan->classes.at[i].has_wanted ||
                     (class && class->has_wanted && CSLCount(class->columns) == 1));
    }
    st_gml_scan_free(&after);
    st_vec_free(&text);
}

static void check_gml(const uint8_t *data, size_t size) {
    st_gml_scan scan = {0};
    st_error error = {0};
    if (!st_gml_scan_file(fuzz_file(data, size), WANTED, &scan, &error))
        check_error(&error);
    else if (scan.unwanted.count)
        check_blanking(&scan, data, size);
    for (size_t i = 0; i < scan.classes.count; i++)
        for (char **column = scan.classes.at[i].columns; column && *column; column++)
            fuzz_require(is_utf8(*column));
    st_gml_scan_free(&scan);
}

static void check_gpx(const uint8_t *data, size_t size) {
    st_gdal_file file = {.path = (char *)fuzz_file(data, size)};
    st_error error = {0};
    if (!st_gpx_check(&file, &error))
        check_error(&error);
    st_vec_free(&file.records);
}

static void check_all(const uint8_t *data, size_t size) {
    check_kml(data, size);
    check_gml(data, size);
    check_gpx(data, size);
}

static void add_end_tag(st_bytes *out, const char *name) {
    fuzz_require(st_bytes_format(out, "</%.*s>", (int)strcspn(name, " \t\r\n>"), name));
}

/* Few changes to XML leave its tags paired. So this makes each end tag close the innermost element, and keeps
 * the root open to the end. */
static void pair_tags(const char *text, st_bytes *out) {
    ST_VEC(const char *) open = {0};
    for (const char *end; (end = strchr(text, '>')); text = end + 1) {
        const char *tag = memrchr(text, '<', (size_t)(end - text));
        bool closes = tag && tag[1] == '/';
        fuzz_require(st_vec_append(out, text, (size_t)((closes ? tag : end + 1) - text)));
        if (closes && open.count > 1)
            add_end_tag(out, open.at[--open.count]);
        else if (tag && !strchr("/!?", tag[1]) && end[-1] != '/')
            fuzz_require(st_vec_push(&open, tag + 1));
    }
    while (open.count)
        add_end_tag(out, open.at[--open.count]);
    st_vec_free(&open);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    st_bytes text = {0}, paired = {0};
    check_all(data, size);
    fuzz_require(st_vec_append(&text, data, size) && st_vec_push(&text, 0));
    pair_tags((const char *)text.at, &paired);
    check_all(paired.at, paired.count);
    st_vec_free(&text);
    st_vec_free(&paired);
    return 0;
}
