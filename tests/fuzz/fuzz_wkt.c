/* The readers of WKT and of WKB in hexadecimal. They get no padding, so a read past the end shows. */
#include "fuzz.h"

#include "read/csv/wkt.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    st_draft draft = {0};
    st_error error = {0};
    uint64_t srid;
    bool ok = st_wkt_parse((st_slice){data, size}, &draft, &srid, &error);
    fuzz_require(ok ? st_wkt_is_likely((st_slice){data, size}) : error.kind == ST_ERROR_INPUT);
    size_t next = 0;
    for (size_t i = 0; ok && i < draft.parts.count; i++) {
        st_part part = draft.parts.at[i];
        fuzz_require(part.first == next && part.count && part.kind >= ST_POINT && part.kind <= ST_POLYGON);
        fuzz_require(!part.hole ||
                     (i && part.kind == ST_POLYGON && draft.parts.at[i - 1].kind == ST_POLYGON));
        next += part.count;
    }
    fuzz_require(!ok || next == draft.points.count);
    st_vec_free(&draft.points);
    st_vec_free(&draft.parts);
    return 0;
}
