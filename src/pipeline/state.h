/* The state of a running build, and the steps that work on it. `simplify` and `explore` use them too. */
#ifndef ST_PIPELINE_STATE_H
#define ST_PIPELINE_STATE_H

#include "base/pool.h"
#include "cut/cut.h"
#include "model/file.h"
#include "pipeline/build.h"
#include "pipeline/layers/routing.h"
#include "pipeline/memory.h"
#include "pipeline/metadata/center.h"
#include "pipeline/output.h"
#include "pipeline/steering.h"
#include "pipeline/update/early.h"
#include "pipeline/zooms.h"
#include "topology/groups.h"
#include "topology/repair.h"
#include "write/geojson.h"

/* What is known of the model's selection. A model file keeps it. */
typedef struct {
    uint64_t key;                     /* of the options that it was made for */
    unsigned maxzoom, base_zoom;      /* the latter is the maximum zoom before the size limit raised it */
    st_bytes reason;                  /* why that maximum zoom was chosen, as text; empty if it was given */
    ST_VEC(st_select_report) reports; /* for each layer; empty if there is no selection */
    ST_VEC(st_showing) showings;      /* for each layer, within the tileset's zooms */
    /* From a model file, so that no shard has to go through all of it: */
    st_center center;
    double tiles; /* the estimate */
} st_selected_state;

typedef struct st_update st_update;

typedef struct {
    st_plan plan;
    st_job job;
    st_build_memory memory;
    st_pool *pool;
    st_build_report *report;
    st_stage stage;
    st_timing stage_start;

    st_output output;
    st_update *update; /* NULL without --cache */
    st_outfile *model_file, *near_miss_file;
    st_printer near_miss_printer;
    st_geojson near_misses;

    st_read_mode mode;
    st_read_cache *read_cache; /* may be NULL */
    st_routing routing;
    st_reading reading;
    double least_advised, most_advised; /* of the seam tolerances in the summary; 0 if it has none */
    st_model model;
    ST_VEC(st_group) groups; /* of its layers; their wholes last until they are tagged */
    json_t *statistics;      /* an array with st_describe_layer's object for each layer */
    st_steerings steerings;
    st_selected_state selected;
    st_deferral deferral;
    st_early_trials early;
    st_reuse_counts reused;
    const st_reuse *reuse; /* NULL without --cache, or without a coverage */
    st_cut_options cut;
} st_build;

/* Whether the build keeps the selection of its model file, and so may use all that was stored with that. */
static inline bool st_build_keeps_selection(const st_build *build) {
    return build->cut.summary.size > 0;
}

/* What is to be made of the inputs. */
typedef bool st_goal_fn(st_build *build, const void *context, st_error *error);

/* Reads the configuration, starts the threads, runs `goal`, and frees the build. */
bool st_build_run(const st_options *options, st_job job, st_goal_fn *goal, const void *context,
                  st_build_report *report, st_error *error);

/* Ends the stage that is being timed, and starts `stage`. */
void st_build_enter(st_build *build, st_stage stage);

/* Fails if the whole output would have no `tiles`, unless the limit on bytes alone is the cause. */
bool st_build_check_drawn(const st_build *build, uint64_t tiles, st_error *error);

/* Puts the near misses in place, and then the tiles by `commit`, while another thread frees the model. */
typedef bool st_commit_fn(st_build *build, const json_t *metadata, st_error *error);
bool st_build_commit(st_build *build, st_commit_fn *commit, const json_t *metadata, st_error *error);

/* Puts the file of near misses in place, if there is one. */
bool st_build_finish_near_misses(st_build *build, st_error *error);

/* Whether outputs may be replaced. */
bool st_build_is_forced(const st_build *build);

/* Each fills `reading` from the plan's inputs. The second then applies the rules. */
bool st_build_parse(st_build *build, st_read_mode mode, st_error *error);
bool st_build_read(st_build *build, st_read_mode mode, st_error *error);

/* Each runs its stage on one layer, and adds to the summary. The caller frees `report`. */
bool st_build_seam(st_build *build, st_features *features, st_recipe recipe, st_seam_report *report,
                   st_error *error);
bool st_build_repair(st_build *build, st_features *features, st_error *error);

/* Fills `model` and `groups` from the plan's inputs, up to their arcs. */
bool st_build_join(st_build *build, st_error *error);

/* What is tagged as a *whole*: the layers are the first, and then come the groups. A layer in a group has no
 * arcs until then. */
st_layer *st_build_whole(const st_build *build, size_t number);

static inline size_t st_build_whole_count(const st_build *build) {
    return build->model.layers.count + build->groups.count;
}

/* Gives a whole its tags and runs. st_tag_here works them out, and needs no context. */
typedef bool st_tagging_fn(st_build *build, size_t whole, void *context, st_error *error);
st_tagging_fn st_tag_here;

/* Completes a joined `model`, but for its selection, and fills `statistics`. */
bool st_build_tag(st_build *build, st_tagging_fn *tag, void *context, st_error *error);

/* Fills both from a model file instead. */
bool st_build_load(st_build *build, const char *path, st_error *error);

/* Selects, and writes both and `selected` to `model_file`, with the options that builds from it inherit. */
bool st_build_store(st_build *build, st_error *error);

/* Fails if the configuration names a layer that the model should have, and lacks. */
bool st_build_check_layer_names(const st_build *build, st_error *error);

/* Gives the layers their own zooms and thresholds. */
bool st_build_settle_layers(st_build *build, st_error *error);

/* Fills `cut`, `steerings` and `selected`, and gives the model its selection. */
bool st_build_select(st_build *build, st_error *error);

/* For an update; see st_select_confirm. Unless the selection has `held`, it makes it again with all trials.
 */
bool st_build_confirm_selection(st_build *build, const st_tile_ranges *ranges, bool *held, st_error *error);

/* Once the zooms of `cut` are known: fills `selected.showings`, and refuses an absurd number of tiles, and
 * zooms that show nothing. */
bool st_build_check_zooms(st_build *build, st_error *error);

#endif
