#include "read/plugin.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <link.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* From the folder of the program or shared library that holds this code: in the build tree, from an installed
 * library, and from the installed command. */
static const char *const folders[] = {"plugins", "seamtile", SEAMTILE_PLUGINS_FROM_BIN};

static bool find_own_folder(char folder[PATH_MAX]) {
    Dl_info info;
    struct link_map *map;
    bool shared = dladdr1(folders, &info, (void **)&map, RTLD_DL_LINKMAP) && *map->l_name;
    ST_TRY(realpath(shared ? map->l_name : "/proc/self/exe", folder));
    *strrchr(folder, '/') = 0;
    return true;
}

static bool find_module(const char *name, char *path, size_t size) {
    char own[PATH_MAX];
    snprintf(path, size, "seamtile-%s.so", name);
    ST_TRY(find_own_folder(own));
    for (size_t i = 0; i < ST_COUNT(folders); i++) {
        snprintf(path, size, "%s/%s/seamtile-%s.so", own, folders[i], name);
        if (!access(path, F_OK))
            return true;
    }
    return false;
}

static bool load(const char *name, const char *purpose, const void **table, st_error *error) {
    const char *library = strcmp(name, "gdal") ? "PROJ" : "GDAL";
    char path[2 * PATH_MAX];
    if (!SEAMTILE_GDAL)
        return st_fail(
            error, ST_ERROR_INPUT,
            "%s needs %s, which this Seamtile was built without; install libgdal-dev and build with "
            "-DSEAMTILE_GDAL=ON, or convert the file to GeoJSON in WGS 84",
            purpose, library);
    if (!find_module(name, path, sizeof path))
        return st_fail(error, ST_ERROR_IO,
                       "%s needs %s, but the module %s is missing; install Seamtile again", purpose, library,
                       path);
    void *module = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    *table = module ? dlsym(module, "seamtile_plugin") : NULL;
    if (!*table)
        return st_fail(error, ST_ERROR_IO, "%s needs %s, which cannot be loaded: %s", purpose, library,
                       dlerror());
    const char *version = *(const char *const *)*table;
    if (strcmp(version, SEAMTILE_VERSION) != 0)
        return st_fail(error, ST_ERROR_IO, "%s is from Seamtile %s, not %s; install Seamtile again", path,
                       version, SEAMTILE_VERSION);
    return true;
}

const void *st_plugin_load(const char *name, const char *purpose, st_error *error) {
    const void *table;
    return load(name, purpose, &table, error) ? table : NULL;
}

bool st_plugin_take(st_bytes *bytes, st_bytes given) {
    bool ok = st_vec_append(bytes, given.at, given.count);
    free(given.at);
    return ok;
}

/* GDAL takes a path that starts with /vsi, or is not absolute, for an address of some kind. */
bool st_plugin_path(const char *path, st_bytes *absolute, st_error *error) {
    char folder[PATH_MAX] = "";
    bool relative = *path != '/';
    if (relative && !realpath(".", folder))
        return st_fail_errno(error, errno, "cannot find the working directory");
    return st_bytes_format(absolute, "%s%s/%s", strncmp(relative ? folder : path, "/vsi", 4) ? "" : "/.",
                           folder, path + !relative);
}
