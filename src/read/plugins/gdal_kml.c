/* Rewrites a KML file into the part of KML that GDAL reads without loss.
 *
 *   In the file                       GDAL would                So it is given
 *   several features under <kml>      keep the last             a Document round them
 *   several rings in innerBoundaryIs  keep the last             an innerBoundaryIs for each
 *   SimpleData that is not declared   drop it                   Data, which is text
 *   Data beside a Schema              drop it                   no Schema
 *   "n/a" or nothing for a number     read 0                    Data; the types are kept here
 *   a prefix, as in <k:Placemark>     lose values and rings     the name without it
 *   the names "ref" and "REF"         take them for one field   numbers for names
 *
 * What else it would lose is refused or noted. */
#include "read/plugins/gdal_module.h"
#include "read/plugins/gdal_xml.h"

#include <cpl_conv.h>
#include <cpl_string.h>

#define FIELD_PREFIX ST_KML_PREFIX "data"

enum { MAX_DEPTH = 128 };   /* libkml stops at 100 */
enum { MAX_PREFIXES = 64 }; /* the bits of element.prefixes */

typedef enum {
    OTHER,
    ROOT,
    CONTAINER,
    PLACEMARK,
    LINK,
    OVERLAY,
    GEOMETRY,
    POLYGON,
    RING,
    OUTER,
    INNER,
    EXTENDED_DATA,
    SCHEMA,
    SIMPLE_FIELD,
    SCHEMA_DATA,
    SIMPLE_DATA,
    DATA
} element_kind;

static const struct {
    const char *name;
    element_kind kind;
} kinds[] = {
    {"Placemark", PLACEMARK},
    {"SimpleData", SIMPLE_DATA},
    {"Data", DATA},
    {"SchemaData", SCHEMA_DATA},
    {"ExtendedData", EXTENDED_DATA},
    {"Point", GEOMETRY},
    {"LineString", GEOMETRY},
    {"Polygon", POLYGON},
    {"LinearRing", RING},
    {"outerBoundaryIs", OUTER},
    {"innerBoundaryIs", INNER},
    {"MultiGeometry", GEOMETRY},
    {"gx:Track", GEOMETRY},
    {"gx:MultiTrack", GEOMETRY},
    {"Folder", CONTAINER},
    {"Document", CONTAINER},
    {"NetworkLink", LINK},
    {"GroundOverlay", OVERLAY},
    {"ScreenOverlay", OVERLAY},
    {"PhotoOverlay", OVERLAY},
    {"gx:Tour", OVERLAY},
    {"Schema", SCHEMA},
    {"SimpleField", SIMPLE_FIELD},
    {"kml", ROOT},
};

/* An element that is open. */
typedef struct {
    element_kind kind;
    size_t start, content; /* where its tag and its content start in the output */
    unsigned members;      /* its children so far, of the sort that GDAL keeps only one of */
    bool has_data;
    bool in_schema;
    uint64_t prefixes;  /* bit N is set if the rewriter's prefix N stands for KML here */
    size_t prefix_size; /* of its own name, with the colon; 0 unless that prefix stands for KML */
} element;

typedef struct {
    st_xml_pass pass;
    st_gdal_file *file;
    st_bytes *out;
    element open[MAX_DEPTH]; /* the first stands for the root's parent */
    unsigned depth;
    st_dictionary prefixes; /* all that have stood for KML so far */
    st_bytes schema, key;   /* the id of the current Schema or SchemaData; scratch */
    uint64_t placemark;     /* counts from 1 */
    bool old_schema;        /* of KML 2.0, which defines elements of its own. The data is then left to GDAL */
} rewriter;

static element_kind kind_of(const char *name) {
    for (size_t i = 0; i < ST_COUNT(kinds); i++)
        if (*name == *kinds[i].name && !strcmp(name, kinds[i].name))
            return kinds[i].kind;
    return OTHER;
}

static st_declared_type type_of(const char *name) {
    st_slice type = st_text_of(st_xml_local_name(name));
    if (st_text_is_among(type, "int uint short ushort"))
        return ST_DECLARED_INTEGER;
    if (st_text_is_among(type, "float double"))
        return ST_DECLARED_REAL;
    return st_text_is_among(type, "bool boolean") ? ST_DECLARED_BOOLEAN : ST_DECLARED_TEXT;
}

/* Says it once for the file. */
static bool note(rewriter *r, const char *text) {
    st_bytes *records = &r->file->records;
    return (records->count && memmem(records->at, records->count, text, strlen(text))) ||
           st_records_name(records, ST_RECORD_NOTE, text);
}

static bool add(rewriter *r, const char *text) {
    return st_vec_append(r->out, text, strlen(text));
}

/* Copies the start or end tag of the innermost open element, without KML's prefix. <a/> has no end tag. */
static bool copy_tag(rewriter *r) {
    size_t start = r->out->count, prefix_size = r->open[r->depth].prefix_size;
    XML_DefaultCurrent(r->pass.parser);
    ST_TRY(!r->pass.stopped);
    if (prefix_size && r->out->count > start) {
        size_t name = start + (r->out->at[start + 1] == '/' ? 2 : 1);
        r->out->count -= prefix_size;
        memmove(r->out->at + name, r->out->at + name + prefix_size, r->out->count - name);
    }
    return true;
}

/* XML forbids "]]>" in text, but it can form where a tag is left out or an entity is expanded. */
static bool append_text(st_bytes *out, const char *text, size_t size) {
    size_t own = size && *text == ']', earlier = 2 - own; /* brackets */
    if (size <= own || text[own] != '>' || out->count < earlier ||
        memcmp(out->at + out->count - earlier, "]]", earlier) != 0)
        return st_vec_append(out, text, size);
    return st_bytes_format(out, "%s&gt;", own ? "]" : "") &&
           st_vec_append(out, text + own + 1, size - own - 1);
}

static void XMLCALL copy_text(void *user, const char *text, int size) {
    rewriter *r = user;
    if (!r->pass.stopped && !append_text(r->out, text, (size_t)size))
        st_xml_stop(&r->pass);
}

/* Finds or adds the field with this name in the current schema, or with `plain` that of Data elements. */
static bool find_field(rewriter *r, const char *name, bool plain, uint32_t *number) {
    st_kml_fields *kml = &r->file->kml;
    st_kml_field field = {.declared = plain ? ST_DECLARED_TEXT : ST_DECLARED_NOTHING};
    ST_TRY(st_dictionary_add(&kml->names, name, strlen(name) + 1, &field.name) &&
           (field.name < kml->by_name.count || st_vec_push(&kml->by_name, (st_kml_name){0})));
    r->key.count = 0;
    ST_TRY(st_vec_append(&r->key, (const uint8_t *)&field.name, sizeof field.name) &&
           (plain || st_vec_append(&r->key, r->schema.at, r->schema.count)) &&
           st_dictionary_add(&kml->keys, r->key.at, r->key.count, number));
    return *number < kml->fields.count || st_vec_push(&kml->fields, field);
}

/* Takes an id, or a URL that ends in one. */
static bool enter_schema(rewriter *r, const char *url) {
    const char *hash = strrchr(url, '#');
    r->schema.count = 0;
    return st_bytes_format(&r->schema, "#%s", hash ? hash + 1 : url);
}

static bool start_schema(rewriter *r, const char **attributes) {
    const char *id = st_xml_attribute(attributes, "id");
    r->old_schema |= *st_xml_attribute(attributes, "parent") != 0;
    ST_TRY(!r->old_schema || note(r, "its Schema is of KML 2.0, so undeclared values are left out and empty "
                                     "numbers are 0; save it as KML 2.2"));
    return enter_schema(r, *id ? id : st_xml_attribute(attributes, "name")) && copy_tag(r);
}

static bool declare_field(rewriter *r, const char **attributes) {
    uint32_t number;
    ST_TRY(find_field(r, st_xml_attribute(attributes, "name"), false, &number));
    st_kml_field *field = &r->file->kml.fields.at[number];
    st_kml_name *name = &r->file->kml.by_name.at[field->name];
    field->declared = type_of(st_xml_attribute(attributes, "type"));
    name->declared = name->declared ? name->declared : field->declared;
    return true;
}

static bool start_value(rewriter *r, element_kind kind, const char *name) {
    uint32_t number;
    if (!*name)
        return note(r, "left out Data or SimpleData without a name") &&
               add(r, kind == DATA ? "<Data>" : "<Data><value>");
    ST_TRY(find_field(r, name, kind == DATA, &number));
    st_kml_name *known = &r->file->kml.by_name.at[r->file->kml.fields.at[number].name];
    if (known->placemark == r->placemark && !known->repeated) {
        known->repeated = true;
        ST_TRY(note(r, CPLSPrintf("a Placemark has several values named \"%.*s\", of which one is kept; "
                                  "give them different names",
                                  st_text_fit(name, 100), name)));
    }
    known->placemark = r->placemark;
    return st_bytes_format(r->out, "<Data name=\"" FIELD_PREFIX "%u\">%s", number,
                           kind == DATA ? "" : "<value>");
}

static bool is_feature(element_kind kind) {
    return kind == CONTAINER || kind == PLACEMARK || kind == LINK || kind == OVERLAY;
}

/* Deals with a second child where GDAL expects only one. */
static bool count_member(rewriter *r, element *parent, element_kind kind) {
    bool geometry = kind == GEOMETRY || kind == POLYGON || kind == RING;
    if (parent->kind == ROOT)
        parent->members += is_feature(kind);
    if (parent->kind == INNER && kind == RING && parent->members++)
        return add(r, "</innerBoundaryIs><innerBoundaryIs>");
    if (parent->kind == PLACEMARK && geometry && parent->members++)
        return st_xml_refuse(&r->pass, "a Placemark has several geometries; put them in a MultiGeometry");
    if (((parent->kind == POLYGON && kind == OUTER) || (parent->kind == OUTER && kind == RING)) &&
        parent->members++)
        return st_xml_refuse(&r->pass, "a Polygon has several outer rings; make a Polygon of each, in a "
                                       "MultiGeometry, or put the holes in innerBoundaryIs");
    if (parent->kind == PLACEMARK && kind == EXTENDED_DATA) {
        if (parent->has_data)
            return st_xml_refuse(&r->pass, "a Placemark has several ExtendedData elements; merge them");
        parent->has_data = true;
    }
    return true;
}

/* The kind that an element counts as where it stands. Data matters only within a Placemark or overlay. */
static element_kind kind_in(const rewriter *r, element_kind parent, element_kind kind) {
    switch (kind) {
    case EXTENDED_DATA:
        return parent == PLACEMARK || parent == OVERLAY ? kind : OTHER;
    case DATA:
    case SCHEMA_DATA:
    case SIMPLE_DATA:
        return (parent == EXTENDED_DATA || parent == SCHEMA_DATA) && !r->old_schema ? kind : OTHER;
    case SCHEMA:
        return r->depth > 1 ? kind : OTHER; /* the root cannot be left out */
    case SIMPLE_FIELD:
        return parent == SCHEMA ? kind : OTHER;
    default:
        return kind;
    }
}

static bool write_start(rewriter *r, element_kind kind, const char **attributes) {
    switch (kind) {
    case SCHEMA:
        return start_schema(r, attributes);
    case SIMPLE_FIELD:
        return declare_field(r, attributes) && copy_tag(r);
    case SCHEMA_DATA:
        return enter_schema(r, st_xml_attribute(attributes, "schemaUrl"));
    case SIMPLE_DATA:
    case DATA:
        return start_value(r, kind, st_xml_attribute(attributes, "name"));
    default:
        return copy_tag(r);
    }
}

static bool is_kml_namespace(const char *uri) {
    return strstr(uri, "opengis.net/kml/") || strstr(uri, "earth.google.com/kml/");
}

/* Takes in an element's xmlns:PREFIX attributes. Expat could do that, but would then refuse the many files
 * that use a prefix such as gx without declaring it. */
static bool declare_prefixes(rewriter *r, element *e, const char **attributes) {
    for (; *attributes; attributes += 2) {
        if (!STARTS_WITH(attributes[0], "xmlns:"))
            continue;
        const char *prefix = st_xml_local_name(attributes[0]);
        bool is_kml = is_kml_namespace(attributes[1]);
        uint32_t number = st_dictionary_find(&r->prefixes, prefix, strlen(prefix));
        if (!is_kml && number == ST_NONE)
            continue;
        ST_TRY(st_dictionary_add(&r->prefixes, prefix, strlen(prefix), &number));
        if (number >= MAX_PREFIXES)
            return st_xml_refuse(&r->pass, "it has too many prefixes for KML's namespace; use only one");
        uint64_t bit = UINT64_C(1) << number;
        e->prefixes = is_kml ? e->prefixes | bit : e->prefixes & ~bit;
    }
    return true;
}

/* A name such as k:1 or k:a:b is none of KML's, and keeps its prefix. */
static size_t kml_prefix_size(const rewriter *r, const element *e, const char *name) {
    const char *local = st_xml_local_name(name);
    size_t size = (size_t)(local - name);
    bool letter = (*local >= 'a' && *local <= 'z') || (*local >= 'A' && *local <= 'Z');
    uint32_t number =
        size && letter && !strchr(local, ':') ? st_dictionary_find(&r->prefixes, name, size - 1) : ST_NONE;
    return number != ST_NONE && (e->prefixes >> number & 1) ? size : 0;
}

static bool open_element(rewriter *r, const char *name, const char **attributes) {
    if (r->depth + 1 == MAX_DEPTH)
        return st_xml_refuse(&r->pass, "its elements are nested too deeply; flatten the folders");
    element *parent = &r->open[r->depth], *e = &r->open[++r->depth];
    *e = (element){.start = r->out->count, .prefixes = parent->prefixes};
    ST_TRY(declare_prefixes(r, e, attributes));
    e->prefix_size = kml_prefix_size(r, e, name);
    e->kind = kind_in(r, parent->kind, kind_of(name + e->prefix_size));
    e->in_schema = parent->in_schema || parent->kind == SCHEMA;
    if (e->in_schema && is_feature(kind_of(st_xml_local_name(name))))
        return st_xml_refuse(&r->pass,
                             "a Schema holds a Placemark or another feature; close the Schema before it");
    r->placemark += e->kind == PLACEMARK || e->kind == OVERLAY;
    if (e->kind == OTHER && (parent->kind == EXTENDED_DATA || parent->kind == SCHEMA_DATA) && !r->old_schema)
        ST_TRY(
            note(r, "left out elements of ExtendedData other than Data and SimpleData; write them as Data"));
    if (e->kind == OTHER && !strcmp(st_xml_local_name(name), "Placemark"))
        ST_TRY(note(r,
                    "its Placemarks have a prefix that is not declared as KML's, so values and rings may be "
                    "left out; declare it with xmlns:PREFIX=\"http://www.opengis.net/kml/2.2\""));
    ST_TRY(count_member(r, parent, e->kind) && write_start(r, e->kind, attributes));
    e->content = r->out->count;
    return true;
}

/* Some programs indent the text of SimpleData. */
static void trim_from(st_bytes *text, size_t first) {
    while (text->count > first && strchr(" \t\r\n", st_vec_last(text)))
        text->count--;
    size_t start = first;
    while (start < text->count && strchr(" \t\r\n", text->at[start]))
        start++;
    memmove(text->at + first, text->at + start, text->count - start);
    text->count -= start - first;
}

static bool wrap_in_document(rewriter *r, size_t first) {
    static const char tag[] = "<Document>";
    size_t size = r->out->count - first;
    ST_TRY(add(r, tag));
    memmove(r->out->at + first + sizeof tag - 1, r->out->at + first, size);
    memcpy(r->out->at + first, tag, sizeof tag - 1);
    return add(r, "</Document>");
}

/* Every member of an archive is read, so there a link to another member loses nothing. */
static bool note_link(rewriter *r, size_t content) {
    bool remote = memmem(r->out->at + content, r->out->count - content, "://", 3);
    return (!remote && strstr(r->file->request.path, "/vsizip/")) ||
           note(r, "a NetworkLink is not followed; give the file that it names as an input");
}

static bool close_element(rewriter *r) {
    element e = r->open[r->depth];
    switch (e.kind) {
    case ROOT:
        return (e.members < 2 || wrap_in_document(r, e.content)) && copy_tag(r);
    case SCHEMA:
        if (r->old_schema)
            return copy_tag(r);
        r->out->count = e.start;
        return true;
    case LINK:
        return note_link(r, e.content) && copy_tag(r);
    case SCHEMA_DATA:
        return true;
    case SIMPLE_DATA:
        trim_from(r->out, e.content);
        return add(r, "</value></Data>");
    case DATA:
        return add(r, "</Data>");
    default:
        return copy_tag(r);
    }
}

static void XMLCALL start_element(void *user, const char *name, const char **attributes) {
    rewriter *r = user;
    if (!r->pass.stopped && !open_element(r, name, attributes))
        st_xml_stop(&r->pass);
}

static void XMLCALL end_element(void *user, const char *name) {
    (void)name;
    rewriter *r = user;
    if (r->pass.stopped)
        return;
    if (!close_element(r))
        st_xml_stop(&r->pass);
    r->depth--;
}

bool st_kml_rewrite(st_gdal_file *f, st_bytes *text, st_error *error) {
    rewriter r = {{.start = start_element, .end = end_element, .rest = copy_text}, f, .out = text};
    bool ok = st_xml_run(&r.pass, f->path, error);
    st_dictionary_free(&r.prefixes);
    st_vec_free(&r.schema);
    st_vec_free(&r.key);
    return ok;
}

const char *st_kml_attribute(const st_kml_fields *kml, const char *field, st_declared_type *declared) {
    *declared = ST_DECLARED_TEXT;
    if (!STARTS_WITH(field, ST_KML_PREFIX))
        return field;
    const char *own = field + strlen(ST_KML_PREFIX);
    if (!STARTS_WITH(field, FIELD_PREFIX))
        return st_text_is_among(st_text_of(own), "name description timestamp begin end snippet") ? own : NULL;
    unsigned long number = strtoul(field + strlen(FIELD_PREFIX), NULL, 10);
    if (number >= kml->fields.count)
        return field;
    st_kml_field found = kml->fields.at[number];
    st_declared_type type = found.declared ? found.declared : kml->by_name.at[found.name].declared;
    *declared = type ? type : ST_DECLARED_TEXT;
    return (const char *)st_dictionary_get(&kml->names, found.name).at;
}

void st_kml_fields_free(st_kml_fields *kml) {
    st_dictionary_free(&kml->names);
    st_dictionary_free(&kml->keys);
    st_vec_free(&kml->by_name);
    st_vec_free(&kml->fields);
}
