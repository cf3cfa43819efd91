#include "wheel.h"

enum { FIRST = 1, SECOND = 2, BOTH = 3, OUT_OF_RANGE = 4 };
enum { SEEN_BOTH = 1, SEEN_JUMP = 2 };
/* In settling times. A change with a spike in it takes less than three. */
enum { LONGEST_UNSETTLED = 4 };

static int32_t classify(const vr_wheel_counter *counter, int32_t first, int32_t second) {
    if (first < counter->lowest || first > counter->highest || second < counter->lowest ||
        second > counter->highest) {
        return OUT_OF_RANGE;
    }
    const int32_t held = counter->contacts;
    return (first < ((held & FIRST) ? counter->free_above : counter->covered_below) ? FIRST : 0) |
           (second < ((held & SECOND) ? counter->free_above : counter->covered_below) ? SECOND : 0);
}

/* Takes one sample's reading, and returns what the contacts are now held to be. */
static int32_t settle(vr_wheel_counter *counter, int32_t reading) {
    if (reading != counter->candidate) {
        counter->candidate = reading;
        counter->candidate_samples = 0;
    }
    if (reading != counter->contacts && ++counter->candidate_samples < counter->settle_samples) {
        if (++counter->unsettled_samples < LONGEST_UNSETTLED * counter->settle_samples) {
            return counter->contacts;
        }
        /* Otherwise one chattering contact would hide every wheel from the sound one. */
        reading = OUT_OF_RANGE;
    }
    counter->candidate_samples = 0;
    counter->unsettled_samples = 0;
    return reading;
}

/* Place in the forward sequence: neither 0, first 1, both 2, second 3. */
static int32_t quarter(int32_t contacts) { return contacts ^ (contacts >> 1); }

static int32_t verdict(int32_t quarters, int32_t seen) {
    /* One contact alone may be a wheel that turned back, or one that passed a dead contact. */
    if (seen != SEEN_BOTH) {
        return VR_DOUBT;
    }
    return quarters == 4 ? VR_FORWARD : quarters == -4 ? VR_REVERSE : VR_BACKED_OFF;
}

/* Takes a settled change of the contacts, and returns the event it completes, or 0. */
static int32_t advance(vr_wheel_counter *counter, int32_t contacts) {
    const int32_t before = counter->contacts;
    const int32_t step = (quarter(contacts) - quarter(before)) & 3;
    counter->contacts = contacts;
    if (((before | contacts) & OUT_OF_RANGE) || step == 2) {
        counter->seen |= SEEN_JUMP;
    } else if (!(counter->seen & SEEN_JUMP)) {
        counter->quarters += step == 1 ? 1 : -1;
    }
    if (contacts == BOTH) {
        counter->seen |= SEEN_BOTH;
    }
    if (contacts != 0) {
        return contacts == OUT_OF_RANGE ? VR_FAILED : 0;
    }
    const int32_t event = verdict(counter->quarters, counter->seen);
    counter->quarters = 0;
    counter->seen = 0;
    return event;
}

/* A head is free nearly all the time, so this loop is where the time goes. */
static int32_t skip_free(const vr_wheel_counter *counter, const uint16_t *levels, int32_t pair,
                         int32_t pairs) {
    const uint32_t floor = (uint32_t)counter->covered_below;
    const uint32_t span = (uint32_t)counter->highest - floor;
    while (pair < pairs && levels[2 * pair] - floor <= span &&
           levels[2 * pair + 1] - floor <= span) {
        pair++;
    }
    return pair;
}

int32_t vr_count_wheels(void *state, const void *samples, int32_t pairs, void *events,
                        int32_t capacity) {
    vr_wheel_counter *counter = state;
    const uint16_t *levels = samples;
    int32_t *words = events;
    int32_t count = 0;
    for (int32_t pair = 0; pair < pairs; pair++) {
        if (counter->contacts == 0 && counter->candidate_samples == 0) {
            pair = skip_free(counter, levels, pair, pairs);
            if (pair == pairs) {
                break;
            }
        }
        const int32_t contacts =
            settle(counter, classify(counter, levels[2 * pair], levels[2 * pair + 1]));
        if (contacts == counter->contacts) {
            continue;
        }
        const int32_t event = advance(counter, contacts);
        if (event != 0 && count == capacity) {
            words[2 * count - 2] = VR_DOUBT;
        } else if (event != 0) {
            words[2 * count] = event;
            words[2 * count + 1] = pair;
            count++;
        }
    }
    return count;
}
