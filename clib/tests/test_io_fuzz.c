// Damages sound files at random, and reads, builds and writes whatever comes of them. Under the
// sanitizers it keeps each input that takes a new branch, and damages that further.
// `test_io_fuzz ROUNDS SEED` runs longer; a failing input stays in its folder.
#include <string.h>
#include <unistd.h>

#include "check.h"
#include "fuzz_coverage.h"
#include "fuzz_samples.h"
#include "io/face_lists.h"
#include "io/tables/neighbor_file.h"
#include "io/tables/starts.h"
#include "io/tags.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum { ROOM = 8192, DEFAULT_ROUNDS = 6000, MOST_CELLS_BUILT = 2000, MOST_SAMPLES = 8000 };

typedef struct {
    char bytes[ROOM];
    size_t size;
    enum { MESH, TABLE, FACE_LIST } kind;
} sample;

static size_t random_below(uint64_t *state, size_t limit) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(*state >> 33) % limit;
}

static void save(const char *path, const char *bytes, size_t size) {
    (void)remove(path); // overwriting would make some file systems wait for the disk
    FILE *file = fopen(path, "wb");
    CHECK(file && fwrite(bytes, 1, size, file) == size && fclose(file) == 0);
}

static void load(const char *path, sample *out) {
    FILE *file = fopen(path, "rb");
    CHECK(file);
    out->size = fread(out->bytes, 1, ROOM, file);
    CHECK(fclose(file) == 0);
}

static void splice(sample *file, size_t at, size_t removed, const char *added, size_t size) {
    removed = removed < file->size - at ? removed : file->size - at;
    if (file->size - removed + size <= ROOM) {
        memmove(file->bytes + at + size, file->bytes + at + removed, file->size - at - removed);
        memcpy(file->bytes + at, added, size);
        file->size += size - removed;
    }
}

static void replace_word(sample *file, size_t at, uint64_t *state) {
    static const char *const words[] = {
        "0",     "1",      "2",      "3",      "4",          "5",          "7",
        "8",     "-1",     "0.5",    "1e-13",  "1e49",       "1e-200",     "nan",
        "42",    "36",     "71",     "15",     "2147483647", "4294967296", "9223372036854775807",
        "bit",   "string", "BINARY", "EXTENT", "METADATA",   "CELLS",      "variant",
        "FIELD", "\"",     "#",      "1,5",    "(",          ")",          "/*",
        "u",     "U:1",    "count",  "\t"};
    size_t end = at;
    while (at > 0 && file->bytes[at - 1] > ' ') {
        at--;
    }
    while (end < file->size && file->bytes[end] > ' ') {
        end++;
    }
    const char *word = words[random_below(state, random_below(state, 2) ? 13 : COUNT(words))];
    splice(file, at, end - at, word, strlen(word));
}

static void widen(sample *file) {
    for (size_t i = file->size; 2 * file->size <= ROOM && i-- > 0;) {
        file->bytes[2 * i] = file->bytes[i];
        file->bytes[2 * i + 1] = 0;
    }
    file->size *= 2 * file->size <= ROOM ? 2 : 1;
}

static void damage(sample *file, uint64_t *state) {
    size_t at = random_below(state, file->size + 1);
    size_t from = random_below(state, file->size + 1);
    char piece[64] = {(char)random_below(state, 256)};
    size_t length = random_below(state, sizeof piece);
    size_t choice = random_below(state, 20);
    if (choice == 0) {
        file->size = at;
    } else if (choice == 1) {
        splice(file, at, length, "", 0);
    } else if (choice == 2 && from + length <= file->size) {
        memcpy(piece, file->bytes + from, length);
        splice(file, at, 0, piece, length);
    } else if (choice == 3) {
        widen(file);
    } else if (choice < 8) {
        splice(file, at, 1, piece, 1);
    } else {
        replace_word(file, at, state);
    }
}

static void check_refusal(const rq_error *error, const char *path) {
    CHECK(error->status != RQ_OK);
    CHECK(strncmp(error->message, path, strlen(path)) == 0);
}

static void try_building(const rq_dataset *dataset) {
    rq_error error = {0};
    rq_mesh *mesh = rq_mesh_build(&dataset->cells, &error);
    CHECK(mesh ? error.status == RQ_OK : error.message[0] != '\0');
    if (mesh) {
        int32_t *faces = calloc((size_t)dataset->tags.count + 1, sizeof *faces);
        int32_t pair[2];
        double centroid[3];
        CHECK(faces && rq_tags_match(mesh, &dataset->tags, faces));
        CHECK(mesh->volume_count == dataset->cells.cell_count && mesh->capacity >= 0);
        CHECK(rq_mesh_count_overlaps(mesh, pair) >= 0);
        rq_mesh_volume_centroid(mesh, 1, centroid);
        CHECK(rq_mesh_locate(mesh, centroid, NULL) <= mesh->volume_count);
        free(faces);
        rq_mesh_destroy(mesh);
    }
}

static void try_writing(const rq_dataset *dataset, bool is_binary) {
    rq_error error = {0};
    (void)remove("copy.vtk");
    CHECK(rq_dataset_write(dataset, "copy.vtk", is_binary, &error) == RQ_OK);
    rq_dataset *copy = rq_dataset_read("copy.vtk", &error);
    CHECK(copy || strstr(error.message, "too large")); // a grid may grow past the limit
    if (copy) {
        const rq_cells *a = &dataset->cells, *b = &copy->cells;
        CHECK(a->cell_count == b->cell_count && a->point_count == b->point_count);
        CHECK(!memcmp(a->points, b->points, (size_t)a->point_count * sizeof(double[3])));
        CHECK(!memcmp(a->nodes, b->nodes, (size_t)a->offsets[a->cell_count] * sizeof(int32_t)));
        CHECK(dataset->tags.count == copy->tags.count);
    }
    rq_dataset_destroy(copy);
}

// Returns whether the file was read.
static bool try_mesh(bool is_binary) {
    rq_error error = {0};
    rq_dataset *dataset = rq_dataset_read("input", &error);
    if (!dataset) {
        check_refusal(&error, "input");
        return false;
    }
    if (dataset->cells.cell_count <= MOST_CELLS_BUILT) {
        try_building(dataset);
        try_writing(dataset, is_binary);
    }
    rq_dataset_destroy(dataset);
    return true;
}

static void try_tables(void) {
    double starts[12];
    int32_t volumes[2];
    rq_error error = {0};
    if (rq_starts_read("input", 2, starts, volumes, &(rq_error){0}, &error) == RQ_OK) {
        CHECK(isfinite(starts[11]) && volumes[1] >= 0);
    } else {
        check_refusal(&error, "input");
    }
    rq_neighbor_file lists;
    error = (rq_error){0};
    if (rq_neighbor_file_read("input", 8, &lists, &error) == RQ_OK) {
        for (int64_t i = 0; i < lists.offsets[9]; i++) {
            CHECK(lists.ids[i] >= 0 && lists.ids[i] <= 8);
        }
        rq_neighbor_file_release(&lists);
    } else {
        check_refusal(&error, "input");
    }
}

// Faces as Fluent lists them: a size, as many nodes, and two cells.
static void try_face_list(const sample *file) {
    enum { MOST = ROOM / 2 };
    static int32_t stream[MOST], nodes[MOST], owners[MOST], neighbors[MOST];
    static int64_t starts[MOST + 1], offsets[MOST + 1];
    static double reals[4];
    char *text = calloc(file->size + 2, 1);
    CHECK(text);
    *text = '(';
    memcpy(text + 1, file->bytes, file->size);
    int64_t end = 0, length = rq_list_scan(text, &end, RQ_LIST_HEXADECIMAL, stream, MOST);
    CHECK(end > 0 && end <= (int64_t)file->size + 1 && length <= MOST);
    CHECK(rq_list_scan(text, &(int64_t){0}, RQ_LIST_REALS, reals, COUNT(reals)) <= MOST);
    free(text);
    rq_polygons faces = {length > 0 ? stream[0] : -1, offsets, nodes};
    if (faces.count < 0 || faces.count > length ||
        !rq_list_split(stream + 1, length - 1, 2, faces.count, starts)) {
        return;
    }
    for (int32_t face = 0; face < faces.count; face++) {
        const int32_t *record = stream + 1 + starts[face];
        memcpy(nodes + offsets[face], record + 1, (size_t)*record * sizeof *nodes);
        offsets[face + 1] = offsets[face] + *record;
        owners[face] = record[*record + 1] % 4;
        neighbors[face] = record[*record + 2] % 4;
    }
    rq_dataset *dataset = rq_cells_from_faces(&faces, owners, neighbors, 4, &(rq_error){0});
    CHECK(dataset && dataset->cells.cell_count == 4);
    rq_dataset_destroy(dataset);
}

// Returns whether it was a mesh that was read.
static bool try_sample(const sample *file, bool is_binary) {
    if (file->kind == FACE_LIST) {
        try_face_list(file);
        return false;
    }
    save("input", file->bytes, file->size);
    if (file->kind == TABLE) {
        try_tables();
    }
    return file->kind == MESH && try_mesh(is_binary);
}

// Each mesh as it is typed, and as binary VTK; then the others. Returns how many.
static size_t make_samples(sample *first) {
    sample *samples = first;
    save("cube.off", LISTED_FILE, strlen(LISTED_FILE));
    for (size_t i = 0; i < COUNT(mesh_samples); i++) {
        save("input", mesh_samples[i], strlen(mesh_samples[i]));
        CHECK(try_mesh(true));
        load("input", samples++);
        load("copy.vtk", samples++);
    }
    for (size_t i = 0; i < COUNT(table_samples); i++) {
        samples->kind = TABLE;
        splice(samples++, 0, 0, table_samples[i], strlen(table_samples[i]));
    }
    samples->kind = FACE_LIST;
    splice(samples++, 0, 0, FACE_LIST_SAMPLE, strlen(FACE_LIST_SAMPLE));
    return (size_t)(samples - first);
}

int main(int argument_count, char **arguments) {
    long rounds = argument_count > 1 ? strtol(arguments[1], NULL, 10) : DEFAULT_ROUNDS;
    uint64_t state = argument_count > 2 ? strtoull(arguments[2], NULL, 10) : 1;
    char folder[] = "fuzz-XXXXXX";
    CHECK(mkdtemp(folder) && chdir(folder) == 0);

    sample *samples = calloc(MOST_SAMPLES, sizeof *samples);
    CHECK(samples);
    size_t sound_count = make_samples(samples), count = sound_count;
    long read_count = 0;
    for (long round = 0; round < rounds; round++) {
        sample file = samples[random_below(&state, round % 3 ? count : sound_count)];
        for (size_t times = 1 + random_below(&state, round % 4 ? 2 : 8); times; times--) {
            damage(&file, &state);
        }
        read_count += try_sample(&file, round % 2);
        if (is_coverage_new() && count < MOST_SAMPLES) {
            samples[count++] = file;
        }
    }
    printf("%zu inputs were kept, which take %d branches\n", count - sound_count, count_edges());
    free(samples);
    // The damage must be mild enough for the later stages to see some of it.
    CHECK(read_count >= rounds / 50);
    CHECK(remove("input") == 0 && remove("copy.vtk") == 0 && remove("cube.off") == 0);
    CHECK(chdir("..") == 0 && rmdir(folder) == 0);
    return 0;
}
