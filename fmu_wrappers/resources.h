// Where the unpacked FMU keeps its files. The caller frees each text; NULL is a failure.
#ifndef RETQSS_FMU_RESOURCES_H
#define RETQSS_FMU_RESOURCES_H

#include <stdbool.h>

// The folder at `location`. If the importer gave none that serves, the one beside the binaries.
char *rq_fmu_find_resources(const char *location, bool is_uri);

char *rq_fmu_join(const char *folder, const char *name);

#endif
