/* All of a controller's safe links, in one table, and the mail that comes for them. */
#ifndef VR_LINKS_H
#define VR_LINKS_H
#include <stdint.h>

/* Mirrored in firmware/vital/links.py. There follow `count` entries, in rising order of route,
 * and then the links. Each function takes the table's size in bytes, and stays inside it. */
typedef struct {
    int32_t rejected[4]; /* telegrams, modulo 65,536, by what became of them */
    int32_t count;
} vr_links;

typedef struct {
    int32_t route; /* of what the link takes */
    int32_t at;    /* bytes from the start of the table */
} vr_links_entry;

/* Mail is a run of records: identifier (4 bytes), length (2), telegram. Adds one, and returns
 * where it ends. */
int32_t vr_links_post(void *mail, int32_t at, int32_t identifier, const void *source, int32_t start,
                      int32_t length);

void vr_links_begin_cycle(void *table, int32_t size, int32_t now_ms);

/* Takes the telegrams from `at` to `end`, which channel `side` received. */
void vr_links_open_mail(void *table, int32_t size, int32_t now_ms, int32_t session, int32_t side,
                        const void *mail, int32_t at, int32_t end);

void vr_links_expire(void *table, int32_t size, int32_t now_ms);

#endif
