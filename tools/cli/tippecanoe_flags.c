/* Every flag in the manuals of tippecanoe 2.82 and its tile-join. docs/tippecanoe.md is made from these
 * tables. A note is Markdown, and that of a refusal is also its error message. */
#include "tippecanoe.h"

// clang-format off
#define SAME(name, brief, value, note) {{name, 0, value, note}, brief, CLI_SAME, NULL, NULL}
#define SETS(name, brief, value, option, format, note) {{name, 0, value, note}, brief, CLI_IMPLEMENTED, option, format}
#define OPTION(name, brief, value, note) SETS(name, brief, value, name, NULL, note)
#define ACCEPTED(name, brief, value, note) {{name, 0, value, note}, brief, CLI_ACCEPTED, NULL, NULL}
#define REFUSED(name, brief, value, note) {{name, 0, value, note}, brief, CLI_REFUSED, NULL, NULL}

static const char thinned[] = "tiles over the size limit are always thinned, each kind of feature in its own way";
static const char shared[] = "shared borders and junctions are always simplified once, for all that use them";
static const char ordered[] = "it only helps compression; features stay in the order of the input";
static const char reaching[] = "lone points stay longest anyway; but `-r` and `-B` thin all alike, so it is refused with those";
static const char shell[] = "no command is run for each tile; filter with `-j`, or pipe the input through your program";
static const char whole[] = "features are always clipped; widen the margin with `-b`, or use `--label-points` for labels";
static const char winding[] = "a polygon's first ring is its shell; reorder the rings first, as with `ogr2ogr -makevalid`";
static const char limits[] = "the limits of `tilestats` are fixed; leave it out with `--no-tile-stats`";
static const char sampled[] = "lines and polygons are not thinned at a rate; limit them with `-M` or `-O`";
static const char overzoom[] = "it serves tippecanoe-overzoom, which clients of Seamtile do not need; leave it out";
static const char counted[] = "use `-O`, with `--keep-highest` to say which features stay";

const cli_foreign_flag cli_tippecanoe_flags[] = {
    SAME("output", "-o", "FILE", NULL),
    SAME("output-to-directory", "-e", "DIRECTORY", NULL),
    SAME("force", "-f", NULL, NULL),
    REFUSED("allow-existing", "-F", NULL, "replace the file with `-f`, or combine two with `seamtile merge`"),
    SAME("name", "-n", "NAME", "by default the layers' names, not the file's"),
    SAME("attribution", "-A", "TEXT", NULL),
    SAME("description", "-N", "TEXT", NULL),
    SAME("layer", "-l", "NAME", NULL),
    SAME("named-layer", "-L", "NAME:FILE", "also as JSON, with `file`, `layer`, `description` and `format`"),
    ACCEPTED("read-parallel", "-P", NULL, "text is always read in parallel, where that helps"),
    SAME("projection", "-s", "CRS", "any that PROJ knows"),

    SAME("maximum-zoom", "-z", "ZOOM", "up to 22; by default `g`, not 14"),
    SAME("minimum-zoom", "-Z", "ZOOM", NULL),
    OPTION("smallest-maximum-zoom-guess", NULL, "ZOOM", "chooses the maximum zoom from the data, but no lower than this"),
    SAME("extend-zooms-if-still-dropping", "-ae", NULL, NULL),
    REFUSED("extend-zooms-if-still-dropping-maximum", NULL, "COUNT", "give `-z` the highest zoom that you allow, or use `--extend-zooms-if-still-dropping`"),
    REFUSED("generate-variable-depth-tile-pyramid", "-at", NULL, "every zoom is complete, and equal tiles are stored once; leave it out"),
    REFUSED("one-tile", "-R", "Z/X/Y", "build that zoom with `-Z` and `-z`, and take the tile with `seamtile inspect FILE Z/X/Y`"),

    SAME("full-detail", "-d", "BITS", "from 7 to 14"),
    SAME("low-detail", "-D", "BITS", "from 7 to 14"),
    ACCEPTED("minimum-detail", "-m", "BITS", "large tiles are thinned by their features, not by their grid"),
    REFUSED("extra-detail", NULL, "BITS", "use `-d`"),

    SAME("exclude", "-x", "NAME", NULL),
    SAME("include", "-y", "NAME", NULL),
    SAME("exclude-all", "-X", NULL, NULL),
    OPTION("attribute-type", "-T", "ATTRIBUTE:TYPE", "converts to `string`, `float`, `int` or `bool`"),
    REFUSED("attribute-description", "-Y", "ATTRIBUTE:TEXT", "GDAL and QGIS read each field's type from there; describe it with `-N`"),
    SAME("accumulate-attribute", "-E", "ATTRIBUTE:OPERATION", "for points and polygons, not lines"),
    OPTION("set-attribute", NULL, "ATTRIBUTE:VALUE", "gives every feature this value; also takes a JSON object"),
    ACCEPTED("empty-csv-columns-are-null", "-pe", NULL, "an empty cell is always left out"),
    ACCEPTED("convert-stringified-ids-to-numbers", "-aI", NULL, "an id in digits is always a number"),
    SAME("use-attribute-for-id", NULL, "NAME", NULL),
    REFUSED("single-precision", "-pN", NULL, "numbers are never rounded unasked; use `-T ATTRIBUTE:int`, or leave it out"),
    REFUSED("maximum-string-attribute-length", NULL, "BYTES", "text is never cut short; drop the attribute with `-x`"),

    OPTION("feature-filter", "-j", "JSON", "keeps the features that pass a [filter](configuration.md#filters)"),
    OPTION("feature-filter-file", "-J", "FILE", "the same, from a file"),

    SAME("drop-rate", "-r", "RATE", "by default points go only where tiles are dense; `g` and `f` count each layer's points, and `p` is `g`"),
    SAME("base-zoom", "-B", "ZOOM", "`g` and `f` count each layer's points, and stop at the maximum zoom"),
    REFUSED("retain-points-multiplier", NULL, "MULTIPLE", overzoom),
    ACCEPTED("drop-denser", NULL, "PERCENT", reaching),
    ACCEPTED("limit-base-zoom-to-maximum-zoom", "-pb", NULL, "a guessed base zoom never passes it"),
    REFUSED("drop-lines", "-al", NULL, sampled),
    REFUSED("drop-polygons", "-ap", NULL, sampled),
    SAME("cluster-distance", "-K", "PIXELS", NULL),
    SAME("cluster-maxzoom", "-k", "ZOOM", NULL),
    ACCEPTED("preserve-point-density-threshold", NULL, "LEVEL", reaching),
    REFUSED("preserve-multiplier-density-threshold", NULL, "LEVEL", overzoom),

    ACCEPTED("drop-densest-as-needed", "-as", NULL, thinned),
    ACCEPTED("drop-fraction-as-needed", "-ad", NULL, thinned),
    ACCEPTED("drop-smallest-as-needed", "-an", NULL, thinned),
    SETS("drop-by-attribute-as-needed", NULL, "ATTRIBUTE", "keep-highest", NULL, "is `--keep-highest`"),
    SETS("drop-by-attribute-order", NULL, "ORDER", NULL, NULL, "`desc` makes that `--keep-lowest`"),
    ACCEPTED("coalesce-smallest-as-needed", "-aN", NULL, thinned),
    ACCEPTED("coalesce-densest-as-needed", "-aS", NULL, thinned),
    ACCEPTED("coalesce-fraction-as-needed", "-aD", NULL, thinned),
    ACCEPTED("force-feature-limit", "-pd", NULL, thinned),
    ACCEPTED("increase-gamma-as-needed", "-aG", NULL, thinned),
    SAME("cluster-densest-as-needed", "-aC", NULL, NULL),
    ACCEPTED("keep-point-cluster-position", "-aa", NULL, "a cluster always lies at one of its points"),
    REFUSED("gamma", "-g", "GAMMA", "use `-K` to merge points that overlap, or leave it out"),

    SAME("simplification", "-S", "SCALE", NULL),
    SAME("no-line-simplification", "-ps", NULL, NULL),
    SAME("simplify-only-low-zooms", "-pS", NULL, NULL),
    REFUSED("simplification-at-maximum-zoom", NULL, "SCALE", "`-S` applies to every zoom, and `-pS` leaves the maximum unsimplified"),
    ACCEPTED("no-simplification-of-shared-nodes", "-pn", NULL, shared),
    ACCEPTED("detect-shared-borders", "-ab", NULL, shared),
    ACCEPTED("no-tiny-polygon-reduction", "-pt", NULL, "polygons too small to draw still become squares, rather than vanish; with `--threshold 0` only slivers and those under 3 square units do, unless the layer is [dense](selection.md)"),
    ACCEPTED("no-tiny-polygon-reduction-at-maximum-zoom", "-pT", NULL, "there only polygons under 3 square units, or small ones under 1.5 units wide, become squares, unless a tile is too large"),
    REFUSED("tiny-polygon-size", NULL, "SIZE", "`--threshold` sets the least area that is drawn"),
    ACCEPTED("visvalingam", "-av", NULL, "it is the default; `--method douglas-peucker` is the other"),
    REFUSED("grid-low-zooms", "-aL", NULL, "a coverage is merged as needed and keeps its outlines; leave it out"),

    SAME("buffer", "-b", "PIXELS", "by default 4, not 5"),
    REFUSED("no-clipping", "-pc", NULL, whole),
    REFUSED("no-duplication", "-pD", NULL, whole),
    ACCEPTED("no-polygon-splitting", "-pp", NULL, "polygons are never split within a tile"),

    ACCEPTED("preserve-input-order", "-pi", NULL, "features are drawn in the order of the input, but for label points and `--order-by`"),
    ACCEPTED("coalesce", "-ac", NULL, "pieces of one feature are [seamed](seaming.md); others with equal attributes stay separate features, each with its outline"),
    ACCEPTED("reorder", "-ao", NULL, ordered),
    ACCEPTED("hilbert", "-ah", NULL, ordered),
    ACCEPTED("reverse", "-ar", NULL, "it only helps compression; `--seam-reverse` says which lines may be turned"),
    OPTION("order-by", NULL, "ATTRIBUTE", "draws features in the order of this attribute"),
    SETS("order-descending-by", NULL, "ATTRIBUTE", "order-by", ":descending", "is `--order-by ATTRIBUTE:descending`"),
    SETS("order-smallest-first", NULL, NULL, "order-by", "$size", "is `--order-by '$size'`"),
    SETS("order-largest-first", NULL, NULL, "order-by", "$size:descending", "is `--order-by '$size:descending'`"),

    REFUSED("calculate-feature-density", "-ag", NULL, "use `-K`, and style by `point_count`"),
    OPTION("generate-ids", "-ai", NULL, "gives an id to each feature that has none"),
    REFUSED("calculate-feature-index", "-aX", NULL, "use `--generate-ids`"),

    ACCEPTED("detect-longitude-wraparound", "-aw", NULL, "paths that jump across ±180° are cut there; see `--long-edges`"),
    REFUSED("use-source-polygon-winding", "-pw", NULL, winding),
    REFUSED("reverse-source-polygon-winding", "-pW", NULL, winding),
    OPTION("clip-bounding-box", NULL, "W,S,E,N", "cuts away all that lies outside"),
    OPTION("convert-polygons-to-label-points", "-aP", NULL, "one point for each polygon, not one in each tile"),

    SETS("maximum-tile-bytes", "-M", "BYTES", "max-tile-bytes", NULL, "is `--max-tile-bytes`"),
    SAME("maximum-tile-features", "-O", "COUNT", "by default there is no limit"),
    REFUSED("limit-tile-feature-count", NULL, "COUNT", counted),
    REFUSED("limit-tile-feature-count-at-maximum-zoom", NULL, "COUNT", counted),
    SETS("no-feature-limit", "-pf", NULL, "maximum-tile-features", "0", "is `-O 0`, the default"),
    SETS("no-tile-size-limit", "-pk", NULL, "max-tile-bytes", "0", "is `--max-tile-bytes 0`; `-r`, `-K` and `-O` still apply"),
    SAME("no-tile-compression", "-pC", NULL, NULL),
    OPTION("no-tile-stats", "-pg", NULL, "leaves `tilestats` out of the metadata"),
    REFUSED("tile-stats-attributes-limit", NULL, "COUNT", limits),
    REFUSED("tile-stats-sample-values-limit", NULL, "COUNT", limits),
    REFUSED("tile-stats-values-limit", NULL, "COUNT", limits),

    SAME("temporary-directory", "-t", "DIRECTORY", "by default the output's folder"),
    SAME("quiet", "-q", NULL, NULL),
    SETS("no-progress-indicator", "-Q", NULL, NULL, NULL, "hides the progress bar"),
    ACCEPTED("progress-interval", "-U", "SECONDS", "progress shows only on a terminal"),
    REFUSED("json-progress", "-u", NULL, "use `--timings`, or the progress callback of the C library"),
    REFUSED("version", "-v", NULL, "run `seamtile --version`"),
    SAME("help", "-H", NULL, NULL),
    REFUSED("prefilter", "-C", "COMMAND", shell),
    REFUSED("postfilter", "-c", "COMMAND", shell),
    {.brief = NULL}};

static const char fixed[] = "the limits of `tilestats` are fixed; leave the flag out";
static const char rebuild[] = "tiles are merged as they are; give this flag to `seamtile build` instead";

const cli_foreign_flag cli_tile_join_flags[] = {
    SAME("output", "-o", "FILE", NULL),
    SAME("force", "-f", NULL, NULL),
    SAME("name", "-n", "NAME", NULL),
    SAME("description", "-N", "TEXT", NULL),
    SAME("attribution", "-A", "TEXT", NULL),
    SAME("quiet", "-q", NULL, NULL),
    ACCEPTED("no-tile-size-limit", "-pk", NULL, "no tile is left out for its size"),
    REFUSED("output-to-directory", "-e", "DIRECTORY", rebuild),
    REFUSED("feature-filter", "-j", "JSON", rebuild),
    REFUSED("feature-filter-file", "-J", "FILE", rebuild),
    REFUSED("exclude", "-x", "NAME", rebuild),
    REFUSED("exclude-all", "-X", NULL, rebuild),
    REFUSED("include", "-y", "NAME", rebuild),
    REFUSED("no-tile-compression", "-pC", NULL, rebuild),
    REFUSED("no-tile-stats", "-pg", NULL, rebuild),
    REFUSED("csv", "-c", "FILE", "use `seamtile build --join FILE --join-on ATTRIBUTE`"),
    REFUSED("if-matched", "-i", NULL, "use `seamtile build --join`, with `-j '[\"has\", \"COLUMN\"]'`"),
    REFUSED("rename-layer", "-R", "OLD:NEW", "name the layer with `seamtile build -L`"),
    REFUSED("layer", "-l", "NAME", "build the layers that you want as a tileset of their own"),
    REFUSED("exclude-layer", "-L", "NAME", "build the layers that you want as a tileset of their own"),
    REFUSED("minimum-zoom", "-Z", "ZOOM", "use `seamtile extract`"),
    REFUSED("maximum-zoom", "-z", "ZOOM", "use `seamtile extract`"),
    REFUSED("read-from", "-r", "FILE", "list the files on the command line, as with `xargs`"),
    REFUSED("overzoom", "-O", NULL, "build each tileset with the same `-z`"),
    REFUSED("buffer", "-b", "PIXELS", rebuild),
    REFUSED("exclude-all-tile-attributes", NULL, NULL, "use `seamtile build --join`, with `-y` for each column to keep"),
    REFUSED("exclude-all-tile-geometries", NULL, NULL, "every feature keeps its geometry; `seamtile inspect` prints a tile's attributes"),
    ACCEPTED("empty-csv-columns-are-null", "-pe", NULL, "no table is read"),
    REFUSED("tile-stats-attributes-limit", NULL, "COUNT", fixed),
    REFUSED("tile-stats-sample-values-limit", NULL, "COUNT", fixed),
    REFUSED("tile-stats-values-limit", NULL, "COUNT", fixed),
    {.brief = NULL}};
// clang-format on
