/* Options whose values are JSON, and the same values written as YAML. Each function returns a new value, or
 * NULL. */
#ifndef ST_PIPELINE_LAYERS_JSON_H
#define ST_PIPELINE_LAYERS_JSON_H

#include "base/settings/settings.h"

#include <jansson.h>

/* Errors are of usage, and give the place in the text. */
json_t *st_config_parse_json(const char *text, st_error *error);

/* A number, true or false if the text is one in JSON; otherwise the text itself. So 007 and no stay text. */
json_t *st_config_scalar(const char *text);

/* YAML's scalars are read as by st_config_scalar, unless they are quoted. */
json_t *st_config_json(const st_setting *setting);

#endif
