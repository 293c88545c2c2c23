// Finds the faces of a built mesh that a file's tags stand for.
#ifndef RETQSS_IO_TAGS_H
#define RETQSS_IO_TAGS_H

#include "io/dataset.h"
#include "mesh/mesh.h"

// BEGIN PYTHON
// Writes the ID of the face with each tag's vertices, or 0. False if there is too little memory.
bool rq_tags_match(const rq_mesh *mesh, const rq_polygons *tags, int32_t *faces);

// Adds a line to `warnings` for each kind of value that the mesh has no place for. `faces` are
// those of the tags. False if there is too little memory.
bool rq_dataset_warn_of_losses(const rq_dataset *dataset, const rq_mesh *mesh, const int32_t *faces,
                               char warnings[RQ_REMARKS_SIZE]);
// END PYTHON

#endif
