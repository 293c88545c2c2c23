// What a user's C may call besides the queries. Each model with such code includes this once.
//
// Those functions take no handle, so this adapter keeps one for each thread.
#ifndef RETQSS_ENGINE_FOREIGN_H
#define RETQSS_ENGINE_FOREIGN_H

#include <stddef.h>
#include <stdio.h>

#include "engine/modelica/ModelicaUtilities.h"

#define RQ_QUOTE(text) #text
#define RQ_EXPANDED(text) RQ_QUOTE(text)
#define RQ_SYMBOL(name) __asm__(RQ_EXPANDED(__USER_LABEL_PREFIX__) #name)

// The engine's headers stay out, so that their names cannot clash with the user's.
struct rq_worker;
struct rq_context *rq_worker_context(struct rq_worker *worker);
char *rq_try_text(struct rq_worker *worker, size_t length);
void rq_warn_at(struct rq_worker *worker, int site, const char *message);
_Noreturn void rq_throw_text(struct rq_worker *worker, int site, const char *message);

// With this, a shared library holds the one copy for all the models of a process.
#ifndef RQ_FOREIGN_IS_SHARED
_Thread_local struct rq_context *rq_classic_context;
static _Thread_local struct rq_worker *rq_caller;
static _Thread_local int rq_caller_site;

void rq_foreign_enter(struct rq_worker *worker, int site) {
    rq_caller = worker;
    rq_caller_site = site;
    rq_classic_context = rq_worker_context(worker);
}

void ModelicaMessage(const char *string) {
    rq_warn_at(rq_caller, rq_caller_site, string);
}

void ModelicaWarning(const char *string) {
    ModelicaMessage(string);
}

void ModelicaError(const char *string) {
    rq_throw_text(rq_caller, rq_caller_site, string);
}

#define RQ_FORMATTING(kind)                                                                        \
    void ModelicaVFormat##kind(const char *string, va_list arguments) {                            \
        char text[800];                                                                            \
        (void)vsnprintf(text, sizeof text, string, arguments);                                     \
        Modelica##kind(text);                                                                      \
    }                                                                                              \
    void ModelicaFormat##kind(const char *string, ...) {                                           \
        va_list arguments;                                                                         \
        va_start(arguments, string);                                                               \
        ModelicaVFormat##kind(string, arguments);                                                  \
        va_end(arguments);                                                                         \
    }
RQ_FORMATTING(Message)
RQ_FORMATTING(Warning)
RQ_FORMATTING(Error)

static char *rq_or_error(char *text) {
    if (!text) {
        ModelicaError("not enough memory for a text");
    }
    return text;
}

char *ModelicaAllocateStringWithErrorReturn(size_t length) {
    return rq_try_text(rq_caller, length);
}

char *ModelicaAllocateString(size_t length) {
    return rq_or_error(ModelicaAllocateStringWithErrorReturn(length));
}

// string.h stays out too.
char *ModelicaDuplicateStringWithErrorReturn(const char *string) {
    size_t length = __builtin_strlen(string);
    char *copy = ModelicaAllocateStringWithErrorReturn(length);
    return copy ? __builtin_memcpy(copy, string, length) : NULL;
}

char *ModelicaDuplicateString(const char *string) {
    return rq_or_error(ModelicaDuplicateStringWithErrorReturn(string));
}
#endif

#endif
