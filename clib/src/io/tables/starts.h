// Start files: a particle a line, as x y z vx vy vz and perhaps a volume ID.
#ifndef RETQSS_IO_STARTS_H
#define RETQSS_IO_STARTS_H

#include "base/error.h"

// BEGIN PYTHON
// Reads the first `count` particles. `starts` gets six numbers for each. `volumes`, unless NULL,
// gets an ID for each: 0 where unknown, and not checked against any mesh. `warning` gets a
// message if the header leaves a doubt.
rq_status rq_starts_read(const char *path, int32_t count, double *starts, int32_t *volumes,
                         rq_error *warning, rq_error *error);
// Likewise, but checks the whole file and returns its number of particles, or -1. A file of only
// x y z gives NaN for the velocities.
int32_t rq_starts_read_all(const char *path, int32_t count, double *starts, rq_error *warning,
                           rq_error *error);
// END PYTHON

#endif
