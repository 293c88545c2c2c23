// The platform layer on Linux and macOS.
// NOLINTBEGIN(bugprone-reserved-identifier): for dladdr, madvise and realpath
#define _GNU_SOURCE
#define _DARWIN_C_SOURCE
// NOLINTEND(bugprone-reserved-identifier)
#include "base/platform.h"

#ifndef _WIN32
#include <dirent.h>
#include <dlfcn.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>
#ifdef __APPLE__
#include <mach-o/dyld.h>
#endif

// A program that has loaded an FMU has it. Others then need not link libdl.
#pragma weak dladdr

void rq_mutex_create(rq_mutex *mutex) {
    *mutex = (rq_mutex)PTHREAD_MUTEX_INITIALIZER;
}

void rq_mutex_destroy(rq_mutex *mutex) {
    (void)pthread_mutex_destroy(mutex);
}

void rq_mutex_lock(rq_mutex *mutex) {
    (void)pthread_mutex_lock(mutex);
}

void rq_mutex_unlock(rq_mutex *mutex) {
    (void)pthread_mutex_unlock(mutex);
}

void rq_condition_create(rq_condition *condition) {
    *condition = (rq_condition)PTHREAD_COND_INITIALIZER;
}

void rq_condition_destroy(rq_condition *condition) {
    (void)pthread_cond_destroy(condition);
}

void rq_condition_wait(rq_condition *condition, rq_mutex *mutex) {
    (void)pthread_cond_wait(condition, mutex);
}

void rq_condition_wake_all(rq_condition *condition) {
    (void)pthread_cond_broadcast(condition);
}

static void *run_thread(void *argument) {
    const rq_thread *thread = argument;
    thread->work(thread->data);
    return NULL;
}

bool rq_thread_start(rq_thread *thread, void (*work)(void *data), void *data) {
    *thread = (rq_thread){.work = work, .data = data};
    sigset_t all;
    sigset_t before;
    pthread_attr_t attributes;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, RQ_STACK_BYTES);
    int failure = pthread_create(&thread->handle, &attributes, run_thread, thread);
    pthread_attr_destroy(&attributes);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return !failure;
}

void rq_thread_join(rq_thread *thread) {
    (void)pthread_join(thread->handle, NULL);
}

void rq_thread_yield(void) {
    (void)sched_yield();
}

double rq_wall_seconds(void) {
    struct timespec now;
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void *rq_allocate_aligned(size_t alignment, size_t bytes) {
    void *memory = NULL;
    return posix_memalign(&memory, alignment, bytes ? bytes : 1) == 0 ? memory : NULL;
}

void rq_advise_huge_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    // Advice for only a part would split the mapping, and `realloc` would then have to copy it.
    size_t before = (uintptr_t)memory % (size_t)sysconf(_SC_PAGESIZE);
    (void)madvise((char *)memory - before, before + bytes, MADV_HUGEPAGE);
#else
    (void)memory;
    (void)bytes;
#endif
}

rq_file_kind rq_file_find(const char *path, int64_t *size) {
    struct stat status;
    if (stat(path, &status) != 0) {
        return RQ_NO_FILE;
    }
    if (size) {
        *size = status.st_size;
    }
    if (S_ISREG(status.st_mode)) {
        return RQ_PLAIN_FILE;
    }
    return S_ISDIR(status.st_mode) ? RQ_FOLDER : RQ_SPECIAL_FILE;
}

bool rq_file_is_link(const char *path) {
    struct stat status;
    return lstat(path, &status) == 0 && S_ISLNK(status.st_mode);
}

FILE *rq_file_open(const char *path, const char *mode) {
    return fopen(path, mode);
}

bool rq_file_replace(const char *from, const char *to) {
    return rename(from, to) == 0;
}

bool rq_file_remove(const char *path) {
    return unlink(path) == 0;
}

bool rq_folder_create(const char *path) {
    return mkdir(path, 0777) == 0;
}

void rq_folder_visit(const char *path, void (*visit)(void *data, const char *name), void *data) {
    DIR *folder = opendir(path);
    if (folder) {
        for (const struct dirent *file; (file = readdir(folder));) {
            visit(data, file->d_name);
        }
        closedir(folder);
    }
}

void rq_describe_errno(int number, char *text, size_t size) {
    char room[128] = "unknown error";
#ifdef __GLIBC__ // whose own form of strerror_r need not fill the room
    const char *reason = strerror_r(number, room, sizeof room);
#else
    const char *reason = room;
    (void)strerror_r(number, room, sizeof room);
#endif
    (void)snprintf(text, size, "%s", reason);
}

bool rq_path_is_absolute(const char *path) {
    return *path == '/';
}

size_t rq_path_folder_length(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash + 1 - path) : 0;
}

char *rq_path_resolve(const char *path) {
    return realpath(path, NULL);
}

char *rq_path_of_binary(void) {
    static const char anchor = 0;
    Dl_info binary;
    return dladdr && dladdr(&anchor, &binary) ? strdup(binary.dli_fname) : NULL;
}

char *rq_path_of_program(void) {
#ifdef __APPLE__
    char path[4096];
    return _NSGetExecutablePath(path, &(uint32_t){sizeof path}) == 0 ? realpath(path, NULL) : NULL;
#else
    return realpath("/proc/self/exe", NULL);
#endif
}

int64_t rq_process_id(void) {
    return getpid();
}

char *rq_environment_variable(const char *name) {
    const char *value = getenv(name);
    return value && *value ? strdup(value) : NULL;
}
#endif
