/* What every public header needs, and the rules that they all follow.
 *
 * - Objects are opaque. `create` returns NULL and fills the error; `destroy` accepts NULL.
 *   One object belongs to one thread at a time, unless its header says otherwise.
 * - Settings are filled by their `defaults` function, then changed. Structs end in `reserved`
 *   space, which later releases take for new fields, so compiled callers keep working.
 * - A frame and an estimate grow at their end instead, and a copy of either is whole. A function
 *   that reads such members is called through a macro, which tells its `_sized` form how large the
 *   caller's struct is. The function of the plain name takes the size of release 0.2.0.
 * - A number that is unknown is NaN.
 * - The library never prints, exits or touches signals. */
#ifndef ROOMTAIL_API_H
#define ROOMTAIL_API_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ROOMTAIL_API __attribute__((visibility("default")))

#ifdef __cplusplus
#define ROOMTAIL_BEGIN_DECLS extern "C" {
#define ROOMTAIL_END_DECLS }
#else
#define ROOMTAIL_BEGIN_DECLS
#define ROOMTAIL_END_DECLS
#endif

ROOMTAIL_BEGIN_DECLS

/* The library's version, such as "0.2.0". */
ROOMTAIL_API const char *roomtail_version(void);

ROOMTAIL_END_DECLS
#endif
