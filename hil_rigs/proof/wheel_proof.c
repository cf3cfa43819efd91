#include "any.h"
#include "wheel.c"

#define LEVEL WITHIN(0, 0xFFFF)
#define TIME WITHIN(0, LONGEST_PAIRS)
enum { MOST_PAIRS = 100000001 }; /* 0.1 s at the highest rate, and one */

/* All that host_tools/wheel_settings.py can make. The state may hold anything. */
static vr_wheel_counter *any_counter(void) {
    vr_wheel_counter *counter = any_bytes(sizeof *counter);
    counter->settings = (vr_wheel_settings){
        .rest_level = LEVEL, .lowest_level = LEVEL, .free_dip = LEVEL, .covered_dip = LEVEL,
        .wheel_dip = LEVEL, .settle_pairs = WITHIN(1, MOST_PAIRS),
        .burst_pairs = WITHIN(0, MOST_PAIRS), .brake_lead_pairs = WITHIN(0, MOST_PAIRS),
        .tick_pairs = WITHIN(1, MOST_PAIRS), .stuck_ticks = LEVEL, .drift_step = LEVEL,
        .drift_band = LEVEL, .drift_warning = LEVEL, .drift_limit = LEVEL, .phase_from = LEVEL,
        .phase_span = LEVEL};
    return counter;
}

/* Sums are left to wrap here, so that nothing need be known of the state. */
void blocks(void) {
    const int32_t pairs = 4, capacity = EACH(1, 2);
    vr_count_wheels(any_counter(), any_bytes(4 * pairs), any_bytes(4 * pairs), pairs,
                    ROOM(4 * VR_EVENT_WORDS * capacity), capacity);
}

#ifdef SUMS
/* `sums` shows that some of these ranges stand. The rest are assumed, since Eva cannot follow the
 * relations that keep them. tests/fuzz/driver.c checks them all after every block. */
static void set_ranges(vr_wheel_counter *counter) {
    counter->covered = WITHIN(0, BOTH);
    counter->quarters = WITHIN(-3, 3);
    counter->since_tick_pairs = WITHIN(0, MOST_PAIRS);
    counter->lead_in_pairs = TIME, counter->overlap_pairs = TIME, counter->lead_out_pairs = TIME;
    counter->noisy_pairs = TIME, counter->burst_age_pairs = TIME, counter->calm_pairs = TIME;
    //@ loop unroll 2;
    for (int32_t index = 0; index < 2; index++) {
        vr_contact *contact = &counter->contacts[index];
        contact->changing_pairs = WITHIN(0, MOST_PAIRS);
        contact->deep_pairs = WITHIN(0, MOST_PAIRS);
        contact->shallow_pairs = WITHIN(0, MOST_PAIRS);
        contact->wild_pairs = WITHIN(0, MOST_PAIRS);
        contact->drift = WITHIN(-0xFFFF00, 0xFFFF00);
        contact->astray = WITHIN(0, ASTRAY_MOST);
        contact->still_ticks = LEVEL, contact->tick_level = LEVEL;
    }
}

#define STANDS(contact)                                                                      \
    (0 <= contact.shallow_pairs <= MOST_PAIRS && 0 <= contact.deep_pairs <= MOST_PAIRS &&    \
     0 <= contact.changing_pairs <= MOST_PAIRS && -0xFFFF00 <= contact.drift <= 0xFFFF00 &&  \
     0 <= contact.still_ticks <= 0xFFFF && 0 <= contact.tick_level <= 0xFFFF)

/* Each kind of step, from any state within those ranges. */
void sums(void) {
    enum { PAIRS = 256 };
    vr_wheel_counter *counter = any_counter();
    const uint16_t *levels = any_bytes(4 * PAIRS), *phases = any_bytes(4 * PAIRS);
    int32_t leads_pairs;
    set_ranges(counter);
    take(counter, levels, phases, &leads_pairs);
    //@ check covered_stands: 0 <= counter->covered <= BOTH;
    //@ check first_stands: STANDS(counter->contacts[0]);
    //@ check second_stands: STANDS(counter->contacts[1]);
    set_ranges(counter);
    skip_quiet(counter, levels, phases, 0, PAIRS);
    flags_of(counter);
}
#endif
