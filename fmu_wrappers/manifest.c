// The file is a checksum and then words of 8 bytes. An array or a text is its length in bytes, and
// then those, padded to whole words.
#include "manifest.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/checksum.h"
#include "base/platform.h"
#include "world/bytes.h"

enum { WORD = 8 };

typedef struct {
    rq_loader loader;
    bool has_failed;
} reader;

static int64_t whole(reader *from) {
    int64_t value = 0;
    from->has_failed |= !rq_load(&from->loader, &value, sizeof value);
    return value;
}

static double real(reader *from) {
    double value = 0;
    from->has_failed |= !rq_load(&from->loader, &value, sizeof value);
    return value;
}

// NULL if it is empty.
static const void *array(reader *from) {
    size_t size = ((size_t)whole(from) + WORD - 1) / WORD * WORD;
    if (size > from->loader.left) {
        from->has_failed = true;
        return NULL;
    }
    const char *start = from->loader.bytes;
    from->loader.bytes += size;
    from->loader.left -= size;
    return size ? start : NULL;
}

// Reads the length of a list, and makes room for it.
static void *list(reader *from, int64_t *count, size_t size) {
    *count = whole(from);
    void *items = (uint64_t)*count <= from->loader.left ? calloc((size_t)*count + 1, size) : NULL;
    if (!items) {
        from->has_failed = true;
        *count = 0;
    }
    return items;
}

static void read_override(reader *from, rq_fmu_override *change) {
    change->variable = whole(from);
    change->depth = whole(from);
    change->indices = array(from);
    change->count = whole(from);
    change->values = array(from);
    change->text = array(from);
}

static void read_block(reader *from, rq_fmu_block *block) {
    block->name = array(from);
    block->key = array(from);
    block->reference = whole(from);
    block->count = whole(from);
    block->is_array = whole(from);
    block->type = whole(from);
    block->source = whole(from);
    block->variable = whole(from);
    block->rank = whole(from);
    block->size = whole(from);
    block->width = whole(from);
    block->slot = whole(from);
    block->least = real(from);
    block->most = real(from);
    block->elements = array(from);
}

static void read_all(reader *from, rq_fmu_manifest *manifest) {
    manifest->token = array(from);
    manifest->version = whole(from);
    manifest->can_save = whole(from);
    manifest->seed = (uint64_t)whole(from);
    manifest->start_time = real(from);
    manifest->stop_time = real(from);
    manifest->absolute_follows = whole(from);
    manifest->tolerance_count = whole(from);
    manifest->relative = array(from);
    manifest->absolute = array(from);
    manifest->number_count = whole(from);
    manifest->numbers = array(from);
    manifest->texts = (const char **)list(from, &manifest->text_count, sizeof(char *));
    for (int64_t k = 0; k < manifest->text_count; k++) {
        manifest->texts[k] = array(from);
    }
    manifest->files = list(from, &manifest->file_count, sizeof(rq_fmu_file));
    for (int64_t k = 0; k < manifest->file_count; k++) {
        manifest->files[k].name = array(from);
        manifest->files[k].path = array(from);
    }
    manifest->overrides = list(from, &manifest->override_count, sizeof(rq_fmu_override));
    for (int64_t k = 0; k < manifest->override_count; k++) {
        read_override(from, &manifest->overrides[k]);
    }
    manifest->blocks = list(from, &manifest->block_count, sizeof(rq_fmu_block));
    for (int64_t k = 0; k < manifest->block_count; k++) {
        read_block(from, &manifest->blocks[k]);
    }
}

static char *contents_of(const char *path, size_t *size) {
    FILE *file = rq_file_open(path, "rb");
    if (!file) {
        return NULL;
    }
    long length = fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
    char *bytes = length >= 0 && fseek(file, 0, SEEK_SET) == 0 ? malloc((size_t)length + 1) : NULL;
    *size = bytes ? fread(bytes, 1, (size_t)length, file) : 0;
    (void)fclose(file);
    return bytes;
}

rq_status rq_fmu_manifest_read(rq_fmu_manifest *manifest, const char *path, rq_error *error) {
    size_t size = 0;
    *manifest = (rq_fmu_manifest){.bytes = contents_of(path, &size)};
    if (!manifest->bytes) {
        return rq_fail(error, RQ_BAD_FILE, "cannot read %s. Unpack the whole FMU.", path);
    }
    reader from = {{manifest->bytes, size}, false};
    manifest->checksum = (uint64_t)whole(&from);
    from.has_failed |= manifest->checksum != rq_checksum(0, from.loader.bytes, from.loader.left);
    if (!from.has_failed) {
        read_all(&from, manifest);
    }
    if (from.has_failed || from.loader.left > 0) {
        return rq_fail(error, RQ_BAD_FILE, "%s is damaged. Export the FMU again.", path);
    }
    return RQ_OK;
}

void rq_fmu_manifest_release(rq_fmu_manifest *manifest) {
    free(manifest->blocks);
    free(manifest->overrides);
    free(manifest->files);
    free((void *)manifest->texts);
    free(manifest->bytes);
}

const rq_fmu_block *rq_fmu_block_of(const rq_fmu_manifest *manifest, uint32_t reference) {
    int64_t low = 0;
    for (int64_t high = manifest->block_count; high - low > 1;) {
        int64_t middle = (low + high) / 2;
        if (manifest->blocks[middle].reference <= reference) {
            low = middle;
        } else {
            high = middle;
        }
    }
    const rq_fmu_block *block = &manifest->blocks[low];
    return reference - block->reference < (block->is_array ? 1 : block->count) ? block : NULL;
}
