/* `prepare --stage`: the jobs of a cluster give the model of one `prepare`. */
#include "tileset.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define ICELAND "-z 7 " SAMPLE "/land " SAMPLE "/coast " SAMPLE "/rivers"

static void run_stage(const char *stage, unsigned jobs, const char *arguments) {
    assert_runs(
        "for i in $(seq 0 %u); do seamtile prepare -q --stage %s --shard $i/%u -o m.lod %s || exit; done",
        jobs - 1, stage, jobs, arguments);
}

static void run_up_to_finish(unsigned jobs, const char *arguments) {
    run_stage("read", jobs, arguments);
    run_stage("join", 1, arguments);
    run_stage("rank", jobs + 1, arguments);
    run_stage("guard", jobs, arguments);
}

static void assert_finishes(const char *arguments) {
    run_stage("finish", 1, arguments);
    assert_runs("seamtile prepare -qf -o one.lod %s && cmp one.lod m.lod && rm m.lod && test ! -e m.lod.work",
                arguments);
}

static void assert_same_model(unsigned jobs, const char *arguments) {
    run_up_to_finish(jobs, arguments);
    assert_finishes(arguments);
}

static void any_number_of_jobs_gives_the_same_model(void **state) {
    assert_same_model(1, ICELAND);
    assert_same_model(5, ICELAND " --method weighted --favour left --label-points -M 4000");
    assert_same_model(12, "roads towns.geojson");
}

static void layers_keep_what_the_configuration_gives_them(void **state) {
    write_text("map.yaml", "layers:\n  land:\n    inputs: [" SAMPLE "/land]\n    description: Dry\n"
                           "    minimum-zoom: 2\n    label-points: true\n"
                           "  rivers:\n    inputs: [" SAMPLE "/rivers]\n    method: height\n");
    assert_same_model(3, "-z 6 --config map.yaml");
    write_text("map.yaml", "inputs: [roads]\nlayers:\n  all: {source-layer: roads}\n"
                           "  none: {source-layer: roads, filter: [has, nothing]}\n");
    assert_same_model(2, "--config map.yaml");
    run_up_to_finish(2, "--config map.yaml");
    assert_runs("sed -i s/all:/ways:/ map.yaml");
    assert_run(1, "stage join", "seamtile prepare --stage finish -o m.lod --config map.yaml");
}

/* Wavy lines lie close inside each other, with loops on them, and are stored in no order. So a vertex is
 * raised by those of other jobs, through long chains. */
static void write_nested_lines(uint64_t seed) {
    enum { LINES = 60, STEP = 37, POINTS = 150 };
    FILE *file = fopen("nested.geojsonl", "w");
    assert_non_null(file);
    for (unsigned i = 0; i < LINES; i++) {
        double radius = 1 + 0.01 * (i * STEP % LINES), x = 0, y = 0;
        fprintf(file,
                "{\"type\":\"Feature\",\"properties\":{\"n\":%u},\"geometry\":{\"type\":\"MultiLineString\","
                "\"coordinates\":[[",
                i);
        for (unsigned k = 0; k < POINTS; k++) {
            double angle = 6.0 * k / POINTS,
                   away = radius + 0.2 * sin(9 * angle) + 0.008 * random_unit(&seed);
            fprintf(file, "%s[%.6f,%.6f]", k ? "," : "", x = away * cos(angle), y = away * sin(angle));
        }
        fprintf(file, "],[[%.6f,%.6f],[%.6f,%.6f],[%.6f,%.6f],[%.6f,%.6f],[%.6f,%.6f]]]}}\n", x, y, x + 0.004,
                y + 0.01, x + 0.001, y + 0.03 * random_unit(&seed), x - 0.002, y + 0.01, x, y);
    }
    assert_int_equal(fclose(file), 0);
}

static void tags_are_raised_across_jobs(void **state) {
    for (unsigned seed = 1; seed <= 3; seed++) {
        write_nested_lines(seed);
        assert_same_model(3 * seed, "-z 8 nested.geojsonl");
    }
}

/* As if the job were killed after it had stored what it raised, and before it had noted that it was done. */
static void a_job_of_another_count_replaces_nothing(void **state) {
    write_nested_lines(1);
    run_up_to_finish(1, "-z 8 nested.geojsonl");
    assert_runs("cp -r m.lod.work sound && seamtile prepare --stage guard --shard 0/4 -o m.lod -z 8 "
                "nested.geojsonl && "
                "cp $(find sound -type f -size 20c) m.lod.work");
    assert_finishes("-z 8 nested.geojsonl");
}

static void the_sheets_are_parsed_once(void **state) {
    assert_run(0, "sheets parsed: 1\n", "seamtile prepare --stage read --shard 0/2 -o m.lod roads");
    assert_run(0, "sheets parsed: 1\n", "seamtile prepare --stage read --shard 1/2 -o m.lod roads");
    assert_run(0, "2 sheets", "seamtile prepare --stage join -o m.lod roads");
    assert_null(strstr(shell_output(), "had to parse"));
}

static void a_missing_job_is_named(void **state) {
    assert_run(1, "job 0 of the stage read is missing", "seamtile prepare --stage join -o m.lod roads");
    assert_runs("seamtile prepare --stage read --shard 0/2 -o m.lod roads");
    assert_run(1, "job 1 of the stage read is missing", "seamtile prepare --stage join -o m.lod roads");
    assert_runs("seamtile prepare --stage read --shard 1/3 -o m.lod roads");
    assert_run(1, "was one of 2, and job 1 one of 3", "seamtile prepare --stage join -o m.lod roads");
    assert_run(1, "job 0 of the stage join is missing", "seamtile prepare --stage rank -o m.lod roads");
}

static void results_for_other_flags_or_inputs_are_not_taken(void **state) {
    run_up_to_finish(2, "roads");
    assert_run(1, "other flags or input files",
               "seamtile prepare --stage finish --method height -o m.lod roads");
    run_stage("join", 1, "roads");
    write_text("roads/west.geojson", FEATURE("", "LineString", "[[0,0],[1,2],[3,1]]"));
    assert_run(1, "job 0 of the stage read", "seamtile prepare --stage join -o m.lod roads");
    assert_runs("! ls m.lod.work | grep done");
    run_stage("read", 2, "roads");
    assert_run(1, "job 0 of the stage join", "seamtile prepare --stage finish -o m.lod roads");
    run_stage("join", 1, "roads");
    assert_run(1, "job 0 of the stage rank", "seamtile prepare --stage finish -o m.lod roads");
    assert_same_model(2, "roads");
}

static void results_for_another_filter_file_are_not_taken(void **state) {
    (void)state;
    write_text("filter.json", "{\"*\": [\"!has\", \"one\"]}");
    run_up_to_finish(2, "-J filter.json roads");
    write_text("filter.json", "{\"*\": [\"!has\", \"two\"]}");
    assert_run(1, "stage join", "seamtile prepare --stage finish -o m.lod -J filter.json roads");
}

static void the_stages_after_join_need_no_input_files(void **state) {
    run_stage("read", 2, "roads");
    run_stage("join", 1, "roads");
    assert_runs("seamtile prepare -q -o one.lod roads && rm -r roads");
    run_stage("rank", 2, "roads");
    run_stage("guard", 2, "roads");
    run_stage("finish", 1, "roads");
    assert_runs("cmp one.lod m.lod");
}

/* Runs the jobs that have no mark, as tools/slurm-build does, until the model is there. */
#define RUN_WHAT_IS_MISSING                                                                                  \
    "for try in 1 2 3 4; do for job in read:0/1 join:0/1 rank:0/2 rank:1/2 guard:0/1 finish:0/1; do "        \
    "s=${job%%:*} i=${job#*:}; test -e m.lod.work/$s-${i%%/*}.done || "                                      \
    "seamtile prepare -q --stage $s --shard $i -o m.lod roads || continue 2; done; break; done"

static void any_damaged_file_costs_only_time(void **state) {
    run_up_to_finish(1, "roads");
    assert_runs("seamtile prepare -q -o one.lod roads && rm m.lod.work/guard-0.done && mv m.lod.work sound");
    assert_runs("for file in $(ls sound | grep -v done); do cp -r sound m.lod.work; echo >> "
                "m.lod.work/$file; " RUN_WHAT_IS_MISSING "; cmp m.lod one.lod && rm m.lod || exit; done");
}

#define FINISH "seamtile prepare -f --stage finish -o m.lod roads"
#define KILLED_AT_REMOVAL(n) "strace -fo /dev/null --inject unlinkat:signal=KILL:when=" n " " FINISH

static void finish_can_be_run_again_wherever_its_clearing_up_was_killed(void **state) {
    if (run_shell("strace -o /dev/null true")) /* some containers forbid tracing */
        skip();
    run_up_to_finish(1, "roads");
    assert_runs("seamtile prepare -q -o one.lod roads && mv m.lod.work sound");
    assert_runs("for n in $(seq $(ls sound | wc -l)); do cp -r sound m.lod.work; "
                "! " KILLED_AT_REMOVAL("$n") " && " FINISH " && cmp m.lod one.lod && rm m.lod && "
                                             "test ! -e m.lod.work || exit; done");
    /* The note holds neither for other flags, nor for another file, nor after a new start. */
    assert_runs("cp -r sound m.lod.work && ! " KILLED_AT_REMOVAL(
        "$(($(ls sound | grep -vc done) + 2))") " && cmp m.lod one.lod");
    assert_run(1, "other flags", FINISH " --method height");
    assert_run(1, "is missing or damaged", "cp -p m.lod kept && echo >> m.lod && " FINISH);
    assert_runs("mv kept m.lod");
    write_text("roads/west.geojson", FEATURE("", "LineString", "[[0,0],[1,2],[3,1]]"));
    assert_same_model(1, "-f roads");
}

static void a_full_disk_fails_the_job(void **state) {
    run_stage("read", 1, ICELAND);
    assert_run(1, "m.lod.work", "ulimit -f 4; seamtile prepare --stage join -o m.lod " ICELAND);
    assert_runs("test ! -e m.lod.work/join-0.done");
    assert_same_model(1, ICELAND);
}

static void wrong_uses_are_refused(void **state) {
    assert_run(2, "give --stage too", "seamtile prepare --shard 0/2 -o m.lod roads");
    assert_run(2, "is one job", "seamtile prepare --stage join --shard 0/2 -o m.lod roads");
    assert_run(2, "no choice", "seamtile prepare --stage tag -o m.lod roads");
    assert_run(2, "pipe", "cat towns.geojson | seamtile prepare --stage read -o m.lod -");
    assert_run(2, "no.csv", "seamtile prepare --stage read --join no.csv --join-on id -o m.lod roads");
    assert_run(1, "already exists", "touch m.lod; seamtile prepare --stage read -o m.lod roads");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SHEETS_TEST(any_number_of_jobs_gives_the_same_model),
        SHEETS_TEST(layers_keep_what_the_configuration_gives_them),
        SHEETS_TEST(tags_are_raised_across_jobs),
        SHEETS_TEST(a_job_of_another_count_replaces_nothing),
        SHEETS_TEST(the_sheets_are_parsed_once),
        SHEETS_TEST(a_missing_job_is_named),
        SHEETS_TEST(results_for_other_flags_or_inputs_are_not_taken),
        SHEETS_TEST(results_for_another_filter_file_are_not_taken),
        SHEETS_TEST(the_stages_after_join_need_no_input_files),
        SHEETS_TEST(any_damaged_file_costs_only_time),
        SHEETS_TEST(finish_can_be_run_again_wherever_its_clearing_up_was_killed),
        SHEETS_TEST(a_full_disk_fails_the_job),
        SHEETS_TEST(wrong_uses_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
