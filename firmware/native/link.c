#include "link.h"

#include "codes.h"

enum { HALT = 0, SYNC = 2, KIND_SHIFT = 25, SESSION_BITS = 14, CLOCK_AT = 16, CLOCK_BITS = 24 };
enum { HEADER_BYTES = 2, CODE_BYTES = 3, SHORT_BYTES = 5, LONGEST_BYTES = 0xFFFF };
enum { OUTBOX, INBOX, HELD };
enum { CLOCK_MASK = (1 << 29) - 1, TICK_SHIFT = 5 }; /* stamps count 32 ms ticks */
enum { SYNC_PERIOD_MS = 1000, SYNC_LIFE_MS = 60000, NEARBY_MS = 256 << TICK_SHIFT };
enum { AHEAD_TICKS = 16 }; /* A late cycle at either end can put a stamp a little ahead. */
enum { RECENT_SESSIONS = 64 };
enum { SOURCE_SHIFT = 11, DESTINATION_SHIFT = 1, ADDRESS_MASK = 0x3FF };

static int32_t wrapped(uint32_t time_ms) { return (int32_t)(time_ms & CLOCK_MASK); }

static int32_t since(int32_t later, int32_t earlier) {
    return wrapped((uint32_t)later - (uint32_t)earlier + (1u << 28)) - (1 << 28);
}

static int32_t padded(int32_t bytes) { return (bytes + 3) & ~3; }

/* From the start of the link. */
static int32_t place(const vr_link *link, int32_t payload) {
    const int32_t before = padded(link->send_bytes) + (payload - INBOX) * padded(link->take_bytes);
    return (int32_t)sizeof *link + (payload == OUTBOX ? 0 : before);
}

static int32_t is_whole(const vr_link *link) {
    const uint32_t sizes = (uint32_t)link->take_bytes | (uint32_t)link->send_bytes;
    return sizes <= LONGEST_BYTES && place(link, HELD + 2) == link->size_bytes;
}

/* A lower bound on the other end's clock, even if it runs 3 % slower than ours. */
static int32_t peer_clock_ms(const vr_link *link, int32_t now_ms) {
    const int32_t elapsed_ms = since(now_ms, link->heard_ms);
    return wrapped((uint32_t)link->peer_ms + (uint32_t)(elapsed_ms - (elapsed_ms >> 5)));
}

static void lose(vr_link *link) {
    link->status = (link->status & ~(VR_ALIVE | VR_NEWS)) | VR_BROKEN;
}

void vr_link_begin_cycle(void *state, int32_t now_ms) {
    vr_link *link = state;
    link->status &= VR_ALIVE | VR_PEER_HALTED;
    if (link->sync_ms < 0) {
        link->sync_ms = wrapped((uint32_t)now_ms - (uint32_t)link->heard_ms);
        link->status |= VR_SYNC_DUE;
    } else if (wrapped((uint32_t)now_ms - (uint32_t)link->sync_ms) >= SYNC_PERIOD_MS) {
        link->sync_ms = now_ms;
        link->status |= VR_SYNC_DUE;
        if (since(now_ms, link->heard_ms) > SYNC_LIFE_MS) {
            link->peer_ms = -1;
        }
    }
}

/* The bits of the route that would have to flip, for it to lead to this telegram's source. */
static int32_t turn_to(const vr_link *link, int32_t identifier) {
    return ((identifier >> SOURCE_SHIFT ^ link->route >> DESTINATION_SHIFT) & ADDRESS_MASK)
           << DESTINATION_SHIFT;
}

static void hear_sync(vr_link *link, int32_t now_ms, int32_t turn, int32_t session,
                      int32_t clock_ms) {
    if (turn || session != link->peer_session) {
        /* Sessions count up. A new board may start lower, but then the link soon times out. */
        const uint32_t behind = ((uint32_t)link->peer_session - (uint32_t)session) << 18 >> 18;
        if (!turn && (link->status & VR_ALIVE) && behind <= RECENT_SESSIONS) {
            return;
        }
        lose(link);
        link->status = (link->status & ~VR_PEER_HALTED) | VR_SYNC_DUE;
        link->route ^= turn;
        link->peer_session = session;
        link->peer_ms = link->held[0] = link->held[1] = -1;
        /* The sync may be a late one from a former life, with that life's telegrams behind it. */
        link->stamp_ms = now_ms >> TICK_SHIFT << TICK_SHIFT;
    }
    /* A delayed or repeated sync is older than what is known, and changes nothing. */
    if (link->peer_ms < 0 || since(clock_ms, peer_clock_ms(link, now_ms)) > 0) {
        link->peer_ms = clock_ms;
        link->heard_ms = now_ms;
    }
}

static int32_t hear_short(vr_link *link, int32_t now_ms, int32_t identifier, const uint8_t *body) {
    if (vr_safety_code(body, 0, SHORT_BYTES, link->key, identifier, 0, 0) !=
        vr_get_bits(body + SHORT_BYTES, 0, 24)) {
        return VR_DAMAGED;
    }
    const int32_t session = vr_get_bits(body, 0, SESSION_BITS);
    if (identifier >> KIND_SHIFT == SYNC) {
        hear_sync(link, now_ms, turn_to(link, identifier), session,
                  vr_get_bits(body, CLOCK_AT, CLOCK_BITS) << TICK_SHIFT);
    } else if (session == link->peer_session && !(link->status & VR_PEER_HALTED)) {
        link->status |= VR_PEER_HALTED;
        lose(link);
    }
    return VR_HEARD;
}

static int32_t is_newest(const vr_link *link, int32_t stamp_ms, uint8_t sequence) {
    const int32_t newer_ms = since(stamp_ms, link->stamp_ms);
    if (link->status & VR_ALIVE) {
        const uint8_t ahead = (uint8_t)(sequence - link->sequences[INBOX]);
        return newer_ms > 0 || (newer_ms == 0 && ahead > 0 && ahead < 0x80);
    }
    return !(link->status & VR_PEER_HALTED) && (newer_ms >= 0 || -newer_ms > link->timeout_ms);
}

static void keep(vr_link *link, int32_t payload, const uint8_t *body) {
    link->sequences[payload] = body[0];
    vr_copy(link, place(link, payload), body, HEADER_BYTES, link->take_bytes);
}

/* One channel may lag a cycle, so odd and even telegrams wait apart. */
static void pair(vr_link *link, int32_t stamp_ms, int32_t side, const uint8_t *body) {
    const int32_t odd = body[0] & 1;
    const int32_t held = link->held[odd];
    const int32_t held_is_newer_ms = wrapped((uint32_t)held - (uint32_t)stamp_ms);
    if (held == stamp_ms + 1 - side && link->sequences[HELD + odd] == body[0] &&
        vr_equal(link, place(link, HELD + odd), body, HEADER_BYTES, link->take_bytes)) {
        keep(link, INBOX, body);
        link->stamp_ms = stamp_ms;
        link->status |= VR_ALIVE | VR_NEWS;
    } else if (held < 0 || held_is_newer_ms <= 1 || held_is_newer_ms >= NEARBY_MS) {
        keep(link, HELD + odd, body);
        link->held[odd] = stamp_ms + side;
    }
}

static int32_t sessions(int32_t sender, int32_t receiver) {
    return (int32_t)((uint32_t)sender << SESSION_BITS | (uint32_t)receiver);
}

static int32_t hear_data(vr_link *link, int32_t now_ms, int32_t session, int32_t identifier,
                         const uint8_t *body) {
    /* The latest plausible time that ends in this byte. The safety code proves it or not. */
    const uint32_t latest = (uint32_t)(now_ms >> TICK_SHIFT) + AHEAD_TICKS;
    const int32_t stamp_ms = wrapped((latest - ((latest - body[1]) & 0xFF)) << TICK_SHIFT);
    const int32_t length = HEADER_BYTES + link->take_bytes;
    if (vr_safety_code(body, 0, length, link->key, identifier,
                       sessions(link->peer_session, session), stamp_ms >> TICK_SHIFT) !=
        vr_get_bits(body + length, 0, 24)) {
        return VR_DAMAGED;
    }
    if (since(now_ms, stamp_ms) > link->timeout_ms) {
        return VR_STALE;
    }
    if (!is_newest(link, stamp_ms, body[0])) {
        return VR_REPEATED;
    }
    pair(link, stamp_ms, identifier & 1, body);
    return VR_HEARD;
}

int32_t vr_link_hear(void *state, int32_t now_ms, int32_t session, int32_t identifier,
                     const void *telegram, int32_t length) {
    vr_link *link = state;
    const uint8_t *body = telegram;
    const int32_t kind = identifier >> KIND_SHIFT;
    if (kind != SYNC && turn_to(link, identifier)) {
        return VR_FOREIGN;
    }
    if (kind == HALT || kind == SYNC) {
        return length == SHORT_BYTES + CODE_BYTES ? hear_short(link, now_ms, identifier, body)
                                                  : VR_FOREIGN;
    }
    if (!is_whole(link) || kind != link->kinds >> 4 ||
        length != HEADER_BYTES + link->take_bytes + CODE_BYTES) {
        return VR_FOREIGN;
    }
    return hear_data(link, now_ms, session, identifier, body);
}

void vr_link_expire(void *state, int32_t now_ms) {
    vr_link *link = state;
    if ((link->status & (VR_ALIVE | VR_NEWS)) == VR_ALIVE &&
        since(now_ms, link->stamp_ms) > link->timeout_ms) {
        lose(link);
    }
}

void vr_link_send(void *state) {
    vr_link *link = state;
    if (link->peer_ms >= 0) {
        link->status |= VR_DATA_DUE;
        link->sequences[OUTBOX]++;
    }
}

int32_t vr_link_write(const void *state, int32_t due, int32_t now_ms, int32_t session, int32_t side,
                      void *telegram) {
    const vr_link *link = state;
    uint8_t *body = telegram;
    int32_t kind = SYNC, length = SHORT_BYTES, both_sessions = 0, stamp = 0;
    if (!is_whole(link)) {
        return 0;
    }
    if (due == VR_DATA_DUE) {
        kind = link->kinds & 0xF;
        length = HEADER_BYTES + link->send_bytes;
        both_sessions = sessions(session, link->peer_session);
        stamp = peer_clock_ms(link, now_ms) >> TICK_SHIFT;
        body[0] = link->sequences[OUTBOX];
        body[1] = (uint8_t)stamp;
        vr_copy(body, HEADER_BYTES, link, place(link, OUTBOX), link->send_bytes);
    } else {
        vr_put_bits(body, 0, CLOCK_AT, session);
        vr_put_bits(body, CLOCK_AT, CLOCK_BITS, now_ms >> TICK_SHIFT);
    }
    const int32_t identifier = kind << KIND_SHIFT | link->route | side;
    vr_put_bits(body + length, 0, 24,
                vr_safety_code(body, 0, length, link->key, identifier, both_sessions, stamp));
    return identifier;
}
