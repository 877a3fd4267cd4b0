#include "archive/json.h"
#include "base/suggest.h"
#include "rules/filter.h"

enum { MANY = 1 << 30 };

/* What an operator gives, or needs of its operands, as far as is known before any feature is seen. */
typedef enum { ANY, BOOLEAN, NUMBER, STRING } type;

typedef struct {
    const char *name;
    st_filter_op op;
    unsigned least, most; /* operands */
    type gives, takes;
} operator_rule;

static const operator_rule operators[] = {
    {"id", ST_OP_ID, 0, 0, ANY, ANY},
    {"geometry-type", ST_OP_GEOMETRY_TYPE, 0, 0, STRING, ANY},
    {"zoom", ST_OP_ZOOM, 0, 0, NUMBER, ANY},
    {"literal", ST_OP_LITERAL, 1, 1, ANY, ANY},
    {"get", ST_OP_GET, 1, 1, ANY, STRING},
    {"has", ST_OP_HAS, 1, 1, BOOLEAN, STRING},
    {"==", ST_OP_EQUAL, 2, 2, BOOLEAN, ANY},
    {"!=", ST_OP_UNEQUAL, 2, 2, BOOLEAN, ANY},
    {"<", ST_OP_LESS, 2, 2, BOOLEAN, ANY},
    {"<=", ST_OP_AT_MOST, 2, 2, BOOLEAN, ANY},
    {">", ST_OP_GREATER, 2, 2, BOOLEAN, ANY},
    {">=", ST_OP_AT_LEAST, 2, 2, BOOLEAN, ANY},
    {"all", ST_OP_ALL, 0, MANY, BOOLEAN, BOOLEAN},
    {"any", ST_OP_ANY, 0, MANY, BOOLEAN, BOOLEAN},
    {"none", ST_OP_NONE, 0, MANY, BOOLEAN, BOOLEAN},
    {"!", ST_OP_NONE, 1, 1, BOOLEAN, BOOLEAN},
    {"in", ST_OP_IN, 2, 2, BOOLEAN, ANY},
    {"match", ST_OP_MATCH, 4, MANY, ANY, ANY},
    {"case", ST_OP_CASE, 3, MANY, ANY, ANY},
    {"step", ST_OP_STEP, 4, MANY, ANY, ANY},
    {"coalesce", ST_OP_COALESCE, 1, MANY, ANY, ANY},
    {"typeof", ST_OP_TYPEOF, 1, 1, STRING, ANY},
    {"to-boolean", ST_OP_TO_BOOLEAN, 1, 1, BOOLEAN, ANY},
    {"to-number", ST_OP_TO_NUMBER, 1, MANY, NUMBER, ANY},
    {"to-string", ST_OP_CONCAT, 1, 1, STRING, ANY},
    {"boolean", ST_OP_BOOLEAN, 1, MANY, BOOLEAN, ANY},
    {"number", ST_OP_NUMBER, 1, MANY, NUMBER, ANY},
    {"string", ST_OP_STRING, 1, MANY, STRING, ANY},
    {"concat", ST_OP_CONCAT, 1, MANY, STRING, ANY},
    {"length", ST_OP_LENGTH, 1, 1, NUMBER, STRING},
    {"slice", ST_OP_SLICE, 2, 3, STRING, ANY},
    {"index-of", ST_OP_INDEX_OF, 2, 2, NUMBER, ANY},
    {"downcase", ST_OP_DOWNCASE, 1, 1, STRING, STRING},
    {"upcase", ST_OP_UPCASE, 1, 1, STRING, STRING},
    {"+", ST_OP_ADD, 1, MANY, NUMBER, NUMBER},
    {"-", ST_OP_SUBTRACT, 1, 2, NUMBER, NUMBER},
    {"*", ST_OP_MULTIPLY, 1, MANY, NUMBER, NUMBER},
    {"/", ST_OP_DIVIDE, 2, 2, NUMBER, NUMBER},
    {"%", ST_OP_REMAINDER, 2, 2, NUMBER, NUMBER},
    {"^", ST_OP_POWER, 2, 2, NUMBER, NUMBER},
    {"min", ST_OP_MIN, 1, MANY, NUMBER, NUMBER},
    {"max", ST_OP_MAX, 1, MANY, NUMBER, NUMBER},
    {"abs", ST_OP_ABS, 1, 1, NUMBER, NUMBER},
    {"floor", ST_OP_FLOOR, 1, 1, NUMBER, NUMBER},
    {"ceil", ST_OP_CEIL, 1, 1, NUMBER, NUMBER},
    {"round", ST_OP_ROUND, 1, 1, NUMBER, NUMBER},
    {"sqrt", ST_OP_SQRT, 1, 1, NUMBER, NUMBER},
};

typedef struct {
    st_filters *filters;
    unsigned depth;
    st_error *error;
} compiler;

/* Puts the start of the expression before the message in `error`. */
static bool blame(const compiler *c, const json_t *json) {
    enum { SHOWN = 70 };
    st_bytes text = {0};
    if (st_json_dump(json, JSON_COMPACT, &text)) {
        size_t size = ST_MIN(text.count, SHOWN);
        while (size < text.count && (text.at[size] & 0xc0) == 0x80)
            size++;
        st_error_prefix(c->error, "%.*s%s", (int)size, text.at, size < text.count ? "..." : "");
    } else {
        *c->error = (st_error){0};
    }
    st_vec_free(&text);
    return false;
}

#define refuse(c, json, ...) (st_error_set((c)->error, ST_ERROR_USAGE, __VA_ARGS__), blame(c, json), false)

static st_filter_node *node_at(const compiler *c, uint32_t number) {
    return &c->filters->nodes.at[number];
}

static bool add_nodes(st_filters *filters, size_t count, uint32_t *first) {
    *first = (uint32_t)filters->nodes.count;
    ST_TRY(st_vec_room(&filters->nodes, count));
    while (count--)
        filters->nodes.at[filters->nodes.count++] = (st_filter_node){0};
    return true;
}

/* Gives node `at` its operator, and blank operands from `*first` on. */
static bool set_operator(const compiler *c, uint32_t at, st_filter_op op, size_t count, uint32_t *first) {
    ST_TRY(add_nodes(c->filters, count, first));
    *node_at(c, at) = (st_filter_node){.op = op, .first = *first, .count = (uint32_t)count};
    return true;
}

static bool set_literal(const compiler *c, uint32_t at, const json_t *json) {
    if (json_is_array(json) || json_is_object(json))
        return refuse(c, json, "a single value belongs here");
    *node_at(c, at) = (st_filter_node){.op = ST_OP_LITERAL, .literal = st_value_of_json(json)};
    return true;
}

/* A list of the items of `array` from `skip` on. */
static bool set_list(const compiler *c, uint32_t at, const json_t *array, size_t skip) {
    uint32_t first;
    ST_TRY(set_operator(c, at, ST_OP_LIST, json_array_size(array) - skip, &first));
    for (size_t i = skip; i < json_array_size(array); i++)
        ST_TRY(set_literal(c, first++, json_array_get(array, i)));
    return true;
}

static bool set_key(const compiler *c, uint32_t at, st_filter_op op, const json_t *name) {
    *node_at(c, at) = (st_filter_node){.op = op};
    return st_dictionary_add(&c->filters->keys, json_string_value(name), json_string_length(name),
                             &node_at(c, at)->key);
}

static bool is_word(const json_t *json, const char *word) {
    return json_is_string(json) && st_text_is(st_value_of_json(json).text, word);
}

/* The operator that a name of the older syntax stands for. */
static st_filter_op old_operand(const json_t *name) {
    return is_word(name, "$type")   ? ST_OP_GEOMETRY_TYPE
           : is_word(name, "$id")   ? ST_OP_ID
           : is_word(name, "$zoom") ? ST_OP_ZOOM
                                    : ST_OP_GET;
}

static bool set_old_operand(const compiler *c, uint32_t at, const json_t *name) {
    uint32_t first;
    return old_operand(name) == ST_OP_GET ? set_key(c, at, ST_OP_GET, name)
                                          : set_operator(c, at, old_operand(name), 0, &first);
}

/* The older syntax has a bare attribute name first, and bare values after it. */
static bool is_old_syntax(const json_t *json, const operator_rule *rule) {
    const json_t *name = json_array_get(json, 1);
    if (!json_is_string(name) || json_is_array(json_array_get(json, 2)))
        return false;
    return rule->op == ST_OP_IN ||
           (rule->op == ST_OP_HAS && json_array_size(json) == 2 && old_operand(name) != ST_OP_GET) ||
           (rule->op >= ST_OP_EQUAL && rule->op <= ST_OP_AT_LEAST && json_array_size(json) == 3);
}

static bool compile_old(const compiler *c, uint32_t at, const json_t *json, st_filter_op op) {
    uint32_t first;
    ST_TRY(set_operator(c, at, op == ST_OP_HAS ? ST_OP_UNEQUAL : op, 2, &first) &&
           set_old_operand(c, first, json_array_get(json, 1)));
    node_at(c, at)->old_syntax = true;
    if (op == ST_OP_IN)
        return set_list(c, first + 1, json, 2);
    return set_literal(c, first + 1, op == ST_OP_HAS ? json_null() : json_array_get(json, 2));
}

static bool compile(compiler *c, uint32_t at, const json_t *json, type wanted);

/* Operand `i`, counted from 0, of `count`. Some operators take lists or bare values in certain places. */
static bool compile_operand(compiler *c, uint32_t at, const json_t *json, const operator_rule *rule, size_t i,
                            type result) {
    const json_t *operand = json_array_get(json, i + 1), *list = json_array_get(operand, 1);
    bool last = i + 2 == json_array_size(json);
    if (rule->op == ST_OP_MATCH && i % 2 && !last)
        return json_is_array(operand) ? set_list(c, at, operand, 0) : set_literal(c, at, operand);
    if (rule->op == ST_OP_IN && last && is_word(json_array_get(operand, 0), "literal") && json_is_array(list))
        return set_list(c, at, list, 0);
    if (rule->op == ST_OP_STEP && i && i % 2 == 0) {
        bool rises = i == 2 || json_number_value(operand) > json_number_value(json_array_get(json, i - 1));
        return json_is_number(operand) && rises ? set_literal(c, at, operand)
                                                : refuse(c, json, "the stops must be rising numbers");
    }
    if (rule->op == ST_OP_CASE)
        return compile(c, at, operand, i % 2 || last ? result : BOOLEAN);
    if (rule->op == ST_OP_STEP || rule->op == ST_OP_MATCH)
        return compile(c, at, operand, i ? result : rule->op == ST_OP_STEP ? NUMBER : ANY);
    return compile(c, at, operand, rule->takes);
}

static bool has_right_count(const operator_rule *rule, size_t count) {
    if (rule->op == ST_OP_MATCH || rule->op == ST_OP_STEP || rule->op == ST_OP_CASE)
        return count >= rule->least && count % 2 == rule->least % 2;
    return count >= rule->least && count <= rule->most;
}

/* Refuses a label, or one in a list, that is not the name of a geometry type. The names of types with several
 * parts never match, but styles list them beside the plain ones. */
static bool check_geometry_name(const compiler *c, const json_t *json, const st_filter_node *label) {
    static const char *const names[] = {"Point",           "LineString",   "Polygon", "MultiPoint",
                                        "MultiLineString", "MultiPolygon", "Unknown"};
    for (uint32_t i = 0; label->op == ST_OP_LIST && i < label->count; i++)
        ST_TRY(check_geometry_name(c, json, node_at(c, label->first + i)));
    return label->op != ST_OP_LITERAL ||
           (label->literal.type == ST_VALUE_TEXT &&
            st_text_is_listed(label->literal.text, names, ST_COUNT(names))) ||
           refuse(c, json, "the geometry type is \"Point\", \"LineString\" or \"Polygon\"");
}

/* Checks what the compiled node compares the geometry type with, if it does. */
static bool check_geometry_names(const compiler *c, const json_t *json, const st_filter_node *node) {
    bool compares = node->op == ST_OP_EQUAL || node->op == ST_OP_UNEQUAL || node->op == ST_OP_MATCH ||
                    (node->op == ST_OP_IN && node_at(c, node->first + 1)->op == ST_OP_LIST);
    if (!compares || node_at(c, node->first)->op != ST_OP_GEOMETRY_TYPE)
        return true;
    for (uint32_t i = 1; i < node->count - (node->op == ST_OP_MATCH); i += 2)
        ST_TRY(check_geometry_name(c, json, node_at(c, node->first + i)));
    return true;
}

static bool compile_operation(compiler *c, uint32_t at, const json_t *json, const operator_rule *rule,
                              type result) {
    size_t count = json_array_size(json) - 1;
    const json_t *operand = json_array_get(json, 1);
    if (is_old_syntax(json, rule))
        return compile_old(c, at, json, rule->op);
    if (!has_right_count(rule, count))
        return refuse(c, json, "\"%s\" cannot take %zu operand%s", rule->name, count, count == 1 ? "" : "s");
    if (rule->op == ST_OP_LITERAL)
        return set_literal(c, at, operand);
    if (rule->op == ST_OP_GET || rule->op == ST_OP_HAS)
        return json_is_string(operand) ? set_key(c, at, rule->op, operand)
                                       : refuse(c, json, "the attribute's name must be text");
    uint32_t first;
    ST_TRY(set_operator(c, at, rule->op, count, &first));
    for (uint32_t i = 0; i < count; i++)
        ST_TRY(compile_operand(c, first + i, json, rule, i, result));
    return true;
}

static const operator_rule *find_operator(const compiler *c, const json_t *json, const char *name) {
    const char *names[ST_COUNT(operators)];
    for (size_t i = 0; i < ST_COUNT(operators); i++) {
        if (!strcmp(operators[i].name, name))
            return &operators[i];
        names[i] = operators[i].name;
    }
    if (!strcmp(name, "attribute-filter"))
        (void)refuse(c, json, "this belongs at the top of a filter, or in an \"all\" there");
    else
        (void)refuse(c, json, "there is no operator \"%.40s\" in a build; the nearest is \"%s\"", name,
                     st_suggest(name, names, ST_COUNT(names)));
    return NULL;
}

static bool check_type(const compiler *c, const json_t *json, type found, type wanted) {
    static const char *const names[] = {[BOOLEAN] = "a condition", [NUMBER] = "a number", [STRING] = "text"};
    return !wanted || !found || found == wanted ||
           refuse(c, json, "%s belongs here, not %s", names[wanted], names[found]);
}

static bool compile(compiler *c, uint32_t at, const json_t *json, type wanted) {
    _Static_assert((int)STRING == (int)ST_TYPE_STRING && (int)BOOLEAN == (int)ST_TYPE_BOOLEAN,
                   "the types match");
    if (!json_is_array(json))
        return check_type(c, json, (type)st_class_of(st_value_of_json(json)), wanted) &&
               set_literal(c, at, json);
    const char *name = json_string_value(json_array_get(json, 0));
    if (!name)
        return refuse(c, json, "an operator must come first; write a list of values as [\"literal\", [...]]");
    if (c->depth == ST_FILTER_MAX_DEPTH)
        return refuse(c, json, "it is nested more than %d deep", ST_FILTER_MAX_DEPTH);
    bool negated = !strcmp(name, "!in") || !strcmp(name, "!has");
    const operator_rule *rule = find_operator(c, json, name + negated);
    ST_TRY(rule && check_type(c, json, rule->gives, wanted));
    uint32_t inner = at;
    ST_TRY(!negated || set_operator(c, at, ST_OP_NONE, 1, &inner));
    c->depth++;
    bool ok = compile_operation(c, inner, json, rule, wanted);
    c->depth--;
    return ok && (rule->op == ST_OP_HAS || check_geometry_names(c, json, node_at(c, inner)));
}

bool st_filter_compile(st_filters *filters, json_t *json, uint32_t *root, st_error *error) {
    if (!filters->sources)
        filters->sources = json_array();
    return filters->sources && !json_array_append(filters->sources, json) && add_nodes(filters, 1, root) &&
           compile(&(compiler){filters, 0, error}, *root, json, BOOLEAN);
}

void st_filters_free(st_filters *filters) {
    for (size_t i = 0; i < filters->nodes.count; i++)
        st_vec_free(&filters->nodes.at[i].text);
    st_vec_free(&filters->nodes);
    st_dictionary_free(&filters->keys);
    json_decref(filters->sources);
    filters->sources = NULL;
}
