/* Agencies ship a file for each theme of each sheet, as in SU_Road.shp, SU/Building.shp or river_1012.gml. A
 * file's theme is its name without the words that name a sheet. */
#ifndef ST_READ_THEMES_H
#define ST_READ_THEMES_H

#include "read/sheets.h"

/* theme_names.c. These append the theme, which may be empty. A sheet's comes from its file, or else from the
 * nearest directory or archive within the input that gives one. */
bool st_theme_of_name(st_slice name, st_bytes *theme);
bool st_theme_of_sheet(const st_sheet *sheet, bool skip_file, st_bytes *theme);

/* Whether the word only names a type of geometry, as in water_line and water_area. */
bool st_theme_is_geometry_word(st_slice word);

/* themes.c. Sets the layer of each sheet whose input asks for a layer per theme. */
bool st_themes_assign(st_sheets *sheets, const st_job *watch, st_bytes *notes);

/* After reading: warns if a theme was split over layers, or if themes were plainly mixed in one. */
bool st_themes_warn(const st_sheets *sheets, st_bytes *notes);

#endif
