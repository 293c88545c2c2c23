// A run's particles as a series for ParaView and `pyretqss plot`, written without Python.
//
// NAME.pvd lists files in the folder NAME_pvd, and is whole after each frame. The surface's file
// carries the rest of the mesh as field data. pyretqss/results/frames.py reads them.
#ifndef RETQSS_FOREIGN_SOLVER_FRAMES_H
#define RETQSS_FOREIGN_SOLVER_FRAMES_H

#include "world/world.h"

// Frame 0 starts the series afresh. `owner` names the writer, so that two cannot share a file.
rq_status rq_frames_write(const char *path, const char *owner, int64_t frame,
                          const rq_context *context, double time, rq_error *error);

#endif
