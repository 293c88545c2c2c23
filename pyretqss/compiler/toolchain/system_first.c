// The packaged compiler links its own copies of these functions ahead of glibc's. They are slower
// and round differently, so each is defined here as a jump to glibc's.
#ifdef __x86_64__
#define VERSION "GLIBC_2.2.5"
#define JUMP(name) "jmp *" name "@GOTPCREL(%rip)"
#else
#define VERSION "GLIBC_2.17"
#define JUMP(name) "b " name
#endif

#define FORWARD_AT(name, version)                                                                  \
    __asm__(".symver system_" #name ", " #name "@" version "\n"                                    \
            ".section .text." #name ", \"ax\"\n.p2align 4\n"                                       \
            ".weak " #name "\n.hidden " #name "\n.type " #name ", %function\n"                     \
            #name ": " JUMP("system_" #name));
#define FORWARD(name) FORWARD_AT(name, VERSION)

#ifdef __x86_64__
FORWARD_AT(memcpy, "GLIBC_2.14")
#else
FORWARD(memcpy)
#endif
FORWARD(memmove) FORWARD(memset) FORWARD(memcmp) FORWARD(bcmp) FORWARD(strlen)
FORWARD(sin) FORWARD(cos) FORWARD(sincos) FORWARD(tan) FORWARD(fma) FORWARD(fmod)
FORWARD(exp) FORWARD(exp2) FORWARD(log) FORWARD(log2) FORWARD(log10)
FORWARD(floor) FORWARD(ceil) FORWARD(round) FORWARD(trunc)
