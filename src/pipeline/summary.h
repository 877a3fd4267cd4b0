/* What the user is told after a build. Each function appends lines to the text. */
#ifndef ST_PIPELINE_SUMMARY_H
#define ST_PIPELINE_SUMMARY_H

#include "pipeline/state.h"
#include "read/read.h"
#include "seam/seam.h"
#include "topology/repair.h"

/* A layer's heading, and the lines under it. */
bool st_summarise_features(const st_features *features, st_bytes *text);
bool st_summarise_seaming(st_build *build, const char *layer, const st_seam_options *options,
                          const st_seam_report *report);
bool st_summarise_repairs(const st_repair_report *report, st_bytes *text);
bool st_summarise_group(const st_layer *layers, size_t count, uint32_t group, st_bytes *text);

/* After all layers: says which seam tolerance to give, if they were advised different ones. */
bool st_summarise_tolerances(const st_build *build);

uint64_t st_count_vertices(const st_model *model);
bool st_summarise_model(const st_model *model, uint64_t file_size, st_bytes *text);

/* The table of zooms, and what was lost. */
bool st_summarise_cut(const st_build *build, const st_cut_report *cut);

#endif
