/* Reads files and describes the result in text, one line for each feature:
 *
 *   layer polygon id=7 z2-9 unclosed name="A" n=5 r=0.5r (0 0,1 0,1 1,0 0) hole(...)
 *
 * Lines of notes follow, each after "! ". A failure gives "error: " and the message. */
#ifndef TEST_READ_READING_H
#define TEST_READ_READING_H

#include "read/read.h"
#include "support/support.h"

/* Each result is valid until the next call. */
const char *describe(const st_read_options *options, unsigned threads);

/* Also checks that tiny chunks on three threads give the same. */
const char *read_input(st_input input);

/* Writes the text to `path` first, with double quotes for its single ones. */
const char *read_text(const char *path, const char *text);
const char *read_text_with(st_input input, const char *text);

#define assert_reads(path, text, expected) assert_string_equal(read_text(path, text), expected)

#define assert_refuses(path, text, part)                                                                     \
    do {                                                                                                     \
        const char *result_ = read_text(path, text);                                                         \
        assert_contains(result_, "error: ");                                                                 \
        assert_contains(result_, part);                                                                      \
    } while (0)

#endif
