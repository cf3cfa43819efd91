/* Runs cases through the wheel counter, with every buffer of its exact size, for the sanitizers.
 *
 * A case on standard input is the settings, the number of blocks, each block's pairs (all int32),
 * then the levels and the phases. Prints a line for each event, and the flags after each block. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "wheel.h"

static void *taken(size_t bytes) {
    void *data = malloc(bytes);
    if (fread(data, 1, bytes, stdin) != bytes) {
        exit(2);
    }
    return data;
}

static void *part(const uint32_t *all, int32_t first, int32_t pairs) {
    return memcpy(malloc(4 * (size_t)pairs), all + first, 4 * (size_t)pairs);
}

/* Arguments: whether to keep to the portable path, and the room for events. */
int main(int count, char **arguments) {
    vr_wheel_settings settings;
    while (count == 3 && fread(&settings, sizeof settings, 1, stdin) == 1) {
        vr_wheel_counter counter = {.settings = settings, .portable = atoi(arguments[1])};
        const int32_t capacity = atoi(arguments[2]);
        int32_t *blocks = taken(4), *sizes = taken(4 * (size_t)*blocks), total = 0;
        for (int32_t block = 0; block < *blocks; block++) {
            total += sizes[block];
        }
        uint32_t *levels = taken(4 * (size_t)total), *phases = taken(4 * (size_t)total);
        int32_t(*events)[VR_EVENT_WORDS] = malloc(sizeof *events * (size_t)capacity);
        for (int32_t block = 0, first = 0; block < *blocks; first += sizes[block++]) {
            void *some = part(levels, first, sizes[block]);
            void *turned = settings.phase_span ? part(phases, first, sizes[block]) : NULL;
            const int32_t found =
                vr_count_wheels(&counter, some, turned, sizes[block], events, capacity);
            for (int32_t n = 0; n < found; n++) {
                printf("%d %d %d\n", events[n][0], first + events[n][1], events[n][2]);
            }
            printf("%d\n", counter.flags);
            free(some), free(turned);
        }
        free(blocks), free(sizes), free(levels), free(phases), free(events);
    }
    return 0;
}
