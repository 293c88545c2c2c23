// What a block calls under a Modelica tool. Models do not call these.
//
// A block's binary is loaded while the simulation runs, and not linked. So any number of blocks go
// into one model, whichever compiler the tool has.
#ifndef RETQSS_BLOCK_H
#define RETQSS_BLOCK_H

#include <stddef.h>

// The variables are in the order of the manifest: parameters, inputs, outputs.
typedef struct {
    const char *folder; // laid out as an FMU
    const char *token;  // of the variables that the block's text expects
    const char *instance;
    const int *sizes;      // of each variable that holds numbers
    const double *numbers; // the parameters, end to end
    const double *usual;   // what the model would give them by itself
    const char *const *texts;
    int seed;
    int threads;
    double tolerance; // 0 for the model's own
    double sample_period;
    const char *result_file; // empty for none
    double result_interval;
    int shown; // how many particles the animation may show
} rq_block_request;

typedef struct rq_block rq_block;

// What the binary's function `rq_block_interface` gives. A failure lasts until the next `start`.
typedef struct {
    rq_block *(*open)(const rq_block_request *request); // NULL when memory runs out
    void (*close)(rq_block *block);
    // Begins anew, with the inputs at their start values.
    void (*start)(rq_block *block, double time);
    // Goes on to `time`, under the inputs that have held since the last call for an earlier time.
    void (*advance)(rq_block *block, double time, const double *inputs);
    // 1 if the model has ended the run and else 0, the outputs, and the shown positions.
    void (*read)(rq_block *block, double *values, double *positions);
    const char *(*failure)(const rq_block *block); // or NULL
    const char *(*take_warnings)(rq_block *block); // or NULL
    const char *(*ending)(const rq_block *block);  // the message of the model's `terminate`
} rq_block_calls;

#ifndef RETQSS_BLOCK_BINARY

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// As in ModelicaUtilities.h, which omc does not find when it builds an FMU.
void ModelicaFormatError(const char *format, ...);
void ModelicaFormatMessage(const char *format, ...);

#if defined(__aarch64__) || defined(_M_ARM64)
#define RETQSS_PROCESSOR "aarch64"
#else
#define RETQSS_PROCESSOR "x86_64"
#endif

enum { RETQSS_PATH_SIZE = 4096 };

// With `isPrivate`, a library that is already loaded is loaded again from a copy, so that the
// static variables of a user's C are not shared.
#ifdef _WIN32
#include <windows.h>
#define RETQSS_PLATFORM RETQSS_PROCESSOR "-windows"
#define RETQSS_SUFFIX ".dll"

static inline void *RetQSS_load(const char *path, int isPrivate) {
    wchar_t given[RETQSS_PATH_SIZE], full[RETQSS_PATH_SIZE], copy[MAX_PATH];
    if (!MultiByteToWideChar(CP_UTF8, 0, path, -1, given, RETQSS_PATH_SIZE) ||
        !GetFullPathNameW(given, RETQSS_PATH_SIZE, full, NULL)) {
        return NULL;
    }
    if (isPrivate && GetModuleHandleW(full)) {
        int isCopied = GetTempPathW(MAX_PATH, given) && GetTempFileNameW(given, L"rq", 0, copy) &&
                       CopyFileW(full, copy, FALSE);
        return isCopied ? LoadLibraryW(copy) : NULL;
    }
    return LoadLibraryExW(full, NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
}
#define RetQSS_symbol(library, name) GetProcAddress((HMODULE)(library), name)
#define RetQSS_unload(library) FreeLibrary((HMODULE)(library))
#define RetQSS_whyNotLoaded() "Windows refuses it, or a library that it needs"
#else
#include <dlfcn.h>
#include <unistd.h>
#ifdef __APPLE__
#define RETQSS_PLATFORM RETQSS_PROCESSOR "-darwin"
#define RETQSS_SUFFIX ".dylib"
#else
#define RETQSS_PLATFORM RETQSS_PROCESSOR "-linux"
#define RETQSS_SUFFIX ".so"
#endif

static inline void *RetQSS_load(const char *path, int isPrivate) {
    void *library = isPrivate ? dlopen(path, RTLD_NOW | RTLD_NOLOAD) : NULL;
    if (!library) {
        return dlopen(path, RTLD_NOW | RTLD_LOCAL);
    }
    dlclose(library);
    char copy[] = "./retqss-XXXXXX", bytes[4096];
    FILE *from = fopen(path, "rb");
    int to = from ? mkstemp(copy) : -1;
    size_t size = 1;
    while (to >= 0 && (size = fread(bytes, 1, sizeof bytes, from)) > 0 &&
           write(to, bytes, size) == (ssize_t)size) {
    }
    library = to >= 0 && close(to) == 0 && size == 0 ? dlopen(copy, RTLD_NOW | RTLD_LOCAL) : NULL;
    if (from) {
        fclose(from);
        unlink(copy);
    }
    return library;
}
#define RetQSS_symbol dlsym
#define RetQSS_unload dlclose

static inline const char *RetQSS_whyNotLoaded(void) {
    const char *reason = dlerror();
    return reason ? reason : "a second copy cannot be written in the working folder";
}
#endif

typedef struct {
    void *library;
    const rq_block_calls *calls;
    rq_block *block;
} RetQSS_Block;

static inline int RetQSS_fileExists(const char *path) {
    FILE *file = fopen(path, "rb");
    return file && fclose(file) == 0;
}

// Whether only the tool can find a file: it is a URI, or is relative and not in the working folder.
static inline int RetQSS_blockNeedsTool(const char *file) {
    return *file && *file != '/' &&
           (strstr(file, "://") || (file[1] != ':' && !RetQSS_fileExists(file)));
}

static inline int RetQSS_blockIsURI(const char *file) {
    return strstr(file, "://") != NULL;
}

// The folder of the simulated model's file, or "". omc does not give it in Modelica, but has it in
// the variable `threadData` of the function that makes this call.
#if defined(LOCAL_ROOT_SIMULATION_DATA) && defined(SIMULATION_DATA_H)
static inline const char *RetQSS_folderIn(const DATA *data) {
    return data && data->modelData->modelDir ? data->modelData->modelDir : "";
}
#define RetQSS_modelFolder()                                                                       \
    RetQSS_folderIn((DATA *)threadData->localRoots[LOCAL_ROOT_SIMULATION_DATA])
#else
#define RetQSS_modelFolder() ""
#endif

// Hands the tool what the binary has to say. After a failure it does not return.
static inline void RetQSS_blockReport(const RetQSS_Block *own) {
    const char *message = own->calls->take_warnings(own->block);
    if (message) {
        ModelicaFormatMessage("%s", message);
    }
    if ((message = own->calls->failure(own->block))) {
        ModelicaFormatError("%s", message);
    }
}

static inline void *RetQSS_blockOpen(const char *folder, const char *token, int hasOwnC,
                                     const char *instance, const int *sizes, const double *numbers,
                                     const double *usual, const char **texts, int seed, int threads,
                                     double tolerance, double samplePeriod, const char *resultFile,
                                     double resultInterval, int shown) {
    char path[RETQSS_PATH_SIZE];
    snprintf(path, sizeof path, "%s/binaries/" RETQSS_PLATFORM "/block" RETQSS_SUFFIX, folder);
    void *library = RetQSS_load(path, hasOwnC);
    if (!library && !RetQSS_fileExists(path)) {
        ModelicaFormatError("%s: there is no %s. Run `pyretqss block`, or for a ready block "
                            "`pyretqss library install`, with --platform " RETQSS_PLATFORM ".",
                            instance, path);
    }
    typedef const rq_block_calls *(*entry)(void);
    entry find = library ? (entry)RetQSS_symbol(library, "rq_block_interface") : NULL;
    if (!find) {
        ModelicaFormatError("%s: cannot load %s: %s", instance, path, RetQSS_whyNotLoaded());
        return NULL;
    }
    const rq_block_request request = {folder,       token,      instance,       sizes,   numbers,
                                      usual,        texts,      seed,           threads, tolerance,
                                      samplePeriod, resultFile, resultInterval, shown};
    RetQSS_Block *own = (RetQSS_Block *)malloc(sizeof *own);
    if (!own || !(own->block = find()->open(&request))) {
        ModelicaFormatError("%s: out of memory", instance);
        return NULL;
    }
    own->library = library;
    own->calls = find();
    RetQSS_blockReport(own);
    return own;
}

static inline void RetQSS_blockClose(void *object) {
    RetQSS_Block *own = (RetQSS_Block *)object;
    if (own) {
        own->calls->close(own->block);
        RetQSS_unload(own->library);
        free(own);
    }
}

static inline void RetQSS_blockStart(void *object, double time, double *values, double *positions) {
    const RetQSS_Block *own = (const RetQSS_Block *)object;
    own->calls->start(own->block, time);
    own->calls->read(own->block, values, positions);
    RetQSS_blockReport(own);
}

static inline void RetQSS_blockAdvance(void *object, double time, const double *inputs,
                                       double *values, double *positions) {
    const RetQSS_Block *own = (const RetQSS_Block *)object;
    own->calls->advance(own->block, time, inputs);
    own->calls->read(own->block, values, positions);
    RetQSS_blockReport(own);
}

static inline const char *RetQSS_blockEnding(void *object) {
    const RetQSS_Block *own = (const RetQSS_Block *)object;
    return own->calls->ending(own->block);
}

#endif

#endif
