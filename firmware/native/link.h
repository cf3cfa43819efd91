/* One safe link between two controllers, with the defences of EN 50159.
 *
 * Each channel sends its own copy of a telegram, and the receiver takes it only when both copies
 * have come and match. The safety code covers the identifier, both ends' sessions and the whole
 * time stamp, though only the stamp's low byte is sent. The stamp is in the receiver's clock, as
 * the sender last heard it, and never ahead of the truth: so the receiver can tell a telegram's
 * age. firmware/protocols/message.py defines the identifier, the sync and the halt. */
#ifndef VR_LINK_H
#define VR_LINK_H
#include <stdint.h>

/* Bits of `status` */
enum {
    VR_ALIVE = 1,
    VR_NEWS = 2,     /* a telegram was taken this cycle */
    VR_BROKEN = 4,   /* it timed out, or the other end halted or restarted, this cycle */
    VR_SYNC_DUE = 8, /* to be sent once this cycle has been compared */
    VR_DATA_DUE = 16,
    VR_PEER_HALTED = 32
};

/* What became of a telegram */
enum { VR_HEARD = -1, VR_FOREIGN = 0, VR_DAMAGED = 1, VR_STALE = 2, VR_REPEATED = 3 };

/* Mirrored as array indices in firmware/vital/link.py. Four payloads follow it, each padded to
 * whole words: the outbox, the inbox, and two places for a copy that awaits its twin. */
typedef struct {
    /* Settings. */
    int32_t key;
    int32_t route; /* of what it sends */
    int32_t timeout_ms;
    int32_t kinds; /* the one it takes << 4 | the one it sends; 0 for none */
    int32_t take_bytes;
    int32_t send_bytes;
    int32_t size_bytes; /* of all of it: sizes that disagree with this are never acted on */
    /* State. It starts at zero, but for the last five words, which start at -1. */
    int32_t status;
    int32_t stamp_ms;  /* the inbox was filled no earlier than this */
    int32_t heard_ms;  /* until the first cycle: how early to send the second sync */
    uint8_t sequences[4]; /* of the four payloads */
    int32_t peer_session;
    int32_t peer_ms; /* the other end's clock, as heard at `heard_ms` */
    int32_t sync_ms;
    int32_t held[2]; /* a waiting copy's stamp, plus its side */
} vr_link;

void vr_link_begin_cycle(void *link, int32_t now_ms);

/* Checks a telegram that came with this identifier, and acts on it. A sync from another source
 * turns the link to that source, and only what is sent from then on is taken. */
int32_t vr_link_hear(void *link, int32_t now_ms, int32_t session, int32_t identifier,
                     const void *telegram, int32_t length);

/* After the cycle's mail. */
void vr_link_expire(void *link, int32_t now_ms);

/* Makes the outbox due, if the other end's clock is known. */
void vr_link_send(void *link);

/* Writes channel `side`'s copy of what is `due`, and returns its identifier, or 0 if the link's
 * sizes disagree. A sync takes 8 bytes, and data 5 more than its payload. */
int32_t vr_link_write(const void *link, int32_t due, int32_t now_ms, int32_t session, int32_t side,
                      void *telegram);

#endif
