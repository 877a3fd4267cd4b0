/* A pass over a GML file with Expat. Without a schema that it understands, GDAL keeps one geometry of each
 * feature and drops the others in silence; and it does not say how a system's name was written. */
#include "read/plugins/gdal_module.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <cpl_vsi.h>
#include <expat.h>
#include <stdio.h>

enum { BLOCK = 1 << 16, MAX_DEPTH = 32, MAX_NAME = 80, MAX_COLUMNS = 32 };

typedef struct {
    XML_Parser parser;
    st_gml_scan *scan;
    const char *wanted;
    char names[MAX_DEPTH][MAX_NAME]; /* of the open elements outside geometries, without prefixes */
    uint64_t starts[MAX_DEPTH];      /* their offsets in the file */
    unsigned depth;
    unsigned feature_depth, geometry_depth,
        unwanted_depth; /* of the open feature, geometry and column, or 0 */
    uint32_t class_number;
    unsigned geometries;  /* of this feature */
    char taken[MAX_NAME]; /* the column that GDAL would take so far */
    bool has_srs_name, failed;
} scanner;

static const char *local_name(const char *name) {
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

static bool is_geometry(const char *name) {
    return *name >= 'A' && *name <= 'Z' &&
           st_text_is_among(
               st_text_of(name),
               "point linestring curve polygon surface multipoint multilinestring multicurve multipolygon "
               "multisurface multigeometry compositecurve compositesurface orientablecurve orientablesurface "
               "solid multisolid compositesolid tin triangulatedsurface polyhedralsurface");
}

/* Features are the children of featureMember, cityObjectMember, member and the like. */
static bool holds_features(const char *name) {
    size_t size = strlen(name);
    size -= size && name[size - 1] == 's';
    return size >= 6 && EQUALN(name + size - 6, "member", 6);
}

static bool start_feature(scanner *s, const char *name) {
    const st_gml_class *known = st_gml_find_class(s->scan, name);
    s->class_number = (uint32_t)(known ? (size_t)(known - s->scan->classes.at) : s->scan->classes.count);
    s->feature_depth = s->class_number < ST_MAX_LAYERS ? s->depth : 0;
    s->geometries = 0;
    *s->taken = 0;
    return known || !s->feature_depth ||
           st_vec_push(&s->scan->classes, (st_gml_class){.name = CPLStrdup(name)});
}

/* GDAL takes the geometry in an element called "geometry", or else the last. */
static bool start_geometry(scanner *s, const char *column) {
    st_gml_class *class = &s->scan->classes.at[s->class_number];
    bool wanted = s->wanted && EQUAL(column, s->wanted);
    if (CSLFindString(class->columns, column) < 0 && CSLCount(class->columns) < MAX_COLUMNS)
        class->columns = CSLAddString(class->columns, column);
    if (strcmp(s->taken, "geometry") != 0)
        snprintf(s->taken, sizeof s->taken, "%s", column);
    class->has_wanted |= wanted;
    s->geometry_depth = s->depth;
    s->geometries++;
    if (!s->wanted || wanted)
        return true;
    s->unwanted_depth = s->depth - 1;
    return st_vec_push(&s->scan->unwanted, (st_gml_range){s->starts[s->unwanted_depth], 0, s->class_number});
}

static void XMLCALL start_element(void *user, const char *name, const char **attributes) {
    scanner *s = user;
    for (; !s->has_srs_name && *attributes; attributes += 2) {
        s->has_srs_name = !strcmp(attributes[0], "srsName");
        s->scan->official_axes =
            s->has_srs_name && (STARTS_WITH_CI(attributes[1], "urn:") || strstr(attributes[1], "/def/crs"));
    }
    if (++s->depth >= MAX_DEPTH || s->geometry_depth)
        return;
    const char *parent = s->names[s->depth - 1];
    name = local_name(name);
    snprintf(s->names[s->depth], MAX_NAME, "%s", name);
    s->starts[s->depth] = (uint64_t)XML_GetCurrentByteIndex(s->parser);
    if (s->feature_depth && s->depth > s->feature_depth + 1 && is_geometry(name))
        s->failed |= !start_geometry(s, parent);
    else if (holds_features(parent) &&
             (!s->feature_depth || strstr(s->names[s->feature_depth], "Collection")))
        s->failed |= !start_feature(s, name);
    if (s->failed)
        XML_StopParser(s->parser, XML_FALSE);
}

static void XMLCALL end_element(void *user, const char *name) {
    (void)name;
    scanner *s = user;
    if (s->failed)
        return;
    if (s->depth == s->geometry_depth) {
        s->geometry_depth = 0;
    } else if (s->depth == s->unwanted_depth) {
        st_vec_last(&s->scan->unwanted).end =
            (uint64_t)(XML_GetCurrentByteIndex(s->parser) + XML_GetCurrentByteCount(s->parser));
        s->unwanted_depth = 0;
    } else if (s->depth == s->feature_depth) {
        st_gml_class *class = &s->scan->classes.at[s->class_number];
        if (s->geometries > 1 && !class->usual)
            class->usual = CPLStrdup(s->taken);
        s->scan->features += s->geometries > 0;
        s->feature_depth = 0;
    }
    s->depth--;
}

static bool parse_file(scanner *s, VSILFILE *file, st_error *error) {
    for (size_t size = BLOCK; size == BLOCK;) {
        void *block = XML_GetBuffer(s->parser, BLOCK);
        ST_TRY(block);
        size = VSIFReadL(block, 1, BLOCK, file);
        if (XML_ParseBuffer(s->parser, (int)size, size < BLOCK) == XML_STATUS_OK)
            continue;
        enum XML_Error code = XML_GetErrorCode(s->parser);
        ST_TRY(!s->failed && code != XML_ERROR_NO_MEMORY);
        bool stops_early = code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN;
        return st_fail(error, ST_ERROR_INPUT, "%lu:%lu: the XML is malformed at line %lu: %s; %s",
                       (unsigned long)XML_GetCurrentLineNumber(s->parser),
                       (unsigned long)XML_GetCurrentColumnNumber(s->parser) + 1,
                       (unsigned long)XML_GetCurrentLineNumber(s->parser), XML_ErrorString(code),
                       stops_early ? "was the file cut short?"
                                   : "write & as &amp;, and if the text is not UTF-8 use --encoding");
    }
    return true;
}

bool st_gml_scan_file(const char *path, const char *wanted, st_gml_scan *scan, st_error *error) {
    VSILFILE *file = VSIFOpenL(path, "rb");
    if (!file)
        return st_fail(error, ST_ERROR_IO, "it cannot be opened");
    scanner s = {XML_ParserCreate(NULL), scan, .wanted = wanted};
    bool ok = s.parser;
    if (ok) {
        XML_SetUserData(s.parser, &s);
        XML_SetElementHandler(s.parser, start_element, end_element);
        ok = parse_file(&s, file, error);
        XML_ParserFree(s.parser);
    }
    VSIFCloseL(file);
    return ok;
}

const st_gml_class *st_gml_find_class(const st_gml_scan *scan, const char *name) {
    for (size_t i = 0; i < scan->classes.count; i++)
        if (!strcmp(scan->classes.at[i].name, name))
            return &scan->classes.at[i];
    return NULL;
}

void st_gml_blank_unwanted(const st_gml_scan *scan, uint8_t *text, uint64_t size) {
    for (size_t i = 0; i < scan->unwanted.count; i++) {
        st_gml_range range = scan->unwanted.at[i];
        for (uint64_t at = range.first;
             scan->classes.at[range.class_number].has_wanted && at < ST_MIN(range.end, size); at++)
            text[at] = text[at] == '\n' ? '\n' : ' ';
    }
}

void st_gml_scan_free(st_gml_scan *scan) {
    for (size_t i = 0; i < scan->classes.count; i++) {
        CPLFree(scan->classes.at[i].name);
        CPLFree(scan->classes.at[i].usual);
        CSLDestroy(scan->classes.at[i].columns);
    }
    st_vec_free(&scan->classes);
    st_vec_free(&scan->unwanted);
}
