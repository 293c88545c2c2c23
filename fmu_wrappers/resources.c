#include "resources.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/platform.h"

char *rq_fmu_join(const char *folder, const char *name) {
    size_t size = strlen(folder) + strlen(name) + 2;
    char *path = malloc(size);
    if (path) {
        (void)snprintf(path, size, "%s/%s", folder, name);
    }
    return path;
}

// Takes file:/path, file:///path and file://host/path.
static char *path_of_uri(const char *uri) {
    size_t scheme = 0;
    while (scheme < 5 && tolower((unsigned char)uri[scheme]) == "file:"[scheme]) {
        scheme++;
    }
    const char *at = scheme == 5 ? uri + 5 : uri;
    if (strncmp(at, "//", 2) == 0) {
        at += 2 + strcspn(at + 2, "/");
    }
    char *path = calloc(strlen(at) + 1, 1);
    for (char *end = path; path && *at; end++) {
        if (at[0] == '%' && isxdigit((unsigned char)at[1]) && isxdigit((unsigned char)at[2])) {
            *end = (char)strtol((char[]){at[1], at[2], '\0'}, NULL, 16);
            at += 3;
        } else {
            *end = *at++;
        }
    }
    return path;
}

static char *beside_binaries(void) {
    char *folder = rq_path_of_binary();
    size_t length = folder ? rq_path_folder_length(folder) : 0;
    char *path = NULL;
    if (length) {
        folder[length - 1] = '\0';
        path = rq_fmu_join(folder, "../../resources");
    }
    free(folder);
    return path;
}

// Frees `folder`. Its absolute path, which outlasts a change of the working folder.
static char *settled(char *folder) {
    char *path = folder ? rq_path_resolve(folder) : NULL;
    free(folder);
    return path;
}

char *rq_fmu_find_resources(const char *location, bool is_uri) {
    char *given = !location ? NULL : settled(is_uri ? path_of_uri(location) : strdup(location));
    return given ? given : settled(beside_binaries());
}
