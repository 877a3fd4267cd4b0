/* Runs Expat over a file, for the passes that see what GDAL's XML drivers do not report. */
#include "read/plugins/gdal_xml.h"

#include <cpl_string.h>
#include <cpl_vsi.h>

enum { BLOCK = 1 << 16 };

static unsigned long line_of(XML_Parser parser) {
    return (unsigned long)XML_GetCurrentLineNumber(parser);
}

bool st_xml_refuse(const st_xml_pass *pass, const char *message) {
    return st_fail(pass->error, ST_ERROR_INPUT, "%lu:%lu: %s", line_of(pass->parser),
                   (unsigned long)XML_GetCurrentColumnNumber(pass->parser) + 1, message);
}

void st_xml_stop(st_xml_pass *pass) {
    pass->stopped = true;
    XML_StopParser(pass->parser, XML_FALSE);
}

const char *st_xml_attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (!strcmp(attributes[0], name))
            return attributes[1];
    return "";
}

/* It names the file's encoding, which is not that of the text that the handlers get. */
static void XMLCALL ignore_declaration(void *user, const char *version, const char *encoding,
                                       int standalone) {
    (void)user, (void)version, (void)encoding, (void)standalone;
}

static bool parse(st_xml_pass *pass, VSILFILE *file) {
    for (size_t size = BLOCK; size == BLOCK;) {
        void *block = XML_GetBuffer(pass->parser, BLOCK);
        ST_TRY(block);
        size = VSIFReadL(block, 1, BLOCK, file);
        if (XML_ParseBuffer(pass->parser, (int)size, size < BLOCK) == XML_STATUS_OK)
            continue;
        enum XML_Error code = XML_GetErrorCode(pass->parser);
        ST_TRY(!pass->stopped && code != XML_ERROR_NO_MEMORY);
        bool stops_early = code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN;
        const char *cure = stops_early ? "was the file cut short?"
                                       : "write & as &amp;, and if the text is not UTF-8 use --encoding";
        return st_xml_refuse(pass, CPLSPrintf("the XML is malformed at line %lu: %s; %s",
                                              line_of(pass->parser), XML_ErrorString(code), cure));
    }
    return true;
}

bool st_xml_run(st_xml_pass *pass, const char *path, st_error *error) {
    VSILFILE *file = VSIFOpenL(path, "rb");
    if (!file)
        return st_fail(error, ST_ERROR_IO, "it cannot be opened");
    pass->error = error;
    pass->parser = XML_ParserCreate(NULL);
    bool ok = pass->parser;
    if (ok) {
        XML_SetUserData(pass->parser, pass);
        XML_SetElementHandler(pass->parser, pass->start, pass->end);
        XML_SetDefaultHandlerExpand(pass->parser, pass->rest);
        XML_SetXmlDeclHandler(pass->parser, ignore_declaration);
        ok = parse(pass, file);
        XML_ParserFree(pass->parser);
    }
    VSIFCloseL(file);
    return ok;
}
