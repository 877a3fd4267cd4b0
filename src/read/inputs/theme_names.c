#include "read/inputs/themes.h"

#include "base/error.h"
#include "read/files/text.h"
#include "read/number.h"

#include <limits.h>
#include <stdio.h>

static bool is_letter(uint8_t byte) {
    return byte >= 0x80 || (unsigned)(byte | 0x20) - 'a' < 26;
}

static bool is_in_word(uint8_t byte) {
    return is_letter(byte) || st_is_digit(byte);
}

static bool has_lower_case(st_slice text) {
    for (size_t i = 0; i < text.size; i++)
        if (text.at[i] >= 'a' && text.at[i] <= 'z')
            return true;
    return false;
}

static st_slice longest_letters(st_slice word) {
    st_slice longest = {word.at, 0};
    for (size_t end = 0, run = 0; end < word.size; end++) {
        run = is_letter(word.at[end]) ? run + 1 : 0;
        if (run > longest.size)
            longest = (st_slice){word.at + end + 1 - run, run};
    }
    return longest;
}

bool st_theme_is_geometry_word(st_slice word) {
    return st_text_is_among(word,
                            "a l p pt ln py pl pg ar point points line lines arc arcs poly polygon polygons "
                            "polyline area areas region text");
}

/* What is left of a word once the name of a sheet is taken out: nothing of 1012, SU, N50E001, FRA or north,
 * and "river" of river1012. */
static st_slice theme_part(st_slice word, st_slice name, bool is_first) {
    st_slice letters = longest_letters(word), nothing = {word.at, 0};
    if (!is_first && st_theme_is_geometry_word(word))
        return word;
    bool is_abbreviation = letters.size == 3 && !has_lower_case(letters) && st_text_is_ascii(letters) &&
                           (letters.size < word.size || has_lower_case(name));
    bool is_at_an_end = is_first || word.at + word.size == name.at + name.size;
    if (is_abbreviation ||
        (letters.size < 3 && (letters.size < word.size || is_at_an_end || !has_lower_case(word))))
        return nothing;
    return st_text_is_among(letters,
                            "north south east west northeast northwest southeast southwest sheet tile "
                            "part blatt feuille hoja foglio")
               ? nothing
               : letters;
}

/* After such a word, one digit is a level of a hierarchy and not a sheet: admin_0, ADM1, gadm41_FRA_2. */
static bool names_levels(st_slice word) {
    return st_text_is_among(longest_letters(word), "admin adm gadm level levl lvl lev nuts lod");
}

static bool ends_with_one_digit(st_slice word) {
    return word.size && st_is_digit(word.at[word.size - 1]) && longest_letters(word).size == word.size - 1;
}

bool st_theme_of_name(st_slice name, st_bytes *theme) {
    size_t before = theme->count;
    bool wants_level = false;
    for (size_t first = 0, end = 0, words = 0; first < name.size; first = ++end) {
        while (end < name.size && is_in_word(name.at[end]))
            end++;
        st_slice word = {name.at + first, end - first};
        wants_level |= names_levels(word);
        bool is_level = wants_level && ends_with_one_digit(word) && (word.size == 1 || names_levels(word));
        st_slice part = is_level ? word : theme_part(word, name, !words);
        wants_level &= !is_level;
        words += end > first;
        ST_TRY(!part.size || theme->count == before || st_vec_push(theme, name.at[first - 1]));
        ST_TRY(st_vec_append(theme, part.at, part.size));
    }
    if (theme->count > before &&
        st_text_is_among((st_slice){theme->at + before, theme->count - before},
                         "data doc export shp shape shapefile shapefiles gml geojson"))
        theme->count = before;
    return true;
}

bool st_theme_of_sheet(const st_sheet *sheet, bool skip_file, st_bytes *theme) {
    char path[PATH_MAX];
    size_t before = theme->count;
    snprintf(path, sizeof path, "%s", sheet->name);
    /* An archive's own name counts even if it is the input. */
    size_t top = sheet->member || sheet->format == ST_FORMAT_WORKBOOK
                     ? ST_MIN(sheet->below_input, strlen(sheet->path))
                     : sheet->below_input;
    for (bool is_file = true; theme->count == before; is_file = false) {
        char *slash = strrchr(path, '/');
        st_slice name = is_file || st_format_of_name(path) ? st_file_name_of(path).stem
                                                           : st_text_of(slash ? slash + 1 : path);
        ST_TRY((is_file && skip_file) || st_theme_of_name(name, theme));
        if (!slash || !sheet->below_input || (size_t)(slash - path) < top)
            break;
        *slash = 0;
    }
    return true;
}
