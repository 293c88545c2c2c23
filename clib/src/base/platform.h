// All that the library asks of the operating system beyond ISO C: platform_posix.c and
// platform_windows.c each define the whole of it.
#ifndef RETQSS_BASE_PLATFORM_H
#define RETQSS_BASE_PLATFORM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#ifdef _WIN32
// Slim locks, conditions and handles are each one pointer, so <windows.h> can stay out.
typedef void *rq_mutex, *rq_condition, *rq_thread_handle;
#define RQ_EXPORT __declspec(dllexport)
#else
#include <pthread.h>
typedef pthread_mutex_t rq_mutex;
typedef pthread_cond_t rq_condition;
typedef pthread_t rq_thread_handle;
#define RQ_EXPORT __attribute__((visibility("default")))
#endif

// Threads. A mutex is not recursive.

void rq_mutex_create(rq_mutex *mutex);
void rq_mutex_destroy(rq_mutex *mutex);
void rq_mutex_lock(rq_mutex *mutex);
void rq_mutex_unlock(rq_mutex *mutex);

void rq_condition_create(rq_condition *condition);
void rq_condition_destroy(rq_condition *condition);
void rq_condition_wait(rq_condition *condition, rq_mutex *mutex);
void rq_condition_wake_all(rq_condition *condition);

enum { RQ_STACK_BYTES = 8 << 20 };

// It must stay where it is until it is joined.
typedef struct {
    rq_thread_handle handle;
    void (*work)(void *data);
    void *data;
} rq_thread;

// False if the system refuses. Signals stay with the caller.
bool rq_thread_start(rq_thread *thread, void (*work)(void *data), void *data);
void rq_thread_join(rq_thread *thread);
void rq_thread_yield(void);

// Seconds since some fixed moment. It never goes back.
double rq_wall_seconds(void);

// Memory.

// Like `malloc`, and released with `free`. The alignment is for speed alone: Windows promises 16
// bytes to memory that `free` takes, so no type on the heap may ask for more.
void *rq_allocate_aligned(size_t alignment, size_t bytes);
void rq_advise_huge_pages(void *memory, size_t bytes);

// Files. Paths are UTF-8, and a failure sets `errno`. The caller frees each text that is returned.

typedef enum { RQ_NO_FILE, RQ_PLAIN_FILE, RQ_FOLDER, RQ_SPECIAL_FILE } rq_file_kind;

// What a path leads to, after any links. `size` may be NULL.
rq_file_kind rq_file_find(const char *path, int64_t *size);
bool rq_file_is_link(const char *path);
FILE *rq_file_open(const char *path, const char *mode);
bool rq_file_replace(const char *from, const char *to);
bool rq_file_remove(const char *path);
bool rq_folder_create(const char *path);
void rq_folder_visit(const char *path, void (*visit)(void *data, const char *name), void *data);
void rq_describe_errno(int number, char *text, size_t size);

bool rq_path_is_absolute(const char *path);
// The length of the part before the file's name, with its last separator.
size_t rq_path_folder_length(const char *path);
// The absolute path of something that exists, or NULL.
char *rq_path_resolve(const char *path);
// The path of the program or shared library that holds this code, or NULL.
char *rq_path_of_binary(void);
// That of the running program, or NULL.
char *rq_path_of_program(void);

// The process.

int64_t rq_process_id(void);
// NULL if the variable is unset or empty.
char *rq_environment_variable(const char *name);

#endif
