// The platform layer on Windows, whose narrow functions would read a path in a code page.
#include "base/platform.h"

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <errno.h>
#include <process.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

void rq_mutex_create(rq_mutex *mutex) {
    InitializeSRWLock((SRWLOCK *)mutex);
}

void rq_mutex_destroy(rq_mutex *mutex) {
    (void)mutex;
}

void rq_mutex_lock(rq_mutex *mutex) {
    AcquireSRWLockExclusive((SRWLOCK *)mutex);
}

void rq_mutex_unlock(rq_mutex *mutex) {
    ReleaseSRWLockExclusive((SRWLOCK *)mutex);
}

void rq_condition_create(rq_condition *condition) {
    InitializeConditionVariable((CONDITION_VARIABLE *)condition);
}

void rq_condition_destroy(rq_condition *condition) {
    (void)condition;
}

void rq_condition_wait(rq_condition *condition, rq_mutex *mutex) {
    SleepConditionVariableSRW((CONDITION_VARIABLE *)condition, (SRWLOCK *)mutex, INFINITE, 0);
}

void rq_condition_wake_all(rq_condition *condition) {
    WakeAllConditionVariable((CONDITION_VARIABLE *)condition);
}

static unsigned __stdcall run_thread(void *argument) {
    const rq_thread *thread = argument;
    thread->work(thread->data);
    return 0;
}

bool rq_thread_start(rq_thread *thread, void (*work)(void *data), void *data) {
    *thread = (rq_thread){.work = work, .data = data};
    thread->handle = (HANDLE)_beginthreadex(NULL, RQ_STACK_BYTES, run_thread, thread,
                                            STACK_SIZE_PARAM_IS_A_RESERVATION, NULL);
    return thread->handle != NULL;
}

void rq_thread_join(rq_thread *thread) {
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
}

void rq_thread_yield(void) {
    SwitchToThread();
}

double rq_wall_seconds(void) {
    LARGE_INTEGER count;
    LARGE_INTEGER frequency;
    QueryPerformanceCounter(&count);
    QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / (double)frequency.QuadPart;
}

void *rq_allocate_aligned(size_t alignment, size_t bytes) {
    (void)alignment;
    return malloc(bytes ? bytes : 1);
}

void rq_advise_huge_pages(void *memory, size_t bytes) {
    (void)memory;
    (void)bytes;
}

static bool fail_with_last_error(void) {
    DWORD code = GetLastError();
    bool is_denied = code == ERROR_ACCESS_DENIED || code == ERROR_SHARING_VIOLATION;
    errno = is_denied ? EACCES : code == ERROR_DISK_FULL ? ENOSPC : ENOENT;
    return false;
}

static wchar_t *widen(const char *text) {
    int size = MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, text, -1, NULL, 0);
    // A Modelica tool may pass a path in the user's code page.
    UINT page = size ? CP_UTF8 : CP_ACP;
    size = MultiByteToWideChar(page, 0, text, -1, NULL, 0);
    wchar_t *wide = calloc((size_t)size + 1, sizeof *wide);
    if (wide) {
        MultiByteToWideChar(page, 0, text, -1, wide, size);
    }
    return wide;
}

static char *narrow(const wchar_t *wide) {
    int size = WideCharToMultiByte(CP_UTF8, 0, wide, -1, NULL, 0, NULL, NULL);
    char *text = calloc((size_t)size + 1, 1);
    if (text) {
        WideCharToMultiByte(CP_UTF8, 0, wide, -1, text, size, NULL, NULL);
    }
    return text;
}

static wchar_t *full_path(const char *path) {
    wchar_t *wide = widen(path);
    wchar_t *full = wide ? _wfullpath(NULL, wide, 0) : NULL;
    free(wide);
    return full;
}

// In full, and with the prefix that lifts the limit of 260 characters where it is near.
static wchar_t *system_path(const char *path) {
    wchar_t *full = full_path(path);
    if (!full || wcslen(full) < MAX_PATH - 12 || wcsncmp(full, L"\\\\?\\", 4) == 0) {
        return full;
    }
    bool is_shared = full[0] == L'\\';
    wchar_t *longer = calloc(wcslen(full) + 9, sizeof *longer);
    if (longer) {
        wcscat(wcscpy(longer, is_shared ? L"\\\\?\\UNC" : L"\\\\?\\"), full + is_shared);
    }
    free(full);
    return longer;
}

rq_file_kind rq_file_find(const char *path, int64_t *size) {
    wchar_t *wide = system_path(path);
    DWORD shared = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;
    HANDLE file = CreateFileW(wide ? wide : L"", 0, shared, NULL, OPEN_EXISTING,
                              FILE_FLAG_BACKUP_SEMANTICS, NULL);
    rq_file_kind kind = RQ_NO_FILE;
    BY_HANDLE_FILE_INFORMATION about;
    if (file == INVALID_HANDLE_VALUE) {
        fail_with_last_error();
    } else {
        kind = RQ_SPECIAL_FILE;
        if (GetFileType(file) == FILE_TYPE_DISK && GetFileInformationByHandle(file, &about)) {
            kind = about.dwFileAttributes & FILE_ATTRIBUTE_DIRECTORY ? RQ_FOLDER : RQ_PLAIN_FILE;
            if (size) {
                *size = (int64_t)about.nFileSizeHigh << 32 | about.nFileSizeLow;
            }
        }
        CloseHandle(file);
    }
    free(wide);
    return kind;
}

bool rq_file_is_link(const char *path) {
    wchar_t *wide = system_path(path);
    DWORD attributes = wide ? GetFileAttributesW(wide) : INVALID_FILE_ATTRIBUTES;
    free(wide);
    return attributes != INVALID_FILE_ATTRIBUTES && attributes & FILE_ATTRIBUTE_REPARSE_POINT;
}

FILE *rq_file_open(const char *path, const char *mode) {
    wchar_t *wide = system_path(path);
    wchar_t *wide_mode = widen(mode);
    FILE *file = wide && wide_mode ? _wfopen(wide, wide_mode) : NULL;
    free(wide);
    free(wide_mode);
    return file;
}

bool rq_file_replace(const char *from, const char *to) {
    wchar_t *source = system_path(from);
    wchar_t *target = system_path(to);
    bool is_moved = (source && target && MoveFileExW(source, target, MOVEFILE_REPLACE_EXISTING)) ||
                    fail_with_last_error();
    free(source);
    free(target);
    return is_moved;
}

bool rq_file_remove(const char *path) {
    wchar_t *wide = system_path(path);
    bool is_removed = (wide && DeleteFileW(wide)) || fail_with_last_error();
    free(wide);
    return is_removed;
}

bool rq_folder_create(const char *path) {
    wchar_t *wide = system_path(path);
    bool is_made = (wide && CreateDirectoryW(wide, NULL)) || fail_with_last_error();
    free(wide);
    return is_made;
}

void rq_folder_visit(const char *path, void (*visit)(void *data, const char *name), void *data) {
    wchar_t *folder = system_path(path);
    wchar_t *pattern = folder ? calloc(wcslen(folder) + 3, sizeof *pattern) : NULL;
    WIN32_FIND_DATAW file;
    HANDLE search = pattern ? FindFirstFileW(wcscat(wcscpy(pattern, folder), L"\\*"), &file)
                            : INVALID_HANDLE_VALUE;
    free(folder);
    free(pattern);
    if (search == INVALID_HANDLE_VALUE) {
        return;
    }
    do {
        char *name = narrow(file.cFileName);
        if (name) {
            visit(data, name);
        }
        free(name);
    } while (FindNextFileW(search, &file));
    FindClose(search);
}

void rq_describe_errno(int number, char *text, size_t size) {
    (void)snprintf(text, size, "%s", strerror(number)); // each thread has its own text here
}

bool rq_path_is_absolute(const char *path) {
    return *path == '/' || *path == '\\' || (*path && path[1] == ':');
}

size_t rq_path_folder_length(const char *path) {
    size_t length = strlen(path);
    while (length && !strchr("/\\:", path[length - 1])) {
        length--;
    }
    return length;
}

char *rq_path_resolve(const char *path) {
    // The path of the URI file:///C:/folder has a slash before its drive.
    path += path[0] == '/' && path[1] && path[2] == ':';
    wchar_t *full = rq_file_find(path, NULL) == RQ_NO_FILE ? NULL : full_path(path);
    char *resolved = full ? narrow(full) : NULL;
    free(full);
    return resolved;
}

static char *path_of_module(HMODULE module) {
    enum { LONGEST_PATH = 32768 };
    wchar_t *wide = calloc(LONGEST_PATH, sizeof *wide);
    char *path = wide && GetModuleFileNameW(module, wide, LONGEST_PATH - 1) ? narrow(wide) : NULL;
    free(wide);
    return path;
}

char *rq_path_of_binary(void) {
    static const wchar_t anchor = 0;
    DWORD flags =
        GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    HMODULE binary;
    return GetModuleHandleExW(flags, &anchor, &binary) ? path_of_module(binary) : NULL;
}

char *rq_path_of_program(void) {
    return path_of_module(NULL);
}

int64_t rq_process_id(void) {
    return GetCurrentProcessId();
}

char *rq_environment_variable(const char *name) {
    wchar_t *wide = widen(name);
    const wchar_t *value = wide ? _wgetenv(wide) : NULL;
    free(wide);
    return value && *value ? narrow(value) : NULL;
}
#endif
