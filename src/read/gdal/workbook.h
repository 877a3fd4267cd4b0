/* Spreadsheets. GDAL turns a worksheet into CSV, so that titles, headers and types are found as in any table.
 */
#ifndef ST_READ_WORKBOOK_H
#define ST_READ_WORKBOOK_H

#include "read/files/source.h"

typedef struct {
    char *name;
    uint32_t number;
} st_worksheet;

typedef ST_VEC(st_worksheet) st_worksheets;

/* Appends the worksheets whose header names a geometry, and counts the others that are not blank. */
bool st_workbook_list(const st_sheet *book, st_worksheets *found, st_tally *tally, st_error *error);

void st_worksheets_free(st_worksheets *worksheets);

st_source *st_workbook_open(const st_sheet *sheet, st_error *error);

#endif
