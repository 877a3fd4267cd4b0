#include "read/tally.h"

#include "base/error.h"

#include <inttypes.h>

static const struct {
    const char *verb, *noun, *rest;
} phrases[ST_TALLY_KINDS] = {
    [ST_TALLY_OTHER_FILES] = {"skipped", "file", "of no known format"},
    [ST_TALLY_EMPTY_FILES] = {"skipped", "file", "of 0 bytes; did a download fail?"},
    [ST_TALLY_PARTIAL_FILES] = {"read", "file",
                                "that a server cut off at its transfer limit; fetch the further pages too"},
    [ST_TALLY_TABLES] = {"skipped", "table", "without geometry"},
    [ST_TALLY_NESTED] = {"skipped", "collection",
                         "nested in another; flatten the TopoJSON, or convert it with topo2geo"},
    [ST_TALLY_PAPER_SPACE] = {"skipped", "feature", "on a drawing's page layouts"},
    [ST_TALLY_TITLES] = {"skipped", "row", "above the header"},
    [ST_TALLY_TOTALS] = {"skipped", "row", "of totals"},
    [ST_TALLY_NO_GEOMETRY] = {"skipped", "feature", "with nothing to draw"},
    [ST_TALLY_NO_POSITION] = {"skipped", "point", "of a route or track, for lack of lat or lon"},
    [ST_TALLY_SHORT_LINES] = {"skipped", "line", "of one point"},
    [ST_TALLY_NO_ZOOMS] = {"skipped", "feature", "whose minzoom is above its maxzoom"},
    [ST_TALLY_BAD_IDS] = {"left out", "id", "that a tile cannot hold; ids are whole numbers from 0"},
    [ST_TALLY_TEXT_IDS] = {"made numbers of", "id", "written as text"},
    [ST_TALLY_NOT_FINITE] = {"left out", "attribute value", "of NaN or infinity"},
    [ST_TALLY_BINARY] = {"left out", "attribute value", "of binary data"},
    [ST_TALLY_AMBIGUOUS] = {"kept", "column",
                            "of numbers as text, for a word among them or a separator as in 1,234"},
    [ST_TALLY_NOT_UTF8] = {"read", "text", "as Windows-1252, not being UTF-8; if wrong, use --encoding"},
    [ST_TALLY_SURROGATES] = {"replaced", "unpaired surrogate", "with U+FFFD"},
    [ST_TALLY_NO_CRS] = {"took", "layer", "without a coordinate system for WGS 84; if wrong, use -s"},
    [ST_TALLY_RIM] = {"moved", "position",
                      "onto the rim of the projection's map, from a rounding error outside it"},
    [ST_TALLY_POLAR] = {"moved", "feature", "in from beyond latitude 85.05, where the map ends"},
    [ST_TALLY_WRAPPED] = {"cut", "feature", "at longitude 180"},
    [ST_TALLY_SHORTER_WAY] = {"drew", "feature",
                              "the shorter way, across longitude 180; if wrong, use --long-edges as-written"},
    [ST_TALLY_LONGER_WAY] = {"drew", "feature",
                             "the long way round the world; if wrong, use --long-edges shorter"},
};

void st_tally_add(st_tally *sum, const st_tally *part) {
    for (int kind = 0; kind < ST_TALLY_KINDS; kind++)
        sum->counts[kind] += part->counts[kind];
}

bool st_tally_describe(const st_tally *tally, const char *name, st_bytes *notes) {
    for (int kind = 0; kind < ST_TALLY_KINDS; kind++) {
        uint64_t count = tally->counts[kind];
        ST_TRY(!count ||
               st_bytes_format(notes, "%s: %s %" PRIu64 " %s%s %s\n", name, phrases[kind].verb, count,
                               phrases[kind].noun, count == 1 ? "" : "s", phrases[kind].rest));
    }
    return true;
}
