/* Eight threads wait for a second's work and then do one each, under one lock if there is an argument. Prints
 * the seconds that it took. */
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t begun = PTHREAD_COND_INITIALIZER;
static bool go;

static void *work(void *locked) {
    pthread_mutex_lock(&lock);
    while (!go)
        pthread_cond_wait(&begun, &lock);
    if (locked)
        sleep(1);
    pthread_mutex_unlock(&lock);
    if (!locked)
        sleep(1);
    return NULL;
}

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    pthread_t threads[8];
    double start = seconds();
    for (int i = 0; i < 8; i++)
        pthread_create(&threads[i], NULL, work, argc > 1 ? argv : NULL);
    sleep(1);
    pthread_mutex_lock(&lock);
    go = true;
    pthread_cond_broadcast(&begun);
    pthread_mutex_unlock(&lock);
    for (int i = 0; i < 8; i++)
        pthread_join(threads[i], NULL);
    printf("%f\n", seconds() - start);
    return 0;
}
