/* Decides which lines may be reversed to make a join. */
#include "seam/seaming.h"

#include <ctype.h>

enum { LONGEST_WORD = 24 };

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

static bool is_among(const char *word, const char *const *words) {
    while (*words && strcmp(*words, word) != 0)
        words++;
    return *words != NULL;
}

/* Any value marks a line as one-way, except those known to mean "both ways". */
static bool says_one_way(st_value value) {
    static const char *const two_way[] = {"",
                                          "no",
                                          "n",
                                          "false",
                                          "0",
                                          "none",
                                          "null",
                                          "b",
                                          "both",
                                          "bothways",
                                          "twoway",
                                          "tw",
                                          "doublesens",
                                          "bothdirections",
                                          "nein",
                                          "non",
                                          "bidirectional",
                                          NULL};
    char word[LONGEST_WORD + 1];
    switch (value.type) {
    case ST_VALUE_TEXT:
        return !is_among(simplified(value.text, word), two_way);
    case ST_VALUE_REAL:
        return value.real != 0;
    case ST_VALUE_BOOLEAN:
        return value.boolean;
    default:
        return value.whole != 0;
    }
}

bool st_seam_marks_one_way(const st_attributes *all, st_attribute pair) {
    static const char *const keys[] = {
        "isoneway", "direction",  "directionality",   "dirtravel",         "traveldir",
        "trafdir",  "trafficdir", "trafficdirection", "flowdir",           "flowdirection",
        "einbahn",  "sens",       "sensunique",       "sensdecirculation", NULL};
    static const char *const circles[] = {"roundabout", "circular", NULL};
    char buffer[LONGEST_WORD + 1], word[LONGEST_WORD + 1];
    const char *key = simplified(st_dictionary_get(&all->keys, pair.key), buffer);
    st_value value = st_attributes_value(all, pair.value);
    if (!strcmp(key, "junction"))
        return value.type == ST_VALUE_TEXT && is_among(simplified(value.text, word), circles);
    return (!strncmp(key, "oneway", strlen("oneway")) || is_among(key, keys)) && says_one_way(value);
}

bool st_seam_may_reverse(const st_seaming *s, uint32_t feature, bool on_sheet_edge) {
    st_reversal rule = s->options->reverse;
    if (rule == ST_REVERSE_NEVER || (rule == ST_REVERSE_AT_SHEET_EDGES && !on_sheet_edge))
        return false;
    return !st_seam_is_one_way(s, feature);
}

bool st_seam_is_one_way(const st_seaming *s, uint32_t feature) {
    const st_attributes *all = &s->layer->attributes;
    st_attribute_set set = st_attributes_set(all, s->layer->features.at[feature].attributes);
    for (size_t i = 0; i < set.count; i++)
        if (st_seam_marks_one_way(all, set.at[i]))
            return true;
    return false;
}
