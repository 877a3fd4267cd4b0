#include "read/inputs/themes.h"

#include "base/hash.h"
#include "read/files/source.h"
#include "read/files/text.h"
#include "read/shapes/shape.h"

#include <limits.h>

/* Themes, numbered without regard to letter case. */
typedef struct {
    st_dictionary lower;
    st_u32s first_sheet; /* of each */
} theme_list;

static bool number_theme(theme_list *list, st_slice theme, size_t sheet, uint32_t *number) {
    uint8_t lower[PATH_MAX];
    theme.size = ST_MIN(theme.size, sizeof lower);
    st_text_lower(theme, lower);
    return st_dictionary_add(&list->lower, lower, theme.size, number) &&
           (*number < list->first_sheet.count || st_vec_push(&list->first_sheet, (uint32_t)sheet));
}

static void free_list(theme_list *list) {
    st_dictionary_free(&list->lower);
    st_vec_free(&list->first_sheet);
}

/* Names alone cannot tell kent_Road from Road_kent, or kent/Road from Road/kent. Where names repeat as rows
 * and columns of a grid, each of these readings is tried against what the files hold. */
typedef enum { SHEET_FIRST, SHEET_LAST, THEME_IS_FOLDER, READING_COUNT } name_reading;

static const char separators[] = "_- .";

/* Its place, or the name's length if there is none. */
static size_t last_separator(const char *name) {
    size_t size = strlen(name), cut = size;
    for (size_t i = 0; i < size; i++)
        cut = strchr(separators, name[i]) ? i : cut;
    return cut;
}

/* Splits the theme that the name gave into the real one and the name of a sheet. `theme` is empty if it
 * cannot. */
static bool split_name(const st_sheet *sheet, name_reading reading, st_bytes *theme, st_slice *rest) {
    const char *name = sheet->layer;
    size_t size = strlen(name),
           cut = reading == SHEET_LAST ? last_separator(name) : strcspn(name, separators);
    theme->count = 0;
    *rest = st_text_of(name);
    if (reading == THEME_IS_FOLDER)
        return st_theme_of_sheet(sheet, true, theme);
    if (cut == size)
        return true;
    st_slice first = {rest->at, cut}, last = {rest->at + cut + 1, size - cut - 1};
    st_slice part = reading == SHEET_FIRST ? last : first;
    *rest = reading == SHEET_FIRST ? first : last;
    return st_theme_is_geometry_word(last) || st_vec_append(theme, part.at, part.size);
}

static bool read_first_features(st_source *source, const st_sheet *sheet, st_batch *batch, st_shaper *shaper,
                                st_error *error) {
    enum { PROBED_BYTES = 64 << 10 };
    static const st_read_options options = {.mode = ST_READ_PLANAR};
    st_chunk chunk = {0};
    bool ok = true;
    while (ok && !chunk.last && !batch->out.features.count) {
        chunk.bytes.count = 0;
        st_batch_reset(batch, &options, sheet, shaper);
        ok = source->next(source, &chunk, PROBED_BYTES, error) &&
             (!source->load || source->load(source, &chunk, error)) &&
             (!source->split || source->split(source, &chunk)) && st_chunk_join(&chunk) &&
             source->parse(&chunk, batch, error);
    }
    st_chunk_free(&chunk);
    return ok;
}

/* A hash of the first features' type of geometry and names of fields; 0 if the sheet is empty or faulty. */
static bool find_signature(st_sheets *sheets, size_t index, const st_job *watch, uint64_t *signature) {
    st_error fault = {0};
    st_batch batch = {0};
    st_shaper shaper = {0};
    st_source *source = st_source_open(sheets, index, watch, &fault);
    bool ok = source && read_first_features(source, &sheets->at[index], &batch, &shaper, &fault);
    *signature = ok && batch.out.features.count ? batch.out.features.at[0].kind : 0;
    for (uint32_t i = 0; *signature && i < st_dictionary_count(&batch.file_keys); i++) {
        uint8_t lower[ST_MAX_NAME_BYTES];
        st_slice key = st_dictionary_get(&batch.file_keys, i);
        st_text_lower(key, lower);
        *signature += st_hash_bytes(lower, key.size) << 2;
    }
    if (source)
        source->close(source);
    st_batch_free(&batch);
    st_shaper_free(&shaper);
    return ok || fault.kind != ST_ERROR_MEMORY;
}

typedef struct {
    st_sheets *sheets;
    const st_job *watch;
    st_u32s members; /* the sheets that have a theme */
    st_bytes theme;
    theme_list themes, rests;
    st_u32s theme_of;   /* for each member */
    st_u64s signatures; /* for each theme */
} grid;

static bool forms_grid(grid *g, name_reading reading, bool *forms) {
    st_slice rest;
    uint32_t unused;
    *forms = false;
    for (size_t i = 0; i < g->members.count; i++) {
        ST_TRY(split_name(&g->sheets->at[g->members.at[i]], reading, &g->theme, &rest));
        if (!g->theme.count)
            return true;
        ST_TRY(number_theme(&g->themes, (st_slice){g->theme.at, g->theme.count}, i, &g->theme_of.at[i]) &&
               number_theme(&g->rests, rest, i, &unused));
    }
    size_t themes = g->themes.first_sheet.count, rests = g->rests.first_sheet.count;
    *forms = ST_MIN(themes, rests) > 1 && ST_MAX(themes, rests) < g->members.count;
    return true;
}

/* The files bear a reading out if those of each theme are alike, and the themes are not all alike. */
static bool is_borne_out(grid *g, bool *agrees) {
    ST_TRY(st_vec_resize(&g->signatures, g->themes.first_sheet.count));
    memset(g->signatures.at, 0, g->signatures.count * sizeof *g->signatures.at);
    *agrees = false;
    for (size_t i = 0; i < g->members.count; i++) {
        uint64_t signature, *known = &g->signatures.at[g->theme_of.at[i]];
        ST_TRY(find_signature(g->sheets, g->members.at[i], g->watch, &signature));
        if (signature && *known && signature != *known)
            return true;
        *known = signature ? signature : *known;
    }
    for (size_t i = 1; i < g->signatures.count; i++)
        *agrees |= g->signatures.at[i] && g->signatures.at[0] && g->signatures.at[i] != g->signatures.at[0];
    return true;
}

static bool adopt(grid *g, name_reading reading, st_bytes *notes) {
    st_slice rest;
    for (size_t i = 0; i < g->members.count; i++) {
        st_sheet *sheet = &g->sheets->at[g->members.at[i]];
        ST_TRY(split_name(sheet, reading, &g->theme, &rest));
        st_slice theme = {g->theme.at, g->theme.count};
        ST_TRY(i || st_text_is(theme, sheet->layer) ||
               st_bytes_format(notes,
                               "%s: took \"%.*s\" for the theme and \"%.*s\" for the sheet, and the other "
                               "files likewise; if wrong, name the layers with -L\n",
                               sheet->name, ST_QUOTE(theme), ST_QUOTE(rest)));
        ST_TRY(st_sheet_set_layer(sheet, theme));
    }
    return true;
}

static bool try_readings(grid *g, st_bytes *notes) {
    bool found = false;
    ST_TRY(st_vec_resize(&g->theme_of, g->members.count));
    for (name_reading reading = 0; !found && reading < READING_COUNT; reading++) {
        bool ok = forms_grid(g, reading, &found) && (!found || is_borne_out(g, &found)) &&
                  (!found || adopt(g, reading, notes));
        free_list(&g->themes);
        free_list(&g->rests);
        g->themes = g->rests = (theme_list){0};
        ST_TRY(ok);
    }
    return true;
}

/* Whether two files' names differ in one or two letters at most, as roads_AR and roads_TX do. */
static bool differ_by_a_code(const st_sheet *one, const st_sheet *other) {
    st_slice a = st_file_name_of(one->name).stem, b = st_file_name_of(other->name).stem;
    size_t differences = 0;
    for (size_t i = 0; a.size == b.size && i < a.size; i++)
        differences += (a.at[i] | 0x20) != (b.at[i] | 0x20);
    return a.size == b.size && differences <= 2;
}

/* The AR of roads_AR may mean "area" or Arkansas. It names a sheet if a file such as roads_TX is alike.
 * `themes` holds the members' themes, and each one's first sheet. */
static bool drop_sheet_code(grid *g, size_t index) {
    st_sheet *sheet = &g->sheets->at[index];
    st_slice theme = st_text_of(sheet->layer);
    size_t cut = last_separator(sheet->layer);
    if (cut == theme.size || theme.size - cut > 3 || cut > PATH_MAX ||
        !st_theme_is_geometry_word(st_text_of(sheet->layer + cut + 1)))
        return true;
    uint8_t lower[PATH_MAX];
    theme.size = cut;
    st_text_lower(theme, lower);
    uint32_t number = st_dictionary_find(&g->themes.lower, lower, cut);
    if (number == ST_NONE)
        return true;
    size_t other = g->themes.first_sheet.at[number];
    uint64_t own, others;
    if (!differ_by_a_code(sheet, &g->sheets->at[other]))
        return true;
    ST_TRY(find_signature(g->sheets, index, g->watch, &own) &&
           find_signature(g->sheets, other, g->watch, &others));
    return own != others || st_sheet_set_layer(sheet, st_text_of(g->sheets->at[other].layer));
}

/* Gives each theme its first spelling. */
static bool list_themes(grid *g) {
    for (size_t i = 0; i < g->members.count; i++) {
        st_sheet *sheet = &g->sheets->at[g->members.at[i]];
        uint32_t number;
        ST_TRY(number_theme(&g->themes, st_text_of(sheet->layer), g->members.at[i], &number) &&
               st_sheet_set_layer(sheet, st_text_of(g->sheets->at[g->themes.first_sheet.at[number]].layer)));
    }
    return true;
}

static bool assign(grid *g, st_bytes *notes) {
    for (size_t i = 0; i < g->sheets->count; i++) {
        st_sheet *sheet = &g->sheets->at[i];
        g->theme.count = 0;
        if (!sheet->input->layer_per_theme || sheet->input->layer || sheet->is_pipe)
            continue;
        ST_TRY(st_theme_of_sheet(sheet, false, &g->theme));
        sheet->has_theme = g->theme.count;
        ST_TRY(!sheet->has_theme || (st_sheet_set_layer(sheet, (st_slice){g->theme.at, g->theme.count}) &&
                                     st_vec_push(&g->members, (uint32_t)i)));
    }
    ST_TRY(try_readings(g, notes) && list_themes(g));
    for (size_t i = 0; i < g->members.count; i++)
        ST_TRY(drop_sheet_code(g, g->members.at[i]));
    return true;
}

bool st_themes_assign(st_sheets *sheets, const st_job *watch, st_bytes *notes) {
    grid g = {sheets, .watch = watch};
    bool ok = assign(&g, notes);
    free_list(&g.themes);
    st_vec_free(&g.members);
    st_vec_free(&g.theme);
    st_vec_free(&g.theme_of);
    st_vec_free(&g.signatures);
    return ok;
}

typedef struct {
    theme_list themes, layers;
    st_u32s theme_of; /* for each sheet, or ST_NONE */
    st_bytes theme;
    const st_sheet *first, *second; /* that show the fault, if any */
    bool is_mix;
} theme_check;

/* A theme is split if two of its sheets went to different layers. Two themes in a layer may just be sheets
 * with names, such as kent and essex; they are a mix if they share no type of geometry, or if
 * a third of the sheets repeat a theme. A few may by chance, as north_dakota and south_dakota do. */
static bool find_fault(const st_sheets *sheets, theme_check *c) {
    size_t count = 0, repeats = 0;
    ST_TRY(st_vec_resize(&c->theme_of, sheets->count));
    for (size_t i = 0; i < sheets->count; i++) {
        const st_sheet *sheet = &sheets->at[i];
        uint32_t theme, layer;
        if (!sheet->below_input || !sheet->kinds || sheet->input->layer || sheet->input->layer_per_theme)
            continue;
        c->theme.count = 0;
        ST_TRY(st_theme_of_name(st_file_name_of(sheet->name).stem, &c->theme));
        bool in_own_name = c->theme.count;
        ST_TRY(in_own_name || st_theme_of_sheet(sheet, true, &c->theme));
        st_slice name =
            c->theme.count ? (st_slice){c->theme.at, c->theme.count} : st_text_of(sheet->input->path);
        ST_TRY(number_theme(&c->themes, name, i, &theme) &&
               number_theme(&c->layers, st_text_of(sheet->layer), i, &layer));
        c->theme_of.at[i] = theme;
        uint32_t same_theme = c->themes.first_sheet.at[theme], same_layer = c->layers.first_sheet.at[layer];
        count++;
        repeats += same_theme != i && c->theme.count;
        bool could_seam = sheets->at[same_theme].kinds & sheet->kinds & ~(1U << ST_POINT);
        if ((in_own_name || could_seam) && strcasecmp(sheets->at[same_theme].layer, sheet->layer) != 0) {
            c->first = &sheets->at[same_theme], c->second = sheet, c->is_mix = false;
            return true;
        }
        bool disjoint = !(sheets->at[same_layer].kinds & sheet->kinds);
        if (c->theme_of.at[same_layer] != theme &&
            (disjoint || (!c->first && !differ_by_a_code(&sheets->at[same_layer], sheet))))
            c->first = &sheets->at[same_layer], c->second = sheet, c->is_mix = true;
        if (c->first && !(c->first->kinds & c->second->kinds))
            return true;
    }
    c->first = 3 * repeats >= count ? c->first : NULL;
    return true;
}

bool st_themes_warn(const st_sheets *sheets, st_bytes *notes) {
    theme_check c = {0};
    bool ok =
        find_fault(sheets, &c) &&
        (!c.first ||
         st_bytes_format(notes, "%s and %s look like %s; --layer-per-theme makes a layer of each theme\n",
                         c.first->name, c.second->name,
                         c.is_mix ? "different themes, but are in one layer"
                                  : "sheets of one theme, but are in two layers and so are not seamed"));
    free_list(&c.themes);
    free_list(&c.layers);
    st_vec_free(&c.theme_of);
    st_vec_free(&c.theme);
    return ok;
}
