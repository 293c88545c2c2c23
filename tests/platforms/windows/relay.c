// Stands in for zig.exe, whose file locks wine 8 lacks. It has the Linux build do the same work.
// RELAY is a command of Linux's, which takes the request from the working folder.
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

#include <fcntl.h>
#include <io.h>

static void pass_on(const char *name, FILE *to) {
    FILE *file = fopen(name, "rb");
    _setmode(_fileno(to), _O_BINARY);
    for (int byte; (byte = getc(file)) != EOF;) {
        putc(byte, to);
    }
    fclose(file);
    remove(name);
}

int main(int count, char **arguments) {
    FILE *request = fopen("relay.request", "wb");
    for (int k = 1; k < count; k++) {
        fprintf(request, "%s\n", arguments[k]);
    }
    fclose(request);
    // Wine starts such a program, but cannot wait for it.
    CreateProcessA(NULL, _strdup(getenv("RELAY")), NULL, NULL, FALSE, DETACHED_PROCESS, NULL, NULL,
                   &(STARTUPINFOA){.cb = sizeof(STARTUPINFOA)}, &(PROCESS_INFORMATION){0});
    for (int waited = 0; waited < 60000; waited++) {
        BOOL has_failed = remove("relay.failed") == 0;
        if (has_failed || remove("relay.done") == 0) {
            pass_on("relay.output", stdout);
            pass_on("relay.errors", stderr);
            return has_failed;
        }
        Sleep(10);
    }
    return 1;
}
