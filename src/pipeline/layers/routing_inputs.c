/* The part of routing that comes before reading: each shared input is listed once, and the readers are told
 * to drop only the attributes that no layer wants. */
#include "base/outfile.h"
#include "pipeline/layers/routing.h"
#include "read/sheets.h"

typedef struct {
    st_routing *routing;
    st_plan *plan;
    st_rules *rules; /* for each entry, and lastly for layers without one */
    bool *reads;     /* for each of those: whether it may take from the input in hand */
} planner;

static const st_option_value *own_inputs(const st_layer_plan *entry) {
    return &entry->options.values[ST_OPTION_INPUTS];
}

/* Frees `block` with the routing. Returns it, or NULL for lack of memory. */
static void *own(st_routing *routing, void *block) {
    if (block && st_vec_push(&routing->owned, block))
        return block;
    free(block);
    return NULL;
}

/* Whether the entry lists the path, and reads it as `other` does. */
static bool shares(const st_plan *plan, const st_layer_plan *entry, const st_layer_plan *other,
                   const char *path) {
    for (st_option option = 0; option < ST_OPTION_COUNT; option++) {
        const char *a = st_plan_text(plan, entry, option), *b = st_plan_text(plan, other, option);
        if (st_option_rules[option].traits & ST_FOR_READING && a != b && (!a || !b || strcmp(a, b) != 0))
            return false;
    }
    return st_text_is_listed(st_text_of(path), (const char *const *)own_inputs(entry)->texts.at,
                             own_inputs(entry)->texts.count);
}

static bool needs_routing(const st_plan *plan) {
    for (const st_layer_plan *entry = plan->layers.at; entry && entry < plan->layers.at + plan->layers.count;
         entry++) {
        if (st_layer_has_rules(plan, entry))
            return true;
        for (st_option option = 0; !entry->has_input && option < ST_OPTION_COUNT; option++)
            if (st_option_rules[option].traits & ST_ON_ATTRIBUTES && entry->options.values[option].given)
                return true;
        for (size_t i = 0; i < own_inputs(entry)->texts.count; i++)
            for (const st_layer_plan *other = plan->layers.at; other < entry; other++)
                if (shares(plan, other, entry, own_inputs(entry)->texts.at[i]))
                    return true;
    }
    return st_layer_has_rules(plan, NULL);
}

static bool is_wanted(const planner *p, st_slice name) {
    for (size_t i = 0; i <= p->plan->layers.count; i++)
        if (p->reads[i] && st_rules_want(&p->rules[i], name))
            return true;
    return false;
}

/* If every layer lists the attributes that it keeps, the input keeps those that some layer wants. Otherwise
 * it drops those that none wants. */
static bool choose_attributes(const planner *p, st_input *input) {
    size_t most = 1, count = 0;
    input->drop_all = input->unchecked = true;
    for (size_t i = 0; i <= p->plan->layers.count; i++) {
        input->drop_all &= !p->reads[i] || p->rules[i].only_listed;
        most += p->rules[i].keys.count;
    }
    const char **names = own(p->routing, calloc(most, sizeof *names));
    ST_TRY(names);
    for (size_t i = 0; i <= p->plan->layers.count; i++)
        for (uint32_t key = 0; p->reads[i] && key < p->rules[i].keys.count; key++) {
            st_slice name = st_dictionary_get(&p->rules[i].filters.keys, key);
            if (is_wanted(p, name) == input->drop_all)
                ST_TRY(names[count++] = own(p->routing, strndup((const char *)name.at, name.size)));
        }
    input->keep = (st_names){names, input->drop_all ? count : 0};
    input->drop = (st_names){names, input->drop_all ? 0 : count};
    input->id_attribute = NULL;
    return true;
}

static bool is_text_for_all(const planner *p, st_slice name) {
    for (size_t i = 0; i <= p->plan->layers.count; i++) {
        const st_rules *rules = &p->rules[i];
        uint32_t key = st_dictionary_find(&rules->filters.keys, name.at, name.size);
        if (p->reads[i] && st_rules_want(rules, name))
            ST_TRY(key != ST_NONE && rules->keys.at[key].cast == ST_CAST_STRING);
    }
    return true;
}

/* A column that every layer converts to text is read as text, since 1.10 would come back from a number
 * as 1.1. */
static bool choose_text_columns(const planner *p, st_input *input) {
    size_t most = 1, count = 0;
    for (size_t i = 0; i <= p->plan->layers.count; i++)
        most += p->rules[i].keys.count;
    const char **names = own(p->routing, calloc(most, sizeof *names));
    ST_TRY(names);
    for (size_t i = 0; i <= p->plan->layers.count; i++)
        for (uint32_t key = 0; p->reads[i] && key < p->rules[i].keys.count; key++) {
            st_slice name = st_dictionary_get(&p->rules[i].filters.keys, key);
            if (p->rules[i].keys.at[key].cast == ST_CAST_STRING && is_text_for_all(p, name))
                ST_TRY(names[count++] = own(p->routing, strndup((const char *)name.at, name.size)));
        }
    input->as_text = (st_names){names, count};
    return true;
}

/* If an entry has the name of the input's layer, only that one and those that choose their features read it.
 */
static void narrow_to_namesake(const planner *p, const st_input *input) {
    const st_plan *plan = p->plan;
    size_t namesake = 0;
    while (namesake < plan->layers.count &&
           !(input->layer ? !strcmp(input->layer, plan->layers.at[namesake].name)
                          : st_sheets_is_named(input->path, plan->layers.at[namesake].name)))
        namesake++;
    if (namesake == plan->layers.count || input->layer_per_theme)
        return;
    for (size_t i = 0; i < plan->layers.count; i++) {
        const st_setting *setting = plan->layers.at[i].setting;
        p->reads[i] &= i == namesake || st_setting_find(setting, "source-layer") ||
                       st_setting_find(setting, "filter") || st_setting_find(setting, "geometry");
    }
    p->reads[plan->layers.count] = false;
}

/* Gives an input that several layers list a source of its own, with a name that no file gives a layer. */
static bool share(const planner *p, const st_layer_plan *owner, st_input *input) {
    st_bytes name = {0};
    ST_TRY(st_bytes_format(&name, "shared/%zu", p->routing->inputs.count) && own(p->routing, name.at));
    input->layer = (char *)name.at;
    for (const st_layer_plan *entry = owner; entry < p->plan->layers.at + p->plan->layers.count; entry++)
        ST_TRY(!shares(p->plan, entry, owner, input->path) ||
               st_vec_push(&p->routing->shared, (st_shared_input){entry, input->layer}));
    return true;
}

/* `owner` is the entry that lists the input, or NULL. */
static bool add_input(const planner *p, const st_layer_plan *owner, st_input input) {
    const st_plan *plan = p->plan;
    size_t sharers = 0;
    for (size_t i = 0; i < plan->layers.count; i++) {
        const st_layer_plan *entry = &plan->layers.at[i];
        bool lists = owner && shares(plan, entry, owner, input.path);
        if (lists && entry < owner)
            return true;
        sharers += lists;
        p->reads[i] = lists || st_setting_find(entry->setting, "source-layer") ||
                      (!owner && (!own_inputs(entry)->texts.count || !input.layer ||
                                  !strcmp(input.layer, entry->name)));
    }
    p->reads[plan->layers.count] = !owner;
    ST_TRY((sharers < 2 || share(p, owner, &input)) && choose_attributes(p, &input));
    if (!owner)
        narrow_to_namesake(p, &input);
    return choose_text_columns(p, &input) && st_vec_push(&p->routing->inputs, input);
}

/* The plan lists the entries' inputs first, in their order. */
static bool add_inputs(const planner *p) {
    size_t next = 0;
    for (size_t i = 0; i < p->plan->layers.count; i++)
        for (size_t k = 0; k < own_inputs(&p->plan->layers.at[i])->texts.count; k++)
            ST_TRY(add_input(p, &p->plan->layers.at[i], p->plan->inputs.at[next++]));
    while (next < p->plan->inputs.count)
        ST_TRY(add_input(p, NULL, p->plan->inputs.at[next++]));
    return true;
}

static bool check_not_output(const st_read_options *options, const char *path, st_error *error) {
    for (size_t i = 0; path && i < options->outputs.count; i++)
        ST_TRY(!options->outputs.at[i] || st_outfile_check_input(options->outputs.at[i], path, error));
    return true;
}

static bool fail_join(st_error *error) {
    return st_fail(
        error, ST_ERROR_USAGE,
        "give --join FILE.csv with --join-on ATTRIBUTE[=COLUMN]: one for all the tables, or one for each");
}

static bool open_join(const planner *p, st_input table, const char *on, st_error *error) {
    const st_plan *plan = p->plan;
    for (size_t i = 0; i <= plan->layers.count; i++) {
        const st_layer_plan *entry = i < plan->layers.count ? &plan->layers.at[i] : NULL;
        const st_option_value *files = st_plan_value(plan, entry, ST_OPTION_JOIN);
        p->reads[i] = st_plan_text(plan, entry, ST_OPTION_JOIN_ON) &&
                      st_text_is_listed(st_text_of(table.path), (const char *const *)files->texts.at,
                                        files->texts.count);
    }
    ST_TRY(choose_text_columns(p, &table) && st_vec_push(&p->routing->joins, (st_open_join){.on = on}));
    st_join *join = st_vec_last(&p->routing->joins).join = calloc(1, sizeof *join);
    return join && st_join_open(join, &table, on, error);
}

/* A table that is given for all layers goes to those that have a `join-on`. */
static bool open_joins(const planner *p, const st_layer_plan *entry, const st_read_options *options,
                       st_error *error) {
    const st_option_value *files = st_plan_value(p->plan, entry, ST_OPTION_JOIN),
                          *on = st_plan_value(p->plan, entry, ST_OPTION_JOIN_ON);
    if (files->texts.count > ST_MAX_JOINS)
        return st_fail(error, ST_ERROR_USAGE, "a layer takes at most %d joins", ST_MAX_JOINS);
    bool is_own = entry && files == &entry->options.values[ST_OPTION_JOIN];
    if (files->texts.count &&
        (on->texts.count ? on->texts.count != 1 && on->texts.count != files->texts.count : is_own))
        return fail_join(error);
    for (size_t i = 0; on->texts.count && i < files->texts.count; i++) {
        const char *key = on->texts.at[on->texts.count > 1 ? i : 0];
        if (st_routing_join(p->routing, files->texts.at[i], key))
            continue;
        st_input table = {.path = files->texts.at[i],
                          .encoding = st_plan_text(p->plan, entry, ST_OPTION_ENCODING)};
        ST_TRY(check_not_output(options, table.path, error) && open_join(p, table, key, error));
    }
    return true;
}

st_open_join *st_routing_join(const st_routing *routing, const char *path, const char *on) {
    for (size_t i = 0; i < routing->joins.count; i++)
        if (!strcmp(routing->joins.at[i].join->path, path) && !strcmp(routing->joins.at[i].on, on))
            return &routing->joins.at[i];
    return NULL;
}

bool st_routing_plan(st_routing *routing, st_plan *plan, st_read_options *options, st_error *error) {
    routing->active = needs_routing(plan);
    if (!routing->active)
        return true;
    size_t count = plan->layers.count + 1;
    planner p = {routing, plan, calloc(count, sizeof *p.rules), calloc(count, sizeof *p.reads)};
    bool ok = p.rules && p.reads &&
              check_not_output(options, st_plan_text(plan, NULL, ST_OPTION_FEATURE_FILTER_FILE), error) &&
              st_read_filter_file(plan, error);
    for (size_t i = 0; ok && i < count; i++) {
        const st_layer_plan *entry = i + 1 < count ? &plan->layers.at[i] : NULL;
        ok = st_layer_rules(plan, entry, entry ? entry->name : NULL, &p.rules[i], error);
    }
    for (size_t i = 0; ok && i < count; i++)
        ok = open_joins(&p, i + 1 < count ? &plan->layers.at[i] : NULL, options, error);
    if (ok && !routing->joins.count &&
        (st_plan_text(plan, NULL, ST_OPTION_JOIN) || plan->flags->values[ST_OPTION_JOIN_ON].given))
        ok = fail_join(error);
    ok = ok && add_inputs(&p);
    for (size_t i = 0; p.rules && i < count; i++)
        st_rules_free(&p.rules[i]);
    free(p.rules);
    free(p.reads);
    options->inputs = routing->inputs.at;
    options->input_count = routing->inputs.count;
    return ok;
}

void st_routing_free(st_routing *routing) {
    for (size_t i = 0; i < routing->joins.count; i++) {
        if (routing->joins.at[i].join)
            st_join_free(routing->joins.at[i].join);
        free(routing->joins.at[i].join);
    }
    for (size_t i = 0; i < routing->routes.count; i++) {
        free(routing->routes.at[i].name);
        st_vec_free(&routing->routes.at[i].sources);
        st_rules_free(&routing->routes.at[i].rules);
    }
    for (size_t i = 0; i < routing->owned.count; i++)
        free(routing->owned.at[i]);
    st_vec_free(&routing->inputs);
    st_vec_free(&routing->shared);
    st_vec_free(&routing->joins);
    st_vec_free(&routing->routes);
    st_vec_free(&routing->owned);
}
