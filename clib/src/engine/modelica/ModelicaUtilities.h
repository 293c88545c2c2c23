// The utility functions that the Modelica specification promises to external C.
#ifndef MODELICA_UTILITIES_H
#define MODELICA_UTILITIES_H

#include <stdarg.h>
#include <stddef.h>

// Code that was written for the standard library's copy of this header uses these.
#define MODELICA_NORETURN
#define MODELICA_NORETURNATTR __attribute__((noreturn))
#define MODELICA_FORMATATTR_PRINTF
#define MODELICA_FORMATATTR_VPRINTF

void ModelicaMessage(const char *string);
void ModelicaFormatMessage(const char *string, ...);
void ModelicaVFormatMessage(const char *string, va_list arguments);

void ModelicaWarning(const char *string);
void ModelicaFormatWarning(const char *string, ...);
void ModelicaVFormatWarning(const char *string, va_list arguments);

// These end the run, and do not return.
__attribute__((noreturn)) void ModelicaError(const char *string);
__attribute__((noreturn)) void ModelicaFormatError(const char *string, ...);
__attribute__((noreturn)) void ModelicaVFormatError(const char *string, va_list arguments);

// Room for a string that the function returns.
char *ModelicaAllocateString(size_t length);
char *ModelicaDuplicateString(const char *string);

// The same, but without memory these give NULL.
char *ModelicaAllocateStringWithErrorReturn(size_t length);
char *ModelicaDuplicateStringWithErrorReturn(const char *string);

#endif
