/* A pass over a GML file with Expat. Without a schema that it understands, GDAL keeps one geometry of each
 * feature and drops the others in silence; and it does not say how a system's name was written. */
#include "read/plugins/gdal_module.h"
#include "read/plugins/gdal_xml.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <stdio.h>

enum { MAX_DEPTH = 32, MAX_NAME = 80, MAX_COLUMNS = 32 };

typedef struct {
    st_xml_pass pass;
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
    name = st_xml_local_name(name);
    snprintf(s->names[s->depth], MAX_NAME, "%s", name);
    s->starts[s->depth] = (uint64_t)XML_GetCurrentByteIndex(s->pass.parser);
    bool ok = true;
    if (s->feature_depth && s->depth > s->feature_depth + 1 && is_geometry(name))
        ok = start_geometry(s, parent);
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
    if (s->depth == s->geometry_depth) {
        s->geometry_depth = 0;
    } else if (s->depth == s->unwanted_depth) {
        st_vec_last(&s->scan->unwanted).end =
            (uint64_t)(XML_GetCurrentByteIndex(s->pass.parser) + XML_GetCurrentByteCount(s->pass.parser));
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
