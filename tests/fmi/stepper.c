// An importer of FMI 3 that prints one array after each of ten steps.
// Usage: stepper LIBRARY RESOURCES TOKEN STEP REFERENCE SIZE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

#include "fmi3Functions.h"

#define CALL(name, ...) ((fmi3##name##TYPE *)dlsym(library, "fmi3" #name))(__VA_ARGS__)
#define CHECK(holds) ((holds) ? (void)0 : (fprintf(stderr, "line %d fails\n", __LINE__), exit(1)))

static void note(void *environment, fmi3Status status, const char *category, const char *text) {
    fprintf(stderr, "%s\n", text);
}

int main(int count, char **arguments) {
    void *library = dlopen(arguments[1], RTLD_NOW);
    CHECK(library);
    double step = atof(arguments[4]);
    fmi3ValueReference reference = (fmi3ValueReference)atoi(arguments[5]);
    size_t size = (size_t)atoi(arguments[6]);
    double *values = calloc(size, sizeof *values);

    void *fmu = CALL(InstantiateCoSimulation, "a", arguments[3], arguments[2], 0, 0, 0, 0, NULL, 0,
                     NULL, note, NULL);
    CHECK(fmu && CALL(EnterInitializationMode, fmu, 0, 0, 0, 0, 0) == fmi3OK);
    CHECK(CALL(ExitInitializationMode, fmu) == fmi3OK);
    for (int k = 0; k < 10; k++) {
        CHECK(CALL(DoStep, fmu, k * step, step, 1, &(bool){0}, &(bool){0}, &(bool){0},
                   &(double){0}) == fmi3OK);
        CHECK(CALL(GetFloat64, fmu, &reference, 1, values, size) == fmi3OK);
        for (size_t i = 0; i < size; i++) {
            printf("%.17g\n", values[i]);
        }
    }
    CALL(FreeInstance, fmu);
    return 0;
}
