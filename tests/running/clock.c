/* Preloaded into the product's processes, it adds to their wall clock the seconds that a shared file holds. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <semaphore.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

static int64_t none;
static volatile int64_t *offset = &none;
static int (*real_clock)(clockid_t, struct timespec *);
static int (*real_wait)(sem_t *, const struct timespec *);

__attribute__((constructor)) static void load(void) {
  int file = open(getenv("CLOCK_OFFSET_FILE"), O_RDONLY);
  offset = mmap(NULL, sizeof none, PROT_READ, MAP_SHARED, file, 0);
  close(file);
  real_wait = dlsym(RTLD_NEXT, "sem_timedwait");
}

int clock_gettime(clockid_t which, struct timespec *now) {
  if (!real_clock) real_clock = dlsym(RTLD_NEXT, "clock_gettime");
  int failed = real_clock(which, now);
  if (which == CLOCK_REALTIME || which == CLOCK_REALTIME_COARSE) now->tv_sec += *offset;
  return failed;
}

int gettimeofday(struct timeval *now, void *zone) {
  struct timespec exact;
  clock_gettime(CLOCK_REALTIME, &exact);
  now->tv_sec = exact.tv_sec;
  now->tv_usec = exact.tv_nsec / 1000;
  return 0;
}

time_t time(time_t *out) {
  struct timespec exact;
  clock_gettime(CLOCK_REALTIME, &exact);
  return out ? (*out = exact.tv_sec) : exact.tv_sec;
}

/* Some builds of Python wait for a lock until a time of day, which the kernel takes by the real clock. */
int sem_timedwait(sem_t *semaphore, const struct timespec *until) {
  struct timespec real = {until->tv_sec - *offset, until->tv_nsec};
  return real_wait(semaphore, &real);
}
