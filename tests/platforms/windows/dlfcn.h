// What the tests' importers need of <dlfcn.h>, on Windows.
__declspec(dllimport) void *LoadLibraryExA(const char *path, void *file, unsigned long flags);
__declspec(dllimport) void *GetProcAddress(void *library, const char *name);
__declspec(dllimport) int FreeLibrary(void *library);

#define dlopen(path, mode) LoadLibraryExA(path, 0, 8) // with the DLLs beside it
#define dlsym GetProcAddress
#define dlclose(library) (!FreeLibrary(library))
