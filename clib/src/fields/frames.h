// Reads the frames of a time series, from files that the host writes (pyretqss/world/frames.py).
#ifndef RETQSS_FIELDS_FRAMES_H
#define RETQSS_FIELDS_FRAMES_H

#include "mesh/mesh.h"
#include "world/context.h"

typedef struct {
    char *file, *name; // of the series, and of the field in it
    char *index;       // the path of the file that lists the frames
    int64_t count;
    double *times;
    int64_t *offsets; // of each frame in the index, or 0 if it must be asked for
    int64_t tag_count;
    int32_t *faces; // of each tag
} rq_frames;

// With `file` and `name` set. These two return false after a failure.
bool rq_frames_open(rq_context *context, rq_frames *frames, const rq_mesh *mesh);
// Replaces a property of `store`, which has that mesh.
bool rq_frames_read(rq_context *context, const rq_frames *frames, int64_t frame, rq_world *store,
                    rq_key key);
void rq_frames_close(rq_frames *frames);

#endif
