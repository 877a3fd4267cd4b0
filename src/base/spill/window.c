#include "base/spill/window.h"

#include "base/hash.h"
#include "base/spill/memory.h"
#include "base/vec.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MAX_FILES = 64, LEAST_CHUNK = 64 << 10, GREATEST_CHUNK = 2 << 20 };

/* Each open chunk may split a mapping in three, and the kernel allows a process 65,530 mappings. A sort
 * writes to 256 places on each thread, so there must be many. */
enum { WANTED_CHUNKS = 4096, CHUNKS_A_THREAD = 1024, MAX_CHUNKS = 16384 };

/* The kernel may cache a file in pieces of up to about this size. It maps a piece in one fault if all of it
 * is open, and else page by page, which for writing is ten times as slow. */
enum { LEAST_SPAN = 512 << 10 };

/* In a window with room for fewer spans, opening them whole would only close each other. */
enum { LEAST_SPANS = 32 };

/* The process is measured again after so many chunks. */
enum { CHUNKS_A_CHECK = 64 };

/* A few chunks in a row, with a bit for each. */
typedef struct {
    uint8_t *start;
    uint32_t closings; /* it holds only while that is still the window's count */
    uint16_t readable, writable;
} span;

typedef struct {
    _Atomic(uint8_t *) start; /* NULL for a free slot */
    _Atomic size_t size;
    int descriptor;
    bool writable;
} mapped_file;

struct st_page_window {
    pthread_mutex_t lock; /* its holder touches no mapped file, so the handler may take it */
    mapped_file files[MAX_FILES];
    _Atomic size_t slots; /* of the files, those that were ever used */
    uint64_t bound, least, chunk, span;
    uint64_t open, room;        /* bytes of chunks: that are open, and that may be */
    uint64_t code, other, heap; /* bytes of the process: from other files; at the start; expected besides */
    uint64_t traffic, measured, peak; /* bytes: ever opened; the same at the last measurement; resident */
    uint32_t closings;
    size_t table_size;
    span *table; /* a hash table of the spans that have an open chunk */
};

static _Thread_local st_page_window *current;

/* Where this thread last faulted in a chunk that was open. Another thread may just have opened it, but a
 * second such fault before any closing is a true one. */
static _Thread_local struct {
    const void *address;
    uint32_t closings;
} last;

/* A signal has one handler for the whole process, so all windows share this. */
static struct {
    pthread_mutex_t lock;
    unsigned users;
    struct sigaction before;
} handler = {.lock = PTHREAD_MUTEX_INITIALIZER};

static mapped_file *file_at(st_page_window *w, const void *address) {
    for (size_t i = 0; w && i < w->slots; i++) {
        const uint8_t *start = w->files[i].start;
        if (start && (uintptr_t)address - (uintptr_t)start < w->files[i].size)
            return &w->files[i];
    }
    return NULL;
}

/* ThreadSanitizer takes a new mapping for a write to all of it, but mapping a file again changes no byte. */
#ifdef __SANITIZE_THREAD__
void AnnotateIgnoreWritesBegin(const char *file, int line);
void AnnotateIgnoreWritesEnd(const char *file, int line);
#else
#define AnnotateIgnoreWritesBegin(file, line) ((void)0)
#define AnnotateIgnoreWritesEnd(file, line) ((void)0)
#endif

static void *map_closed(void *start, size_t size, int descriptor) {
    AnnotateIgnoreWritesBegin(__FILE__, __LINE__);
    start = mmap(start, size, PROT_NONE, MAP_SHARED | MAP_NORESERVE | (start ? MAP_FIXED : 0), descriptor, 0);
    AnnotateIgnoreWritesEnd(__FILE__, __LINE__);
    return start;
}

/* Mapping a file over itself closes its chunks and frees their page tables in one step. */
static void close_chunks(st_page_window *w) {
    for (const mapped_file *file = w->files; w->open && file < w->files + w->slots; file++)
        if (file->start)
            map_closed(file->start, file->size, file->descriptor);
    w->open = 0;
    w->closings++;
}

/* The margin is for what other threads take between two measurements. */
static void measure(st_page_window *w) {
    st_resident now = st_memory_resident();
    w->code = ST_MAX(w->code, now.from_files - ST_MIN(w->open, now.from_files));
    uint64_t rest = w->code + ST_MAX(now.anonymous, w->other + w->heap), margin = w->bound / 32 + (3 << 20);
    w->room = ST_MIN(ST_MAX(w->bound - ST_MIN(rest + margin, w->bound), w->least), MAX_CHUNKS * w->chunk);
    w->peak = ST_MAX(w->peak, now.anonymous + now.from_files);
    w->measured = w->traffic;
}

/* The span's entry, or else a free one. */
static span *find_span(const st_page_window *w, const uint8_t *start) {
    size_t slot = st_hash_word((uintptr_t)start) % w->table_size;
    while (w->table[slot].closings == w->closings && w->table[slot].start != start)
        slot = (slot + 1) % w->table_size;
    return &w->table[slot];
}

static span state_of(const st_page_window *w, uint8_t *start) {
    const span *found = find_span(w, start);
    return found->closings == w->closings ? *found : (span){start, w->closings, 0, 0};
}

/* What a fault is to open. */
typedef struct {
    span after;
    size_t offset, size; /* in the file */
    uint64_t added;      /* the bytes that were closed */
    bool writable, is_open;
} opening;

/* A chunk is first opened to be read, and a fault in it is then taken for a write. Where a chunk next to it
 * is in use, the same is done for its whole span. */
static opening plan_opening(const st_page_window *w, const mapped_file *file, size_t offset) {
    size_t start = offset - offset % w->span, chunks = w->span / w->chunk;
    span now = state_of(w, file->start + start);
    span before = start ? state_of(w, now.start - w->span) : (span){0};
    unsigned own = 1U << (offset - start) / w->chunk, all = (1U << chunks) - 1;
    bool is_write = now.readable & own && file->writable;
    unsigned have = is_write ? now.writable : now.readable;
    bool follows = own == 1 && (is_write ? before.writable : before.readable) >> (chunks - 1);
    unsigned wanted =
        (follows || have & (own >> 1 | own << 1)) && w->room >= LEAST_SPANS * w->span ? all : own;
    /* Only a closing may take access away; see `last`. */
    opening o = {now, .writable = is_write || now.writable & wanted};
    o.is_open = have & own;
    o.offset = wanted == all ? start : offset - offset % w->chunk;
    o.size = ST_MIN(wanted == all ? w->span : w->chunk, file->size - o.offset);
    o.added = (uint64_t)__builtin_popcount(wanted & ~(unsigned)now.readable) * w->chunk;
    o.after.readable |= (uint16_t)wanted;
    o.after.writable |= (uint16_t)(o.writable ? wanted : 0);
    return o;
}

/* Pages that were mapped to be read would each fault again when written, so those are let go first. The file
 * keeps their contents. */
static bool carry_out(st_page_window *w, const mapped_file *file, const opening *o) {
    uint8_t *start = file->start + o->offset;
    if (o->writable)
        madvise(start, o->size, MADV_DONTNEED);
    if (mprotect(start, o->size, o->writable ? PROT_READ | PROT_WRITE : PROT_READ))
        return false;
    *find_span(w, o->after.start) = o->after;
    w->open += o->added;
    w->traffic += o->added;
    return true;
}

/* False if the fault is not for want of an open chunk. */
static bool open_chunk(st_page_window *w, const mapped_file *file, const void *address) {
    size_t offset = (uintptr_t)address - (uintptr_t)file->start;
    pthread_mutex_lock(&w->lock);
    opening o = plan_opening(w, file, offset);
    bool ok = true;
    if (o.is_open) {
        ok = last.address != address || last.closings != w->closings;
        last.address = address;
        last.closings = w->closings;
    } else {
        if (w->traffic - w->measured >= CHUNKS_A_CHECK * w->chunk || w->open + o.added > w->room)
            measure(w);
        if (w->open + o.added > w->room || !carry_out(w, file, &o)) { /* which fails for too many mappings */
            close_chunks(w);
            o = plan_opening(w, file, offset);
            ok = carry_out(w, file, &o);
        }
    }
    pthread_mutex_unlock(&w->lock);
    return ok;
}

/* With the default action restored, the instruction faults again and ends the process as it would have. */
static void pass_on(int number, siginfo_t *info, void *context) {
    const struct sigaction *before = &handler.before;
    pthread_sigmask(SIG_BLOCK, &before->sa_mask, NULL);
    if ((unsigned)before->sa_flags & SA_RESETHAND)
        signal(number, SIG_DFL);
    if (before->sa_flags & SA_SIGINFO) {
        before->sa_sigaction(number, info, context);
    } else if (before->sa_handler != SIG_DFL && before->sa_handler != SIG_IGN) {
        before->sa_handler(number);
    } else {
        sigaction(number, before, NULL);
        if (info->si_code <= 0) /* it was sent, and so would not come again */
            raise(number);
    }
}

static void on_fault(int number, siginfo_t *info, void *context) {
    int saved = errno;
    const mapped_file *file = info->si_code > 0 ? file_at(current, info->si_addr) : NULL;
    if (!file || !open_chunk(current, file, info->si_addr))
        pass_on(number, info, context);
    errno = saved;
}

static void hold_handler(void) {
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    sigemptyset(&action.sa_mask);
    pthread_mutex_lock(&handler.lock);
    if (!handler.users++)
        sigaction(SIGSEGV, &action, &handler.before);
    pthread_mutex_unlock(&handler.lock);
}

/* A handler that the program has installed meanwhile stays. */
static void release_handler(void) {
    struct sigaction now;
    pthread_mutex_lock(&handler.lock);
    if (!--handler.users && !sigaction(SIGSEGV, NULL, &now) && now.sa_sigaction == on_fault)
        sigaction(SIGSEGV, &handler.before, NULL);
    pthread_mutex_unlock(&handler.lock);
}

st_page_window *st_page_window_new(uint64_t bound, unsigned least, unsigned threads) {
    st_page_window *w = malloc(sizeof *w);
    if (!w)
        return NULL;
    *w = (st_page_window){
        .lock = PTHREAD_MUTEX_INITIALIZER, .bound = bound, .chunk = LEAST_CHUNK, .closings = 1};
    uint64_t wanted = ST_MAX(WANTED_CHUNKS, 2 * (uint64_t)threads * CHUNKS_A_THREAD);
    while (w->chunk < GREATEST_CHUNK && bound / w->chunk > wanted)
        w->chunk *= 2;
    w->least = least * w->chunk;
    w->span = ST_MAX(w->chunk, LEAST_SPAN);
    w->table_size = 2 * (size_t)ST_MIN(bound / w->chunk + least + 1, MAX_CHUNKS);
    w->table = calloc(w->table_size, sizeof *w->table);
    w->other = st_memory_resident().anonymous;
    if (w->table)
        return w;
    free(w);
    return NULL;
}

void st_page_window_enter(st_page_window *window) {
    current = window;
    last.address = NULL;
}

static void *map_into(mapped_file *file, int descriptor, size_t size, bool writable) {
    file->descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    void *start = file->descriptor < 0 ? MAP_FAILED : map_closed(NULL, size, descriptor);
    if (start == MAP_FAILED) {
        int number = errno;
        if (file->descriptor >= 0)
            close(file->descriptor);
        errno = number;
        return NULL;
    }
    hold_handler();
    file->writable = writable;
    file->size = size;
    file->start = start;
    return start;
}

void *st_page_window_map(st_page_window *w, int descriptor, size_t size, bool writable) {
    pthread_mutex_lock(&w->lock);
    size_t slot = 0;
    while (slot < w->slots && w->files[slot].start)
        slot++;
    errno = EMFILE;
    void *start = slot < MAX_FILES ? map_into(&w->files[slot], descriptor, size, writable) : NULL;
    if (start) {
        w->slots = ST_MAX(w->slots, slot + 1);
        close_chunks(w); /* the spans of an earlier file may have had these addresses */
        measure(w);
    }
    pthread_mutex_unlock(&w->lock);
    return start;
}

bool st_page_window_unmap(st_page_window *w, const void *start) {
    mapped_file *file = file_at(w, start);
    if (!file)
        return false;
    pthread_mutex_lock(&w->lock);
    munmap(atomic_exchange(&file->start, NULL), file->size);
    close(file->descriptor);
    pthread_mutex_unlock(&w->lock);
    release_handler();
    return true;
}

bool st_page_window_holds(const void *address) {
    return file_at(current, address) != NULL;
}

void st_page_window_expect_heap(st_page_window *w, uint64_t bytes) {
    pthread_mutex_lock(&w->lock);
    w->heap = bytes;
    if (w->slots)
        measure(w);
    if (w->open > w->room)
        close_chunks(w);
    pthread_mutex_unlock(&w->lock);
}

uint64_t st_page_window_peak(st_page_window *w) {
    pthread_mutex_lock(&w->lock);
    measure(w);
    uint64_t peak = w->peak;
    pthread_mutex_unlock(&w->lock);
    return peak;
}

uint64_t st_page_window_traffic(st_page_window *w) {
    pthread_mutex_lock(&w->lock);
    uint64_t traffic = w->traffic;
    pthread_mutex_unlock(&w->lock);
    return traffic;
}

void st_page_window_free(st_page_window *w) {
    if (!w)
        return;
    for (size_t i = 0; i < w->slots; i++)
        st_page_window_unmap(w, w->files[i].start);
    pthread_mutex_destroy(&w->lock);
    free(w->table);
    free(w);
}
