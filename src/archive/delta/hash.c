#include "archive/delta/hash.h"

#include "mvt/run.h"

#include <stdio.h>
#include <string.h>

st_tiles_hash st_tiles_hash_start(void) {
    st_tiles_hash hash;
    MD5Init(&hash);
    return hash;
}

void st_tiles_hash_add(st_tiles_hash *hash, st_address a, st_slice tile) {
    char numbers[40];
    int length = snprintf(numbers, sizeof numbers, "%u%u%u", a.z, (unsigned)a.x, (unsigned)st_flip(a.z, a.y));
    MD5Update(hash, (const uint8_t *)numbers, (size_t)length);
    if (tile.size)
        MD5Update(hash, tile.at, tile.size);
}

static st_hash_text text_of(const uint8_t digest[MD5_DIGEST_LENGTH]) {
    st_hash_text hex;
    for (size_t i = 0; i < MD5_DIGEST_LENGTH; i++)
        snprintf(hex.text + 2 * i, 3, "%02X", digest[i]);
    return hex;
}

st_hash_text st_tiles_hash_end(st_tiles_hash hash) {
    uint8_t digest[MD5_DIGEST_LENGTH];
    MD5Final(digest, &hash);
    return text_of(digest);
}

bool st_inflater_run(st_inflater *inflater, const st_archive *archive, st_slice tile, st_slice *plain) {
    st_error error = {0};
    if (st_archive_inflate(archive, &inflater->gzip, tile, &inflater->buffer, plain, &error))
        return true;
    *plain = tile;
    return error.kind != ST_ERROR_MEMORY;
}

void st_inflater_free(st_inflater *inflater) {
    st_gzip_free(&inflater->gzip);
    st_vec_free(&inflater->buffer);
}

void st_tiles_hash_add_content(st_tiles_hash *hash, st_address address, st_packing packing, st_slice plain) {
    XXH128_canonical_t digest;
    XXH128_canonicalFromHash(&digest, st_digest_of(plain));
    st_tiles_hash_add(hash, address, (st_slice){digest.digest, sizeof digest.digest});
    MD5Update(hash, (const uint8_t *)st_packing_name(packing), strlen(st_packing_name(packing)));
}

st_hash_text st_rows_hash(const json_t *rows) {
    uint8_t all[MD5_DIGEST_LENGTH] = {0}, digest[MD5_DIGEST_LENGTH];
    const char *name;
    json_t *value;
    json_object_foreach((json_t *)rows, name, value) {
        st_tiles_hash hash = st_tiles_hash_start();
        MD5Update(&hash, (const uint8_t *)name, strlen(name) + 1);
        if (json_is_string(value))
            MD5Update(&hash, (const uint8_t *)json_string_value(value), json_string_length(value) + 1);
        MD5Final(digest, &hash);
        for (size_t i = 0; i < sizeof all; i++)
            all[i] ^= digest[i];
    }
    return text_of(all);
}

void st_rows_drop_hashes(json_t *rows) {
    json_object_del(rows, ST_HASH_OWN);
    json_object_del(rows, ST_HASH_BEFORE);
    json_object_del(rows, ST_HASH_AFTER);
}
