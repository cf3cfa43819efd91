/* Wheel detection: blocks of two-contact samples in, wheel events out. See docs/wheels.md.
 *
 * A flange lowers a contact's level. The contacts overlap, so a wheel that passes covers
 * 1, both, 2, neither, and the order gives its direction. A passage lasts from the first contact
 * being covered until both are free again. */
#ifndef VR_WHEEL_H
#define VR_WHEEL_H
#include <stdint.h>

enum {
    VR_FORWARD = 1,    /* passed, contact 1 first */
    VR_REVERSE = 2,    /* passed, contact 2 first */
    VR_BACKED_OFF = 3, /* covered both contacts and left the way it came */
    VR_DOUBT = 4,      /* something that may have been a wheel, or hidden one */
    VR_FAILED = 5      /* a contact is open, shorted, stuck, drifted or drowned in noise */
};
enum { VR_EVENT_WORDS = 3 };
enum { VR_SAW_WHEEL = 1, VR_SAW_FAILURE = 4, VR_SAW_DRIFT = 8 };

/* Made by host_tools/wheel_settings.py. Levels are ADC counts; a dip is a fall from rest. */
typedef struct {
    int32_t rest_level;
    int32_t lowest_level;
    int32_t free_dip;         /* a covered contact is free again at less than this */
    int32_t covered_dip;      /* a rise by more than this is out of range */
    int32_t wheel_dip;        /* a wheel reaches this on both contacts */
    int32_t settle_pairs;     /* a change must last this long, so spikes do not count */
    int32_t burst_pairs;      /* too short a time to hide a wheel in */
    int32_t brake_lead_pairs; /* a wheel with a shorter lead cannot stop on the head; 0: off */
    int32_t tick_pairs;       /* between looks at the contacts' health */
    int32_t stuck_ticks;      /* 0: off */
    int32_t drift_step;       /* 256ths of a count a tick; 0: off */
    int32_t drift_band;       /* a deeper dip may be the fringe of a wheel, and is not followed */
    int32_t drift_warning;
    int32_t drift_limit;
    int32_t phase_from; /* a wheel's phase is up to `phase_span` above this, modulo 65536 */
    int32_t phase_span; /* 0: amplitude only */
} vr_wheel_settings;

typedef struct {
    /* Pairs in a row that: */
    int32_t changing_pairs; /* disagreed with the contact being covered, or free */
    int32_t deep_pairs;     /* showed `deep_kind`, which the passage has not seen yet */
    int32_t outside_pairs;  /* were out of range */
    int32_t shallow_pairs;  /* fell short of `wheel_dip` */
    int32_t wild_pairs;     /* of the changing ones, those too far off to be ordinary noise */
    int32_t deep_kind;
    int32_t drift; /* 256ths of a count */
    int32_t wear;
    int32_t astray; /* rises while a free contact is below the drift band, and else falls */
    int32_t tick_level;
    int32_t moved; /* from `tick_level` */
    int32_t still_ticks;
} vr_contact;

/* Mirrored as array indices in firmware/axle_counter/wheels.py. The state starts at zero. */
typedef struct {
    vr_wheel_settings settings;
    int32_t flags;    /* VR_SAW_, as at the end of the last block */
    int32_t portable; /* set to keep off the vector path */
    int32_t covered;  /* bit 0: contact 1; bit 1: contact 2 */
    int32_t failed;
    int32_t since_tick_pairs;
    /* The passage. */
    int32_t quarters; /* steps, forward positive */
    int32_t seen;
    int32_t lead_in_pairs; /* before both contacts were first covered */
    int32_t overlap_pairs;
    int32_t lead_out_pairs; /* since both were last covered */
    /* The burst of interference. */
    int32_t noisy_pairs;
    int32_t burst_age_pairs;
    int32_t calm_pairs;
    int32_t blinded; /* it has gone on long enough to hide a wheel */
    vr_contact contacts[2];
} vr_wheel_counter;

/* `samples` holds `pairs` pairs of unsigned 16-bit levels, contact 1 first. So does `phases`,
 * which is read only if the settings have a phase. An event is VR_EVENT_WORDS int32 words: its
 * kind, the index of the pair that ended it, and for a wheel that passed its two leads added up.
 * Returns how many. If they do not fit `capacity` (at least 1), the last one is VR_DOUBT. */
int32_t vr_count_wheels(void *counter, const void *samples, const void *phases, int32_t pairs,
                        void *events, int32_t capacity);

#endif
