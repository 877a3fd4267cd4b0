/* GDAL's XML drivers know few encodings, and each knows others. A file in any but the usual ones is given to
 * them in memory, as UTF-8. */
#ifndef ST_READ_XML_H
#define ST_READ_XML_H

#include "read/sheets.h"

/* Fills an empty `text` with the sheet as UTF-8, or leaves it empty if GDAL can read the file itself. */
bool st_xml_recode(const st_sheet *sheet, st_bytes *text, st_error *error);

#endif
