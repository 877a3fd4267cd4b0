#include "read/notes.h"

#include "base/error.h"
#include "base/hash.h"
#include "read/files/text.h"

#include <inttypes.h>

enum { MAX_SHOWN_REMARKS = 20 };

bool st_notes_add(st_notes *notes, const char *file, const char *topic, const char *text) {
    uint32_t number;
    uint64_t hash = st_hash_bytes(file, strlen(file));
    topic = topic ? topic : text;
    ST_TRY(st_vec_room(&notes->remarks, 1) &&
           st_dictionary_add(&notes->topics, topic, strlen(topic), &number));
    if (number < notes->remarks.count) {
        notes->remarks.at[number].files += notes->remarks.at[number].last_file != hash;
        notes->remarks.at[number].last_file = hash;
        return true;
    }
    st_bytes line = {0};
    bool ok = st_bytes_format(&line, "%s: ", file) && st_text_add_utf8(&line, st_text_of(text)) &&
              st_vec_push(&line, 0);
    for (size_t i = 0; ok && i + 1 < line.count; i++)
        line.at[i] = ST_MAX(line.at[i], ' '); /* it may quote the file, and must stay one line */
    notes->remarks.at[notes->remarks.count++] = (st_remark){(char *)line.at, 1, hash};
    return ok;
}

bool st_notes_describe(const st_notes *notes, const char *name, st_bytes *lines) {
    size_t shown = ST_MIN(notes->remarks.count, MAX_SHOWN_REMARKS), hidden = notes->remarks.count - shown;
    ST_TRY(st_tally_describe(&notes->tally, name, lines));
    for (size_t i = 0; i < shown; i++) {
        st_remark remark = notes->remarks.at[i];
        ST_TRY(remark.files > 1 ? st_bytes_format(lines, "%s (and %" PRIu64 " more like it)\n", remark.line,
                                                  remark.files - 1)
                                : st_bytes_format(lines, "%s\n", remark.line));
    }
    return !hidden ||
           st_bytes_format(lines, "%s: %zu more notes; read fewer files to see them\n", name, hidden);
}

void st_notes_free(st_notes *notes) {
    for (size_t i = 0; i < notes->remarks.count; i++)
        st_array_free(notes->remarks.at[i].line);
    st_vec_free(&notes->remarks);
    st_dictionary_free(&notes->topics);
}
