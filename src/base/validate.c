#include "base/validate.h"

#include <errno.h>
#include <inttypes.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>

bool st_validate_whole(const char *dashes, const char *name, const char *text, uint64_t least, uint64_t most,
                       uint64_t *value, st_error *error) {
    errno = 0;
    uint64_t number = strtoull(text, NULL, 10);
    if (!*text || text[strspn(text, "0123456789")] || errno || number < least || number > most)
        return st_fail(error, ST_ERROR_USAGE,
                       "%s%s takes a whole number from %" PRIu64 " to %" PRIu64 "%s, not \"%s\"", dashes,
                       name, least, most, strchr(text, ',') ? ", in digits alone" : "", text);
    *value = number;
    return true;
}

bool st_validate_real(const char *dashes, const char *name, const char *text, double least, double most,
                      double *value, st_error *error) {
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    ST_TRY(plain);
    char *end;
    double number = strtod_l(text, &end, plain);
    freelocale(plain);
    if (!*text || *end || text[strspn(text, "0123456789+-.eE")] || number < least || number > most)
        return st_fail(error, ST_ERROR_USAGE, "%s%s takes a number from %.15g to %.15g%s, not \"%s\"", dashes,
                       name, least, most, strchr(text, ',') ? ", with a point for decimals" : "", text);
    *value = number + 0.0; /* never -0 */
    return true;
}
