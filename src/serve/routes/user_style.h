/* The MapLibre styles in the static folder. Clients want whole URLs in a style, and its author does not know
 * the host, so they are completed as it is sent. */
#ifndef ST_SERVE_USER_STYLE_H
#define ST_SERVE_USER_STYLE_H

#include "serve/http/url.h"
#include "serve/routes/files.h"

/* Gives in `*style` a new reference, or NULL if the file at `path` is not a style. Fails for lack of memory.
 */
bool st_user_style_read(const char *path, const st_file *file, json_t **style);

/* Makes whole the URLs of the sources, glyphs and sprites of the style at `path`. */
bool st_user_style_resolve(json_t *style, const char *path, const st_snapshot *snapshot,
                           const st_links *links);

/* An array with the `path`, `name` and any `fault` of each style in `folder`, which may be NULL. A new
 * reference, or NULL for lack of memory. */
json_t *st_user_styles(const char *folder, const st_snapshot *snapshot);

#endif
