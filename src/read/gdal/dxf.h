/* Some programs pad the lines of a DXF file with spaces, and GDAL then knows none of its keywords. Such a
 * file is given to it in memory, trimmed. */
#ifndef ST_READ_DXF_H
#define ST_READ_DXF_H

#include "read/sheets.h"

/* Fills an empty `text` with the trimmed sheet, or leaves it empty if its lines are not padded. */
bool st_dxf_trim(const st_sheet *sheet, st_bytes *text, st_error *error);

#endif
