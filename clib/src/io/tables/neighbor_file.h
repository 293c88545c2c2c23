// Neighbourhood files: on each line a volume's ID, then those of its neighbours.
#ifndef RETQSS_IO_NEIGHBOR_FILE_H
#define RETQSS_IO_NEIGHBOR_FILE_H

#include "base/error.h"

// BEGIN PYTHON
// Volume v, from 0 to the count, has ids[offsets[v]] up to ids[offsets[v + 1]], as listed.
typedef struct {
    int64_t *offsets;
    int32_t *ids;
} rq_neighbor_file;

// Every ID is checked to be from 0 to `volume_count`. After a failure there is nothing to release.
rq_status rq_neighbor_file_read(const char *path, int32_t volume_count, rq_neighbor_file *lists,
                                rq_error *error);
void rq_neighbor_file_release(rq_neighbor_file *lists);
// END PYTHON

#endif
