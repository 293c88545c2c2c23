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
// END PYTHON

#endif
