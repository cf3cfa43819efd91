/* Spoils valid inputs of the C parsers. Every buffer is on the heap, and of just the stated size.
 * Takes the rounds and a seed, and reads the balises' alphabet and one short telegram. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "frame.h"
#include "link.h"
#include "links.h"
#include "rasta_codes.h"
#include "train_balise.h"
#include "wheel.h"

#define BELOW(limit) ((int32_t)(random() % (limit)))
#define IN(value, lowest, highest) assert((lowest) <= (value) && (value) <= (highest))

static uint8_t *noise(int32_t size) {
    uint8_t *bytes = malloc(size);
    for (int32_t i = 0; i < size; i++) {
        bytes[i] = BELOW(4) ? random() : BELOW(2) ? 0xC0 : 0xDB;
    }
    return bytes;
}

static void spoil(void *bytes, int32_t size) {
    for (int32_t flips = BELOW(3); size && flips; flips--) {
        ((uint8_t *)bytes)[BELOW(size)] ^= 1 << BELOW(8);
    }
}

/* Each returns how many of its inputs were taken. */
static int frames(void) {
    const int32_t length = BELOW(40), capacity = BELOW(48);
    uint8_t *sent = noise(length), *line = malloc(2 * length + 12), *body = malloc(capacity + 3);
    const int32_t size = vr_frame(line, 7, sent, length, 1);
    uint8_t *chunk = memcpy(malloc(size), line, size);
    vr_deframer state = {0};
    spoil(chunk, size);
    const int32_t got = vr_deframe(&state, chunk, size, body, capacity, 1);
    assert(got < 0 || (got == length && !memcmp(sent, body, length)));
    free(sent), free(line), free(body), free(chunk);
    return got >= 0;
}

static vr_links *table_for(int32_t from, int32_t to, int32_t payload, int32_t *size) {
    const int32_t link_bytes = sizeof(vr_link) + 4 * ((payload + 3) & ~3);
    int32_t *words = calloc(*size = 28 + link_bytes, 1);
    words[4] = 1, words[5] = to << 11 | from << 1, words[6] = 28;
    *(vr_link *)(words + 7) = (vr_link){
        9, from << 11 | to << 1, 500, 0x33, payload, payload, link_bytes,
        .peer_session = -1, .peer_ms = -1, .sync_ms = -1, .held = {-1, -1}};
    return (vr_links *)words;
}

/* Two ends converse through mail that is spoiled half of the time. */
static int links(void) {
    int32_t size, taken = 0;
    const int32_t payload = BELOW(20), start_ms = BELOW(1 << 29), room = 4 * (11 + 3 + payload);
    vr_links *ends[2] = {table_for(100, 101, payload, &size), table_for(101, 100, payload, &size)};
    for (int32_t cycle = 0; cycle < 8; cycle++) {
        const int32_t now_ms = (start_ms + 50 * cycle) & ((1 << 29) - 1);
        vr_link *sender = (vr_link *)((int32_t *)ends[cycle & 1] + 7);
        vr_links *table = ends[~cycle & 1];
        vr_link_send(sender);
        vr_links_begin_cycle(table, size, now_ms);
        for (int32_t side = 0; side < 2; side++) {
            const int32_t length = cycle < 2 ? 8 : payload + 5;
            uint8_t *telegram = calloc(length, 1), *whole = malloc(room);
            const int32_t due = cycle < 2 ? VR_SYNC_DUE : VR_DATA_DUE;
            const int32_t identifier = vr_link_write(sender, due, now_ms, 5, side, telegram);
            int32_t end = vr_links_post(whole, 0, identifier, telegram, 0, length);
            end -= BELOW(8) ? 0 : BELOW(end);
            uint8_t *mail = memcpy(malloc(end), whole, end);
            spoil(mail, BELOW(2) * end);
            vr_links_open_mail(table, size, now_ms, 5, side, mail, 0, end);
            free(telegram), free(whole), free(mail);
        }
        vr_links_expire(table, size, now_ms);
        taken |= (((vr_link *)((int32_t *)table + 7))->status & VR_NEWS) != 0;
    }
    free(ends[0]), free(ends[1]);
    return taken;
}

static uint8_t alphabet[VR_ALPHABET_BYTES], balise[VR_SHAPED_BYTES];

static int balises(void) {
    uint8_t *shaped = memcpy(malloc(sizeof balise), balise, sizeof balise);
    uint8_t *user = malloc(VR_USER_BYTES);
    spoil(shaped, sizeof balise);
    const int32_t outcome = vr_unshape(shaped, !BELOW(4), alphabet, user);
    free(shaped), free(user);
    return outcome >= 0;
}

static int rasta_codes(void) {
    const int32_t length = BELOW(300);
    uint8_t *data = noise(length), *start = noise(16), *digest = malloc(16), *code = malloc(4);
    vr_md4(data, length, start, digest);
    vr_check_code(data, length, 'a' + BELOW(6), code);
    free(data), free(start), free(digest), free(code);
    return 1;
}

/* What hil_rigs/proof/wheel_proof.c assumes, with these settings' own tighter bounds. */
static void check_ranges(const vr_wheel_counter *counter) {
    const vr_wheel_settings *set = &counter->settings;
    const int32_t times[] = {counter->lead_in_pairs, counter->overlap_pairs,
                             counter->lead_out_pairs, counter->noisy_pairs,
                             counter->burst_age_pairs};
    for (int n = 0; n < 5; n++) {
        IN(times[n], 0, (1 << 29) - 1);
    }
    IN(counter->covered, 0, 3);
    IN(counter->quarters, -3, 3);
    IN(counter->since_tick_pairs, 0, set->tick_pairs - 1);
    IN(counter->calm_pairs, 0, 2 * set->burst_pairs + 2);
    for (const vr_contact *each = counter->contacts; each < counter->contacts + 2; each++) {
        IN(each->changing_pairs, 0, set->settle_pairs - 1);
        IN(each->wild_pairs, 0, each->changing_pairs);
        IN(each->deep_pairs, 0, set->settle_pairs - 1);
        IN(each->shallow_pairs, 0, set->settle_pairs);
        IN(each->drift, -256 * set->drift_limit, 256 * set->drift_limit);
        IN(each->tick_level, 0, 0xFFFF);
        IN(each->astray, 0, 1000);
        IN(each->still_ticks, 0, set->stuck_ticks);
    }
}

/* One counter lives through the whole run. Now and then its times are put just below their stop. */
static int wheels(void) {
    static vr_wheel_counter counter = {
        {3000, 500, 400, 600, 1000, 3, 6, 200, 100, 5, 64, 160, 200, 360, 0, 0}};
    static const uint16_t LEVELS[] = {3000, 3000, 1000, 1000, 2300, 0, 65535};
    const int32_t pairs = BELOW(120), capacity = 1 + BELOW(2);
    uint16_t *levels = malloc(4 * pairs), *phases = (uint16_t *)noise(4 * pairs);
    int32_t *events = malloc(12 * capacity);
    for (int32_t at = 0, held[2] = {3000, 3000}; at < 2 * pairs; at++) {
        held[at & 1] = BELOW(12) ? held[at & 1] : LEVELS[BELOW(BELOW(8) ? 4 : 7)];
        levels[at] = held[at & 1] ^ BELOW(2);
    }
    counter.portable = BELOW(2);
    counter.settings.phase_span = BELOW(4) ? 0 : BELOW(65536);
    if (!BELOW(50)) {
        counter.lead_in_pairs = counter.overlap_pairs = counter.lead_out_pairs = (1 << 29) - 3;
    }
    const int32_t count = vr_count_wheels(&counter, levels, phases, pairs, events, capacity);
    IN(count, 0, capacity);
    check_ranges(&counter);
    free(levels), free(phases), free(events);
    return count > 0;
}

int main(int count, char **arguments) {
    static const struct {
        const char *name;
        int (*once)(void);
    } TARGETS[] = {{"C frames", frames}, {"C safe links", links}, {"C balises", balises},
                   {"C RaSTA codes", rasta_codes}, {"C wheels", wheels}};
    assert(count == 3 && fread(alphabet, sizeof alphabet, 1, stdin));
    assert(fread(balise, sizeof balise, 1, stdin));
    srandom(atoi(arguments[2]));
    for (int n = 0; n < 5; n++) {
        int rounds = atoi(arguments[1]), taken = 0;
        for (int round = 0; round < rounds; round++) {
            taken += TARGETS[n].once();
        }
        printf("%-20s%8d inputs%8d taken\n", TARGETS[n].name, rounds, taken);
        assert(taken > 0);
    }
}
