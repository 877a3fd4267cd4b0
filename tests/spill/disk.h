/* A disk that the test controls. It also gives short reads and writes, and interrupts some. */
#ifndef TEST_DISK_H
#define TEST_DISK_H

#include "support/support.h"

typedef struct {
    bool like_nfs;
    uint64_t capacity; /* 0 for no limit */
    bool unreadable;
    uint64_t reads;
} test_disk;

extern test_disk disk;

/* Fails unless the working folder is empty and holds no file that this process has open. */
void assert_nothing_left(void);

#endif
