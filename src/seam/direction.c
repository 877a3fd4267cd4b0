/* Decides which lines may be reversed to make a join. */
#include "seam/seaming.h"

#include <ctype.h>

enum { LONGEST_WORD = 48, SHAPEFILE_NAME = 10 };

/* What an attribute's name says about its values. */
enum {
    SAYS_NOTHING,
    YES_OR_NO,   /* oneway=yes */
    WHICH_WAY,   /* direction=forward */
    ROAD_KIND,   /* junction=roundabout, which OpenStreetMap takes as one-way */
    NESTED_TAGS, /* other_tags, as GDAL writes OpenStreetMap, or an object as JSON text */
};

/* In lower case, with only its letters and digits: "One_Way" gives "oneway". Any long text gives "?". */
static const char *simplified(st_slice text, char word[LONGEST_WORD + 1]) {
    size_t length = 0;
    for (size_t i = 0; i < text.size; i++) {
        uint8_t c = text.at[i] >= 'A' && text.at[i] <= 'Z' ? text.at[i] + 'a' - 'A' : text.at[i];
        if (c < 0x80 && !isalnum(c))
            continue;
        if (length == LONGEST_WORD)
            return "?";
        word[length++] = (char)c;
    }
    word[length] = 0;
    return word;
}

/* Whether `word` is among `words`, which each have a space before them; or only starts one, if `cut_short`.
 */
static bool is_among(const char *word, const char *words, bool cut_short) {
    size_t length = strlen(word);
    for (; words; words = strchr(words + 1, ' '))
        if (!strncmp(words + 1, word, length) &&
            (cut_short || words[length + 1] == ' ' || !words[length + 1]))
            return true;
    return false;
}

static uint8_t meaning_of(st_slice name) {
    static const char *const stems[] = {"oneway",     "einbahn",      "sensunique",
                                        "sensounico", "sentidounico", "eenrichting"};
    static const char directions[] =
        " dir direction directionality dirtravel diroftravel directionoftravel traveldir traveldirection"
        " trafdir trafficdir trafficdirection trafficflow flowdir flowdirection fahrtrichtung rijrichting"
        " sens senscirculation sensdecirculation sentido";
    char buffer[LONGEST_WORD + 1];
    const char *word = simplified(name, buffer);
    for (size_t i = 0; i < ST_COUNT(stems); i++)
        if (strstr(word, stems[i]))
            return YES_OR_NO;
    if (*word && is_among(word, directions, name.size == SHAPEFILE_NAME))
        return WHICH_WAY;
    if (is_among(word, " junction highway", false))
        return ROAD_KIND;
    return is_among(word, " tags othertags alltags", false) ? NESTED_TAGS : SAYS_NOTHING;
}

bool st_seam_find_direction_keys(st_seaming *s) {
    const st_dictionary *keys = &s->layer->attributes.keys;
    ST_TRY(st_vec_resize(&s->direction_keys, st_dictionary_count(keys)));
    for (uint32_t key = 0; key < s->direction_keys.count; key++)
        s->direction_keys.at[key] = s->has_lines ? meaning_of(st_dictionary_get(keys, key)) : SAYS_NOTHING;
    return true;
}

/* Any text marks a line as one-way, except what is known to mean "both ways". As a direction, N is north. */
static bool text_says_one_way(st_slice text, uint8_t meaning) {
    static const char both_ways[] = " 0 false no none null nein non nee b both bothways bothdirections"
                                    " bidirectional twoway 2way tw beide doble doublesens";
    char buffer[LONGEST_WORD + 1];
    const char *word = simplified(text, buffer);
    if (meaning == ROAD_KIND)
        return is_among(word, " roundabout circular motorway motorwaylink", false);
    return *word && !is_among(word, both_ways, false) && (meaning == WHICH_WAY || strcmp(word, "n") != 0);
}

/* Reads "oneway"=>"yes" and "oneway":true alike. The value is all up to the next comma. */
static bool nested_tag_says_one_way(st_slice text, const char *name, uint8_t meaning) {
    const uint8_t *value = text.size ? memmem(text.at, text.size, name, strlen(name)) : NULL;
    if (!value)
        return false;
    value += strlen(name);
    size_t rest = (size_t)(text.at + text.size - value);
    const uint8_t *comma = memchr(value, ',', rest);
    return text_says_one_way((st_slice){value, comma ? (size_t)(comma - value) : rest}, meaning);
}

bool st_seam_marks_one_way(const st_seaming *s, st_attribute pair) {
    uint8_t meaning = s->direction_keys.at[pair.key];
    if (meaning == SAYS_NOTHING)
        return false;
    st_value value = st_attributes_value(&s->layer->attributes, pair.value);
    if (value.type == ST_VALUE_TEXT && meaning == NESTED_TAGS)
        return nested_tag_says_one_way(value.text, "\"oneway\"", YES_OR_NO) ||
               nested_tag_says_one_way(value.text, "\"junction\"", ROAD_KIND);
    if (value.type == ST_VALUE_TEXT)
        return text_says_one_way(value.text, meaning);
    if (meaning != YES_OR_NO && meaning != WHICH_WAY)
        return false;
    return value.type == ST_VALUE_REAL      ? value.real != 0
           : value.type == ST_VALUE_BOOLEAN ? value.boolean
                                            : value.whole != 0;
}

bool st_seam_may_reverse(const st_seaming *s, uint32_t feature, bool on_sheet_edge) {
    st_reversal rule = s->options->reverse;
    if (rule == ST_REVERSE_NEVER || (rule == ST_REVERSE_AT_SHEET_EDGES && !on_sheet_edge))
        return false;
    st_attribute_set set =
        st_attributes_set(&s->layer->attributes, s->layer->features.at[feature].attributes);
    for (size_t i = 0; i < set.count; i++)
        if (st_seam_marks_one_way(s, set.at[i]))
            return false;
    return true;
}
