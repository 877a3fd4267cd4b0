/* A pass over an XML file with Expat. */
#ifndef ST_READ_PLUGINS_GDAL_XML_H
#define ST_READ_PLUGINS_GDAL_XML_H

#include "base/error.h"

#include <expat.h>
#include <string.h>

/* Each handler is given the pass's address, so make it the first member of the handlers' own state. */
typedef struct {
    XML_StartElementHandler start;
    XML_EndElementHandler end;
    XML_DefaultHandler rest; /* NULL, or it gets all else but the XML declaration, as written but in UTF-8 */

    XML_Parser parser;
    st_error *error;
    bool stopped; /* Expat may still call a handler after this is set */
} st_xml_pass;

/* Fails with the line if the XML is malformed, and also if a handler stops the pass. */
bool st_xml_run(st_xml_pass *pass, const char *path, st_error *error);

/* For a handler that has failed. */
void st_xml_stop(st_xml_pass *pass);

/* Sets the error to the current line and column and the message. Returns false. */
bool st_xml_refuse(const st_xml_pass *pass, const char *message);

/* The attribute's value, or empty text. */
const char *st_xml_attribute(const char **attributes, const char *name);

/* An element's name without its prefix. */
static inline const char *st_xml_local_name(const char *name) {
    const char *colon = strchr(name, ':');
    return colon ? colon + 1 : name;
}

#endif
