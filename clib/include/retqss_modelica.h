// What `RetQSS.World` and `RetQSS.Particle` call under a Modelica tool. Models do not call these.
#ifndef RETQSS_MODELICA_H
#define RETQSS_MODELICA_H

#include "retqss.h"

#ifdef __cplusplus
extern "C" {
#endif

// The library links without a tool, so it is handed the tool's ModelicaError and ModelicaWarning.
typedef void (*rq_tool_message)(const char *message);

int RetQSS_isURI(const char *file);
// Whether only the tool can find an input file: it is a URI, or not in the working folder.
int RetQSS_isForTool(const char *file);

// `name` is the world's in the model. The rest are its parameters.
void *RetQSS_openWith(rq_tool_message fail, rq_tool_message warn, const char *name,
                      const char *meshFile, const int cells[3], const double size[3], int particles,
                      const char *startFile, int seed);
void RetQSS_close(void *store);

// As in ModelicaUtilities.h, which omc does not find when it builds an FMU.
void ModelicaError(const char *string);
void ModelicaFormatMessage(const char *format, ...);

static inline void RetQSS_warn(const char *message) {
    ModelicaFormatMessage("RetQSS warning: %s\n", message);
}

static inline void *RetQSS_open(const char *name, const char *meshFile, const int *cells,
                                const double *size, int particles, const char *startFile,
                                int seed) {
    return RetQSS_openWith(ModelicaError, RetQSS_warn, name, meshFile, cells, size, particles,
                           startFile, seed);
}

// The world as it was opened, for one pass of the tool's initialisation. It gives the context.
void *RetQSS_rewind(void *store, double time);
void RetQSS_release(void *context);

// From here on, the read of a missing property fails at once.
void RetQSS_endInitialisation(void *context);

// Notes the time of an evaluation, and returns it.
double RetQSS_observeTime(void *context, double time);

// Notes the name of a particle's component, for the animation, and returns the ID.
int RetQSS_name(void *context, int particle, const char *name);

// Gives an ID to a component, and returns a ticket that holds until the ID is claimed again.
int RetQSS_claim(void *context, int particle, int hasInertia);

// Gives a particle its first volume.
int RetQSS_enter(void *context, int particle, const double position[3]);

// Negative when a particle needs an event. `travelled` is the length of its path so far.
double RetQSS_margin(void *context, int particle, double time, const double position[3],
                     const double velocity[3], double travelled);

// Acts on a particle in one round of an event, and publishes its new position and velocity. It
// returns 0 if it needs no more rounds, and else 1 and 2 in turn, so that a `when` sees an edge.
int RetQSS_advance(void *context, int particle, int ticket, double time, const double position[3],
                   const double velocity[3], double travelled, int walls, int present, int *volume,
                   int *alive, int *hasCrossed, int *isMoved, int *isTurned);

// For the call of a kernel, omc writes these two macros into its C, and defines neither. They pack
// the handle, and unpack the record, whose first slot describes it.
#ifndef mmc_mk_complex
#define mmc_mk_complex(handle) (handle)
#endif
#define mmc_unbox_RetQSS_ParticleNeighborhoods_Contribution(packed)                                \
    __extension__({                                                                                \
        void **slots = (void **)MMC_STRUCTDATA(packed);                                            \
        (RetQSS_ParticleNeighborhoods_Contribution){mmc_unbox_array(slots[1]),                     \
                                                    mmc_unbox_integer(slots[2])};                  \
    })

#ifdef __cplusplus
}
#endif

#endif
