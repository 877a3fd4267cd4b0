/* For the targets that go through st_read. */
#ifndef TEST_FUZZ_READING_H
#define TEST_FUZZ_READING_H

#include "read/inputs/format.h"

/* If the bytes start as a file of this format does, reads them. They must be refused or give a sound result,
 * and the same one from chunks of any size. Returns the path of the file, or NULL if they are of another
 * format. */
const char *fuzz_read(const uint8_t *data, size_t size, st_format format);

/* A copy of the bytes with the zeros that readers expect after them. The caller frees it. */
uint8_t *fuzz_padded(const uint8_t *data, size_t size);

#endif
