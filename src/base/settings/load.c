/* Builds the tree from libyaml's events, and not with its loader, so that limits apply as the file is read.
 */
#include "base/dictionary.h"
#include "base/settings/settings.h"

#include <errno.h>
#include <string.h>
#include <yaml.h>

typedef struct {
    st_settings *settings;
    const char *path;
    FILE *file;
    size_t bytes_read, weight;
    int read_errno;
    yaml_parser_t parser;
    yaml_event_t event; /* the next to be used */
    st_dictionary anchors;
    ST_VEC(const st_setting *) anchored; /* by anchor number; NULL until the node is whole */
    st_error *error;
} loader;

static int read_more(void *user, unsigned char *buffer, size_t size, size_t *got) {
    loader *l = user;
    *got = fread(buffer, 1, size, l->file);
    l->bytes_read += *got;
    l->read_errno = ferror(l->file) ? errno : 0;
    return !l->read_errno && l->bytes_read <= ST_SETTINGS_MAX_BYTES;
}

/* libyaml gives only a byte offset for a fault in the encoding. */
static size_t line_at(FILE *file, size_t offset) {
    size_t line = 1;
    if (!fseek(file, 0, SEEK_SET))
        for (size_t i = 0; i < offset; i++)
            line += getc(file) == '\n';
    return line;
}

static bool fail_parse(loader *l) {
    const yaml_parser_t *p = &l->parser;
    if (l->read_errno)
        return st_fail_errno(l->error, l->read_errno, "cannot read %s", l->path);
    if (l->bytes_read > ST_SETTINGS_MAX_BYTES)
        return st_fail(l->error, ST_ERROR_INPUT, "%s: is over %d MB, too large for a file of settings",
                       l->path, ST_SETTINGS_MAX_BYTES >> 20);
    if (p->error == YAML_MEMORY_ERROR || !p->problem)
        return false;
    if (p->error == YAML_READER_ERROR)
        return st_fail(l->error, ST_ERROR_INPUT, "%s:%zu: %s; save the file as UTF-8", l->path,
                       line_at(l->file, p->problem_offset), p->problem);
    return st_fail(l->error, ST_ERROR_INPUT,
                   "%s:%zu:%zu: not valid YAML: %s; indent with spaces, and quote text that has punctuation",
                   l->path, p->problem_mark.line + 1, p->problem_mark.column + 1, p->problem);
}

static bool advance(loader *l) {
    yaml_event_delete(&l->event);
    return yaml_parser_parse(&l->parser, &l->event) || fail_parse(l);
}

static const char *keep_text(st_settings *settings, const char *text) {
    char *copy = st_vec_room(&settings->texts, 1) ? strdup(text) : NULL;
    if (copy)
        settings->texts.at[settings->texts.count++] = copy;
    return copy;
}

static st_setting *new_node(loader *l, const st_setting *key) {
    st_setting *node = st_vec_room(&l->settings->nodes, 1) ? malloc(sizeof *node) : NULL;
    if (!node)
        return NULL;
    yaml_mark_t mark = l->event.start_mark;
    *node = (st_setting){.text = "",
                         .key = key,
                         .file = l->path,
                         .line = mark.line + 1,
                         .column = mark.column + 1,
                         .weight = 1};
    l->settings->nodes.at[l->settings->nodes.count++] = node;
    return node;
}

static bool add_weight(loader *l, const st_setting *node, size_t weight) {
    l->weight += weight;
    return l->weight <= ST_SETTINGS_MAX_NODES ||
           st_setting_fail(node, l->error, "more than %d values, counting what aliases stand for",
                           ST_SETTINGS_MAX_NODES);
}

static bool read_scalar(loader *l, st_setting *node) {
    const char *text = (const char *)l->event.data.scalar.value;
    if (strlen(text) != l->event.data.scalar.length)
        return st_setting_fail(node, l->error, "text must not hold a zero character");
    bool plain = l->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    bool empty = plain && (!*text || !strcmp(text, "~") || !strcmp(text, "null"));
    node->quoted = !plain;
    node->kind = empty ? ST_SETTING_EMPTY : ST_SETTING_TEXT;
    node->text = keep_text(l->settings, text);
    return node->text != NULL;
}

static bool read_alias(loader *l, st_setting *node) {
    const char *name = (const char *)l->event.data.alias.anchor;
    uint32_t number = st_dictionary_find(&l->anchors, name, strlen(name));
    const st_setting *source = number < l->anchored.count ? l->anchored.at[number] : NULL;
    if (!source)
        return st_setting_fail(node, l->error, "*%s names no earlier anchor; quote text that starts with *",
                               name);
    node->kind = source->kind;
    node->text = source->text;
    node->quoted = source->quoted;
    return add_weight(l, node, source->weight) &&
           st_vec_append(&node->items, source->items.at, source->items.count);
}

static st_setting *read_node(loader *l, const st_setting *key, unsigned depth);

static bool read_list(loader *l, st_setting *list, unsigned depth) {
    list->kind = ST_SETTING_LIST;
    ST_TRY(advance(l));
    while (l->event.type != YAML_SEQUENCE_END_EVENT) {
        const st_setting *item = read_node(l, list->key, depth + 1);
        ST_TRY(item && st_vec_push(&list->items, item));
    }
    return true;
}

/* Adds the member unless `keys` has its key. */
static bool add_member(st_setting *map, st_dictionary *keys, const st_setting *member, bool *added) {
    uint32_t number;
    ST_TRY(st_dictionary_add(keys, member->key->text, strlen(member->key->text), &number));
    *added = number == map->items.count;
    return !*added || st_vec_push(&map->items, member);
}

/* Takes from the maps that `<<` names the members that `map` lacks. */
static bool merge(loader *l, st_setting *map, st_dictionary *keys, const st_setting *sources) {
    for (size_t i = 0; i < st_setting_count(sources); i++) {
        const st_setting *source = st_setting_item(sources, i);
        bool added;
        ST_TRY(st_setting_map(source, NULL, l->error));
        for (size_t m = 0; m < source->items.count; m++)
            ST_TRY(add_member(map, keys, source->items.at[m], &added));
    }
    return true;
}

static bool read_members(loader *l, st_setting *map, st_dictionary *keys, unsigned depth) {
    const st_setting *sources = NULL;
    while (l->event.type != YAML_MAPPING_END_EVENT) {
        const st_setting *key = read_node(l, NULL, depth + 1);
        ST_TRY(key);
        if (key->kind > ST_SETTING_TEXT)
            return st_setting_fail(key, l->error, "a key must be plain text, not a list or a map");
        const st_setting *member = read_node(l, key, depth + 1);
        ST_TRY(member);
        bool added = !sources;
        if (strcmp(key->text, "<<") != 0)
            ST_TRY(add_member(map, keys, member, &added));
        else
            sources = member;
        if (!added)
            return st_setting_fail(key, l->error, "\"%s\" is given twice; remove one", key->text);
    }
    return merge(l, map, keys, sources);
}

static bool read_map(loader *l, st_setting *map, unsigned depth) {
    st_dictionary keys = {0};
    map->kind = ST_SETTING_MAP;
    bool ok = advance(l) && read_members(l, map, &keys, depth);
    st_dictionary_free(&keys);
    return ok;
}

static const char *anchor_of(const yaml_event_t *event) {
    if (event->type == YAML_SCALAR_EVENT)
        return (const char *)event->data.scalar.anchor;
    if (event->type == YAML_SEQUENCE_START_EVENT)
        return (const char *)event->data.sequence_start.anchor;
    return event->type == YAML_MAPPING_START_EVENT ? (const char *)event->data.mapping_start.anchor : NULL;
}

static bool fill_node(loader *l, st_setting *node, unsigned depth) {
    const char *anchor = anchor_of(&l->event);
    uint32_t number = ST_NONE;
    size_t weight_before = l->weight;
    if (depth > ST_SETTINGS_MAX_DEPTH)
        return st_setting_fail(node, l->error, "nested more than %d deep", ST_SETTINGS_MAX_DEPTH);
    ST_TRY(add_weight(l, node, 1));
    ST_TRY(!anchor || st_dictionary_add(&l->anchors, anchor, strlen(anchor), &number));
    ST_TRY(number != l->anchored.count || st_vec_push(&l->anchored, NULL));
    yaml_event_type_t type = l->event.type;
    ST_TRY(type == YAML_SCALAR_EVENT           ? read_scalar(l, node)
           : type == YAML_ALIAS_EVENT          ? read_alias(l, node)
           : type == YAML_SEQUENCE_START_EVENT ? read_list(l, node, depth)
                                               : read_map(l, node, depth));
    node->weight = l->weight - weight_before;
    if (number != ST_NONE)
        l->anchored.at[number] = node;
    return advance(l);
}

static st_setting *read_node(loader *l, const st_setting *key, unsigned depth) {
    st_setting *node = new_node(l, key);
    return node && fill_node(l, node, depth) ? node : NULL;
}

static bool read_stream(loader *l) {
    yaml_parser_set_input(&l->parser, read_more, l);
    ST_TRY(advance(l)); /* to the start of the stream */
    ST_TRY(advance(l));
    if (l->event.type == YAML_STREAM_END_EVENT) {
        l->settings->root = new_node(l, NULL);
        return l->settings->root != NULL;
    }
    ST_TRY(advance(l));
    l->settings->root = read_node(l, NULL, 0);
    ST_TRY(l->settings->root && advance(l));
    return l->event.type == YAML_STREAM_END_EVENT ||
           st_fail(l->error, ST_ERROR_INPUT, "%s:%zu:1: a second document starts here; remove the ---",
                   l->path, l->event.start_mark.line + 1);
}

bool st_settings_load(const char *path, st_settings *settings, st_error *error) {
    loader l = {.settings = settings, .path = keep_text(settings, path), .error = error};
    ST_TRY(l.path);
    l.file = fopen(path, "rbe");
    if (!l.file)
        return st_fail_errno(error, errno, "cannot open %s", path);
    bool ok = yaml_parser_initialize(&l.parser);
    if (ok) {
        ok = read_stream(&l);
        yaml_event_delete(&l.event);
        yaml_parser_delete(&l.parser);
    }
    st_dictionary_free(&l.anchors);
    st_vec_free(&l.anchored);
    fclose(l.file);
    return ok;
}

void st_settings_free(st_settings *settings) {
    for (size_t i = 0; i < settings->nodes.count; i++) {
        st_array_free(settings->nodes.at[i]->items.at);
        free(settings->nodes.at[i]);
    }
    for (size_t i = 0; i < settings->texts.count; i++)
        st_array_free(settings->texts.at[i]);
    st_vec_free(&settings->nodes);
    st_vec_free(&settings->texts);
    settings->root = NULL;
}
