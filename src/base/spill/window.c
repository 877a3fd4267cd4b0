#include "base/spill/window.h"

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

/* The process is measured again after so many faults. */
enum { FAULTS_A_CHECK = 64 };

typedef struct {
    _Atomic(uint8_t *) start; /* NULL for a free slot */
    _Atomic size_t size;
    int descriptor, protection;
} mapped_file;

struct st_page_window {
    pthread_mutex_t lock; /* its holder touches no mapped file, so the handler may take it */
    mapped_file files[MAX_FILES];
    _Atomic size_t slots; /* of the files, those that were ever used */
    uint64_t bound, least, chunk;
    uint64_t open, room;        /* bytes of chunks: that are open, and that may be */
    uint64_t code, other, heap; /* bytes of the process: from other files; at the start; expected besides */
    uint64_t closings, faults, peak;
};

static _Thread_local st_page_window *current;

/* The last chunk that this thread opened. A second fault in it before any closing is a true one. */
static _Thread_local struct {
    const uint8_t *chunk;
    uint64_t closings;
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

static void *map_closed(void *start, size_t size, int descriptor) {
    return mmap(start, size, PROT_NONE, MAP_SHARED | MAP_NORESERVE | (start ? MAP_FIXED : 0), descriptor, 0);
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
}

static bool open_chunk(st_page_window *w, const mapped_file *file, const void *address) {
    size_t offset = ((uintptr_t)address - (uintptr_t)file->start) & ~(w->chunk - 1);
    uint8_t *chunk = file->start + offset;
    size_t size = ST_MIN(w->chunk, file->size - offset);
    pthread_mutex_lock(&w->lock);
    bool opened = last.chunk != chunk || last.closings != w->closings;
    if (opened && (w->faults++ % FAULTS_A_CHECK == 0 || w->open + size > w->room))
        measure(w);
    if (opened && w->open + size > w->room)
        close_chunks(w);
    if (opened && mprotect(chunk, size, file->protection)) { /* the process has too many mappings */
        close_chunks(w);
        opened = !mprotect(chunk, size, file->protection);
    }
    w->open += size;
    last.chunk = chunk;
    last.closings = w->closings;
    pthread_mutex_unlock(&w->lock);
    return opened;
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
    *w = (st_page_window){.lock = PTHREAD_MUTEX_INITIALIZER, .bound = bound, .chunk = LEAST_CHUNK};
    uint64_t wanted = ST_MAX(WANTED_CHUNKS, 2 * (uint64_t)threads * CHUNKS_A_THREAD);
    while (w->chunk < GREATEST_CHUNK && bound / w->chunk > wanted)
        w->chunk *= 2;
    w->least = least * w->chunk;
    w->other = st_memory_resident().anonymous;
    return w;
}

void st_page_window_enter(st_page_window *window) {
    current = window;
    last.chunk = NULL;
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
    file->protection = writable ? PROT_READ | PROT_WRITE : PROT_READ;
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
        close_chunks(w); /* no thread's last chunk may be mistaken for one of this file */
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
    uint64_t traffic = w->faults * w->chunk;
    pthread_mutex_unlock(&w->lock);
    return traffic;
}

void st_page_window_free(st_page_window *w) {
    for (size_t i = 0; w && i < w->slots; i++)
        st_page_window_unmap(w, w->files[i].start);
    if (w)
        pthread_mutex_destroy(&w->lock);
    free(w);
}
