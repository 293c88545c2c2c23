#include "foreign_solver/scene.h"

#include <stdlib.h>
#include <string.h>

#include "base/checksum.h"
#include "base/platform.h"
#include "io/output.h"
#include "mesh/mesh.h"
#include "walls/wall_kinds.h"

// OMEdit places every shape anew in each frame, which limits how many it can show.
enum { MOST_EDGES = 1500, NAME_SIZE = 512, PATH_SIZE = 4096, MARK_SIZE = 48 };
static const char SUFFIX[] = "_visual.xml";
static const double SHARP_COSINE = 0.85;

struct rq_scene {
    rq_output *output;
    char mark[MARK_SIZE]; // stands before and after our shapes
    size_t skipped;       // the model's own name, which the result leaves out of a variable's
    double diagonal;
    double shift[3];
    int64_t shapes;
};

typedef struct {
    int32_t ends[2]; // ascending
    int32_t face;
    bool is_sharp;
} edge;

typedef struct {
    const char *instance;
    char file[NAME_SIZE];
    size_t skipped;
} search;

// The file is named after the model, with or without its packages, and so is an instance.
static void consider(void *data, const char *file) {
    search *found = data;
    size_t length = strlen(file);
    if (length < sizeof SUFFIX || length >= NAME_SIZE ||
        strcmp(file + length - strlen(SUFFIX), SUFFIX) != 0) {
        return;
    }
    size_t stem = length - strlen(SUFFIX);
    for (const char *dot = found->instance; (dot = strchr(dot, '.')); dot++) {
        size_t own = (size_t)(dot - found->instance);
        size_t common = own < stem ? own : stem;
        bool is_whole =
            own == stem || (own < stem ? file[stem - own - 1] : *(dot - stem - 1)) == '.';
        if (is_whole && memcmp(dot - common, file + stem - common, common) == 0 &&
            (!*found->file || own == stem)) {
            memcpy(found->file, file, length + 1);
            found->skipped = own + 1;
        }
    }
}

static char *contents_of(const char *path) {
    int64_t size = 0;
    FILE *file = rq_file_find(path, &size) == RQ_PLAIN_FILE ? rq_file_open(path, "rb") : NULL;
    char *text = file ? calloc((size_t)size + 1, 1) : NULL;
    if (text) {
        text[fread(text, 1, (size_t)size, file)] = '\0';
    }
    if (file) {
        (void)fclose(file);
    }
    return text;
}

static void write_numbers(rq_output *output, const char *tag, const double *values, int count) {
    char text[32];
    (void)snprintf(text, sizeof text, "<%s>", tag);
    rq_output_text(output, text);
    for (int k = 0; k < count; k++) {
        rq_output_text(output, "<exp>");
        rq_output_real(output, values[k], '<');
        rq_output_text(output, "/exp>");
    }
    (void)snprintf(text, sizeof text, "</%s>", tag);
    rq_output_text(output, text);
}

// All of a shape but its place, which the caller writes, and its end. It stretches along `span`.
static void begin_shape(rq_scene *scene, const char *type, const double span[3], double width,
                        const double color[3]) {
    rq_output *output = scene->output;
    double length = rq_norm3(span);
    double along[3] = {span[0] / length, span[1] / length, span[2] / length};
    bool is_along_x = fabs(along[0]) > 0.9;
    double shift[3];
    rq_add_scaled3(shift, scene->shift, strcmp(type, "sphere") == 0 ? -0.5 : 0, span);
    rq_output_text(output, "<shape><ident>");
    rq_output_bytes(output, scene->mark + strlen("<!--"),
                    strlen(scene->mark) - strlen("<!---->\n"));
    rq_output_integer(output, ++scene->shapes, '<');
    rq_output_text(output, "/ident><type>");
    rq_output_text(output, type);
    rq_output_text(output, "</type>");
    write_numbers(output, "T", (double[]){1, 0, 0, 0, 1, 0, 0, 0, 1}, 9);
    write_numbers(output, "r_shape", shift, 3);
    write_numbers(output, "lengthDir", along, 3);
    write_numbers(output, "widthDir", (double[]){!is_along_x, is_along_x, 0}, 3);
    write_numbers(output, "length", &length, 1);
    write_numbers(output, "width", &width, 1);
    write_numbers(output, "height", &width, 1);
    write_numbers(output, "extra", (double[]){0}, 1);
    write_numbers(output, "color", color, 3);
    write_numbers(output, "specCoeff", (double[]){0.3}, 1);
}

static void draw_edge(rq_scene *scene, const rq_mesh *mesh, const edge *line) {
    const double *from = rq_mesh_vertex(mesh, line->ends[0]);
    const double *to = rq_mesh_vertex(mesh, line->ends[1]);
    double span[3] = {to[0] - from[0], to[1] - from[1], to[2] - from[2]};
    if (rq_norm3(span) > 0) {
        begin_shape(scene, "cylinder", span, scene->diagonal / (line->is_sharp ? 300 : 900),
                    line->is_sharp ? (double[]){0, 70, 127} : (double[]){170, 190, 210});
        write_numbers(scene->output, "r", from, 3);
        rq_output_text(scene->output, "</shape>\n");
    }
}

// The surface, and the walls inside.
static bool is_drawn(const rq_world *world, int32_t face) {
    const rq_wall_kinds *kinds = world->parts[RQ_PART_WALLS];
    const rq_mesh *mesh = world->mesh;
    return rq_mesh_face_is_on_surface(mesh, face) ||
           (kinds && (kinds->of_faces[face] > RQ_WALL_OPEN ||
                      kinds->of_volumes[rq_mesh_face_primary(mesh, face)] > RQ_WALL_OPEN ||
                      kinds->of_volumes[rq_mesh_face_secondary(mesh, face)] > RQ_WALL_OPEN));
}

// Each edge of each face that is drawn, as far as there is room. It counts them all.
static size_t list_edges(const rq_world *world, edge *edges, size_t room) {
    size_t count = 0;
    for (int32_t face = 1; face <= world->mesh->face_count; face++) {
        rq_ids ring = rq_mesh_face_vertices(world->mesh, face);
        for (int32_t k = 0; is_drawn(world, face) && k < ring.count; k++, count++) {
            int32_t a = ring.items[k];
            int32_t b = ring.items[(k + 1) % ring.count];
            if (count < room) {
                edges[count] = (edge){{a < b ? a : b, a < b ? b : a}, face, true};
            }
        }
    }
    return count;
}

static int by_ends(const void *first, const void *second) {
    const edge *a = first;
    const edge *b = second;
    return a->ends[0] != b->ends[0] ? a->ends[0] - b->ends[0] : a->ends[1] - b->ends[1];
}

// Keeps each edge once. It is sharp unless just two faces meet there, nearly in one plane.
static size_t merge_edges(const rq_mesh *mesh, edge *edges, size_t count) {
    qsort(edges, count, sizeof *edges, by_ends);
    size_t kept = 0;
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && by_ends(&edges[first], &edges[end]) == 0) {
            end++;
        }
        double normals[2][3];
        rq_mesh_face_normal(mesh, edges[first].face, normals[0]);
        rq_mesh_face_normal(mesh, edges[end - 1].face, normals[1]);
        edges[kept] = edges[first];
        edges[kept++].is_sharp =
            end - first != 2 || fabs(rq_dot3(normals[0], normals[1])) < SHARP_COSINE;
    }
    return kept;
}

// The sharp edges have the first claim. Of too many, an even share is drawn.
static void draw_mesh(rq_scene *scene, const rq_world *world, rq_error *error) {
    size_t count = list_edges(world, NULL, 0);
    edge *edges = calloc(count + 1, sizeof *edges);
    if (!edges) {
        rq_fail(error, RQ_NO_MEMORY, "out of memory");
        return;
    }
    list_edges(world, edges, count);
    size_t kept = merge_edges(world->mesh, edges, count);
    count = kept < count ? kept : count;
    size_t room = MOST_EDGES;
    for (int is_sharp = 1; is_sharp >= 0; is_sharp--) {
        size_t total = 0;
        for (size_t k = 0; k < count; k++) {
            total += edges[k].is_sharp == is_sharp;
        }
        size_t drawn = 0;
        for (size_t k = 0, seen = 0; k < count; k++) {
            if (edges[k].is_sharp == is_sharp && (drawn + 1) * total <= ++seen * room) {
                draw_edge(scene, world->mesh, &edges[k]);
                drawn++;
            }
        }
        room -= drawn;
    }
    free(edges);
}

// Copies the file up to its closing tag, less what stands between two of our marks.
static void copy_others(const rq_scene *scene, char *text, char *end) {
    *end = '\0';
    char *first = strstr(text, scene->mark);
    char *second = first ? strstr(first + 1, scene->mark) : NULL;
    if (second) {
        rq_output_bytes(scene->output, text, (size_t)(first - text));
    }
    rq_output_text(scene->output, second ? second + strlen(scene->mark) : text);
}

static bool has_other_shapes(const char *text) {
    static const char OURS[] = "<shape><ident>RetQSS.";
    const char *at = strstr(text, "<shape>");
    while (at && strncmp(at, OURS, strlen(OURS)) == 0) {
        at = strstr(at + 1, "<shape>");
    }
    return at != NULL;
}

// OMEdit runs the program in another folder than the one that holds it and the list of shapes.
static bool find_list(search *found, char path[PATH_SIZE]) {
    char *program = rq_path_of_program();
    if (program) {
        program[rq_path_folder_length(program)] = '\0';
        rq_folder_visit(program, consider, found);
    }
    const char *folder = program && *found->file ? program : "";
    if (!*found->file) {
        rq_folder_visit(".", consider, found);
    }
    bool fits = snprintf(path, PATH_SIZE, "%s%s", folder, found->file) < PATH_SIZE;
    free(program);
    return fits && *found->file;
}

rq_scene *rq_scene_open(const rq_world *world, const char *instance, rq_error *error) {
    search found = {.instance = instance};
    char path[PATH_SIZE];
    char *text = world->mesh && find_list(&found, path) ? contents_of(path) : NULL;
    char *end = text ? strstr(text, "</visualization>") : NULL;
    rq_scene *scene = end ? malloc(sizeof *scene) : NULL;
    rq_output *output = scene ? rq_output_open(path, error) : NULL;
    if (!output) {
        free(scene);
        free(text);
        return NULL;
    }
    *scene = (rq_scene){output, "", found.skipped, world->mesh->diagonal, {0}, 0};
    // OMEdit's camera looks at the origin. Among the shapes of others, ours keep their place.
    for (int axis = 0; axis < 3 && !has_other_shapes(text); axis++) {
        scene->shift[axis] = -(world->mesh->low[axis] + world->mesh->high[axis]) / 2;
    }
    (void)snprintf(scene->mark, MARK_SIZE, "<!--RetQSS.%016llx.-->\n",
                   (unsigned long long)rq_checksum(0, instance, strlen(instance)));
    copy_others(scene, text, end);
    free(text);
    rq_output_text(output, scene->mark);
    draw_mesh(scene, world, error);
    return scene;
}

void rq_scene_add_particle(rq_scene *scene, const char *instance, const char *member) {
    if (!scene || strlen(instance) < scene->skipped) {
        return;
    }
    double width = scene->diagonal / 70;
    begin_shape(scene, "sphere", (double[]){width, 0, 0}, width, (double[]){240, 130, 40});
    rq_output_text(scene->output, "<r>");
    for (int axis = 1; axis <= 3; axis++) {
        rq_output_text(scene->output, "<cref>");
        rq_output_xml(scene->output, instance + scene->skipped);
        rq_output_text(scene->output, member);
        rq_output_integer(scene->output, axis, ']');
        rq_output_text(scene->output, "</cref>");
    }
    rq_output_text(scene->output, "</r></shape>\n");
}

void rq_scene_close(rq_scene *scene, rq_error *error) {
    if (scene) {
        rq_output_text(scene->output, scene->mark);
        rq_output_text(scene->output, "</visualization>\n");
        rq_output_close(scene->output, error);
        free(scene);
    }
}
