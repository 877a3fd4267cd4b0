/* A pass over a GML file with Expat. Without a schema that it understands, GDAL keeps one geometry of each
 * feature and drops the others in silence; and it does not say how a system's name was written. */
#include "read/plugins/gdal_module.h"
#include "read/plugins/gdal_xml.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <inttypes.h>
#include <stdio.h>

enum { MAX_DEPTH = 32, MAX_NAME = 80, MAX_COLUMNS = 32 };

typedef struct {
    st_xml_pass pass;
    st_gml_scan *scan;
    const char *wanted;
    char names[MAX_DEPTH][MAX_NAME]; /* of the open elements outside geometries, without prefixes */
    uint64_t starts[MAX_DEPTH];      /* their offsets in the file */
    bool unwanted[MAX_DEPTH];        /* whether each is an unwanted geometry, or the column of one */
    uint64_t last_kept;              /* the offset of the last feature or wanted geometry */
    unsigned depth;
    unsigned feature_depth, geometry_depth; /* of the open feature and geometry, or 0 */
    uint32_t class_number;
    unsigned geometries;  /* of this feature */
    char taken[MAX_NAME]; /* the column that GDAL would take so far */
    bool has_srs_name;
} scanner;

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
    s->last_kept = s->starts[s->depth];
    s->geometries = 0;
    *s->taken = 0;
    return known || !s->feature_depth ||
           st_vec_push(&s->scan->classes, (st_gml_class){.name = CPLStrdup(name)});
}

/* GDAL takes the geometry in an element called "geometry", or else the last. */
static void start_geometry(scanner *s, const char *column) {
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
        s->last_kept = s->starts[s->depth];
    else
        s->unwanted[s->depth] = s->unwanted[s->depth - 1] = true;
}

/* Columns may nest. One that holds something to keep stays, and only its own geometries go. */
static bool end_unwanted(scanner *s) {
    st_gml_range range = {
        s->starts[s->depth],
        (uint64_t)(XML_GetCurrentByteIndex(s->pass.parser) + XML_GetCurrentByteCount(s->pass.parser)),
        s->class_number};
    if (s->depth != s->geometry_depth && s->last_kept >= range.first)
        return true;
    while (s->scan->unwanted.count && st_vec_last(&s->scan->unwanted).first > range.first)
        s->scan->unwanted.count--;
    return st_vec_push(&s->scan->unwanted, range);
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
    name = st_xml_local_name(name);
    snprintf(s->names[s->depth], MAX_NAME, "%.*s", st_text_fit(name, MAX_NAME - 1), name);
    s->unwanted[s->depth] = false;
    s->starts[s->depth] = (uint64_t)XML_GetCurrentByteIndex(s->pass.parser);
    bool ok = true;
    if (s->feature_depth && s->depth > s->feature_depth + 1 && is_geometry(name))
        start_geometry(s, parent);
    else if (holds_features(parent) &&
             (!s->feature_depth || strstr(s->names[s->feature_depth], "Collection")))
        ok = start_feature(s, name);
    if (!ok)
        st_xml_stop(&s->pass);
}

static void XMLCALL end_element(void *user, const char *name) {
    (void)name;
    scanner *s = user;
    if (s->pass.stopped)
        return;
    bool in_geometry = s->geometry_depth && s->depth > s->geometry_depth;
    if (s->depth < MAX_DEPTH && !in_geometry && s->unwanted[s->depth] && !end_unwanted(s))
        st_xml_stop(&s->pass);
    if (s->depth == s->geometry_depth) {
        s->geometry_depth = 0;
    } else if (s->depth == s->feature_depth) {
        st_gml_class *class = &s->scan->classes.at[s->class_number];
        if (s->geometries > 1 && !class->usual)
            class->usual = CPLStrdup(s->taken);
        s->scan->features += s->geometries > 0;
        s->feature_depth = 0;
    }
    s->depth--;
}

bool st_gml_scan_file(const char *path, const char *wanted, st_gml_scan *scan, st_error *error) {
    scanner s = {{.start = start_element, .end = end_element}, scan, .wanted = wanted};
    return st_xml_run(&s.pass, path, error);
}

const st_gml_class *st_gml_find_class(const st_gml_scan *scan, const char *name) {
    for (size_t i = 0; i < scan->classes.count; i++)
        if (!strcmp(scan->classes.at[i].name, name))
            return &scan->classes.at[i];
    return NULL;
}

bool st_gml_blank_unwanted(const st_gml_scan *scan, uint8_t *text, uint64_t size, st_error *error) {
    uint64_t line = 1, at = 0;
    for (size_t i = 0; i < scan->unwanted.count; i++) {
        st_gml_range range = scan->unwanted.at[i];
        if (!scan->classes.at[range.class_number].has_wanted || range.end > size)
            continue;
        for (; at < range.first; at++)
            line += text[at] == '\n';
        /* An element from an entity has only the reference's place, and that may stand for more. */
        if (text[range.first] != '<' || text[range.end - 1] != '>')
            return st_fail(error, ST_ERROR_INPUT,
                           "%" PRIu64 ": a geometry comes from an XML entity, so "
                           "--geometry-column cannot leave it out; expand the entities with xmllint --noent",
                           line);
        for (uint64_t j = range.first; j < range.end; j++)
            text[j] = text[j] == '\n' ? '\n' : ' ';
    }
    return true;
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
