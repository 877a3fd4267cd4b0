#include "read/files/stream.h"

#include "base/pool.h"
#include "base/spill/io.h"
#include "read/caps.h"
#include "read/number.h"
#include "read/plugin.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

enum { BLOCK = 1 << 16, SIGNATURE = 4, PEEK = 4096, PIECE = 1 << 20 };

struct st_stream {
    int descriptor; /* -1 for a zip member, which is read through `plugin` and `member` */
    const st_gdal_plugin *plugin;
    void *member;
    const st_job *watch;
    uint64_t file_bytes, inflated_bytes;
    st_bytes packed; /* read from the file and not yet inflated */
    bool gzip, in_member;
    z_stream inflater;
    st_bytes coded; /* inflated and not yet decoded or handed on */
    const char *encoding;
    st_bytes peeked;
    size_t handed;   /* bytes of `peeked` that have been consumed */
    iconv_t decoder; /* open if there is an encoding */
};

static bool await_bytes(const st_stream *s, st_error *error) {
    struct pollfd file = {.fd = s->descriptor, .events = POLLIN};
    for (;;) {
        ST_TRY(st_job_progress(s->watch, 0, error));
        int ready = poll(&file, 1, ST_JOB_PATIENCE_MS);
        if (ready > 0 || (ready < 0 && errno != EINTR))
            return true;
    }
}

/* GDAL may hand its buffer to the kernel, so it cannot read straight into `out`, which may be paged. */
static bool read_member(st_stream *s, st_bytes *out, size_t wanted, st_error *error) {
    uint8_t block[64 << 10];
    for (size_t got = sizeof block; wanted && got == sizeof block; wanted -= got) {
        got = ST_MIN(wanted, sizeof block);
        ST_TRY(s->plugin->read_member(s->member, block, &got, error) && st_vec_append(out, block, got));
        s->file_bytes += got;
    }
    return true;
}

/* Appends `wanted` bytes, or fewer at the end. */
static bool read_file(st_stream *s, st_bytes *out, size_t wanted, st_error *error) {
    ST_TRY(st_vec_room(out, wanted));
    if (s->member)
        return read_member(s, out, wanted, error);
    while (wanted) {
        ST_TRY(await_bytes(s, error));
        ssize_t got = st_io_read(s->descriptor, out->at + out->count, wanted);
        if (got < 0 && (errno == EINTR || errno == EAGAIN))
            continue;
        if (got < 0)
            return st_fail_errno(error, errno, "cannot read it");
        if (!got)
            break;
        out->count += (size_t)got;
        s->file_bytes += (size_t)got;
        wanted -= (size_t)got;
    }
    return true;
}

static bool refill_inflater(st_stream *s, st_error *error) {
    s->packed.count = 0;
    ST_TRY(read_file(s, &s->packed, BLOCK, error));
    s->inflater.next_in = s->packed.at;
    s->inflater.avail_in = (uInt)s->packed.count;
    return true;
}

/* A gzip file may be several members in a row, and may be padded with zeros. */
static bool inflate_step(st_stream *s, st_error *error) {
    z_stream *z = &s->inflater;
    if (!s->in_member && !*z->next_in) {
        z->next_in++;
        z->avail_in--;
        return true;
    }
    int status = inflate(z, Z_NO_FLUSH);
    s->in_member = status != Z_STREAM_END;
    if (status == Z_STREAM_END)
        return inflateReset(z) == Z_OK;
    if (status == Z_BUF_ERROR)
        return st_fail(error, ST_ERROR_INPUT, "the gzip data stops early; was the file cut short?");
    if (status != Z_OK && status != Z_MEM_ERROR)
        return st_fail(error, ST_ERROR_INPUT, "the gzip data is damaged (%s)", z->msg ? z->msg : "no detail");
    return status == Z_OK;
}

bool st_stream_check_inflation(uint64_t packed, uint64_t inflated, const char *command, st_error *error) {
    return inflated <= ST_FREE_INFLATION || inflated / ST_MAX_INFLATION_RATIO <= packed ||
           st_fail(error, ST_ERROR_INPUT, "it inflates past the limit of %d times its size; %s it first",
                   ST_MAX_INFLATION_RATIO, command);
}

static bool read_inflated(st_stream *s, st_bytes *out, size_t wanted, st_error *error) {
    if (!s->gzip)
        return read_file(s, out, wanted, error);
    ST_TRY(st_vec_room(out, wanted));
    z_stream *z = &s->inflater;
    z->next_out = out->at + out->count;
    z->avail_out = (uInt)wanted;
    while (z->avail_out) {
        ST_TRY(z->avail_in || refill_inflater(s, error));
        if (!z->avail_in && !s->in_member)
            break;
        ST_TRY(inflate_step(s, error));
    }
    out->count += wanted - z->avail_out;
    s->inflated_bytes += wanted - z->avail_out;
    return st_stream_check_inflation(s->file_bytes, s->inflated_bytes, "gunzip", error);
}

static void drop_front(st_bytes *bytes, size_t size) {
    bytes->count -= size;
    memmove(bytes->at, bytes->at + size, bytes->count);
}

static bool read_decoded(st_stream *s, st_bytes *out, size_t wanted, st_error *error) {
    enum { LONGEST_SEQUENCE = 16, GROWTH = 4 };
    size_t before = s->coded.count;
    ST_TRY(read_inflated(s, &s->coded, wanted + LONGEST_SEQUENCE, error));
    ST_TRY(st_vec_room(out, GROWTH * s->coded.count + LONGEST_SEQUENCE));
    char *from = (char *)s->coded.at, *to = (char *)out->at + out->count;
    size_t left = s->coded.count, room = out->capacity - out->count;
    bool stopped = iconv(s->decoder, &from, &left, &to, &room) == (size_t)-1;
    bool stuck = stopped && left == s->coded.count;
    if (stuck && (errno == EILSEQ || s->coded.count == before))
        return st_fail(error, ST_ERROR_INPUT, "the text is not valid %s; save it as UTF-8", s->encoding);
    out->count = out->capacity - room;
    drop_front(&s->coded, s->coded.count - left);
    return !stuck || read_decoded(s, out, wanted, error);
}

bool st_stream_read(st_stream *s, st_bytes *text, size_t wanted, st_error *error) {
    if (s->handed < s->peeked.count) {
        size_t size = ST_MIN(wanted, s->peeked.count - s->handed);
        ST_TRY(st_vec_append(text, s->peeked.at + s->handed, size));
        s->handed += size;
    } else if (s->encoding) {
        ST_TRY(read_decoded(s, text, wanted, error));
    } else {
        ST_TRY(st_vec_append(text, s->coded.at, s->coded.count) && read_inflated(s, text, wanted, error));
        s->coded.count = 0;
    }
    ST_TRY(st_vec_room(text, ST_TEXT_PADDING));
    memset(text->at + text->count, 0, ST_TEXT_PADDING);
    return true;
}

bool st_stream_peek(st_stream *s, st_slice *start, st_error *error) {
    assert(!s->peeked.count);
    ST_TRY(st_stream_read(s, &s->peeked, PEEK, error));
    *start = (st_slice){s->peeked.at, s->peeked.count};
    return true;
}

bool st_stream_is_plain(const st_stream *s, uint64_t *first, uint64_t *end) {
    struct stat status;
    ST_TRY(!s->member && !s->gzip && !s->encoding && s->peeked.count >= PEEK);
    off_t place = lseek(s->descriptor, 0, SEEK_CUR);
    ST_TRY(place >= 0 && !fstat(s->descriptor, &status) && S_ISREG(status.st_mode) && place < status.st_size);
    *first = (uint64_t)place - (s->peeked.count - s->handed);
    *end = (uint64_t)status.st_size;
    return true;
}

static bool read_range(const st_stream *s, uint64_t offset, size_t size, uint8_t *text, st_error *error) {
    for (size_t done = 0; done < size;) {
        ssize_t got = st_io_pread(s->descriptor, text + done, size - done, offset + done);
        if (!got)
            return st_fail(error, ST_ERROR_IO,
                           "it shrank while it was being read; run again once it is whole");
        if (got < 0 && errno != EINTR)
            return st_fail_errno(error, errno, "cannot read it");
        done += (size_t)ST_MAX(got, 0);
    }
    return true;
}

typedef struct {
    const st_stream *stream;
    uint64_t offset;
    const st_bytes *text;
} reading;

static bool read_piece(void *context, size_t item, unsigned worker, st_error *error) {
    (void)worker;
    const reading *r = context;
    size_t first = item * PIECE;
    return (!item || st_job_progress(r->stream->watch, 0, error)) &&
           read_range(r->stream, r->offset + first, ST_MIN(r->text->count - first, PIECE),
                      r->text->at + first, error);
}

bool st_stream_read_at(const st_stream *s, uint64_t offset, size_t size, st_bytes *text, st_error *error) {
    ST_TRY(st_vec_reserve(text, size + ST_TEXT_PADDING));
    text->count = size;
    memset(text->at + size, 0, ST_TEXT_PADDING);
    st_job job = {.threads = size > PIECE ? st_pool_size() : 1};
    return st_job_each(&job, (size + PIECE - 1) / PIECE, read_piece, &(reading){s, offset, text}, error);
}

bool st_stream_read_all(st_stream *s, st_bytes *text, st_error *error) {
    uint64_t first, end;
    if (!text->count && st_stream_is_plain(s, &first, &end))
        return end - first < SIZE_MAX / 2 && st_stream_read_at(s, first, (size_t)(end - first), text, error);
    for (size_t before = SIZE_MAX; before != text->count;) {
        before = text->count;
        ST_TRY(st_stream_read(s, text, PIECE, error));
    }
    return true;
}

static void *allocate(void *user, uInt count, uInt size) {
    (void)user;
    return calloc(count, size);
}

static void release(void *user, void *memory) {
    (void)user;
    free(memory);
}

/* Leaves the first bytes of the text in `coded`. */
static bool detect_gzip(st_stream *s, st_error *error) {
    ST_TRY(read_file(s, &s->packed, SIGNATURE, error));
    if (s->packed.count < 2 || s->packed.at[0] != 0x1f || s->packed.at[1] != 0x8b)
        return st_vec_room(&s->coded, SIGNATURE) && st_vec_append(&s->coded, s->packed.at, s->packed.count);
    s->inflater = (z_stream){
        .next_in = s->packed.at, .avail_in = (uInt)s->packed.count, .zalloc = allocate, .zfree = release};
    s->gzip = inflateInit2(&s->inflater, 16 + MAX_WBITS) == Z_OK;
    return s->gzip && read_inflated(s, &s->coded, SIGNATURE, error);
}

/* Drops a byte-order mark. Without one, alternating zero bytes mean UTF-16. Returns NULL for UTF-8. */
static const char *detect_encoding(st_bytes *start, const char *given) {
    static const struct {
        const char *mark;
        size_t size;
        const char *encoding;
    } marks[] = {{"\xef\xbb\xbf", 3, NULL},
                 {"\xff\xfe\0\0", 4, "UTF-32LE"},
                 {"\0\0\xfe\xff", 4, "UTF-32BE"},
                 {"\xff\xfe", 2, "UTF-16LE"},
                 {"\xfe\xff", 2, "UTF-16BE"}};
    for (size_t i = 0; i < ST_COUNT(marks); i++) {
        if (start->count >= marks[i].size && !memcmp(start->at, marks[i].mark, marks[i].size)) {
            drop_front(start, marks[i].size);
            return marks[i].encoding;
        }
    }
    const uint8_t *at = start->at;
    if (given || start->count < SIGNATURE || !at[0] == !at[1] || !at[0] != !at[2] || !at[1] != !at[3])
        return given;
    return at[0] ? "UTF-16LE" : "UTF-16BE";
}

static bool open_source(st_stream *s, st_location location, st_error *error) {
    const char *path = location.path;
    s->descriptor = -1;
    if (location.is_member) {
        s->plugin = st_plugin_load("gdal", "reading a zip archive", error);
        s->member = s->plugin ? s->plugin->open_member(path, error) : NULL;
        return s->member;
    }
    /* Without O_NONBLOCK, opening a named pipe would wait for its writer, and could not be cancelled. */
    s->descriptor = strcmp(path, "-") ? open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC)
                                      : fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
    return s->descriptor >= 0 || st_fail_errno(error, errno, "cannot open it");
}

static bool open_decoder(const char *encoding, iconv_t *decoder, st_error *error) {
    *decoder = iconv_open("UTF-8", encoding);
    if ((intptr_t)*decoder == -1 && errno == EINVAL)
        return st_fail(error, ST_ERROR_USAGE, "unknown encoding \"%s\"; `iconv -l` lists the names",
                       encoding);
    return (intptr_t)*decoder != -1;
}

bool st_stream_check_encoding(const char *encoding, st_error *error) {
    iconv_t decoder;
    return open_decoder(encoding, &decoder, error) && !iconv_close(decoder);
}

static bool start(st_stream *s, const char *encoding, st_error *error) {
    ST_TRY(detect_gzip(s, error));
    encoding = detect_encoding(&s->coded, encoding);
    ST_TRY(!encoding || open_decoder(encoding, &s->decoder, error));
    s->encoding = encoding;
    return true;
}

st_stream *st_stream_open(st_location location, const char *encoding, const st_job *watch, st_error *error) {
    st_stream *s = calloc(1, sizeof *s);
    if (!s)
        return NULL;
    s->watch = watch;
    if (!open_source(s, location, error) || !start(s, encoding, error)) {
        st_stream_close(s);
        return NULL;
    }
    return s;
}

bool st_stream_read_start(st_location location, const char *encoding, size_t size, st_bytes *text,
                          st_error *error) {
    st_job unwatched = {0};
    st_stream *s = st_stream_open(location, encoding, &unwatched, error);
    bool ok = s;
    for (size_t before = SIZE_MAX; ok && before != text->count && text->count < size;) {
        before = text->count;
        ok = st_stream_read(s, text, ST_MIN(size - before, BLOCK), error);
    }
    st_stream_close(s);
    return ok;
}

bool st_stream_is_decoded(const st_stream *s) {
    return s->encoding;
}

uint64_t st_stream_progress(const st_stream *s) {
    return s->file_bytes;
}

void st_stream_close(st_stream *s) {
    if (!s)
        return;
    if (s->descriptor >= 0)
        close(s->descriptor);
    if (s->member)
        s->plugin->close_member(s->member);
    if (s->gzip)
        inflateEnd(&s->inflater);
    if (s->encoding)
        iconv_close(s->decoder);
    st_vec_free(&s->packed);
    st_vec_free(&s->coded);
    st_vec_free(&s->peeked);
    free(s);
}
