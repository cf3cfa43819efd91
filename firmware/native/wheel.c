#include "wheel.h"

#include "wheel_skip.h"

enum { BOTH = 3 };
/* What a passage has shown. The first two are shifted left by the contact's index. After a JUMP
 * its steps are unknown; an ASKEW one has steps that no single wheel would make. */
enum { WHEEL = 1, FOREIGN = 4, OVERLAP = 16, JUMP = 32, ASKEW = 64 };
enum { SOUND, WORN, WORN_OUT };
/* Times stop here, so that a wheel may stand for ever and three of them still add up. */
enum { LONGEST_PAIRS = (1 << 29) - 1 };
/* In leads, a wheel's overlap is under 3, a track brake's about 10, and a bogie's under 64. */
enum { LONGEST_WHEEL = 5, LONGEST_BOGIE_SHIFT = 6 };
/* A fifth of the ticks below the band stops the tracking, and 200 in a row give the warning. */
enum { ASTRAY_STEP = 4, ASTRAY_WARNING = 800, ASTRAY_MOST = 1000 };
/* Either stream may end a skip, so neither is searched far beyond the other. */
enum { PHASE_SKIP_PAIRS = 256 };

static int32_t least(int32_t a, int32_t b) { return a < b ? a : b; }

static int32_t most(int32_t a, int32_t b) { return a > b ? a : b; }

static void lengthen(int32_t *time_pairs, int32_t pairs) {
    *time_pairs += least(pairs, LONGEST_PAIRS - *time_pairs);
}

static int32_t rest_of(const vr_wheel_counter *counter, const vr_contact *contact) {
    return counter->settings.rest_level + (contact->drift >> 8);
}

static void elapse(vr_wheel_counter *counter, int32_t pairs) {
    counter->since_tick_pairs += pairs;
    if (counter->covered == BOTH) {
        lengthen(&counter->overlap_pairs, pairs);
    } else if (counter->covered) {
        lengthen(counter->seen & OVERLAP ? &counter->lead_out_pairs : &counter->lead_in_pairs,
                 pairs);
    }
}

/* Whatever is thrown away as interference is added up, since enough of it could be a wheel. */
static void discard(vr_wheel_counter *counter, int32_t pairs) {
    if (pairs) {
        counter->burst_age_pairs = most(counter->burst_age_pairs, pairs);
        lengthen(&counter->noisy_pairs, pairs);
        counter->calm_pairs = 0;
    }
}

/* Returns whether the burst has just become too long to ride out. */
static int32_t follow_burst(vr_wheel_counter *counter) {
    const int32_t burst_pairs = counter->settings.burst_pairs, before = counter->blinded;
    if (counter->calm_pairs == 0 && counter->burst_age_pairs > burst_pairs &&
        counter->noisy_pairs > burst_pairs >> 2) {
        counter->blinded = 1;
    }
    lengthen(&counter->burst_age_pairs, 1);
    if (++counter->calm_pairs > 2 * burst_pairs + 1) {
        counter->noisy_pairs = counter->burst_age_pairs = counter->blinded = 0;
    }
    return counter->blinded > before;
}

/* Takes one contact's sample, and returns its bit if that settles a change. */
static int32_t sense(vr_wheel_counter *counter, int32_t index, int32_t level, int32_t phase) {
    const vr_wheel_settings *set = &counter->settings;
    vr_contact *contact = &counter->contacts[index];
    const int32_t dip = rest_of(counter, contact) - level;
    const int32_t covered = counter->covered >> index & 1;
    const int32_t shifted =
        set->phase_span && (uint16_t)(phase - set->phase_from) <= set->phase_span;
    /* A wheel's phase with no dip means that the amplitude cannot be believed. */
    const int32_t outside = level < set->lowest_level || -dip > set->covered_dip ||
                            (shifted && 2 * dip < set->free_dip);
    const int32_t deep = !outside && dip >= set->wheel_dip;
    const int32_t kind = (shifted || !set->phase_span ? WHEEL : FOREIGN) << index;

    contact->moved |= level != contact->tick_level;
    contact->outside_pairs = outside ? least(contact->outside_pairs, set->burst_pairs) + 1 : 0;
    discard(counter, outside);
    /* Skips leave this stale, but it is read only when the other contact has just settled. */
    const int32_t shallow = dip < set->wheel_dip;
    contact->shallow_pairs = shallow ? least(contact->shallow_pairs + 1, set->settle_pairs) : 0;

    if (!deep || kind != contact->deep_kind) {
        contact->deep_pairs = 0;
    }
    if (deep && !(counter->seen & kind)) {
        contact->deep_kind = kind;
        if (++contact->deep_pairs >= set->settle_pairs) {
            counter->seen |= kind;
            contact->deep_pairs = 0;
        }
    }

    const int32_t changing = !outside && (covered ? dip < set->free_dip : dip >= set->covered_dip);
    if (!changing) {
        discard(counter, contact->wild_pairs);
    } else if (++contact->changing_pairs < set->settle_pairs) {
        contact->wild_pairs += deep || dip <= 0;
        return 0;
    }
    contact->changing_pairs = contact->wild_pairs = 0;
    return changing << index;
}

/* The event for a passage that has ended, or 0 if it was certainly no wheel. */
static int32_t verdict(vr_wheel_counter *counter) {
    const vr_wheel_settings *set = &counter->settings;
    const int32_t seen = counter->seen, overlap = counter->overlap_pairs;
    const int32_t lead_in = counter->lead_in_pairs, lead_out = counter->lead_out_pairs;
    const int32_t lead = most(lead_in, lead_out), short_lead = least(lead_in, lead_out);
    const int32_t length = lead_in + overlap + lead_out;
    const int32_t passed = !(seen & JUMP) && counter->quarters != 0;
    const int32_t like_a_wheel = seen == (BOTH * WHEEL | OVERLAP);
    if (seen == 0) {
        return 0; /* the fringe of a wheel, on one contact */
    }
    if (length <= set->burst_pairs && !(passed && like_a_wheel)) {
        discard(counter, length);
        return 0;
    }
    /* Too long for a wheel, and too fast to have been one that slowed down on the head. */
    if (passed && lead < set->brake_lead_pairs && overlap > LONGEST_WHEEL * (lead + 1) &&
        overlap >> LONGEST_BOGIE_SHIFT < lead) {
        return seen & BOTH * WHEEL ? VR_DOUBT : 0;
    }
    /* One contact alone may be a wheel that turned back, or one that passed a dead contact. A dip
     * that is shallow or has no phase may be a wheel over a failing sensor. */
    if (!like_a_wheel || 2 * short_lead < set->burst_pairs) {
        return VR_DOUBT;
    }
    /* A pulse on one contact, as a wheel comes or goes on the other, would turn a pass into a
     * backing off or the reverse. But a fast wheel can neither turn nor much change its speed. */
    if (short_lead < set->brake_lead_pairs >> 2 && (!passed || lead > 4 * short_lead)) {
        return VR_DOUBT;
    }
    return !passed ? VR_BACKED_OFF : counter->quarters > 0 ? VR_FORWARD : VR_REVERSE;
}

/* Place in the forward sequence: neither 0, first 1, both 2, second 3. */
static int32_t quarter(int32_t covered) { return covered ^ (covered >> 1); }

/* Takes a settled change of the contacts, and returns the event it completes, or 0. */
static int32_t advance(vr_wheel_counter *counter, int32_t changed, int32_t *leads_pairs) {
    const int32_t covered = counter->covered ^ changed;
    const int32_t step = (quarter(covered) - quarter(counter->covered)) & 3;
    counter->covered = covered;
    /* As a wheel reaches or leaves one contact it is well over the other. If not, something else
     * is holding that one covered, and the order of the two means nothing. */
    const int32_t other = changed & 1;
    if (step != 2 && covered >> other & 1 &&
        counter->contacts[other].shallow_pairs == counter->settings.settle_pairs) {
        counter->seen |= ASKEW;
    }
    if (step == 2) {
        counter->seen |= JUMP;
    } else if (!(counter->seen & JUMP)) {
        counter->quarters += 2 - step;
    }
    /* No wheel goes deep over its second contact and back so soon: one has passed, while something
     * lies on the other contact. */
    if ((counter->quarters == 1 || counter->quarters == -1) &&
        (counter->seen & BOTH * WHEEL) == BOTH * WHEEL &&
        counter->overlap_pairs < counter->settings.brake_lead_pairs) {
        counter->seen |= ASKEW;
    }
    if (covered == BOTH) {
        counter->seen |= OVERLAP;
        lengthen(&counter->overlap_pairs, counter->lead_out_pairs);
        counter->lead_out_pairs = 0;
    }
    if (covered) {
        return 0;
    }
    const int32_t event = verdict(counter);
    *leads_pairs = counter->lead_in_pairs + counter->lead_out_pairs;
    counter->quarters = counter->seen = 0;
    counter->lead_in_pairs = counter->overlap_pairs = counter->lead_out_pairs = 0;
    return event;
}

static void follow_drift(const vr_wheel_counter *counter, vr_contact *contact, int32_t level) {
    const vr_wheel_settings *set = &counter->settings;
    const int32_t rest = rest_of(counter, contact), limit = set->drift_limit << 8;
    if (level < least(rest, set->rest_level) - set->drift_band) {
        contact->astray = least(contact->astray + ASTRAY_STEP, ASTRAY_MOST);
    } else if (contact->astray) {
        contact->astray--;
    } else if (level != rest) {
        const int32_t drift = contact->drift + (level > rest ? set->drift_step : -set->drift_step);
        contact->drift = most(-limit, least(drift, limit));
    }
    /* Each state is left well inside where it was entered, so that noise does not toggle it. */
    const int32_t size = most(contact->drift, -contact->drift), warning = set->drift_warning << 8;
    if (size >= limit) {
        contact->wear = WORN_OUT;
    } else if (size >= warning) {
        contact->wear = most(contact->wear, WORN);
    } else {
        contact->wear = least(contact->wear, size >= warning - (warning >> 2) ? WORN : SOUND);
    }
}

static void tick(vr_wheel_counter *counter, const uint16_t *levels) {
    const vr_wheel_settings *set = &counter->settings;
    counter->since_tick_pairs = 0;
    for (int32_t index = 0; index < 2; index++) {
        vr_contact *contact = &counter->contacts[index];
        contact->still_ticks =
            contact->moved ? 0 : least(contact->still_ticks + 1, set->stuck_ticks);
        contact->tick_level = levels[index];
        contact->moved = 0;
        if (set->drift_step && !counter->covered && !counter->noisy_pairs) {
            follow_drift(counter, contact, levels[index]);
        }
    }
}

static int32_t has_failed(const vr_wheel_counter *counter) {
    const vr_wheel_settings *set = &counter->settings;
    int32_t failed = counter->blinded && counter->burst_age_pairs > set->tick_pairs;
    for (int32_t index = 0; index < 2; index++) {
        const vr_contact *contact = &counter->contacts[index];
        failed |= contact->outside_pairs > set->burst_pairs || contact->wear == WORN_OUT ||
                  (set->stuck_ticks && contact->still_ticks == set->stuck_ticks);
    }
    return failed;
}

/* Takes one pair, and returns its event or 0. */
static int32_t take(vr_wheel_counter *counter, const uint16_t *levels, const uint16_t *phases,
                    int32_t *leads_pairs) {
    int32_t changed = 0;
    elapse(counter, 1);
    for (int32_t index = 0; index < 2; index++) {
        changed |= sense(counter, index, levels[index], phases[index]);
    }
    int32_t event = changed ? advance(counter, changed, leads_pairs) : 0;
    if (counter->noisy_pairs && follow_burst(counter)) {
        event = VR_DOUBT;
    }
    if (counter->since_tick_pairs >= counter->settings.tick_pairs) {
        tick(counter, levels);
    }
    const int32_t failed = has_failed(counter), had_failed = counter->failed;
    counter->failed = failed;
    if (counter->covered && (failed || counter->blinded)) {
        counter->seen |= JUMP;
    }
    if (failed != had_failed) {
        return failed ? VR_FAILED : VR_DOUBT; /* Wheels may have passed meanwhile. */
    }
    return failed ? 0 : event;
}

/* Sets the levels and phases at which `sense` would do nothing. Returns 0 if there are none. */
static int32_t find_quiet(const vr_wheel_counter *counter, int32_t index, vr_window *levels,
                          vr_window *phases) {
    const vr_wheel_settings *set = &counter->settings;
    const vr_contact *contact = &counter->contacts[index];
    const int32_t rest = rest_of(counter, contact), seen = counter->seen >> index;
    int32_t low = rest - set->covered_dip + 1, high = rest + set->covered_dip;
    int32_t phase_from = set->phase_from + set->phase_span + 1;
    int32_t phase_span = 0xFFFE - set->phase_span;
    if (counter->covered >> index & 1) {
        low = 0;
        high = rest - set->free_dip;
        if (seen & WHEEL) {
            phase_from = set->phase_from;
            phase_span = set->phase_span;
        } else if (!(seen & FOREIGN)) {
            low = rest - set->wheel_dip + 1;
            phase_span = 0xFFFF;
        }
    }
    low = most(low, set->lowest_level);
    high = least(high, 0xFFFF);
    if (set->stuck_ticks && !contact->moved) {
        low = most(low, contact->tick_level);
        high = least(high, contact->tick_level);
    }
    levels->from[index] = (uint16_t)low;
    levels->span[index] = (uint16_t)(high - low);
    phases->from[index] = (uint16_t)phase_from;
    phases->span[index] = (uint16_t)phase_span;
    return low <= high && !(contact->changing_pairs | contact->deep_pairs | contact->outside_pairs);
}

static int32_t skip(const vr_wheel_counter *counter, const vr_window *window,
                    const uint16_t *values, int32_t pair, int32_t end) {
#ifdef VR_VECTOR
    if (!counter->portable) {
        return vr_skip_vector(window, values, pair, end);
    }
#endif
    (void)counter;
    return vr_skip(window, values, pair, end);
}

/* Passes over the pairs in which only time goes by, and returns the next one to take. */
static int32_t skip_quiet(vr_wheel_counter *counter, const uint16_t *levels, const uint16_t *phases,
                          int32_t pair, int32_t pairs) {
    vr_window level_window, phase_window;
    /* Noted ahead of `sense`, or else every tick would cost a second skip. */
    for (int32_t index = 0; index < 2; index++) {
        vr_contact *contact = &counter->contacts[index];
        contact->moved |= levels[2 * (uintptr_t)pair + index] != contact->tick_level;
    }
    if (counter->noisy_pairs || !find_quiet(counter, 0, &level_window, &phase_window) ||
        !find_quiet(counter, 1, &level_window, &phase_window)) {
        return pair;
    }
    const int32_t to_tick = counter->settings.tick_pairs - counter->since_tick_pairs - 1;
    int32_t end = pair + least(pairs - pair, to_tick);
    if (counter->settings.phase_span) {
        end = pair + least(end - pair, PHASE_SKIP_PAIRS);
        end = skip(counter, &phase_window, phases, pair, end);
    }
    end = skip(counter, &level_window, levels, pair, end);
    elapse(counter, end - pair);
    return end;
}

static int32_t flags_of(const vr_wheel_counter *counter) {
    int32_t flags = counter->failed ? VR_SAW_FAILURE : counter->covered ? VR_SAW_WHEEL : 0;
    for (int32_t index = 0; index < 2; index++) {
        const vr_contact *contact = &counter->contacts[index];
        flags |= contact->wear || contact->astray >= ASTRAY_WARNING ? VR_SAW_DRIFT : 0;
    }
    return flags;
}

int32_t vr_count_wheels(void *state, const void *samples, const void *phase_samples, int32_t pairs,
                        void *events, int32_t capacity) {
    vr_wheel_counter *counter = state;
    const uint16_t *levels = samples;
    const uint16_t *phases = counter->settings.phase_span ? phase_samples : samples;
    int32_t *words = events;
    int32_t count = 0;
    for (int32_t pair = 0; pair < pairs; pair++) {
        pair = skip_quiet(counter, levels, phases, pair, pairs);
        if (pair == pairs) {
            break;
        }
        const uintptr_t at = 2 * (uintptr_t)pair;
        int32_t leads_pairs = 0;
        const int32_t event = take(counter, levels + at, phases + at, &leads_pairs);
        if (event && count == capacity) {
            words[-VR_EVENT_WORDS] = VR_DOUBT;
            words[-1] = 0;
        } else if (event) {
            *words++ = event;
            *words++ = pair;
            *words++ = event <= VR_REVERSE ? leads_pairs : 0;
            count++;
        }
    }
    counter->flags = flags_of(counter);
    return count;
}
