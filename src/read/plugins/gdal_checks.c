/* Faults in Shapefiles and MapInfo tables that GDAL passes over, or would act on. */
#include "read/plugins/gdal_module.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <cpl_vsi.h>
#include <inttypes.h>

char *st_gdal_find_sidecar(const char *path, const char *ending) {
    char *found = CPLStrdup(CPLResetExtension(path, ending));
    VSIStatBufL status;
    if (!VSIStatL(found, &status))
        return found;
    for (char *at = found + strlen(found) - strlen(ending); *at; at++)
        *at &= ~0x20;
    if (!VSIStatL(found, &status))
        return found;
    CPLFree(found);
    return NULL;
}

/* Reads the start of the file beside `path` with this ending. Returns its whole size, or -1 if there is none.
 */
static int64_t read_sidecar(const char *path, const char *ending, uint8_t *start, size_t size) {
    char *found = st_gdal_find_sidecar(path, ending);
    VSIStatBufL status;
    VSILFILE *file = found && !VSIStatL(found, &status) ? VSIFOpenL(found, "rb") : NULL;
    CPLFree(found);
    if (!file)
        return -1;
    memset(start, 0, size);
    VSIFReadL(start, 1, size, file);
    VSIFCloseL(file);
    return status.st_size;
}

static uint64_t little_endian(const uint8_t *bytes, size_t size) {
    uint64_t number = 0;
    while (size--)
        number = number << 8 | bytes[size];
    return number;
}

/* GDAL reads a Shapefile without its attributes if the .dbf is unreadable, and stops at the shorter of the
 * two files. The offsets are those of the dBASE III header. */
static bool check_shapefile(st_gdal_file *f, char ***options, st_error *error) {
    enum { HEADER = 32, SHX_HEADER = 100, SHX_ENTRY = 8, LANGUAGE_AT = 29, LANGUAGE_ANSI = 0x57 };
    uint8_t dbf[HEADER], other[1];
    int64_t shx_size = read_sidecar(f->path, "shx", other, 1),
            dbf_size = read_sidecar(f->path, "dbf", dbf, HEADER);
    if (shx_size < 0 || dbf_size < 0)
        return st_fail(error, ST_ERROR_INPUT,
                       "its %s file is missing; a Shapefile needs its .shx and .dbf beside it",
                       shx_size < 0 ? ".shx" : ".dbf");
    uint64_t rows = little_endian(dbf + 4, 4), header = little_endian(dbf + 8, 2),
             row = little_endian(dbf + 10, 2);
    uint64_t shapes = (uint64_t)ST_MAX(shx_size - SHX_HEADER, 0) / SHX_ENTRY;
    if (header < HEADER || !row || (uint64_t)dbf_size < header + rows * row)
        return st_fail(error, ST_ERROR_INPUT,
                       "its .dbf file is empty, damaged or cut short; get the file again");
    if (rows > shapes) /* every shape still has its row */
        ST_TRY(st_records_name(&f->records, ST_RECORD_NOTE,
                               CPLSPrintf("its .dbf file has %" PRIu64 " rows for %" PRIu64
                                          " shapes; left out the "
                                          "last rows; check that the files belong together",
                                          rows, shapes)));
    if (rows < shapes)
        return st_fail(error, ST_ERROR_INPUT,
                       "its .dbf file has %" PRIu64 " rows for %" PRIu64
                       " shapes, so one of the files is damaged or from another Shapefile",
                       rows, shapes);
    /* Esri's "ANSI" is Windows-1252. GDAL takes it for Latin-1, which lacks the quotes, dashes and euro. */
    if (!f->request.encoding && dbf[LANGUAGE_AT] == LANGUAGE_ANSI &&
        read_sidecar(f->path, "cpg", other, 1) <= 0)
        *options = CSLSetNameValue(*options, "ENCODING", "CP1252");
    return true;
}

/* Views and seamless tables name other files, which GDAL would open. */
static bool check_table(const st_gdal_file *f, st_error *error) {
    enum { MAX_TAB_BYTES = 1 << 20 };
    GByte *text = NULL;
    vsi_l_offset size = 0;
    bool ok = VSIIngestFile(NULL, f->path, &text, &size, MAX_TAB_BYTES) ||
              st_fail(error, ST_ERROR_INPUT, "it cannot be read as a MapInfo table");
    for (vsi_l_offset i = 0; ok && i < size; i++)
        if (STARTS_WITH_CI((char *)text + i, "create view") ||
            STARTS_WITH_CI((char *)text + i, "\\IsSeamless\" = \"TRUE"))
            ok = st_fail(
                error, ST_ERROR_INPUT,
                "it is a MapInfo view or seamless table, which only refers to others; give those tables, "
                "or convert it with: ogr2ogr converted.gpkg FILE");
    VSIFree(text);
    return ok;
}

/* GDAL takes the end of a MIF that was cut short for its true end. The rows of its .mid file will show that.
 */
static bool count_attribute_rows(st_gdal_file *f) {
    char *path = st_gdal_find_sidecar(f->path, "mid");
    VSILFILE *file = path ? VSIFOpenL(path, "rb") : NULL;
    CPLFree(path);
    if (!file)
        return st_records_name(&f->records, ST_RECORD_NOTE,
                               "read without attributes, since it has no .mid file");
    bool quoted = false; /* a text may run over several lines */
    for (const char *line; (line = CPLReadLineL(file));) {
        f->attribute_rows += !quoted && line[strspn(line, " \t\x1a")];
        for (; *line; line++)
            quoted ^= *line == '"';
    }
    CPLReadLineL(NULL); /* frees its buffer */
    VSIFCloseL(file);
    return true;
}

/* GDAL takes a byte-order mark for part of the first value, so that a number there becomes 0. */
static bool check_byte_order_mark(const st_gdal_file *f, st_error *error) {
    uint8_t start[3];
    bool marked =
        read_sidecar(f->path, "mid", start, sizeof start) > 0 &&
        (!memcmp(start, "\xef\xbb\xbf", 3) || !memcmp(start, "\xff\xfe", 2) || !memcmp(start, "\xfe\xff", 2));
    return !marked ||
           st_fail(error, ST_ERROR_INPUT,
                   "its .mid file starts with a byte-order mark; save it without one, and not as UTF-16");
}

bool st_gdal_check_files(st_gdal_file *f, char ***options, st_error *error) {
    if (f->request.format == ST_FORMAT_SHAPEFILE)
        return check_shapefile(f, options, error);
    if (f->request.format == ST_FORMAT_MAPINFO_MIF)
        return check_byte_order_mark(f, error) && count_attribute_rows(f);
    return f->request.format != ST_FORMAT_MAPINFO_TAB || check_table(f, error);
}
