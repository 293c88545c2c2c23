#include "foreign_solver/frames.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/checksum.h"
#include "base/platform.h"
#include "io/numbers.h"
#include "io/output.h"
#include "mesh/mesh.h"
#include "world/columns.h"
#include "world/context.h"

enum { PATH_SIZE = 4096, LINE_SIZE = 256, MESH_ARRAYS = 11 };
static const char INDEX_END[] = "</Collection>\n</VTKFile>\n";

// An array of a VTK file, with the tags that stand before it.
typedef struct {
    const char *before;
    const char *name;
    const char *type; // Float64, Int32 or UInt8
    int64_t rows;
    int32_t width;
    const void *values;
    const char *key; // of a property; it follows the name
} column;

static uint64_t bytes_of(const column *array) {
    uint64_t size = *array->type == 'F' ? 8 : *array->type == 'I' ? 4 : 1;
    return size * (uint64_t)array->rows * (uint64_t)array->width;
}

static void write_polydata(const char *path, const column *arrays, int count, const char *last_tag,
                           rq_error *error) {
    rq_output *output = rq_output_open(path, error);
    if (!output) {
        return;
    }
    rq_output_text(output, "<?xml version=\"1.0\"?>\n<VTKFile type=\"PolyData\" version=\"1.0\" "
                           "byte_order=\"LittleEndian\" header_type=\"UInt64\">\n<PolyData>\n");
    uint64_t offset = 0;
    for (const column *array = arrays; array < arrays + count; array++) {
        char line[LINE_SIZE];
        (void)snprintf(line, sizeof line,
                       "\" type=\"%s\" NumberOfTuples=\"%lld\" NumberOfComponents=\"%d\" "
                       "format=\"appended\" offset=\"%llu\"/>\n",
                       array->type, (long long)array->rows, array->width,
                       (unsigned long long)offset);
        rq_output_text(output, array->before);
        rq_output_text(output, "<DataArray Name=\"");
        rq_output_text(output, array->name);
        rq_output_xml(output, array->key ? array->key : "");
        rq_output_text(output, line);
        offset += sizeof offset + bytes_of(array);
    }
    rq_output_text(output, last_tag);
    rq_output_text(output, "</Piece>\n</PolyData>\n<AppendedData encoding=\"raw\">\n_");
    for (const column *array = arrays; array < arrays + count; array++) {
        uint64_t size = bytes_of(array);
        rq_output_bytes(output, &size, sizeof size);
        rq_output_bytes(output, array->values, size);
    }
    rq_output_text(output, "\n</AppendedData>\n</VTKFile>\n");
    rq_output_close(output, error);
}

// The living particles.
static void write_particles(const char *path, const rq_context *context, rq_error *error) {
    const rq_world *world = context->world;
    size_t room = (size_t)world->particle_count + 1;
    double *vectors = malloc(6 * room * sizeof *vectors);
    int32_t *ids = malloc(2 * room * sizeof *ids);
    if (vectors && ids) {
        double *velocities = vectors + 3 * room;
        int32_t *ordinals = ids + room;
        int32_t count = 0;
        ordinals[0] = 0;
        for (int32_t id = 1; id <= world->particle_count; id++) {
            if (world->alive[id]) {
                rq_state state;
                rq_particles_sample(context, id, 1, &state);
                rq_copy3(vectors + 3 * (size_t)count, state.position);
                rq_copy3(velocities + 3 * (size_t)count, state.velocity);
                ids[count++] = id;
                ordinals[count] = count;
            }
        }
        char piece[LINE_SIZE];
        (void)snprintf(piece, sizeof piece,
                       "<Piece NumberOfPoints=\"%d\" NumberOfVerts=\"%d\">\n<PointData>\n", count,
                       count);
        const column arrays[] = {
            {piece, "id", "Int32", count, 1, ids, NULL},
            {"", "velocity", "Float64", count, 3, velocities, NULL},
            {"</PointData>\n<Points>\n", "Points", "Float64", count, 3, vectors, NULL},
            {"</Points>\n<Verts>\n", "connectivity", "Int32", count, 1, ordinals, NULL},
            {"", "offsets", "Int32", count, 1, ordinals + 1, NULL},
        };
        write_polydata(path, arrays, sizeof arrays / sizeof *arrays, "</Verts>\n", error);
    } else {
        rq_fail(error, RQ_NO_MEMORY, "out of memory");
    }
    free(ids);
    free(vectors);
}

// Lists the properties of volumes and vertices. The caller frees their values.
static int list_properties(const rq_world *world, column *arrays, rq_error *error) {
    int count = 0;
    const char *key = NULL;
    for (rq_key k = 1; (key = rq_world_key_name(world, k)); k++) {
        for (int is_vertex = 0; is_vertex <= 1; is_vertex++) {
            rq_owner owner = is_vertex ? RQ_OF_VERTEX : RQ_OF_VOLUME;
            column array = {"",
                            is_vertex ? "vertex:" : "volume:",
                            "Float64",
                            rq_world_count(world, owner),
                            rq_property_width(world, owner, key),
                            NULL,
                            key};
            double *values = array.width ? malloc(bytes_of(&array)) : NULL;
            if (values) {
                rq_property_read(world, owner, key, array.width, values);
                array.values = values;
                arrays[count++] = array;
            } else if (array.width) {
                rq_fail(error, RQ_NO_MEMORY, "out of memory");
            }
        }
    }
    return count;
}

// The mesh's arrays go out as they are, with their rows for ID 0.
static void write_mesh_with(const char *path, const rq_world *world, column *arrays,
                            int32_t *polygons, rq_error *error) {
    const rq_mesh *mesh = world->mesh;
    int32_t faces = mesh->face_count + 1;
    int32_t volumes = mesh->volume_count + 1;
    rq_ids surface = rq_mesh_volume_faces(mesh, 0);
    int32_t *ends = polygons + mesh->face_vertex_starts[faces];
    int32_t corners = 0;
    for (int32_t k = 0; k < surface.count; k++) {
        rq_ids ring = rq_mesh_face_vertices(mesh, surface.items[k]);
        for (int32_t i = 0; i < ring.count; i++) {
            polygons[corners++] = ring.items[i] - 1;
        }
        ends[k] = corners;
    }
    char piece[LINE_SIZE];
    (void)snprintf(piece, sizeof piece,
                   "</FieldData>\n<Piece NumberOfPoints=\"%d\" NumberOfPolys=\"%d\">\n<Points>\n",
                   mesh->vertex_count, surface.count);
    const column fixed[MESH_ARRAYS] = {
        {"<FieldData>\n", "face_starts", "Int32", faces + 1, 1, mesh->face_vertex_starts, NULL},
        {"", "face_vertices", "Int32", mesh->face_vertex_starts[faces], 1, mesh->face_vertices,
         NULL},
        {"", "face_volumes", "Int32", faces, 2, mesh->face_volumes, NULL},
        {"", "volume_kinds", "UInt8", volumes, 1, mesh->volume_kinds, NULL},
        {"", "volume_vertex_starts", "Int32", volumes + 1, 1, mesh->volume_vertex_starts, NULL},
        {"", "volume_vertices", "Int32", mesh->volume_vertex_starts[volumes], 1,
         mesh->volume_vertices, NULL},
        {"", "volume_face_starts", "Int32", volumes + 1, 1, mesh->volume_face_starts, NULL},
        {"", "volume_faces", "Int32", mesh->volume_face_starts[volumes], 1, mesh->volume_faces,
         NULL},
        {piece, "Points", "Float64", mesh->vertex_count, 3, rq_mesh_vertex(mesh, 1), NULL},
        {"</Points>\n<Polys>\n", "connectivity", "Int32", corners, 1, polygons, NULL},
        {"", "offsets", "Int32", surface.count, 1, ends, NULL},
    };
    int properties = list_properties(world, arrays + 1, error);
    arrays[0] = fixed[0];
    memcpy(arrays + 1 + properties, fixed + 1, sizeof fixed - sizeof *fixed);
    write_polydata(path, arrays, MESH_ARRAYS + properties, "</Polys>\n", error);
    for (int k = 1; k <= properties; k++) {
        free((void *)arrays[k].values);
    }
}

static void write_mesh(const char *path, const rq_world *world, rq_error *error) {
    const rq_mesh *mesh = world->mesh;
    size_t keys = 1;
    while (rq_world_key_name(world, (rq_key)keys)) {
        keys++;
    }
    column *arrays = malloc((MESH_ARRAYS + 2 * keys) * sizeof *arrays);
    size_t room = (size_t)mesh->face_vertex_starts[mesh->face_count + 1] + (size_t)mesh->face_count;
    int32_t *polygons = malloc(room * sizeof *polygons);
    if (arrays && polygons) {
        write_mesh_with(path, world, arrays, polygons, error);
    } else {
        rq_fail(error, RQ_NO_MEMORY, "out of memory");
    }
    free(polygons);
    free(arrays);
}

static void name_frame(char file[PATH_SIZE], const char *folder, int64_t frame) {
    (void)snprintf(file, PATH_SIZE, "%.4000s/particles_%lld.vtp", folder, (long long)frame);
}

static void begin(const char *path, const char *folder, const char *head, const rq_world *world,
                  rq_error *error) {
    char file[PATH_SIZE];
    if (rq_file_find(folder, NULL) != RQ_FOLDER && !rq_folder_create(folder)) {
        rq_fail_on_file(error, path, "written", errno);
        return;
    }
    int64_t earlier = 0;
    do {
        name_frame(file, folder, earlier++);
    } while (rq_file_remove(file));
    (void)snprintf(file, sizeof file, "%.4000s/surface.vtp", folder);
    write_mesh(file, world, error);
    rq_output *output = rq_output_open(path, error);
    if (output) {
        rq_output_text(output, head);
        rq_output_text(output, INDEX_END);
        rq_output_close(output, error);
    }
}

static void list_file(FILE *index, const char *folder, double time, int part, const char *file) {
    char number[RQ_NUMBER_SIZE];
    number[rq_print_real(time, number)] = '\0';
    (void)fprintf(index, "<DataSet timestep=\"%s\" part=\"%d\" name=\"%s\" file=\"", number, part,
                  part ? "mesh" : "particles");
    for (const char *at = folder + rq_path_folder_length(folder); *at; at++) {
        (void)fprintf(index, strchr("&<\"", *at) ? "&#%d;" : "%c", *at);
    }
    (void)fprintf(index, "/%s\"/>\n", file);
}

// Writes over the index's last lines, so that a long run never copies it.
static void extend_index(const char *path, const char *head, const char *folder, const char *file,
                         double time, rq_error *error) {
    FILE *index = rq_file_open(path, "r+b");
    if (!index) {
        rq_fail_on_file(error, path, "written", errno);
        return;
    }
    char found[LINE_SIZE] = "";
    if (fread(found, 1, strlen(head), index) != strlen(head) || strcmp(found, head) != 0) {
        rq_fail(error, RQ_BAD_FILE, "%s: another block writes this file too. Give each its own.",
                path);
    } else if (fseek(index, -(long)strlen(INDEX_END), SEEK_END) == 0) {
        list_file(index, folder, time, 0, file + rq_path_folder_length(file));
        list_file(index, folder, time, 1, "surface.vtp");
        (void)fputs(INDEX_END, index);
    }
    bool has_failed = ferror(index);
    if (fclose(index) != 0 || has_failed) {
        rq_fail_on_file(error, path, "written", errno);
    }
}

rq_status rq_frames_write(const char *path, const char *owner, int64_t frame,
                          const rq_context *context, double time, rq_error *error) {
    size_t length = strlen(path);
    if (length < 5 || length > 3990 || strcmp(path + length - 4, ".pvd") != 0) {
        return rq_fail(error, RQ_BAD_ARGUMENT,
                       "the result file must be named like NAME.pvd, not %s", path);
    }
    if (!context || !context->world->mesh) {
        return rq_fail(error, RQ_BAD_ARGUMENT, "the model has no mesh, so there is nothing for %s",
                       path);
    }
    char folder[PATH_SIZE];
    char file[PATH_SIZE];
    char head[LINE_SIZE];
    (void)snprintf(folder, sizeof folder, "%.*s_pvd", (int)length - 4, path);
    (void)snprintf(
        head, sizeof head,
        "<?xml version=\"1.0\"?>\n<!-- RetQSS block %016llx -->\n<VTKFile "
        "type=\"Collection\" version=\"1.0\" byte_order=\"LittleEndian\">\n<Collection>\n",
        (unsigned long long)rq_checksum(0, owner, strlen(owner)));
    if (frame == 0) {
        begin(path, folder, head, context->world, error);
    }
    name_frame(file, folder, frame);
    if (error->status == RQ_OK) {
        write_particles(file, context, error);
    }
    if (error->status == RQ_OK) {
        extend_index(path, head, folder, file, time, error);
    }
    return error->status;
}
