/* From one of GDAL's features to records. */
#include "base/quote.h"
#include "read/plugins/gdal_module.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <math.h>
#include <ogr_api.h>

static st_value integer_value(int64_t integer) {
    return (st_value){.type = integer < 0 ? ST_VALUE_NEGATIVE : ST_VALUE_UNSIGNED, .negative = integer};
}

static bool add_text(st_bytes *out, st_slice key, st_slice text) {
    return st_records_attribute(out, key, (st_value){.type = ST_VALUE_TEXT, .text = text});
}

static bool format_json_real(st_bytes *text, double real) {
    char digits[40] = "null";
    for (int precision = 15;
         isfinite(real) && precision <= 17 && (precision == 15 || CPLAtof(digits) != real); precision++)
        CPLsnprintf(digits, sizeof digits,
                    precision == 15   ? "%.15g"
                    : precision == 16 ? "%.16g"
                                      : "%.17g",
                    real);
    return st_bytes_format(text, "%s", digits);
}

static bool format_list(st_bytes *text, const OGRField *field, OGRFieldType type) {
    ST_TRY(st_vec_push(text, '['));
    for (int i = 0; i < field->IntegerList.nCount; i++) {
        ST_TRY(!i || st_vec_push(text, ','));
        if (type == OFTStringList)
            ST_TRY(st_quote_json(text, st_text_of(field->StringList.paList[i]), false));
        else if (type == OFTRealList)
            ST_TRY(format_json_real(text, field->RealList.paList[i]));
        else
            ST_TRY(st_bytes_format(text, "%lld",
                                   type == OFTIntegerList ? field->IntegerList.paList[i]
                                                          : field->Integer64List.paList[i]));
    }
    return st_vec_push(text, ']');
}

/* As ISO 8601. GDAL counts a zone in quarters of an hour from 100, which is UTC. */
static bool format_time(st_bytes *text, const OGRField *field, OGRFieldType type) {
    if (type != OFTTime)
        ST_TRY(st_bytes_format(text, "%04d-%02d-%02d%s", field->Date.Year, field->Date.Month, field->Date.Day,
                               type == OFTDate ? "" : "T"));
    if (type == OFTDate)
        return true;
    long milliseconds = lrintf(field->Date.Second * 1000);
    int zone = (field->Date.TZFlag - 100) * 15;
    ST_TRY(
        st_bytes_format(text, "%02d:%02d:%02ld", field->Date.Hour, field->Date.Minute, milliseconds / 1000));
    ST_TRY(!(milliseconds % 1000) || st_bytes_format(text, ".%03ld", milliseconds % 1000));
    if (field->Date.TZFlag <= 1)
        return true;
    return zone ? st_bytes_format(text, "%c%02d:%02d", zone < 0 ? '-' : '+', abs(zone) / 60, abs(zone) % 60)
                : st_vec_push(text, 'Z');
}

static bool add_formatted(st_bytes *out, st_slice key, const OGRField *field, OGRFieldType type) {
    st_bytes text = {0};
    bool time = type == OFTDate || type == OFTTime || type == OFTDateTime;
    bool ok = (time ? format_time : format_list)(&text, field, type) &&
              add_text(out, key, (st_slice){text.at, text.count});
    st_vec_free(&text);
    return ok;
}

/* A 32-bit float means its shortest decimal: 1.1, not 1.10000002, as a sheet with 64-bit floats has it. */
static double widen(double single) {
    static const char *const formats[] = {"%.6g", "%.7g", "%.8g", "%.9g"};
    char digits[40];
    for (size_t i = 0; isfinite(single) && i < ST_COUNT(formats); i++) {
        CPLsnprintf(digits, sizeof digits, formats[i], single);
        if ((float)CPLAtof(digits) == (float)single)
            return CPLAtof(digits);
    }
    return single;
}

/* GDAL hands on the bytes as they are where a file names no code page, as a "Neutral" MapInfo table does. */
static bool add_encoded_text(st_bytes *out, st_slice key, const char *text, const char *encoding) {
    if (!encoding || CPLIsUTF8(text, -1))
        return add_text(out, key, st_text_of(text));
    char *utf8 = CPLRecode(text, encoding, CPL_ENC_UTF8);
    bool ok = add_text(out, key, st_text_of(utf8));
    CPLFree(utf8);
    return ok;
}

static bool may_be_text(const st_column_type *column) {
    return column->declared == ST_DECLARED_NOTHING || column->declared == ST_DECLARED_TEXT;
}

static bool add_field(const st_gdal_layer *layer, OGRFeatureH feature, int index, const char *encoding,
                      st_bytes *out) {
    OGRFieldDefnH definition = OGR_F_GetFieldDefnRef(feature, index);
    st_slice key = st_text_of(layer->keys.at[index]);
    const OGRField *field = OGR_F_GetRawFieldRef(feature, index);
    OGRFieldType type = OGR_Fld_GetType(definition);

    if (type == OFTInteger && OGR_Fld_GetSubType(definition) == OFSTBoolean)
        return st_records_attribute(out, key,
                                    (st_value){.type = ST_VALUE_BOOLEAN, .boolean = field->Integer});
    if (type == OFTInteger || type == OFTInteger64)
        return st_records_attribute(out, key,
                                    integer_value(type == OFTInteger ? field->Integer : field->Integer64));
    if (type == OFTReal) {
        double real = OGR_Fld_GetSubType(definition) == OFSTFloat32 ? widen(field->Real) : field->Real;
        return st_records_attribute(out, key, (st_value){.type = ST_VALUE_REAL, .real = real});
    }
    st_value value;
    const st_column_type *column = (size_t)index < layer->types.count ? &layer->types.at[index] : NULL;
    if (type == OFTString && column && (*field->String || !may_be_text(column)))
        return !st_column_value(column, st_text_of(field->String), &value) ||
               st_records_attribute(out, key, value);
    if (type == OFTString)
        return add_encoded_text(out, key, field->String, encoding);
    if (type == OFTBinary)
        return st_records_tally(out, ST_TALLY_BINARY, 1);
    return add_formatted(out, key, field, type);
}

/* The attribute that a field becomes, or NULL. Left out are fields that GDAL or the format makes up, which
 * would keep pieces from joining. */
static const char *key_of(const st_gdal_request *request, const char *field, int field_count) {
    /* A .dbf must have a field, so a Shapefile without attributes gets one of row numbers. */
    bool made_up = (request->format == ST_FORMAT_SHAPEFILE && field_count == 1 && !strcmp(field, "FID")) ||
                   (request->format == ST_FORMAT_DXF &&
                    st_text_is_among(st_text_of(field), "entityhandle subclasses paperspace"));
    return made_up && !request->is_named(request->user, field) ? NULL : field;
}

/* Reads the layer through. A column stays text if its values are not of the type that the file declares. */
static bool find_types(st_gdal_layer *layer, st_bytes *out) {
    int count = (int)layer->types.count;
    OGR_L_ResetReading(layer->handle);
    for (OGRFeatureH feature; count && (feature = OGR_L_GetNextFeature(layer->handle));
         OGR_F_Destroy(feature))
        for (int i = 0; i < count; i++)
            st_column_add(&layer->types.at[i], st_text_of(OGR_F_GetFieldAsString(feature, i)));
    for (int i = 0; i < count; i++) {
        st_column_type *column = &layer->types.at[i];
        st_column_decide(column, '.');
        if (!may_be_text(column) && column->not_number && column->not_boolean &&
            column->words + column->numbers)
            ST_TRY(st_records_name(out, ST_RECORD_NOTE,
                                   CPLSPrintf("kept \"%.*s\" as text, since not all its values are of the "
                                              "declared type; correct them, or convert it with -T",
                                              st_text_fit(layer->keys.at[i], 100), layer->keys.at[i])));
    }
    return true;
}

bool st_gdal_list_fields(const st_gdal_file *f, st_gdal_layer *layer, st_bytes *out) {
    const st_gdal_request *request = &f->request;
    OGRFeatureDefnH definition = OGR_L_GetLayerDefn(layer->handle);
    const char *number = OGR_L_GetFIDColumn(layer->handle);
    int count = OGR_FD_GetFieldCount(definition);
    bool has_types = false; /* other than text */
    layer->row_number = *number && request->is_named(request->user, number) ? number : NULL;
    if (request->format == ST_FORMAT_DXF)
        layer->paper_space_field = OGR_FD_GetFieldIndex(definition, "PaperSpace");
    ST_TRY(st_vec_resize(&layer->keys, (size_t)count) &&
           st_vec_resize(&layer->types, layer->untyped ? (size_t)count : 0));
    for (int i = 0; i < count; i++) {
        const char *field = OGR_Fld_GetNameRef(OGR_FD_GetFieldDefn(definition, i));
        st_declared_type declared = ST_DECLARED_NOTHING;
        const char *key = request->format == ST_FORMAT_KML ? st_kml_attribute(&f->kml, field, &declared)
                                                           : key_of(request, field, count);
        layer->keys.at[i] = key;
        if (!layer->untyped)
            continue;
        declared = !key || request->must_be_text(request->user, key) ? ST_DECLARED_TEXT : declared;
        st_column_start(&layer->types.at[i], st_text_of(key ? key : ""), declared);
        has_types |= declared != ST_DECLARED_TEXT;
    }
    layer->types.count = has_types ? layer->types.count : 0;
    return find_types(layer, out);
}

static bool add_points(OGRGeometryH geometry, st_kind kind, bool hole, st_draft *draft, st_error *error) {
    size_t first = draft->points.count,
           count = OGR_G_IsEmpty(geometry) ? 0 : (size_t)OGR_G_GetPointCount(geometry);
    if (!count)
        return true;
    if (first + count > ST_MAX_FEATURE_BYTES / sizeof(st_xy))
        return st_fail(error, ST_ERROR_INPUT, "it is past the limit of %d MB; split it",
                       ST_MAX_FEATURE_BYTES >> 20);
    ST_TRY(st_vec_resize(&draft->points, first + count));
    st_xy *points = draft->points.at + first;
    OGR_G_GetPoints(geometry, &points->x, sizeof *points, &points->y, sizeof *points, NULL, 0);
    return st_draft_end_part(draft, first, kind, hole);
}

/* GDAL bounds the nesting of what it reads. */
static bool add_geometry(OGRGeometryH geometry, st_draft *draft, st_error *error) {
    OGRwkbGeometryType type = wkbFlatten(OGR_G_GetGeometryType(geometry));
    if (type == wkbPoint || type == wkbLineString)
        return add_points(geometry, type == wkbPoint ? ST_POINT : ST_LINE, false, draft, error);
    bool polygon = type == wkbPolygon || type == wkbTriangle;
    size_t first_part = draft->parts.count;
    for (int i = 0, count = OGR_G_GetGeometryCount(geometry); i < count; i++) {
        OGRGeometryH member = OGR_G_GetGeometryRef(geometry, i);
        ST_TRY(polygon ? add_points(member, ST_POLYGON, draft->parts.count > first_part, draft, error)
                       : add_geometry(member, draft, error));
    }
    return true;
}

static bool add_straightened(OGRGeometryH geometry, st_draft *draft, st_error *error) {
    if (!OGR_G_HasCurveGeometry(geometry, false))
        return add_geometry(geometry, draft, error);
    OGRGeometryH straight = OGR_G_GetLinearGeometry(geometry, 0, NULL);
    bool ok = straight ? add_geometry(straight, draft, error)
                       : st_fail(error, ST_ERROR_INPUT, "its curves cannot be turned into lines");
    OGR_G_DestroyGeometry(straight);
    return ok;
}

bool st_gdal_add_feature(st_gdal_file *f, const st_gdal_layer *layer, OGRFeatureH feature, st_bytes *out,
                         st_error *error) {
    ST_TRY(!layer->row_number ||
           st_records_attribute(out, st_text_of(layer->row_number), integer_value(OGR_F_GetFID(feature))));
    for (int i = 0, count = ST_MIN(OGR_F_GetFieldCount(feature), (int)layer->keys.count); i < count; i++)
        ST_TRY(!layer->keys.at[i] || !OGR_F_IsFieldSetAndNotNull(feature, i) ||
               add_field(layer, feature, i, f->request.encoding, out));
    OGRGeometryH geometry = OGR_F_GetGeomFieldRef(feature, layer->geometry_field);
    st_draft *draft = &f->draft;
    draft->points.count = draft->parts.count = 0;
    ST_TRY(!geometry || add_straightened(geometry, draft, error));
    for (size_t i = 0; f->swap_axes && i < draft->points.count; i++)
        draft->points.at[i] = (st_xy){draft->points.at[i].y, draft->points.at[i].x};
    return st_records_parts(out, draft);
}

static bool has_form(const char *text, const char *form) {
    for (; *form; form++, text++)
        ST_TRY(*form == '9' ? *text >= '0' && *text <= '9' : *text == *form);
    return !*text || *text == '.';
}

/* GDAL writes a cell that holds a date as 2020/01/02 10:00:00. It becomes ISO 8601. */
bool st_gdal_add_csv_row(OGRFeatureH feature, st_bytes *text) {
    for (int i = 0; i < OGR_F_GetFieldCount(feature); i++) {
        const char *at = OGR_F_GetFieldAsString(feature, i);
        bool is_date = has_form(at, "9999/99/99") || has_form(at, "9999/99/99 99:99:99");
        ST_TRY(st_bytes_format(text, "%s\"", i ? "," : ""));
        for (; *at; at++) {
            int byte = is_date && *at == '/' ? '-' : is_date && *at == ' ' ? 'T' : *at;
            ST_TRY((byte != '"' || st_vec_push(text, '"')) && st_vec_push(text, (uint8_t)byte));
        }
        ST_TRY(st_vec_push(text, '"'));
    }
    return st_vec_push(text, '\n');
}
